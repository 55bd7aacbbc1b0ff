"""What could change the conclusion of a study."""

from collections.abc import Iterator

import polars as pl

from vaxfield.errors import listing
from vaxfield.experiments.studies import Experiment
from vaxfield.findings.formats import count, percent
from vaxfield.findings.notes import Note

_TOLERATED = 0.02  # the shortfall in coverage that is worth a note


def kept_note(experiments: list[Experiment], *, kept: int) -> Note:
    """How many runs the estimators were tried on, and by what rule."""
    reasons = " or ".join(sorted({experiment.kept.reason for experiment in experiments}))
    thresholds = [experiment.kept.cases for experiment in experiments]
    lowest, highest = min(thresholds), max(thresholds)
    runs = sum(experiment.job.runs for experiment in experiments)
    if highest == 0:
        return Note("runs_kept", f"All {runs:,} runs were kept, {reasons}.")
    cases = count(lowest) if lowest == highest else f"{count(lowest)} to {count(highest)}"
    message = f"Kept {kept:,} of {runs:,} runs: those with at least {cases} cases, {reasons}. --min-cases changes that."
    return Note("runs_kept", message)


def study_notes(table: pl.DataFrame, level: float, *, empty: list[str]) -> Iterator[Note]:
    """Settings that are `empty` of runs, intervals that fall short, and estimators that often have no answer."""
    if empty:
        yield Note("settings_without_runs", f"No run was kept in {listing(empty, 5)}.")
    short = table.filter(pl.col("coverage") + 2 * pl.col("coverage_se") < level - _TOLERATED)
    if not short.is_empty():
        worst = short.group_by("estimator", maintain_order=True).agg(pl.col("coverage").min()).rows()
        names = ", ".join(f"{name} ({percent(coverage)})" for name, coverage in worst)
        yield Note(
            "low_coverage",
            f"These intervals fall short of their level here, at worst as shown: {names}. "
            "An estimator for another vaccine action than the scenario's is expected to.",
        )
    unanswered = table.filter(pl.col("no_answer") + pl.col("unbounded") > 0.05)
    if not unanswered.is_empty():
        estimators = unanswered["estimator"].unique(maintain_order=True)
        message = (
            f"Over 5% of runs gave no interval or an unbounded one for {listing(estimators, 8)}. "
            "The mean, spread and width leave out what is not finite."
        )
        yield Note("often_no_answer", message)
