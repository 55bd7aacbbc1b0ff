"""The sentences on `cohort` that a report's author can quote."""

from collections.abc import Iterator

from vaxfield.analyses.shared.phrases import has_note
from vaxfield.output.result import Result


def describe_methods(result: Result) -> Iterator[str]:
    """The methods that this very result used."""
    yield (
        "We estimated vaccine efficacy for a leaky vaccine as one minus the ratio of the cumulative hazards of "
        "vaccinated and unvaccinated people (after Hernandez-Suarez and Castillo-Chavez), "
        f"by {result['ve_leaky'].method}."
    )
    yield (
        "For an all-or-nothing vaccine we used one minus the ratio of attack "
        f"rates ({result['ve_all_or_nothing'].method})."
    )
    if "ve_leaky_crude" in result:
        yield "Each group had its own exposure, and all shared one efficacy."
    if "agreement" in result.tables:
        yield "We tested that by the deviance, allowing for small counts."
    if "ve_summary" in result:
        yield "The summary efficacy is the mean over the vaccinated arms (Rahman 2013), with a delta-method interval."
    if has_note(result, "unequal_exposure"):
        yield "All estimates were corrected for unequal exposure of the arms (Rahman 2013)."
    if has_note(result, "unknown_status"):
        yield "People of unknown vaccination status were left out."
    if has_note(result, "unknown_outcome"):
        yield "People of unknown outcome were left out."
    if has_note(result, "index_cases"):
        yield "Index cases were left out."
    yield "Nothing was added to empty cells."
