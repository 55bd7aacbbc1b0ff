"""Draw every batch of runs, and gather what is kept of them."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple

import polars as pl

from vaxfield.analyses.shared.running import progress
from vaxfield.analyses.simulate.frames import curves_frame, runs_frame
from vaxfield.arrays import Floats, Ints
from vaxfield.output.table_files import table_writer
from vaxfield.simulation.engines import Job
from vaxfield.simulation.major import MajorRule
from vaxfield.simulation.pools import Pool, not_halted
from vaxfield.simulation.summary import Summary


class Runs(NamedTuple):
    """What is kept of all the runs."""

    summary: Summary
    extras: dict[str, float]  # the sum of each figure that the engine gives for a run, such as its duration
    tables: dict[str, pl.DataFrame]
    first_major: int | None  # runs are numbered from 1


class _Digest(NamedTuple):
    """What a worker sends back from one batch."""

    summary: Summary
    runs: pl.DataFrame
    curves: pl.DataFrame | None
    first_major: int | None


def draw_runs(job: Job, pool: Pool, *, rule: MajorRule, edges: Floats, out: Path | None, keep: bool) -> Runs:
    """The table of runs is written to `out` if there is one, and held in memory if `keep`."""
    empty_batch = job.draw(job.batches, not_halted())  # compiles here, where Ctrl-C can reach it
    frames: dict[str, list[pl.DataFrame]] = {"runs": [], "curves": []}
    summary, first_major = None, None
    with ExitStack() as stack:
        write = stack.enter_context(table_writer(out)) if out else None
        advance = stack.enter_context(progress("Simulating", job.batches))
        for digest in pool.results(partial(_digest, job, number, rule, edges) for number in range(job.batches)):
            summary = digest.summary if summary is None else summary + digest.summary
            first_major = first_major or digest.first_major
            if keep:
                frames["runs"].append(digest.runs)
            if digest.curves is not None:
                frames["curves"].append(digest.curves)
            if write:
                write(digest.runs)
            advance(1)
    assert summary is not None
    return Runs(
        summary=summary,
        extras=dict(zip(empty_batch.extras, summary.extras.tolist(), strict=True)),
        tables={name: pl.concat(parts) for name, parts in frames.items() if parts},
        first_major=first_major,
    )


def _digest(job: Job, number: int, rule: MajorRule, edges: Floats, halt: Ints) -> _Digest:
    batch = job.draw(number, halt)
    major = rule.met(batch)
    return _Digest(
        summary=Summary.of(job, batch, major, edges),
        runs=runs_frame(job, batch),
        curves=curves_frame(job, batch),
        first_major=batch.first + int(major.argmax()) + 1 if major.any() else None,
    )
