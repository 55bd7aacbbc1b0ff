"""People who were left out, and how much they could matter."""

from collections.abc import Iterator

import polars as pl

from vaxfield.analyses.cohort.data import as_cohorts
from vaxfield.analyses.cohort.estimates import CohortFindings
from vaxfield.analyses.shared.cohort_counts import left_out_notes
from vaxfield.analyses.shared.phrases import changes_conclusion
from vaxfield.arrays import Floats
from vaxfield.estimation.cohort.estimators import HEADLINE, CohortEstimates
from vaxfield.findings.estimates import Estimate, estimate
from vaxfield.findings.formats import with_interval
from vaxfield.findings.notes import Note


def left_out(found: CohortFindings, level: float) -> tuple[list[Note], dict[str, pl.DataFrame]]:
    """The notes above, and VE with the unknowns counted each way."""
    notes, rows = list(left_out_notes(found.counts)), []
    for code, subject, ways in _completions(found.counts.people):
        answers: dict[str, list[Estimate]] = {}
        for way, table in ways.items():
            known = table[:, :-1, :2]
            fits = CohortEstimates(as_cohorts(known[..., 1], known.sum(axis=2), found.cohorts.r[0]), level)
            answers[way] = [estimate(name, fits[name].at(0), "") for name in HEADLINE]
            rows += [(subject, way, each.name, each.value, each.low, each.high) for each in answers[way]]
        if any(changes_conclusion(each, found.get(each.name)) for pair in answers.values() for each in pair):
            outcomes = " ".join(
                f"Counted as {way}, they make VE {with_interval(leaky)} leaky and "
                f"{with_interval(other)} all-or-nothing."
                for way, (leaky, other) in answers.items()
            )
            notes.append(Note(code, f"The people of unknown {subject} could change the conclusion. {outcomes}"))
    schema = {"unknown": pl.String, "counted_as": pl.String, "name": pl.String}
    frame = pl.DataFrame(rows, schema=schema | dict.fromkeys(("value", "low", "high"), pl.Float64), orient="row")
    return notes, {"unknowns": frame} if rows else {}


def _completions(people: Floats) -> Iterator[tuple[str, str, dict[str, Floats]]]:
    if people[:, -1, :2].any():
        ways = {"vaccinated": people.copy(), "unvaccinated": people.copy()}
        ways["vaccinated"][:, 1] += people[:, -1]
        ways["unvaccinated"][:, 0] += people[:, -1]
        yield "unknown_status_matters", "status", ways
    if people[:, :-1, -1].any():
        ways = {"cases": people.copy(), "non-cases": people.copy()}
        ways["cases"][..., 1] += people[..., -1]
        ways["non-cases"][..., 0] += people[..., -1]
        yield "unknown_outcome_matters", "outcome", ways
