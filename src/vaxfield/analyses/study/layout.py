"""A study in the order that a reader needs it."""

import math
from collections.abc import Iterator

import polars as pl

from vaxfield.analyses.shared.scenario_leads import meaning_of_simulation_error
from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.findings.formats import counted, level_name, number, percent, shown

_SETTINGS_SHOWN = 4


def lay_out(
    table: pl.DataFrame, *, lead: str, level: float, runs: int, seed: int, sampling: list[str]
) -> Iterator[Block]:
    """A table for each setting and design. Where they are many, their extremes stand in for them."""
    where = " in each setting" if table["setting"].item(0) is not None else ""
    yield Paragraph(lead)
    yield Paragraph(
        f"{counted(runs, 'simulated outbreak')}{where}, with seed {seed}. "
        f"Coverage is the share of {level_name(level)}s that hold the truth, ± its standard error. "
        f"The errors of the other columns are in --json. {meaning_of_simulation_error(level)}"
    )
    if sampling:
        yield Paragraph(" ".join(sampling))
    parts = table.partition_by("setting", "design", maintain_order=True)
    many = len(parts) > _SETTINGS_SHOWN
    if many:
        yield _over_all_settings(table)
        yield Paragraph("--all shows each setting.")
    for part in parts:
        yield _one_setting(part, detail=many)


def _over_all_settings(table: pl.DataFrame) -> Grid:
    estimators = table.filter(pl.col("group").is_null()).group_by("design", "estimator", maintain_order=True)
    extremes = estimators.agg(
        lowest=pl.col("coverage").min(), highest=pl.col("coverage").max(), bias=pl.col("bias").abs().max()
    )
    rows = [
        (design, estimator, shown(lowest), shown(highest), shown(bias, number))
        for design, estimator, lowest, highest, bias in extremes.rows()
    ]
    header = ("Design", "Estimator", "Lowest\ncoverage", "Highest\ncoverage", "Largest\nbias")
    return Grid("Over all settings", header, rows, labels=2)


def _one_setting(part: pl.DataFrame, *, detail: bool) -> Grid:
    setting, design, kept = part.select("setting", "design", "kept").row(0)
    title = f"{design}, {kept:,} runs kept"
    if setting:
        title = f"{setting}: {title}"
    rows = [
        (
            f"{row['estimator']}, {row['group']}" if row["group"] else row["estimator"],
            *(_decimals(row[key]) for key in ("truth", "mean", "bias", "sd")),
            "-" if row["coverage"] is None else f"{100 * row['coverage']:.1f}±{100 * row['coverage_se']:.1f}%",
            _decimals(row["width"]),
            percent(row["no_answer"]),
        )
        for row in part.iter_rows(named=True)
    ]
    header = ("Estimator", "Truth", "Mean", "Bias", "SD", "Coverage", "Width", "No\nanswer")
    return Grid(title, header, rows, detail=detail)


def _decimals(value: float | None) -> str:
    if value is None or math.isinf(value):
        return "-"
    return f"{value:.3f}" if abs(value) < 100 else number(value)
