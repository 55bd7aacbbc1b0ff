"""A study's notes, tables and pictures."""

import math
from collections.abc import Iterator

import polars as pl

from vaxfield.errors import listing
from vaxfield.experiments.studies import Experiment
from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.findings.charts import Chart, Forest, Mark
from vaxfield.findings.formats import count, counted, level_name, number, percent, shown
from vaxfield.findings.notes import Note
from vaxfield.output.result import Result

_TOLERATED = 0.02  # the shortfall in coverage that is worth a note
_SETTINGS_SHOWN = 4


def kept_note(experiments: list[Experiment], kept: list[int]) -> Note:
    reasons = {x.kept.reason for x in experiments}
    least, runs = sorted({x.kept.cases for x in experiments}), sum(x.job.runs for x in experiments)
    if least == [0]:
        return Note("runs_kept", f"All {runs:,} runs were kept, {' or '.join(sorted(reasons))}.")
    cases = " to ".join(dict.fromkeys(count(x) for x in (least[0], least[-1])))
    message = (
        f"Kept {sum(kept):,} of {runs:,} runs: those with at least {cases} cases, "
        f"{' or '.join(sorted(reasons))}. --min-cases changes that."
    )
    return Note("runs_kept", message)


def study_notes(table: pl.DataFrame, level: float, empty: list[str]) -> Iterator[Note]:
    if empty:
        yield Note("settings_without_runs", f"No run was kept in {listing(empty, 5)}.")
    short = table.filter(pl.col("coverage") + 2 * pl.col("coverage_se") < level - _TOLERATED)
    if short.height:
        worst = short.group_by("estimator", maintain_order=True).agg(pl.col("coverage").min()).rows()
        names = ", ".join(f"{name} ({percent(coverage)})" for name, coverage in worst)
        yield Note(
            "low_coverage",
            f"These intervals fall short of their level here, at worst as shown: {names}. "
            "An estimator for another vaccine action than the scenario's is expected to.",
        )
    if (
        silent := table.filter(pl.col("no_answer") + pl.col("unbounded") > 0.05)["estimator"].unique(
            maintain_order=True
        )
    ).len():
        message = (
            f"Over 5% of runs gave no interval or an unbounded one for {listing(silent, 8)}. "
            "The mean, spread and width leave out what is not finite."
        )
        yield Note("often_no_answer", message)


def lay_out(table: pl.DataFrame, level: float, runs: int, seed: int) -> Iterator[Block]:
    parts = table.partition_by("setting", "design", maintain_order=True)
    yield Paragraph(
        f"{counted(runs, 'simulated outbreak')}{' in each setting' * (table['setting'][0] is not None)}, "
        f"with seed {seed}. "
        f"Coverage is the share of {level_name(level)}s that hold the truth, ± its Monte Carlo error. "
        "The errors of the other columns are in --json."
    )
    if len(parts) > _SETTINGS_SHOWN:
        spans = table.filter(pl.col("group").is_null()).group_by("design", "estimator", maintain_order=True)
        extremes = spans.agg(
            pl.col("coverage").min().alias("least"), pl.col("coverage").max(), pl.col("bias").abs().max()
        )
        cells = [
            (design, name, shown(least), shown(most), shown(bias, number))
            for design, name, least, most, bias in extremes.rows()
        ]
        yield Grid(
            "Over all settings",
            ("Design", "Estimator", "Lowest\ncoverage", "Highest\ncoverage", "Largest\nbias"),
            cells,
            labels=2,
        )
        yield Paragraph("--all shows each setting.")
    for part in parts:
        title = ": ".join(x for x in (part["setting"][0], f"{part['design'][0]}, {part['kept'][0]:,} runs kept") if x)
        rows = [
            (
                ", ".join(x for x in (row["estimator"], row["group"]) if x),
                *(_decimals(row[key]) for key in ("truth", "mean", "bias", "sd")),
                "-" if row["coverage"] is None else f"{100 * row['coverage']:.1f}±{100 * row['coverage_se']:.1f}%",
                _decimals(row["width"]),
                percent(row["no_answer"]),
            )
            for row in part.iter_rows(named=True)
        ]
        header = ("Estimator", "Truth", "Mean", "Bias", "SD", "Coverage", "Width", "No\nanswer")
        yield Grid(title, header, rows, detail=len(parts) > _SETTINGS_SHOWN)


def charts(result: Result) -> list[Chart]:
    """A point for each setting, with its Monte Carlo interval."""
    table = result.tables["performance"].filter(pl.col("group").is_null()).fill_null(math.nan)
    several = table["design"].n_unique() > 1
    names = [f"{name} ({design})" if several else name for design, name in table.select("design", "estimator").rows()]
    labels = list(dict.fromkeys(names))

    def marks(measure: str) -> dict[str, list[Mark]]:
        points = zip(names, table[measure], table[f"{measure}_se"], strict=True)
        return {"": [Mark(labels.index(name), x, x - 2 * se, x + 2 * se) for name, x, se in points]}

    each = ", with a point for each setting" * (table["setting"].n_unique() > 1)
    level = f"Coverage of the {level_name(result.level or 0)}"
    return [
        Forest(f"Bias{each}", "Estimate minus truth, ± 2 Monte Carlo errors", labels, marks("bias"), percent=False),
        Forest(
            level + each,
            "Intervals that hold the truth, ± 2 Monte Carlo errors",
            labels,
            marks("coverage"),
            result.level or 0,
        ),
    ]


def _decimals(value: float | None) -> str:
    return "-" if value is None or math.isinf(value) else f"{value:.3f}" if abs(value) < 100 else number(value)
