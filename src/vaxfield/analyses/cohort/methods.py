"""The sentences on `cohort` that a report's author can quote."""

from collections.abc import Iterator

from vaxfield.analyses.shared.phrases import has_note
from vaxfield.errors import quote
from vaxfield.output.result import Result


def describe_methods(result: Result) -> Iterator[str]:
    """The methods that this very result used."""
    yield (
        "We estimated vaccine effectiveness as one minus the ratio of the attack rates of vaccinated and unvaccinated "
        f"people ({result['ve_all_or_nothing'].method}), and took the p-value from the test that this interval inverts."
    )
    yield (
        f"The risk difference ({result['risk_difference'].method}) is the attack rate of the vaccinated less that of "
        "the unvaccinated, and the number needed to vaccinate is one over its size."
    )
    yield (
        "For a leaky vaccine we used one minus the ratio of cumulative hazards (after Hernandez-Suarez and "
        f"Castillo-Chavez), by {result['ve_leaky'].method}."
    )
    if cluster := result.inputs.get("columns", {}).get("cluster"):
        yield (
            f"The intervals allow for clustering by {quote(cluster)}: we left out one cluster at a time, used "
            "Student's "
            "t, and kept the plain limit wherever it lay further out."
        )
    if "ve_leaky_crude" in result:
        yield "Each group had its own exposure, and all shared one effectiveness."
    if "agreement" in result.tables:
        yield "We tested that by the deviance, allowing for small counts."
    if "ve_summary" in result:
        yield (
            "The summary effectiveness is the mean over the vaccinated arms (Rahman 2013), with a delta-method "
            "interval."
        )
    if has_note(result, "unequal_exposure"):
        yield "All estimates were corrected for unequal exposure of the arms (Rahman 2013)."
    if has_note(result, "unknown_status"):
        yield "People of unknown vaccination status were left out."
    if has_note(result, "unknown_outcome"):
        yield "People of unknown outcome were left out."
    if has_note(result, "index_cases"):
        yield "Index cases were left out."
    yield "Nothing was added to empty cells."
