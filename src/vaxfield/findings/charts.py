"""Pictures as plain data, which `plots` draws. Values are fractions where an axis is in percent."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from vaxfield.arrays import Floats
from vaxfield.findings.estimates import Estimate


class Mark(NamedTuple):
    """A point with its interval, on a row of a forest plot. Any number may be NaN or infinite."""

    row: int
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Forest:
    """Intervals on labelled rows. The rows from `summary_from` on stand apart, in bold."""

    title: str
    axis: str
    labels: Sequence[str]
    series: Mapping[str, Sequence[Mark]]
    reference: float = 0.0
    summary_from: int | None = None
    percent: bool = True


@dataclass(frozen=True)
class Curves:
    """Lines, with labelled points and rules. `faint` lines are a backdrop."""

    title: str
    x_axis: str
    y_axis: str
    lines: Mapping[str, tuple[Floats, Floats]]
    x_rules: Mapping[str, float] = field(default_factory=dict)
    y_rules: Mapping[str, float] = field(default_factory=dict)
    points: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    faint: Sequence[tuple[Floats, Floats]] = ()
    percent: str = ""  # the axes that are in percent: "x", "y" or "xy"
    log_x: bool = False


@dataclass(frozen=True)
class Map:
    """A share over a grid of two others, with `values[y, x]`."""

    title: str
    x_axis: str
    y_axis: str
    legend: str
    values: Floats
    points: Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Bars:
    """Series side by side in labelled categories."""

    title: str
    x_axis: str
    y_axis: str
    labels: Sequence[str]
    series: Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class Histogram:
    """Counts between edges."""

    title: str
    x_axis: str
    y_axis: str
    edges: Floats
    counts: Floats
    x_rules: Mapping[str, float]


@dataclass(frozen=True)
class TimeAxis:
    """Its values are the ordinals of dates if `dated`, places among the `periods` if there are any, or else numbers."""

    name: str
    dated: bool = False
    periods: Sequence[str] = ()


@dataclass(frozen=True)
class Steps:
    """Shares over time, each of which holds until the next."""

    title: str
    time: TimeAxis
    y_axis: str
    lines: Mapping[str, tuple[Floats, Floats]]


@dataclass(frozen=True)
class EpidemicCurve:
    """Stacked cases between `edges`, and the vaccinated share at some times, on an axis of its own."""

    title: str
    time: TimeAxis
    y_axis: str
    edges: Floats
    cases: Mapping[str, Floats]
    coverage: tuple[Floats, Floats]
    coverage_axis: str


@dataclass(frozen=True)
class Span:
    """An estimate that holds from `start` to `end`."""

    start: float
    end: float
    estimate: Estimate


@dataclass(frozen=True)
class Band:
    """A curve of VE within its limits, and estimates for `spans` of the same axis. Either may be empty."""

    title: str
    x_axis: str
    y_axis: str
    x: Floats
    value: Floats
    low: Floats
    high: Floats
    spans: Sequence[Span] = ()


Chart = Forest | Curves | Map | Bars | Histogram | Steps | EpidemicCurve | Band

MOST_ROWS = 100


def forest(
    title: str,
    axis: str,
    rows: Sequence[tuple[str, Sequence[Estimate]]],
    summaries: Sequence[tuple[str, Sequence[Estimate]]] = (),
    names: Sequence[str] = ("",),
) -> Forest:
    """A forest plot from rows of a label and an estimate for each named series, or for the first few."""
    shown = [*rows[:MOST_ROWS], *summaries]
    series: dict[str, list[Mark]] = {name: [] for name in names}
    for row, (_, estimates) in enumerate(shown):
        for name, estimate in zip(names, estimates, strict=False):
            series[name].append(Mark(row, _or_nan(estimate.value), _or_nan(estimate.low), _or_nan(estimate.high)))
    if len(rows) > MOST_ROWS:
        title += f" (the first {MOST_ROWS} of {len(rows):,} rows)"
    labels = [label for label, _ in shown]
    return Forest(title, axis, labels, series, summary_from=len(shown) - len(summaries))


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value
