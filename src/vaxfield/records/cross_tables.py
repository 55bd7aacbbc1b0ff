"""Tables of status against outcome, as textbooks and papers print them, either way round."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from vaxfield.cells.answers import OUTCOME_WORDS, STATUS_WORDS, Answer
from vaxfield.cells.labels import is_total
from vaxfield.errors import InputError
from vaxfield.records import roles
from vaxfield.records.answers import UNKNOWN
from vaxfield.records.arm_rows import outcome_columns, read_arm_rows
from vaxfield.records.counts import loose_counts, read_counts
from vaxfield.records.cross_headers import answer_columns, are_counts, are_worded, labels_by_values, take_labels
from vaxfield.records.distinct import cells_where
from vaxfield.records.entries import Entries, Part
from vaxfield.records.outcome import Outcome, loose_cases, read_cases, take_outcome
from vaxfield.records.records import Records
from vaxfield.records.selection import study_rows
from vaxfield.records.shape import RowSizes, Shape
from vaxfield.records.weights import holds_counts, note_unused_counts
from vaxfield.tables.table import Column


def read_cross_table(records: Records, by: Sequence[Column], others: Sequence[Column]) -> Entries | None:
    """A table with a row for each arm, or one with a column for each. None if it is neither."""
    choices = records.choices
    listed = choices.case is not None and records.at_equals(choices.case)[1] is not None
    if choices.given(["total"]) and (choices.given(["count"]) or listed):
        raise InputError(
            "With --total a row is an arm and --case names its number of cases, "
            "so --count and --case COL=VALUE do not apply."
        )
    if choices.given(("count", "dose")):
        if choices.given(["total"]):
            raise InputError("--dose needs a row for each person, so --total does not apply.")
        return None
    arms = answer_columns(records, STATUS_WORDS)
    if choices.vaccinated is None and are_counts(records, arms) and (label := _outcome_labels(records, arms)):
        return _read_outcome_rows(records, label, arms, by, others)
    outcomes = None if listed else outcome_columns(records)
    return read_arm_rows(records, outcomes, by, others) if outcomes else None


def _outcome_labels(records: Records, arms: Mapping[Column, Answer]) -> Outcome | None:
    """The column that labels the rows as cases and non-cases, if the table is that way round."""
    given = records.choices.case
    headed = records.candidates(roles.CASE) if given is None else records.like(records.at_equals(given)[0])
    if any(
        column not in arms
        and (are_worded(arms) or not holds_counts(records, column) or set(records.sampled(column)) <= {"0", "1"})
        for column in headed
    ):
        return take_outcome(records)
    column = labels_by_values(records, OUTCOME_WORDS, worded=not are_worded(arms))
    if column is None and are_worded(arms) and not records.columns[0].header:
        column = records.columns[0]
    return Outcome(take_labels(records, column, roles.CASE)) if column else None


def _read_outcome_rows(
    records: Records, outcome: Outcome, arms: Mapping[Column, Answer], by: Sequence[Column], others: Sequence[Column]
) -> Entries:
    """A row of cases, and one of non-cases or else of totals."""
    columns = [records.take(column) for column in arms]
    records.roles["arms"] = [column.header for column in columns]
    labels = records.sampled(outcome.column)
    with_totals = any(map(is_total, labels)) and all(
        is_total(text) or is_case
        for text, is_case in zip(
            labels, loose_cases(records, pl.DataFrame({outcome.column.key: labels}), outcome), strict=True
        )
    )

    def sizes(rows: pl.DataFrame) -> RowSizes:
        people = np.nansum([loose_counts(records, rows, column) for column in columns], axis=0)
        cases = people * loose_cases(records, rows, outcome)
        return RowSizes(people - cases if with_totals else people, cases)

    shape = Shape(
        sizes,
        answers=[outcome.column],
        by=by,
        counts=columns,
        others=others,
        keeps_totals_of=outcome.column if with_totals else None,
    )
    rows = study_rows(records, shape)
    totals = cells_where(rows[outcome.column.key], is_total)
    is_case = np.zeros(rows.height, dtype=int)
    is_case[~totals] = read_cases(records, rows.filter(~totals), outcome)
    vaccinated = [column for column in columns if arms[column] is Answer.YES]
    codes = {Answer.NO: 0, Answer.UNKNOWN: UNKNOWN}
    parts = []
    for column, people in zip(columns, read_counts(records, rows, columns), strict=True):
        arm = vaccinated.index(column) + 1 if column in vaccinated else codes[arms[column]]
        parts.append(Part(people, arm, is_case))
        if with_totals:
            parts.append(Part(-people * (is_case == 1), arm, 0))
    if not (is_case == 0).any():
        raise InputError(f"{records.name} has a column for each arm, but no row of non-cases or of totals. Add one.")
    note_unused_counts(records)
    return Entries.of_columns(rows, parts, [c.header for c in vaccinated] if len(vaccinated) > 1 else ["vaccinated"])
