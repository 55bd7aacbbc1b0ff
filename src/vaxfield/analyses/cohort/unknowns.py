"""People who were left out, and how much they could matter."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from vaxfield.analyses.cohort.data import as_cohorts
from vaxfield.analyses.cohort.estimates import FIRST_ARM, UNVACCINATED, CohortFindings
from vaxfield.analyses.shared.cohort_counts import left_out_notes
from vaxfield.analyses.shared.phrases import changes_conclusion
from vaxfield.arrays import Floats
from vaxfield.estimation.cohort.estimators import HEADLINE, CohortEstimates
from vaxfield.findings.estimates import Estimate, estimate
from vaxfield.findings.formats import with_interval
from vaxfield.findings.notes import Note

# Positions on the axes of `CohortCounts.people`: group, arm and outcome.
_KNOWN = slice(None, -1)
_UNKNOWN = -1
_NON_CASE = 0
_CASE = 1

_SCHEMA = {
    "unknown": pl.String,
    "counted_as": pl.String,
    "name": pl.String,
    "value": pl.Float64,
    "low": pl.Float64,
    "high": pl.Float64,
}


class _Unknowns(NamedTuple):
    """People of whom one thing is unknown."""

    subject: str
    note_code: str
    counted_as: dict[str, Floats]  # all the counts, with these people put each way


def left_out(findings: CohortFindings, level: float) -> tuple[list[Note], dict[str, pl.DataFrame]]:
    """Notes on who was left out, and a table of VE with the unknowns counted each way."""
    notes = list(left_out_notes(findings.counts))
    rows = []
    for unknowns in _unknowns(findings.counts.people):
        answers = {way: _headline(people, findings.by_group.r, level) for way, people in unknowns.counted_as.items()}
        for way, estimates in answers.items():
            rows += [(unknowns.subject, way, each.name, each.value, each.low, each.high) for each in estimates]
        if any(changes_conclusion(each, findings.get(each.name)) for pair in answers.values() for each in pair):
            notes.append(_could_matter(unknowns, answers))
    if not rows:
        return notes, {}
    return notes, {"unknowns": pl.DataFrame(rows, schema=_SCHEMA, orient="row")}


def _unknowns(people: Floats) -> Iterator[_Unknowns]:
    if people[:, _UNKNOWN, _KNOWN].any():
        vaccinated, unvaccinated = people.copy(), people.copy()
        vaccinated[:, FIRST_ARM] += people[:, _UNKNOWN]
        unvaccinated[:, UNVACCINATED] += people[:, _UNKNOWN]
        yield _Unknowns("status", "unknown_status_matters", {"vaccinated": vaccinated, "unvaccinated": unvaccinated})
    if people[:, _KNOWN, _UNKNOWN].any():
        cases, non_cases = people.copy(), people.copy()
        cases[..., _CASE] += people[..., _UNKNOWN]
        non_cases[..., _NON_CASE] += people[..., _UNKNOWN]
        yield _Unknowns("outcome", "unknown_outcome_matters", {"cases": cases, "non-cases": non_cases})


def _headline(people: Floats, ratios: Floats, level: float) -> list[Estimate]:
    """The leaky and the all-or-nothing VE among those of known arm and outcome."""
    known = people[:, _KNOWN, _KNOWN]
    fits = CohortEstimates(as_cohorts(known[..., _CASE], known.sum(axis=2), ratios), level)
    return [estimate(name, fits[name].at(0), "") for name in HEADLINE]


def _could_matter(unknowns: _Unknowns, answers: dict[str, list[Estimate]]) -> Note:
    outcomes = " ".join(
        f"Counted as {way}, they make VE {with_interval(leaky)} leaky and "
        f"{with_interval(all_or_nothing)} all-or-nothing."
        for way, (leaky, all_or_nothing) in answers.items()
    )
    return Note(unknowns.note_code, f"The people of unknown {unknowns.subject} could change the conclusion. {outcomes}")
