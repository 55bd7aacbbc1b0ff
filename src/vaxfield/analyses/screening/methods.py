"""The sentences on `screening` that a report's author can quote."""

from collections.abc import Iterator

from vaxfield.analyses.shared.phrases import has_note
from vaxfield.output.result import Result


def describe_methods(result: Result) -> Iterator[str]:
    """The methods that this very result used."""
    yield (
        "We estimated vaccine efficacy by the screening method, comparing the odds of vaccination among cases with "
        f"those in the population (after Becker and Britton 2003), given the number of cases ({result['ve'].method})."
    )
    if "ve_weighted" in result:
        yield "Each group was compared with its own coverage."
    if "r_vaccinated" in result:
        yield (
            "The reproduction number is one minus the share of cases that were introductions, "
            "with a likelihood interval for negative binomial offspring."
        )
    if has_note(result, "imported_cases"):
        yield "Imported cases were left out of the estimate of efficacy."
    if has_note(result, "unknown_status"):
        yield "Cases of unknown vaccination status were left out."
    if has_note(result, "partial_left_out"):
        yield "The partly vaccinated were left out of both the cases and the population whose coverage we used."
    yield "We repeated the estimate at a coverage 5 points lower and higher."
