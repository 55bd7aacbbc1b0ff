"""Blocks of runs as tables."""

import math

import numpy as np
import polars as pl

from vaxfield.errors import InputError
from vaxfield.findings.formats import number
from vaxfield.model.households import Households
from vaxfield.records.roles import FOUR_COUNTS
from vaxfield.simulation.engines import CURVE_STEPS, Batch, Job, household_sizes


def runs_frame(job: Job, block: Batch) -> pl.DataFrame:
    """A row for each run and group. A run's own figures repeat in each of its rows."""
    runs, groups = block.cases.shape[:2]
    return pl.DataFrame(
        {
            "run": np.arange(block.first + 1, block.first + runs + 1).repeat(groups),
            "group": pl.Series(job.population.names).gather(np.tile(np.arange(groups, dtype=np.uint32), runs)),
            **{role.name: x.ravel().astype(np.int64) for role, x in zip(FOUR_COUNTS, block.four_counts(), strict=True)},
            **{name: (x > 0 if name == "stopped" else x).repeat(groups) for name, x in block.extras.items()},
        }
    )


def curves_frame(job: Job, block: Batch) -> pl.DataFrame | None:
    """New infections in each step of time that had any."""
    if block.curves is None:
        return None
    if block.curves[:, -1].any():
        longest = block.extras["duration"].max()
        raise InputError(
            f"--curves {job.curve_step:g} gives more than {CURVE_STEPS:,} steps "
            f"in a run that lasted {number(longest)}. "
            f"Use a step of at least {number(2 * longest / CURVE_STEPS)}."
        )
    run, step, group = np.nonzero(block.curves[..., 0] + block.curves[..., 1])
    cases = block.curves[run, step, group].astype(np.int64)
    return pl.DataFrame(
        {
            "run": block.first + run + 1,
            "time": step * job.curve_step,
            "group": pl.Series(job.population.names).gather(group),
            "vaccinated_cases": cases[:, 1],
            "unvaccinated_cases": cases[:, 0],
        }
    )


def line_list_frame(job: Job, block: Batch, run: int, onsets: bool) -> pl.DataFrame:
    """A row for each person in one run, which counts from 1."""
    at = run - 1 - block.first
    if isinstance(job.population, Households) and block.persons:
        kind, onset, index_case = (x[at] for x in block.persons)
        sizes = household_sizes(job.population)
        columns = {
            "household": np.arange(1, sizes.size + 1).repeat(sizes),
            "household_size": sizes.repeat(sizes),
            "vaccinated": (kind > 0).astype(int),
            "case": np.isfinite(onset).astype(int),
            **({"index": index_case} if job.population.index_case else {}),
        }
        frame = pl.DataFrame(columns)
        if onsets:
            frame = frame.with_columns(onset=pl.Series(np.floor(onset)).cast(pl.Int64, strict=False))
        if onsets and job.keys.stop.time < math.inf:
            frame = frame.with_columns(followup_end=math.ceil(job.keys.stop.time) - 1)
        return frame
    c1, n1, c0, n0 = (x[at] for x in block.four_counts())
    cells = np.stack([n0 - c0, c0, n1 - c1, c1], axis=1).ravel().astype(int)
    cell = np.arange(cells.size, dtype=np.uint32).repeat(cells)
    return pl.DataFrame(
        {"group": pl.Series(job.population.names).gather(cell // 4), "vaccinated": cell // 2 % 2, "case": cell % 2}
    )
