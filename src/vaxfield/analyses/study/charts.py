"""The forest plots of bias and coverage."""

import math

import polars as pl

from vaxfield.findings.charts import Chart, Forest, Mark
from vaxfield.findings.formats import level_name
from vaxfield.output.result import Result


def charts(result: Result) -> list[Chart]:
    """A point for each setting, with its Monte Carlo interval."""
    table = result.tables["performance"].filter(pl.col("group").is_null()).fill_null(math.nan)
    several = table["design"].n_unique() > 1
    names = [f"{name} ({design})" if several else name for design, name in table.select("design", "estimator").rows()]
    labels = list(dict.fromkeys(names))

    def marks(measure: str) -> dict[str, list[Mark]]:
        points = zip(names, table[measure], table[f"{measure}_se"], strict=True)
        return {"": [Mark(labels.index(name), value, value - 2 * se, value + 2 * se) for name, value, se in points]}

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
