"""The forest plot of a cohort analysis."""

from dataclasses import replace

from vaxfield.analyses.cohort.lead import is_undetermined
from vaxfield.findings.charts import Chart, forest
from vaxfield.findings.estimates import Estimate
from vaxfield.findings.formats import level_name
from vaxfield.output.result import Result


def charts(result: Result) -> list[Chart]:
    """Groups and arms, then the crude and the pooled estimates. An adjusted VE has the crude one beside it."""

    def pair(group: str | None = None, arm: str | None = None, suffix: str = "") -> list[Estimate]:
        usual, leaky = result["ve_all_or_nothing" + suffix, group, arm], result["ve_leaky" + suffix, group, arm]
        return [usual, replace(leaky, value=None) if is_undetermined(leaky, usual) else leaky]

    def adjusted_and_crude(group: str | None = None, arm: str | None = None) -> list[Estimate]:
        return [result[name, group, arm] for name in ("ve_all_or_nothing", "ve_all_or_nothing_crude")]

    adjusted = bool({"adjust", "strata"} & result.inputs.get("columns", {}).keys())
    marks = adjusted_and_crude if adjusted else pair
    counts = result.tables["counts"]
    arms = counts["arm"].drop_nulls().unique(maintain_order=True)
    groups = counts["group"].drop_nulls().unique(maintain_order=True)
    rows = [(f"Arm {arm}", marks(arm=arm)) for arm in arms]
    rows += [(group, marks(group)) for group in groups]
    if groups.is_empty():
        summaries = [("All", marks())]
    elif adjusted:
        summaries = [("Pooled", marks())]
    else:
        summaries = [("Crude, ignoring groups", pair(suffix="_crude")), ("Pooled", pair())]
    axis = f"VE, with its {level_name(result.level or 0)}"
    names = ("Adjusted", "Crude") if adjusted else ("1 - risk ratio", "If leaky")
    return [forest("Vaccine effectiveness", axis, rows, summaries=summaries, names=names)]
