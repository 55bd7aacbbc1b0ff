"""The forest plot of `case-control`."""

from vaxfield.analyses.shared.waning import waning_chart
from vaxfield.findings.charts import Chart, forest
from vaxfield.findings.estimates import Estimate
from vaxfield.findings.formats import level_name
from vaxfield.output.result import Result


def charts(result: Result) -> list[Chart]:
    """Crude and adjusted VE, for each arm and group and for everyone."""
    estimates = {(each.name, each.group, each.arm): each for each in result.estimates}
    columns = result.inputs.get("columns", {})
    names = {"ve": "Adjusted", "ve_crude": "Crude"} if {"adjust", "strata"} & columns.keys() else {"ve": ""}

    def marks(group: str | None = None, arm: str | None = None) -> list[Estimate]:
        return [estimates[name, group, arm] for name in names]

    rows = [(f"Arm {arm}", marks(arm=arm)) for name, group, arm in estimates if name == "ve" and arm and not group]
    rows += [(group, marks(group)) for name, group, arm in estimates if name == "ve" and group and not arm]
    summaries = [("Pooled" if "by" in columns else "All", marks())]
    if "by" in columns and len(names) == 1:
        summaries.insert(0, ("Crude, ignoring groups", [result["ve_crude"]]))
    reference = result.inputs.get("reference")
    title = f"Relative effectiveness, against {reference}" if reference else "Vaccine effectiveness"
    axis = f"VE, with its {level_name(result.level or 0)}"
    plots: list[Chart] = [forest(title, axis, rows, summaries=summaries, names=tuple(names.values()))]
    if "waning" in result.tables:
        plots.append(waning_chart(result.tables["waning"], result.level or 0))
    return plots
