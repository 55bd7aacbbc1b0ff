"""Ten times the rows, columns, groups or days, in every command that reads a table.

Name some commands or dimensions to run only those: `python -m benchmarks.growth describe columns`.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

import vaxfield
from benchmarks.growth_data import FIRST_DAY, Size, cases, people, series, sites
from benchmarks.measure import own_peak_megabytes, report
from vaxfield.cells.words import forget_cells

SMALLER = {
    "rows": Size(rows=50_000),
    "columns": Size(columns=100),
    "groups": Size(rows=40_000, groups=100),
    "days": Size(rows=40_000, days=365),
}
WITH_MODELS = {"groups": Size(rows=40_000, groups=19)}  # past 200 groups, some of the work is left undone
LEAST_MEGABYTES = 10  # less is lost in what the allocators hold back
PROTOCOL = """
schema = 1
design = "cohort"
options = { by = "area", dose = "dose", status_date = "2011-04-01" }
subgroups.old.where = "age>=65"
sensitivity.adjusted.adjust = "age"
"""


class Work(NamedTuple):
    """A call, its table, and the `smaller` sizes that differ from the usual. None is a dimension that it lacks."""

    call: Callable[[Path, Size], Any]
    table: Callable[[Size], pl.DataFrame] = people
    smaller: Mapping[str, Size | None] = {}


def through_time(size: Size) -> dict[str, Any]:
    days = {"followup_start": str(FIRST_DAY), "followup_end": str(FIRST_DAY + size.days)}
    return {"dose": "dose", "onset": "onset", "by": "area", "adjust": "age", **days}


def run(path: Path, size: Size) -> vaxfield.Result:
    path.with_suffix(".toml").write_text(PROTOCOL)
    return vaxfield.run(path.with_suffix(".toml"), data=path)


WORK = {
    "cohort": Work(
        lambda path, size: vaxfield.cohort(path, by="area", dose="dose", status_date=str(FIRST_DAY + size.days // 2))
    ),
    "case-control": Work(
        lambda path, size: vaxfield.case_control(path, by="area", adjust="age", strata="seen"), smaller=WITH_MODELS
    ),
    "follow-up": Work(lambda path, size: vaxfield.follow_up(path, **through_time(size)), smaller=WITH_MODELS),
    "target-trial": Work(
        lambda path, size: vaxfield.target_trial(path, **through_time(size), horizon=size.days // 2, runs=50, seed=1),
        smaller={"groups": Size(rows=40_000, groups=5)},
    ),
    "screening": Work(lambda path, size: vaxfield.screening(path, by=["area", "week"]), cases),
    # The dates of doses would raise a doubt, whose second reading costs the same for any number of groups.
    "households": Work(lambda path, size: vaxfield.households(path, by="area"), lambda size: people(size).drop("dose")),
    "impact": Work(lambda path, size: vaxfield.impact(path, by="area")),
    "averted": Work(
        lambda path, size: vaxfield.averted(path, by="area", coverage="coverage", ve=0.5, ve_low=0.4, ve_high=0.6),
        series,
        smaller={"rows": None, "groups": Size(groups=20), "days": Size(groups=10, days=365)},
    ),
    "describe": Work(lambda path, size: vaxfield.describe(path)),
    "pool": Work(
        lambda path, size: vaxfield.pool(path),
        sites,
        smaller={"rows": Size(rows=100), "columns": Size(rows=100, columns=100), "groups": None, "days": None},
    ),
    "run": Work(run, smaller=WITH_MODELS),
}


def sizes(command: str, dimension: str) -> list[Size]:
    """One that only loads the code; the smaller, twice, as it may load more; and ten times that."""
    smaller = WORK[command].smaller.get(dimension, SMALLER[dimension])
    if smaller is None:
        return []
    larger = smaller._replace(**{dimension: 10 * getattr(smaller, dimension)})
    return [Size(rows=min(smaller.rows // 5, 1000)), smaller, smaller, larger]


def costs(command: str, dimension: str, folder: str) -> None:
    """In a process of its own, print each size's processor seconds and the peak of memory so far."""
    for place, size in enumerate(sizes(command, dimension)):
        forget_cells()
        start = time.process_time()
        str(WORK[command].call(Path(folder, f"{place}.csv"), size))
        print(json.dumps([time.process_time() - start, own_peak_megabytes()]))


def measure(command: str, dimension: str, folder: str) -> None:
    for place, size in enumerate(sizes(command, dimension)):
        WORK[command].table(size).write_csv(Path(folder, f"{place}.csv"))
    code = f"from benchmarks.growth import costs; costs{command, dimension, folder}"
    lines = subprocess.check_output([sys.executable, "-c", code]).splitlines()
    (_, loaded), (_, little), (quick, _), (slow, much) = map(json.loads, lines)
    little, much = little - loaded, much - loaded
    what = f"{command}, {getattr(size, dimension):,} {dimension} / a tenth"
    report(f"{what}, time", slow / quick, f"{slow:.2f} s, {quick:.2f} s", at_most=12)
    report(f"{what}, memory", much / max(little, LEAST_MEGABYTES), f"{much:.0f} MB, {little:.0f} MB", at_most=12)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for each in [name for name in WORK if name in sys.argv] or WORK:
            for grown in [name for name in SMALLER if name in sys.argv] or SMALLER:
                if sizes(each, grown):
                    measure(each, grown, scratch)
