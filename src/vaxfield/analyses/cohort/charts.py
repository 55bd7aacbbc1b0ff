"""The forest plot of a cohort analysis."""

from dataclasses import replace

from vaxfield.analyses.cohort.lead import is_undetermined
from vaxfield.findings.charts import Chart, forest
from vaxfield.findings.estimates import Estimate
from vaxfield.findings.formats import level_name
from vaxfield.output.result import Result


def charts(result: Result) -> list[Chart]:
    """Groups and arms, then the crude and the pooled estimates."""

    def pair(group: str | None = None, arm: str | None = None, suffix: str = "") -> list[Estimate]:
        usual, leaky = result["ve_all_or_nothing" + suffix, group, arm], result["ve_leaky" + suffix, group, arm]
        return [usual, replace(leaky, value=None) if is_undetermined(leaky, usual) else leaky]

    counts = result.tables["counts"]
    arms = counts["arm"].drop_nulls().unique(maintain_order=True)
    groups = counts["group"].drop_nulls().unique(maintain_order=True)
    rows = [(f"Arm {arm}", pair(arm=arm)) for arm in arms]
    rows += [(group, pair(group)) for group in groups]
    if groups.is_empty():
        summaries = [("All", pair())]
    else:
        summaries = [("Crude, ignoring groups", pair(suffix="_crude")), ("Pooled", pair())]
    axis = f"VE, with its {level_name(result.level or 0)}"
    return [forest("Vaccine effectiveness", axis, rows, summaries=summaries, names=("1 - risk ratio", "If leaky"))]
