"""The forest plots of a screening analysis."""

from vaxfield.analyses.screening.estimates import shifted_estimates
from vaxfield.findings.charts import Chart, forest
from vaxfield.findings.estimates import Estimate
from vaxfield.findings.formats import level_name, percent
from vaxfield.output.result import Result


def charts(crude: Estimate, average: Estimate | None, result: Result) -> list[Chart]:
    """Groups, crude and pooled, and VE at other coverages."""
    axis = f"VE, with its {level_name(result.level or 0)}"
    groups = [(group, [result["ve", group]]) for group in result.tables["counts"]["group"].drop_nulls()]
    if groups:
        summaries = [("Crude, ignoring groups", [crude]), ("Pooled", [result["ve"]])]
        if result["ve_weighted"].value is not None:
            summaries.append(("Mean by population", [result["ve_weighted"]]))
    else:
        summaries = [("All", [result["ve"]])]
    if average and average != result["ve"]:
        summaries.append(("Allowing for the spread", [average]))
    if "ve_leaky" in result:
        summaries.append(("If leaky", [result["ve_leaky"]]))
    shifted = [(f"Coverage {percent(each.coverage)}", [each.ve]) for each in shifted_estimates(result)]
    return [
        forest("Vaccine effectiveness", axis, groups, summaries=summaries),
        forest("If the coverage is wrong", axis, shifted),
    ]
