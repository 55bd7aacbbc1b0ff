"""From the power at each size tried to the size that is needed."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from vaxfield.estimation.interval import normal_quantile, wilson
from vaxfield.experiments.planning import Goal, Point, crossing
from vaxfield.findings.estimates import Estimate, estimate
from vaxfield.findings.notes import Note

METHOD = "simulation; Monte Carlo interval"


class Plan(NamedTuple):
    """All that a result is made from, whether a scenario or a few numbers described the study."""

    title: str
    inputs: dict[str, Any]
    estimates: list[Estimate]
    notes: list[Note]
    power: pl.DataFrame


def size_estimates(points: Sequence[Point], goal: Goal, unit: str, level: float) -> Iterator[Estimate]:
    """`size` comes first."""
    z, largest = normal_quantile(level), points[-1]
    sizes = crossing(points, goal.power, z, if_major=False)
    if unit == "introductions":
        cases_per_introduction = largest.cases / largest.runs / largest.size
        yield estimate("size", _rounded_up(sizes, factor=cases_per_introduction), METHOD)
        yield estimate("introductions", _rounded_up(sizes), METHOD)
    else:
        yield estimate("size", _rounded_up(sizes), METHOD)
    if largest.major < largest.runs:
        yield estimate("size_if_major", _rounded_up(crossing(points, goal.power, z, if_major=True)), METHOD)
        chance = wilson(np.array([largest.major]), np.array([largest.runs]), np.array([0, -z, z]))
        yield estimate("outbreak_probability", chance.tolist(), "share of runs at the largest size")


def parts_of(size: Estimate, parts_at: Callable[[int], dict[str, float]]) -> Iterator[Estimate]:
    """The arms, cases or controls of a study of that size, with the limits that follow from its own."""
    if size.value is None or size.low is None or size.high is None:
        return
    low = parts_at(int(size.low))
    high = parts_at(int(size.high)) if math.isfinite(size.high) else dict.fromkeys(low, math.inf)
    for name, value in parts_at(int(size.value)).items():
        yield estimate(name, np.round([value, low[name], high[name]]).tolist(), METHOD)


def _rounded_up(size_and_limits: list[float], *, factor: float = 1) -> list[float]:
    """Whole numbers, or no estimate where no size is enough."""
    size, _, _ = size_and_limits
    if math.isinf(size):
        return [math.nan]
    return [float(whole) for whole in np.ceil(np.array(size_and_limits) * factor - 1e-9)]


def power_table(points: Sequence[Point], unit: str) -> pl.DataFrame:
    """A row for each size tried."""
    rows = [
        {
            "size": round(point.cases / point.runs) if unit == "introductions" else point.size,
            "power": point.power(),
            "power_se": math.sqrt(point.power() * (1 - point.power()) / point.runs),
            "power_if_major": point.power(if_major=True),
            "mean_cases": point.cases / point.runs,
        }
        for point in points
    ]
    return pl.DataFrame(rows)
