"""The sentences on `follow-up` that a report's author can quote."""

from collections.abc import Iterator

from vaxfield.analyses.shared.regression import in_a_list
from vaxfield.errors import quote
from vaxfield.output.result import Result


def describe_methods(result: Result) -> Iterator[str]:
    """The methods that this very result used."""
    columns, method = result.inputs.get("columns", {}), result["ve"].method
    if method.startswith("Cox"):
        scale = "calendar time" if "onset" in columns else "the time since entry"
        yield (
            f"We estimated vaccine effectiveness as one minus the hazard ratio ({method}), on {scale} and with Efron's "
            "method for ties."
        )
    else:
        yield f"We estimated vaccine effectiveness as one minus the ratio of incidence rates ({method})."
    if strata := [*columns.get("by", ()), *columns.get("strata", ())]:
        yield f"Each stratum of {in_a_list([quote(header) for header in dict.fromkeys(strata)])} had its own baseline."
    if "adjusted_for" in result.inputs:
        yield f"We adjusted for {result.inputs['adjusted_for']}."
    if cluster := columns.get("cluster"):
        yield f"The intervals allow for clustering by {quote(cluster)}, and are never narrower than the plain ones."
    if "agreement" in result.tables:
        yield "We tested whether the groups share one effectiveness by the score test."
    if "waning" in result.tables:
        yield (
            "For waning, the log hazard ratio was a natural spline in the days since the last dose, with a pointwise "
            "Wald band and a score test against a constant."
        )
    yield "Nothing was added to empty cells."
