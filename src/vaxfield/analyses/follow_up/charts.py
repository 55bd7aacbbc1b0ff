"""The plots of `follow-up`."""

from vaxfield.findings.charts import Chart, forest
from vaxfield.findings.formats import level_name
from vaxfield.output.result import Result


def charts(result: Result) -> list[Chart]:
    """VE for each arm and group, and for everyone."""
    ves = [each for each in result.estimates if each.name == "ve"]
    rows = [(f"Arm {each.arm}", [each]) for each in ves if each.arm and not each.group]
    rows += [(each.group, [each]) for each in ves if each.group and not each.arm]
    axis = f"VE, with its {level_name(result.level or 0)}"
    return [forest("Vaccine effectiveness", axis, rows, summaries=[("All", [result["ve"]])])]
