"""Stochastic outbreaks."""

import os
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple, Unpack

import polars as pl

from vaxfield.analyses.shared.checks import refuse
from vaxfield.analyses.shared.declaring import Command
from vaxfield.analyses.shared.entry import analysis
from vaxfield.analyses.shared.options import ScenarioSource
from vaxfield.analyses.shared.running import checked_runs, checked_seed, progress
from vaxfield.analyses.shared.scenario_files import open_scenario
from vaxfield.analyses.shared.scenarios import scenario_inputs, scenario_title, unswept_notes
from vaxfield.analyses.simulate.charts import charts
from vaxfield.analyses.simulate.frames import curves_frame, line_list_frame, runs_frame
from vaxfield.analyses.simulate.methods import describe_methods
from vaxfield.analyses.simulate.options import SimulateOptions
from vaxfield.analyses.simulate.summary import lay_out, summary_estimates, summary_notes, summary_tables
from vaxfield.arrays import Floats, Ints
from vaxfield.cells.options import given_count, given_number
from vaxfield.errors import InputError
from vaxfield.findings.blocks import Paragraph
from vaxfield.findings.notes import Note
from vaxfield.output.files import destination
from vaxfield.output.result import Result, View
from vaxfield.output.table_files import ENDINGS, table_writer
from vaxfield.simulation.budget import check_budget, memory_budget
from vaxfield.simulation.engines import Job, prepare
from vaxfield.simulation.major import MajorRule, major_rule
from vaxfield.simulation.pools import Pool, not_halted, open_pool
from vaxfield.simulation.summary import Summary, size_edges

_KEPT_BESIDE_FILE = 200_000  # rows
_LONGEST_LINE_LIST = 50_000_000


COMMAND = Command(
    summary="Simulate outbreaks exactly.",
    usage=(
        "--example three-groups --runs 10000 --seed 1 --out runs.csv",
        "--example village --line-list people.csv --onsets",
    ),
    methods=describe_methods,
)


