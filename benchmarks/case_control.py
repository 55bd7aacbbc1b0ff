"""From a file to an adjusted VE with its profile interval, against statsmodels and R.

Name "measures", "season", "sets" or "districts" to run only those parts.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import vaxfield
from benchmarks import case_control_rivals as rivals
from benchmarks.case_control_data import (
    CATEGORIES,
    FLAGS,
    MEASURES,
    NUMBERS,
    write_districts,
    write_measures,
    write_sets,
    write_tests,
)
from benchmarks.case_control_rivals import Answer
from benchmarks.measure import best_times, peak_megabytes, report

TESTS = 1_000_000
SETS = 200_000
DISTRICTS = 300
TURNS = 2  # a rival may take half a minute
BY_DATE = {"test_negative": True, "adjust": [*NUMBERS, *CATEGORIES, "date"]}
BY_WEEK = {"test_negative": True, "adjust": [*NUMBERS, *CATEGORIES], "strata": "week"}
BY_SET = {"adjust": [*NUMBERS, *CATEGORIES], "strata": "set"}
BY_MEASURES = {"test_negative": True, "adjust": [*MEASURES, *FLAGS]}
SAME_MODEL = 1e-6
TERM_A_WEEK = 100 / TESTS  # a term for each stratum has a bias of about one over a stratum's size

Script = Callable[[Path], tuple[Answer, float]]
"""Gives its answer, and the seconds that it took."""


def timed(analyse: Callable[[Path], Answer]) -> Script:
    def script(path: Path) -> tuple[Answer, float]:
        start = time.perf_counter()
        return analyse(path), time.perf_counter() - start

    return script


def in_vaxfield(path: Path, options: dict) -> Answer:
    """The whole analysis, of which `ve_ml` is the part that the rivals give."""
    ve = vaxfield.case_control(path, **options)["ve_ml"]
    return Answer(1 - ve.value, 1 - ve.high, 1 - ve.low)


def in_r_if_installed(model: str) -> dict[str, Script]:
    name = f"R's {model.partition('(')[0]}"
    if reason := rivals.why_not_r():
        print(f"{name} is skipped: {reason}", flush=True)
        return {}
    return {name: partial(rivals.in_r, model=model)}


def race(
    what: str,
    path: Path,
    options: dict,
    others: dict[str, Script],
    *,
    tolerance: float,
    at_most: float = 1,
    turns: int = TURNS,
) -> None:
    """All take turns, and every rival's answer must be ours."""
    our_times, their_times = [], {name: [] for name in others}
    for _ in range(turns):
        our_answer, seconds = timed(partial(in_vaxfield, options=options))(path)
        our_times.append(seconds)
        for name, script in others.items():
            answer, seconds = script(path)
            np.testing.assert_allclose(answer, our_answer, rtol=tolerance, err_msg=name)
            their_times[name].append(seconds)
    for name, times in their_times.items():
        ours, theirs = min(our_times), min(times)
        report(f"{what} / {name}", ours / theirs, f"{ours:.2f} s, {theirs:.2f} s", at_most=at_most)


def memory(what: str, path: Path, options: dict) -> None:
    peak = peak_megabytes(f"import vaxfield; vaxfield.case_control({str(path)!r}, **{options!r})")
    report(f"{what}, peak MB", peak, f"file of {path.stat().st_size / 2**20:.0f} MB", at_most=2000)


def tests_with_measures(scratch: Path) -> None:
    write_measures(path := scratch / "measures.csv", TESTS)
    what, others = (
        f"{TESTS:,} tests, five measures and five of 0 and 1",
        {"pandas and statsmodels": timed(rivals.statsmodels_of_measures)},
    )
    race(what, path, BY_MEASURES, others, tolerance=SAME_MODEL, at_most=0.5, turns=5)
    memory(what, path, BY_MEASURES)


def districts(scratch: Path) -> None:
    by, strata = ({"test_negative": True, "adjust": "age:spline", option: "district"} for option in ("by", "strata"))
    for each in (50, 100, 200):
        write_districts(path := scratch / "districts.csv", DISTRICTS * each, DISTRICTS)
        apart, pooled = best_times(*(partial(in_vaxfield, path, options) for options in (by, strata)), repeats=3)
        what = f"--by {DISTRICTS} districts of {each} tests"
        report(f"{what} / --strata", apart / pooled, f"{apart:.2f} s, {pooled:.2f} s", at_most=5)
        memory(what, path, by)


def a_season_of_tests(scratch: Path) -> None:
    write_tests(path := scratch / "tests.csv", TESTS)
    for what, options, in_statsmodels, in_r, tolerance in (
        (f"{TESTS:,} tests, 10 covariates", BY_DATE, rivals.statsmodels_by_date, rivals.GLM_BY_DATE, SAME_MODEL),
        ("the same within weeks", BY_WEEK, rivals.statsmodels_by_week, rivals.GLM_BY_WEEK, TERM_A_WEEK),
    ):
        others = {"pandas and statsmodels": timed(in_statsmodels), **in_r_if_installed(in_r)}
        race(what, path, options, others, tolerance=tolerance)
        memory(what, path, options)


def matched_sets(scratch: Path) -> None:
    large, small = scratch / "large.csv", scratch / "small.csv"
    write_sets(large, SETS)
    write_sets(small, SETS // 10)
    many, few = best_times(*(partial(in_vaxfield, path, BY_SET) for path in (large, small)), repeats=TURNS)
    report(f"{SETS:,} matched sets / {SETS // 10:,}", many / few, f"{many:.2f} s, {few:.2f} s", at_most=12)
    race(f"{SETS:,} matched sets", large, BY_SET, in_r_if_installed(rivals.CLOGIT), tolerance=SAME_MODEL)


PARTS = {"measures": tests_with_measures, "season": a_season_of_tests, "sets": matched_sets, "districts": districts}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or PARTS:
            PARTS[name](Path(scratch))
