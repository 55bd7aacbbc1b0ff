"""Cases by vaccination status, from a table of counts or a line list of cases."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.cells.answers import OUTCOME_WORDS
from vaxfield.cells.options import as_texts
from vaxfield.cells.words import fold, mentions, phrases, same_key, says_only, spaced
from vaxfield.messages import Message, Option, Subcommand, Text
from vaxfield.messages.values import listing, people, some_of
from vaxfield.records.checks.contradictions import AsRead, CrossCheck
from vaxfield.records.columns import roles
from vaxfield.records.columns.answers import holds_answers
from vaxfield.records.columns.distinct import cells_where, distinct_cells
from vaxfield.records.columns.reader import Records
from vaxfield.records.eligibility.conditions import parse_condition
from vaxfield.records.eligibility.study_rows import study_rows
from vaxfield.records.outcome.cases import Outcome, read_cases, take_outcome
from vaxfield.records.outcome.other_outcomes import check_cases_without_outcome, doubt_other_outcomes
from vaxfield.records.shapes.count_tables import Count, read_count_table, refuse_person_options
from vaxfield.records.shapes.cross_tables import read_cross_table
from vaxfield.records.shapes.frequencies import holds_counts, take_count
from vaxfield.records.shapes.line_lists import PersonColumns, line_list_columns, people_in
from vaxfield.records.vaccination.doses import DOSE_STATUS
from vaxfield.records.vaccination.status import read_arms, take_status
from vaxfield.study_data import CASE, FIRST_ARM, REFERENCE, UNKNOWN, VACCINATED_ARM, Entries, Size
from vaxfield.tables.table import Column

ROLES = (roles.VACCINATED_CASES, roles.UNVACCINATED_CASES, roles.VACCINATED, roles.CASES)
PARTLY = FIRST_ARM + 1
"""In place of an arm, for the partly vaccinated where they are left out."""
_PARTLY_IN_COVERAGE = Message(
    "Partly vaccinated cases were left out, but the coverage still counts such people as unvaccinated, which makes VE "
    "too low. Give their share of the population with {option}.",
    option=Option("coverage_partial"),
)


def read_case_entries(
    records: Records, by: Sequence[Column], others: Sequence[Column], *, without_partly: bool
) -> Entries:
    """The cases, with all the vaccinated in one arm. A row is an outbreak or a group, unless `of_people`."""
    if records.has(roles.VACCINATED_CASES) and not records.choices.given(("vaccinated", "dose")):
        return _from_counts(records, by, others, without_partly)
    plain = records.has(roles.CASES) and (records.has(roles.VACCINATED) or records.choices.vaccinated is not None)
    entries = None if plain else read_cross_table(records, by, others)
    if entries is None:
        return _from_people(records, by, others, without_partly)
    is_case = entries.outcome == CASE
    _leave_out_non_cases(records, entries.size(~is_case).people, Message("the table"))
    arm = _as_one_arm(records, entries.arm, entries.arms)
    return _case_entries(entries.rows, entries.row[is_case], arm[is_case], entries.people[is_case])


def _case_entries(rows: pl.DataFrame, row: Ints, arm: Ints, cases: Floats) -> Entries:
    return Entries(rows, row, arm, np.full(row.size, CASE), cases, [VACCINATED_ARM], of_people=True)


def _status_counts(records: Records, section: str, name: str) -> list[Column]:
    """The columns that count the cases of another status, under a header that says nothing else."""

    def says_nothing_else(header: str) -> bool:
        rest = phrases(section, name).sub("", spaced(header)).strip()
        return not rest or says_only(rest, "header_words", "status_count", "links")

    headed = [c for c in records.untaken() if mentions(c.header, section, name) and says_nothing_else(c.header)]
    return [column for column in headed if holds_counts(records, column)]


def _from_counts(records: Records, by: Sequence[Column], others: Sequence[Column], without_partly: bool) -> Entries:
    """Beside the vaccinated cases, a table that is `split` has the unvaccinated ones, and any other has all cases."""
    refuse_person_options(records)
    split = records.has(roles.UNVACCINATED_CASES) or not records.has(roles.CASES)
    vaccinated = records.require(roles.VACCINATED_CASES)
    rest = records.require(roles.UNVACCINATED_CASES if split else roles.CASES)
    unknown = [*_status_counts(records, "header_words", "unknown"), *_status_counts(records, "answers", "empty")]
    partly = _status_counts(records, "status", "partial") if split or without_partly else []
    unknown = [records.take(column, "unknown_cases") for column in dict.fromkeys(unknown)]
    partly = [records.take(column, "partial_cases") for column in partly]
    counts = [
        Count(vaccinated, FIRST_ARM, CASE),
        *(Count(column, UNKNOWN, CASE) for column in unknown),
        *(Count(column, PARTLY, CASE) for column in partly),
    ]
    parts = [] if split else [each.column for each in counts]
    counts.insert(1, Count(rest, REFERENCE, CASE, includes=parts))
    entries = read_count_table(records, counts, by, others)
    if not split:
        derived = Message(
            "The unvaccinated cases were taken to be {total} less {parts}.", total=rest, parts=some_of(parts)
        )
        doubt = "" if unknown else Message("If some cases' status is unknown, VE is too high.")
        records.note("unvaccinated_derived", derived, doubt)
    if entries.size(entries.arm == PARTLY).cases and not without_partly:
        records.note("partial_in_coverage", _PARTLY_IN_COVERAGE)
    return entries


def _take_columns(records: Records) -> PersonColumns:
    """A line list of cases needs no outcome, and its column "case" is often a serial number."""
    status, given = take_status(records), records.choices.case
    outcome = take_outcome(records) if given is not None and not records.declines(given) else None
    counts = [c for c in records.candidates(roles.CASES) if c in records.untaken() and _counts_cases(records, c)]
    count = take_count(records, default=next(iter(counts), None))
    outcomes = [c for c in records.candidates(roles.CASE) if c != count and holds_answers(records, OUTCOME_WORDS, c)]
    if given is None and outcomes:
        if len(outcomes) > 1:
            records.require(roles.CASE)  # which asks the user to choose
        outcome = Outcome(records.take(outcomes[0], roles.CASE.name))
    return PersonColumns(status, outcome, count)


def _counts_cases(records: Records, column: Column) -> bool:
    """The French "cas" is also the singular, and words under any header are an outcome."""
    worded = holds_answers(records, OUTCOME_WORDS, column) and not holds_counts(records, column)
    return fold(column.header) != "cas" and not worded


def _from_people(records: Records, by: Sequence[Column], others: Sequence[Column], without_partly: bool) -> Entries:
    status, outcome, count = columns = _take_columns(records)
    assert status is not None
    cross_check = CrossCheck.of(records, outcome)
    rows = study_rows(
        records, line_list_columns(records, columns, by=by, others=others, cross_checked=cross_check.columns)
    )
    weights = people_in(records, rows, count)
    ill = read_cases(records, rows, outcome) == CASE if outcome else np.ones(rows.height, dtype=bool)
    if outcome is None:
        check_cases_without_outcome(records, rows, cross_check.outcomes)
    else:
        doubt_other_outcomes(records, rows, cross_check.outcomes, ill.astype(int), weights)
        _leave_out_non_cases(records, weights[~ill].sum(), outcome.column)
        if not ill.any():
            raise records.refusal(Message("the column {column} shows no case.", column=outcome.column))
    rows, weights = rows.filter(ill), weights[ill]
    partly = _partly(records, rows, status) if without_partly else np.zeros(rows.height, dtype=bool)
    if partly.all():
        raise records.refusal(
            Message("every case is partly vaccinated, so {option} leaves none.", option=Option("coverage_partial"))
        )
    kept = rows.filter(~partly)
    arm, labels = read_arms(records, kept, status)
    cross_check.compare(records, kept, AsRead(arm, np.full(kept.height, CASE), weights[~partly]))
    if not without_partly and _lacks_partly(records, kept, status, arm):
        records.note("partial_in_coverage", _PARTLY_IN_COVERAGE)
    of_all = np.full(rows.height, PARTLY)
    of_all[~partly] = _as_one_arm(records, arm, labels)
    return _case_entries(rows, np.arange(rows.height), of_all, weights)


def _partly(records: Records, rows: pl.DataFrame, status: Column) -> Bools:
    """Those whose status says so, or who lack the last of the doses."""
    if status == DOSE_STATUS:
        return cells_where(rows[status.key], records.label_order[status][:-1].__contains__)
    return cells_where(rows[status.key], lambda text: mentions(text, "status", "partial"))


def _lacks_partly(records: Records, rows: pl.DataFrame, status: Column, arm: Ints) -> bool:
    """Whether `--where` or `--unknown` took out a status that sounds like some of the doses."""
    left_out = set(distinct_cells(rows[status.key].filter(arm == UNKNOWN)))
    if any(parse_condition(records, text).column == status for text in as_texts(records.choices.where)):
        left_out |= set(records.sampled(status)) - set(map(str.strip, distinct_cells(rows[status.key])))
    return any(mentions(text, "status", "partial", "doses") or same_key(text) in ("1", "2") for text in left_out)


def _leave_out_non_cases(records: Records, number: float, source: Text) -> None:
    if number:
        records.flow.take_in(Size(number, 0))
        records.flow.leave_out(Message("not cases"), Size(number, 0))
        message = Message(
            "Left out: {people} whom {source} does not show as cases. If they are all who were at risk, use {cohort}.",
            people=people(number),
            source=source,
            cohort=Subcommand("cohort"),
        )
        records.note("non_cases", message)


def _as_one_arm(records: Records, arm: Ints, arms: Sequence[str]) -> Ints:
    if len(arms) > 1:
        message = Message(
            "{arms} all count as vaccinated, so the coverage must include them all. To leave out the partly "
            "vaccinated, give {condition} and {share}.",
            arms=listing(arms),
            condition=Option("where"),
            share=Option("coverage_partial"),
        )
        records.note("arms_merged", message)
    return np.minimum(arm, FIRST_ARM)