@analysis(COMMAND)
def simulate(scenario: ScenarioSource = None, **options: Unpack[SimulateOptions]) -> Result:
    """Simulate a scenario's outbreaks exactly. The same seed gives the same runs on any number of workers.

    >>> result = simulate(example="three-groups", runs=10_000, seed=1)
    >>> round(result["outbreak_probability"].value, 1), round(result["attack_rate"].value, 1)
    (0.5, 0.6)

    Half of the introductions fizzle out. The others infect six people in ten.
    """
    opened, file = open_scenario(scenario)
    job = prepare(
        opened,
        checked_runs(options["runs"]),
        checked_seed(options["seed"]),
        options["engine"],
        cap=None if options["cap"] is None else max(given_count("--cap", options["cap"]), 1),
        curve_step=0.0 if options["curves"] is None else given_number("--curves", options["curves"], zero=False),
    )
    target = None if options["out"] is None else destination(options["out"], "--out", ENDINGS)
    listed = _line_list_target(job, options["line_list"], options["line_list_run"], options["onsets"], target)
    keep = target is None or job.runs * len(job.population.names) <= _KEPT_BESIDE_FILE
    rule, edges = major_rule(job), size_edges(job)
    with open_pool(options["workers"], options["scheduler"]) as pool:
        check_budget([job], pool.cores, local=pool.local)
        _check_tables(job, keep)
        names = job.draw(job.blocks, not_halted()).extras  # compiles here, where Ctrl-C can reach it
        total, tables, first_major = _run(job, pool, rule, edges, target, keep)
    extras = dict(zip(names, total.extras.tolist(), strict=True))
    notes = [*summary_notes(job, extras), *unswept_notes(opened)]
    if not keep:
        notes.append(Note("runs_in_file", f"The table of runs is too long to keep as well, and is only in {target}."))
    inputs = scenario_inputs(opened, file) | {
        "seed": job.seed,
        "runs": job.runs,
        "engine": job.engine,
        "major_from": rule.cases,
    }
    view = View(scenario_title("Simulation", file), charts=partial(charts, job.curve_step))
    result = Result(
        "simulate",
        options["level"],
        inputs,
        summary_estimates(job, total, options["level"]),
        notes,
        tables | summary_tables(total, edges),
        view,
    )
    view.blocks = list(lay_out(result, job, total, rule, extras))
    if target:
        view.blocks.append(Paragraph(f"The runs are in {target}."))
    if listed:
        run = result.inputs["line_list_run"] = int(options["line_list_run"] or first_major or 1)
        with table_writer(listed) as append:
            append(line_list_frame(job, job.draw((run - 1) // job.block_size, not_halted()), run, options["onsets"]))
        view.blocks.append(
            Paragraph(f"Run {run}{', the first major outbreak,' * (run == first_major)} is in {listed} as a line list.")
        )
    return result


class _Digest(NamedTuple):
    summary: Summary
    runs: pl.DataFrame
    curves: pl.DataFrame | None
    first_major: int  # 0 if there was none


def _digest(job: Job, number: int, rule: MajorRule, edges: Floats, halt: Ints) -> _Digest:
    block = job.draw(number, halt)
    major = rule.met(block)
    first_major = block.first + int(major.argmax()) + 1 if major.any() else 0
    return _Digest(Summary.of(job, block, major, edges), runs_frame(job, block), curves_frame(job, block), first_major)


def _run(
    job: Job, pool: Pool, rule: MajorRule, edges: Floats, target: Path | None, keep: bool
) -> tuple[Summary, dict[str, pl.DataFrame], int]:
    frames: dict[str, list[pl.DataFrame]] = {"runs": [], "curves": []}
    total, first_major = None, 0
    with ExitStack() as stack:
        append = stack.enter_context(table_writer(target)) if target else None
        advance = stack.enter_context(progress("Simulating", job.blocks))
        for digest in pool.results(partial(_digest, job, number, rule, edges) for number in range(job.blocks)):
            total = total + digest.summary if total else digest.summary
            first_major = first_major or digest.first_major
            frames["runs"] += [digest.runs] * keep
            frames["curves"] += [] if digest.curves is None else [digest.curves]
            if append:
                append(digest.runs)
            advance(1)
    assert total is not None
    return total, {name: pl.concat(parts) for name, parts in frames.items() if parts}, first_major


def _check_tables(job: Job, keep: bool) -> None:
    rows = job.runs * len(job.population.names)
    if keep and 100 * rows > memory_budget():
        raise InputError(f"The {rows:,} rows of runs would not fit in memory. Write them to a file with --out.")
    steps = min(30 * job.keys.disease.infectious_period.mean / job.curve_step, 2000) if job.curve_step else 0
    if 60 * rows * steps > memory_budget():
        raise InputError(
            f"The curves of {job.runs:,} runs would not fit in memory. Use fewer --runs, or a longer --curves step."
        )


def _line_list_target(
    job: Job, path: str | os.PathLike[str] | None, run: int | None, onsets: bool, out: Path | None
) -> Path | None:
    if path is None:
        refuse({"line_list_run": run, "onsets": onsets}, "without --line-list")
        return None
    if job.engine != "households":
        refuse({"onsets": onsets}, "for groups. Use --curves for the times of their cases")
    if job.engine == "branching" or job.population.at_risk.sum() > _LONGEST_LINE_LIST:
        raise InputError(
            f"--line-list needs a finite population of at most {_LONGEST_LINE_LIST:,} people. Use --out for counts."
        )
    if run is not None and not 1 <= given_count("--line-list-run", run) <= job.runs:
        raise InputError(f"--line-list-run is {run}, but the runs are numbered from 1 to {job.runs:,}.")
    target = destination(path, "--line-list", ENDINGS)
    if out and out.resolve() == target.resolve():
        raise InputError("--out and --line-list name the same file. Give each its own.")
    return target
