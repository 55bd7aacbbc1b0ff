"""Charts drawn with Matplotlib. Users' text is never typeset as mathematics."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter, PercentFormatter

from vaxfield.findings.charts import Band, Bars, Chart, Curves, EpidemicCurve, Forest, Histogram, Map, Mark, Steps
from vaxfield.output import time_plots
from vaxfield.output.plot_style import COLOURS, DASHES, GREY, HATCHES, MARKERS
from vaxfield.output.text import printable

_WIDTH = 7.0


class Plot(Figure):
    """A figure that shows itself in a notebook, without pyplot."""

    def _repr_png_(self) -> bytes:
        return as_bytes(self, "png")


def draw(charts: Sequence[Chart]) -> Plot:
    """The charts, one below the other."""
    heights = [_height(chart) for chart in charts]
    figure = Plot(figsize=(_WIDTH, sum(heights)), dpi=150, layout="constrained")
    parts = figure.subfigures(len(charts), 1, squeeze=False, height_ratios=heights).ravel()
    for part, chart in zip(parts, charts, strict=True):
        axes = part.subplots()
        title = _wrapped(chart.title, width=72, lines=3)
        part.suptitle(title, x=0.01, ha="left", fontsize=11, fontweight="bold", parse_math=False)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=9)
        _DRAWERS[type(chart)](axes, chart)
        if isinstance(chart, Curves | Map | Bars | Histogram | Band):
            axes.set(xlabel=chart.x_axis, ylabel=chart.y_axis)
        handles = [handle for each in part.axes for handle in each.get_legend_handles_labels()[0]]
        if handles:
            columns = 2 if len(handles) == 4 else min(len(handles), 3)
            legend = part.legend(loc="outside lower center", ncols=columns, frameon=False, fontsize=9)
            for text in legend.get_texts():
                text.set(text=_wrapped(text.get_text(), width=60, lines=2), parse_math=False)
    return figure


def as_bytes(figure: Figure, kind: str) -> bytes:
    """A PNG, SVG or PDF. The SVG keeps its text as text, so a browser can show any script."""
    stream = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "vaxfield"}), warnings.catch_warnings():
        if kind == "svg":
            warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(stream, format=kind, metadata=undated)
    return stream.getvalue()


def _wrapped(text: str, *, width: int, lines: int) -> str:
    return "\n".join(textwrap.wrap(printable(text), width, max_lines=lines, placeholder="…"))


def _height(chart: Chart) -> float:
    if not isinstance(chart, Forest):
        return 4.2
    tall = len(chart.series) > 1 or any(len(label) > 30 for label in chart.labels)
    legend = 0.3 if len(chart.series) > 1 else 0.0
    return 1.35 + legend + len(chart.labels) * (0.36 if tall else 0.26)


def _forest_span(chart: Forest, marks: Sequence[Mark]) -> tuple[float, float]:
    """The ends of the axis of values."""
    known = [x for mark in marks for x in (mark.value, mark.low, mark.high) if math.isfinite(x)]
    low, high = min(known, default=0.0), max(known, default=1.0)
    unbounded_below = any(mark.low == -math.inf for mark in marks)
    # A distant reference would only waste the width.
    if low - chart.reference < 2 * (high - low) or low == high or unbounded_below:
        low, high = min(low, chart.reference), max(high, chart.reference)
    if unbounded_below:
        low = min(low, high - 0.5) - 0.1
    if chart.percent:
        # One wild limit must not squeeze the rest into a corner: past -100% an arrow stands in for it.
        low = max(low, min(-1.0, float(np.median(known or [0])) * 2))
    margin = 0.04 * ((high - low) or 1)
    return low - margin, high + margin


def _forest(axes: Axes, chart: Forest) -> None:
    marks = [mark for series in chart.series.values() for mark in series]
    span = _forest_span(chart, marks)
    for k, (name, series) in enumerate(chart.series.items()):
        shift = 0.7 / len(chart.series) * (k - (len(chart.series) - 1) / 2)
        style: dict[str, Any] = {"color": COLOURS[k], "markerfacecolor": "white" if k else COLOURS[k]}
        axes.plot([], [], marker=MARKERS[k], label=name or None, **style)
        for mark in series:
            _interval(axes, mark, y=mark.row + shift, span=span, marker=MARKERS[k], style=style)
    for row in set(range(len(chart.labels))) - {mark.row for mark in marks if not math.isnan(mark.value)}:
        axes.text(
            0.5,
            row,
            "no estimate",
            transform=axes.get_yaxis_transform(),
            ha="center",
            va="center",
            color=GREY,
            fontsize=9,
        )
    axes.axvline(chart.reference, color=GREY, linewidth=1, linestyle="--")
    _forest_rows(axes, chart)
    axes.set(xlim=span, ylim=(len(chart.labels) - 0.4, -0.6), xlabel=chart.axis)
    axes.tick_params(axis="y", length=0, pad=7)
    axes.tick_params(axis="x", labeltop=len(chart.labels) > 25)
    axes.grid(axis="x", color="#E5E5E5")
    if chart.percent:
        axes.xaxis.set_major_formatter(PercentFormatter(1))


def _forest_rows(axes: Axes, chart: Forest) -> None:
    """Stripes and labels, with the summaries in bold below a rule."""
    for row in range(1, len(chart.labels), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#F3F3F3", linewidth=0, zorder=0)
    axes.set_yticks(
        range(len(chart.labels)), [_wrapped(label, width=30, lines=2) for label in chart.labels], parse_math=False
    )
    if chart.summary_from is not None:
        for label in axes.get_yticklabels()[chart.summary_from :]:
            label.set_fontweight("bold")
        if 0 < chart.summary_from < len(chart.labels):
            axes.axhline(chart.summary_from - 0.5, color=GREY, linewidth=0.6)


def _interval(
    axes: Axes, mark: Mark, *, y: float, span: tuple[float, float], marker: str, style: Mapping[str, Any]
) -> None:
    left, right = span
    if not math.isnan(mark.low):
        axes.plot(np.clip([mark.low, mark.high], left, right), [y, y], color=style["color"], linewidth=1.3)
    for edge, beyond, arrow in (
        (left, min(mark.value, mark.low) < left, "<"),
        (right, max(mark.value, mark.high) > right, ">"),
    ):
        if beyond:
            axes.plot(edge, y, marker=arrow, color=style["color"], markersize=6, clip_on=False)
    if left <= mark.value <= right:
        axes.plot(mark.value, y, marker=marker, markersize=5.5, **style)


def _rules(axes: Axes, x_rules: Mapping[str, float], y_rules: Mapping[str, float]) -> None:
    for i, (label, x) in enumerate(x_rules.items()):
        axes.axvline(x, color=GREY, linewidth=1, linestyle=(0, (1 + 4 * i, 2)), label=label)
    for label, y in y_rules.items():
        axes.axhline(y, color=GREY, linewidth=0.6, label=label)


def _points(axes: Axes, points: Mapping[str, tuple[float, float]]) -> None:
    for label, (x, y) in points.items():
        axes.plot(
            x, y, "*", markersize=14, color="white", markeredgecolor="black", label=label, clip_on=False, zorder=5
        )


def _curves(axes: Axes, chart: Curves) -> None:
    for x, y in chart.faint:
        axes.plot(x, y, color="#BBBBBB", linewidth=0.6)
    for k, (name, (x, y)) in enumerate(chart.lines.items()):
        marker = MARKERS[k] if len(x) <= 20 else None
        axes.plot(x, y, color=COLOURS[k], linestyle=DASHES[k], marker=marker, markersize=4, label=name)
    _rules(axes, chart.x_rules, chart.y_rules)
    _points(axes, chart.points)
    axes.grid(color="#E5E5E5")
    axes.set_ylim(bottom=min(float(np.nanmin(y, initial=0)) for _, y in chart.lines.values()))
    if all(x.dtype.kind == "i" for x, _ in chart.lines.values()):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if chart.log_x:
        axes.set_xscale("log")
        least, most = axes.get_xlim()
        ticks = [m * 10**e for e in range(12) for m in ((1, 2, 5) if most < 1e3 * least else (1,))]
        axes.set_xticks([x for x in ticks if least <= x <= most])
        axes.xaxis.set_minor_formatter(NullFormatter())
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        axis.set_major_formatter(
            PercentFormatter(1) if name in chart.percent else FuncFormatter(lambda x, _: f"{x:,.10g}")
        )


def _map(axes: Axes, chart: Map) -> None:
    rows, columns = chart.values.shape
    x, y = np.linspace(0, 1, columns), np.linspace(0, 1, rows)
    values, levels = chart.values.clip(0, 1), np.linspace(0, 1, 11)
    filled = axes.contourf(x, y, values, levels=levels, cmap="cividis")
    for shown, colour in (([0.1, 0.3], "white"), ([0.5, 0.7, 0.9], "black")):
        if inside := [level for level in shown if values.min() < level < values.max()]:
            axes.clabel(
                axes.contour(x, y, values, levels=inside, colors=colour, linewidths=0.6),
                fmt=lambda level: f"{level:.0%}",
                fontsize=8,
            )
    axes.figure.colorbar(filled, ax=axes, label=chart.legend, format=PercentFormatter(1))
    _points(axes, chart.points)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))


def _bars(axes: Axes, chart: Bars) -> None:
    places, width = np.arange(len(chart.labels)), 0.8 / len(chart.series)
    for k, (name, values) in enumerate(chart.series.items()):
        style: dict[str, Any] = {"color": "white" if k else COLOURS[0], "edgecolor": COLOURS[k], "hatch": HATCHES[k]}
        axes.bar(places - 0.4 + (k + 0.5) * width, values, width, label=name, **style)
    crowded = sum(len(label) + 1 for label in chart.labels) > 75
    labels = [_wrapped(label, width=14, lines=2) for label in chart.labels]
    axes.set_xticks(places, labels, parse_math=False, rotation=90 if crowded else 0)


def _histogram(axes: Axes, chart: Histogram) -> None:
    axes.bar(chart.edges[:-1], chart.counts, np.diff(chart.edges), align="edge", color=COLOURS[0])
    _rules(axes, chart.x_rules, {})
    axes.xaxis.set_major_locator(MaxNLocator(6 if chart.edges[-1] < 1e7 else 4, steps=[1, 2, 5, 10], integer=True))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,.10g}"))


_DRAWERS: dict[type, Callable[[Axes, Any], None]] = {
    Forest: _forest,
    Curves: _curves,
    Map: _map,
    Bars: _bars,
    Histogram: _histogram,
    Steps: time_plots.steps,
    EpidemicCurve: time_plots.epidemic_curve,
    Band: time_plots.band,
}
