"""People who were left out, and how much they could matter."""

from collections.abc import Iterator

import polars as pl

from vaxfield.analyses.cohort.data import as_cohorts
from vaxfield.analyses.cohort.estimates import Findings
from vaxfield.analyses.phrases import changes_conclusion
from vaxfield.arrays import Floats
from vaxfield.estimation.cohort import HEADLINE, CohortEstimates
from vaxfield.results.formats import count, counted, people, with_interval
from vaxfield.results.records import Estimate, Note, estimate
from vaxfield.tables.cohort_counts import CohortCounts


def left_out_notes(counts: CohortCounts) -> Iterator[Note]:
    """How many were of unknown status, of unknown outcome, or index cases."""
    if status := counts.people[:, -1].sum():
        cases = counts.people[:, -1, 1].sum()
        yield Note(
            "unknown_status",
            f"Left out: {people(status)} of unknown vaccination status, of whom {count(cases)} "
            f"{'was a case' if cases == 1 else 'were cases'}.",
        )
    if outcome := counts.people[:, :-1, -1].sum():
        yield Note(
            "unknown_outcome",
            f"Left out: {people(outcome)} of unknown outcome, {count(counts.people[:, 1:-1, -1].sum())} of "
            'them vaccinated. If a blank cell means "not a case", give --noncase "".',
        )
    if first := counts.index_cases.sum():
        yield Note("index_cases", f"Left out of cases and totals: {counted(first, 'index case')}.")


def left_out(found: Findings, level: float) -> tuple[list[Note], dict[str, pl.DataFrame]]:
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
