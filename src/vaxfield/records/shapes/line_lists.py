"""Tables in which a row is a person, or as many like people as its count says."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from vaxfield.arrays import Floats
from vaxfield.cells.headers import is_identifier_header
from vaxfield.cells.options import as_texts
from vaxfield.findings.notes import Note
from vaxfield.messages import Message, Option
from vaxfield.messages.values import all_of, some_rows
from vaxfield.records.checks.contradictions import AsRead, CrossCheck
from vaxfield.records.columns.counts import loose_counts, read_counts
from vaxfield.records.columns.reader import Records
from vaxfield.records.columns.selection import RowSizes, Selection, StudyColumns
from vaxfield.records.eligibility.study_rows import study_rows
from vaxfield.records.outcome.cases import Outcome, loose_cases, read_cases, take_outcome
from vaxfield.records.shapes.frequencies import take_count
from vaxfield.records.vaccination.products import take_product
from vaxfield.records.vaccination.status import read_arms, split_by_product, take_status
from vaxfield.study_data import Entries
from vaxfield.tables.table import ROW, TIMES, Column


def read_line_list(records: Records, by: Sequence[Column], others: Sequence[Column]) -> Entries:
    status, outcome = take_status(records), take_outcome(records)
    assert status is not None
    if status == outcome.column:
        both = all_of([Option("vaccinated"), Option("case")])
        raise records.refusal(Message("the column {column} cannot be both {options}.", column=status, options=both))
    count, product = take_count(records), product_beside_status(records)
    if events := _where_blank_means_no(records, status, outcome):
        keep_blank_rows(records, events)
    cross_check = CrossCheck.of(records, outcome)
    columns = PersonColumns(status, outcome, count)
    study = line_list_columns(records, columns, by=by, others=[*others, *product], cross_checked=cross_check.columns)
    rows = study_rows(records, study)
    people = people_in(records, rows, count)
    cases, arms = read_cases(records, rows, outcome), read_arms(records, rows, status)
    arms = split_by_product(Selection(records, study, rows), arms, *product) if product else arms
    if count:
        _note_labels_left_blank(records, rows, status, count)
    cross_check.compare(records, rows, AsRead(arms.arm, cases, people))
    return Entries(rows, np.arange(rows.height), arms.arm, cases, people, arms.labels, of_people=count is None)


def product_beside_status(records: Records) -> list[Column]:
    """The column of `--product`, where a column of status and not the dates of doses make the arms."""
    product = None if as_texts(records.choices.dose) else take_product(records)
    return [product] if product else []


def _where_blank_means_no(records: Records, status: Column, outcome: Outcome) -> list[Column]:
    """The columns of status and outcome, if a blank in each of them means no."""
    choices = records.choices
    of_status = [records.named(name, Option("dose")) for name in as_texts(choices.dose)]
    if "" in as_texts(choices.unvaccinated) and status in records.columns:
        of_status.append(status)
    return [*of_status, outcome.column] if of_status and (outcome.dated or "" in as_texts(choices.noncase)) else []


def _note_labels_left_blank(records: Records, rows: pl.DataFrame, status: Column, count: Column) -> None:
    """A pivot table labels only the first row of each block, which shows in like rows without a status."""
    if status not in records.columns:
        return
    blank = rows.filter(pl.col(status.key).cast(pl.String).str.strip_chars() == "")
    if blank.select(column.key for column in records.columns if column != count).is_duplicated().any():
        message = Message(
            "{column} is blank in {rows}, which was taken for unknown. If a blank stands for the label above it, fill "
            "it in.",
            column=status,
            rows=some_rows(blank[ROW]),
        )
        records.note("suspect_code", message)


class PersonColumns(NamedTuple):
    """Without an `outcome`, every row is a case."""

    status: Column | None
    outcome: Outcome | None
    frequency: Column | None  # the number of people that a row stands for


def line_list_columns(records: Records, columns: PersonColumns, **rest: Any) -> StudyColumns:
    """The columns of a study in which a row is a person. `rest` are the other fields of `StudyColumns`."""
    status, outcome, count = columns

    def sizes(rows: pl.DataFrame) -> RowSizes:
        people = loose_counts(records, rows, count) if count else np.ones(rows.height)
        return RowSizes(people, people * loose_cases(records, rows, outcome) if outcome else people)

    case = outcome.column if outcome else None
    return StudyColumns(
        sizes, answers=[c for c in (status, case) if c], counts=[count] if count else [], outcome=case, **rest
    )


def people_in(records: Records, rows: pl.DataFrame, count: Column | None) -> Floats:
    return read_counts(records, rows, [count])[0] if count else rows[TIMES].to_numpy().astype(float)


def keep_blank_rows(records: Records, events: Sequence[Column]) -> None:
    """Where a blank in `events` means no, a blank row is someone to whom none happened.

    It is nobody if another column is filled in for everyone, as it shows by numbering people or by having such people.
    """
    table, others = records.table, [column for column in records.columns if column not in events]
    full = _never_blank(records.sample, others)
    if full and not table.collect(table.frame.select(_blank(full[:1]).any())).item():
        return  # no row is blank, which takes only one column to see
    rows = table.rows([*events, *full], categories=events)
    has_uneventful = rows.select(_blank(events).any()).item()
    full = _never_blank(rows, full)
    if any(has_uneventful or is_identifier_header(column.header) for column in full):
        return
    records.table = replace(table, keeps_blank_rows=True)
    blank = records.table.rows(events).height - rows.height
    if has_uneventful and not blank and any(2 * len(records.sampled(c)) > records.sample.height for c in others):
        return  # such people have rows of their own, so none are likely to be lost
    message = Message(
        "A blank means no dose and no event, so each blank row was taken for someone unvaccinated who stayed well: "
        "{count} in all.",
        count=blank,
    )
    if records.table.delimiter or records.table.sheets:
        risk = Message("A file can lose such rows, above all at its end. To be sure, add a column that numbers people.")
        records.note("blank_rows", message, risk)
    elif blank:  # a frame or a data set keeps all its rows, so this is no caution
        records.notes.append(Note("blank_rows", message, caveat=""))


def _never_blank(rows: pl.DataFrame, columns: Sequence[Column]) -> list[Column]:
    has_blank = rows.select(_blank([column]).any().alias(column.key) for column in columns)
    return [column for column in columns if not has_blank[column.key].item()]


def _blank(columns: Sequence[Column]) -> pl.Expr:
    return pl.all_horizontal(pl.col(each.key).cast(pl.String).fill_null("").str.strip_chars() == "" for each in columns)
