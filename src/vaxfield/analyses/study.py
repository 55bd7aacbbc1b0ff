"""Bias and interval coverage of each estimator, against simulated truth."""

import math
import os
from collections.abc import Iterator
from typing import Any

import polars as pl

from vaxfield.analyses.entry import analysis
from vaxfield.analyses.running import checked_runs, checked_seed, progress
from vaxfield.analyses.scenarios import contact_notes, scenario_inputs, scenario_title
from vaxfield.errors import InputError, choice, listing
from vaxfield.experiments.check import performance
from vaxfield.experiments.designs import check_arms, check_design, suited_designs
from vaxfield.experiments.studies import Experiment, run_experiments
from vaxfield.model.scenario import open_scenario
from vaxfield.model.sweep import settings
from vaxfield.results.charts import Chart, Forest, Mark
from vaxfield.results.formats import count, counted, level_name, number, percent, shown
from vaxfield.results.records import Block, Grid, Note, Paragraph
from vaxfield.results.result import Result, View
from vaxfield.simulation.budget import check_budget
from vaxfield.simulation.engines import prepare
from vaxfield.simulation.major import MajorRule, take_off_rule
from vaxfield.simulation.pools import open_pool
from vaxfield.tables.answers import Values, as_texts
from vaxfield.tables.numbers import given_count

_TOLERATED = 0.02  # the shortfall in coverage that is worth a note
_SETTINGS_SHOWN = 4


@analysis
def study(
    scenario: Any = None,
    *,
    example: str | None = None,
    design: Values = None,
    estimator: Values = None,
    min_cases: int | None = None,
    runs: int = 1000,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    level: float = 0.95,
    all: bool = False,
    report: str | os.PathLike[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
) -> Result:
    """Simulate a scenario, run the analyses' own estimators on every outbreak, and compare them with the truth.

    >>> table = study(example="three-groups", runs=20_000, seed=1).tables["performance"]
    >>> means = dict(table.select("estimator", "mean").rows())
    >>> round(means["ve_leaky"], 2), round(means["ve_leaky_crude"], 2)
    (0.7, 0.66)

    The default recovers the true 70%. Ignoring the groups loses four points.
    """
    opened, file = open_scenario(scenario)
    runs, seed, experiments = checked_runs(runs), checked_seed(seed), {}
    for stream, (label, setting) in enumerate(settings(opened).items()):
        job = prepare(setting, runs, seed, stream=stream)
        check_arms(job)
        rule = take_off_rule(job)
        if min_cases is not None:
            rule = MajorRule(int(given_count("--min-cases", min_cases)), "as --min-cases says")
        designs = [check_design(job, name) for name in as_texts(design)] or suited_designs(job)
        experiments[label] = Experiment(job, designs, as_texts(estimator), level, rule)
    every = list(experiments.values())
    with open_pool(workers, scheduler) as pool:
        check_budget(
            [x.job for x in every], pool.cores, local=pool.local, extra_seconds=max(x.seconds_per_run() for x in every)
        )
        offered = [key[1] for x in every for key in x.on_offer()]
        for name in as_texts(estimator):
            choice("estimator", name, list(dict.fromkeys(offered)))
        with progress("Studying", sum(x.job.blocks for x in every)) as advance:
            totals = run_experiments(every, pool, advance)
    rows = [
        {
            "setting": label or None,
            "design": key[0],
            "estimator": key[1],
            "group": key[2],
            **performance(found),
            "kept": kept,
            "runs": runs,
        }
        for label, (kept, measured) in zip(experiments, totals, strict=True)
        for key, found in measured.items()
    ]
    if not rows:
        raise InputError(
            f"None of the {runs:,} runs reached {counted(every[0].kept.cases, 'case')}. "
            "Lower --min-cases, or raise --runs."
        )
    table = pl.DataFrame(rows, schema_overrides=dict.fromkeys(("setting", "group"), pl.String)).fill_nan(None)
    kept_runs = [kept for kept, _ in totals]
    notes = [
        _kept_note(every, kept_runs),
        *_notes(table, level, [x for x, n in zip(experiments, kept_runs, strict=True) if not n]),
    ]
    inputs = scenario_inputs(opened, file) | {"seed": seed, "runs": runs}
    view = View(
        scenario_title("Estimators against the truth", file), list(_lay_out(table, level, runs, seed)), charts=_charts
    )
    return Result("study", level, inputs, [], [*notes, *contact_notes(opened)], {"performance": table}, view)


def _kept_note(experiments: list[Experiment], kept: list[int]) -> Note:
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


def _notes(table: pl.DataFrame, level: float, empty: list[str]) -> Iterator[Note]:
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


def _lay_out(table: pl.DataFrame, level: float, runs: int, seed: int) -> Iterator[Block]:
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


def _charts(result: Result) -> list[Chart]:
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
