"""The forest plots of bias and coverage."""

import math
import textwrap

import polars as pl

from vaxfield.findings.charts import Chart, Forest, Mark
from vaxfield.findings.formats import level_name
from vaxfield.output.result import Result

_SETTINGS_NAMED = 4  # more would not be told apart by their colours
_LEGEND_WIDTH = 36


def charts(result: Result) -> list[Chart]:
    """A point for each setting, with its Monte Carlo interval."""
    table = result.tables["performance"].filter(pl.col("group").is_null()).fill_null(math.nan)
    several = table["design"].n_unique() > 1
    names = [f"{name} ({design})" if several else name for design, name in table.select("design", "estimator").rows()]
    labels = list(dict.fromkeys(names))
    name_settings = 1 < table["setting"].n_unique() <= _SETTINGS_NAMED

    def marks(measure: str) -> dict[str, list[Mark]]:
        series: dict[str, list[Mark]] = {}
        for name, setting, value, se in zip(
            names, table["setting"], table[measure], table[f"{measure}_se"], strict=True
        ):
            mark = Mark(labels.index(name), value, value - 2 * se, value + 2 * se)
            series.setdefault(textwrap.fill(setting, _LEGEND_WIDTH) if name_settings else "", []).append(mark)
        return series

    level = result.level or 0
    settings = ", with a point for each setting" if table["setting"].n_unique() > 1 else ""
    bias = Forest(
        f"Bias{settings}",
        axis="Estimate minus truth, ± 2 Monte Carlo errors",
        labels=labels,
        series=marks("bias"),
        percent=False,
    )
    coverage = Forest(
        f"Coverage of the {level_name(level)}{settings}",
        axis="Intervals that hold the truth, ± 2 Monte Carlo errors",
        labels=labels,
        series=marks("coverage"),
        reference=level,
    )
    return [bias, coverage]
