"""Rows of sums, which must not be counted a second time."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from vaxfield.arrays import Bools, Floats
from vaxfield.cells.labels import is_total, may_be_total
from vaxfield.cells.numbers import parse_number
from vaxfield.errors import InputError
from vaxfield.findings.notes import Note
from vaxfield.records.records import Records
from vaxfield.tables.table import ROW, TIMES, Column

_SEARCHED_ROWS = 5000  # a longer line list is a database's export, without subtotals


def count_rows(table: Records, counts: Sequence[Column], other_numbers: Sequence[Column] = ()) -> pl.DataFrame:
    """The rows of a table of counts, less its totals and subtotals.

    "Total" may stand in any column of labels that does not have it in every row. A word such as
    "All" marks a total only where the arithmetic agrees.
    """
    rows = table.rows(table.columns)
    labels = [column for column in table.columns if column not in (*counts, *other_numbers)]
    values = np.array([[parse_number(text, ",.") for text in rows[column.key]] for column in counts]).T
    marked = _marked(rows, labels, is_total)
    if marked.all():
        raise InputError(f"{table.name}: every row is labelled as a total. Keep only rows that do not overlap.")
    doubtful = _marked(rows, labels, may_be_total) & ~marked
    if rows.height > 2 and labels and not any(rows[column.key][-1].strip() for column in labels):
        doubtful[-1] = not marked[-1]
    parts = values[~marked & ~doubtful]
    if doubtful.any() and any(_adds_up(times * parts, values[doubtful]) for times in (1, 2, 3)):
        marked |= doubtful
    elif len(parts) > 1:
        for at in np.flatnonzero(doubtful & (values >= parts.sum(axis=0)).all(axis=1))[:1].tolist():
            message = (
                f"Row {rows[ROW][at]} looks like a total but is not the sum, and was counted. "
                'If it is one, label it "Total".'
            )
            table.notes.append(Note("possible_total", message))
    if marked.any():
        _note(
            table,
            rows.filter(marked)[ROW].to_list(),
            marked.sum() == 1 and not _adds_up(values[~marked], values[marked]),
        )
    elif rows.height > 2 and values.any():
        for at in np.flatnonzero((2 * values == values.sum(axis=0)).all(axis=1))[:1].tolist():
            message = (
                f"Row {rows[ROW][at]} equals the sum of the others, and was counted. "
                'If it is a total, label it "Total".'
            )
            table.notes.append(Note("possible_total", message))
    return rows.filter(~marked)


def person_rows(table: Records, columns: Sequence[Column], by: Sequence[Column], *, tally: bool) -> pl.DataFrame:
    """The rows of a line list or their tally, less the rows that start with "Total" and any group of that name."""
    first = [column for column in table.columns if column.header][:1]
    opening = table.rows(first, most=_SEARCHED_ROWS)
    totals = opening.filter(_marked(opening, [c for c in first if c not in columns], is_total))[ROW].to_list()
    if totals := sorted({*totals, *table.footer}):
        table.frame, table.footer = table.frame.filter(~pl.col(ROW).is_in(totals)), []
        _note(table, totals)
    used = [*columns, *by]
    rows = table.tally(used) if tally else table.rows(used).with_columns(pl.lit(1).alias(TIMES))
    if (marks := _marked(rows, by, is_total)).any():
        _note(table, rows.filter(marks)[ROW].to_list(), rows=int(rows.filter(marks)[TIMES].sum()))
        rows = rows.filter(~marks)
    if rows.is_empty():
        raise InputError(f"{table.name} has no rows of data, only a total.")
    return rows


def _marked(rows: pl.DataFrame, columns: Sequence[Column], says_total: Callable[[str], bool]) -> Bools:
    marked = np.zeros(rows.height, dtype=bool)
    for column in columns:
        cells = rows[column.key]
        worded = cells.filter(cells.str.contains("[a-zA-Z]{3}")).unique()
        marks = cells.is_in([text for text in worded if says_total(text)]).to_numpy()
        marked |= marks & ~marks.all()
    return marked


def _adds_up(parts: Floats, totals: Floats) -> bool:
    """Whether the totals, where they are filled in, are the sums of the parts."""
    stated = totals.sum(axis=0)
    return bool(np.nansum(stated) > 0 and (np.isnan(stated) | (stated == parts.sum(axis=0))).all())


def _note(table: Records, numbers: list[int], differs: bool = False, rows: int = 0) -> None:
    which = (
        f"Row {numbers[0]} is a total and was"
        if max(len(numbers), rows) == 1
        else (f"{max(len(numbers), rows):,} rows are totals, the first of them row {numbers[0]}, and were")
    )
    table.notes.append(Note("total_row", f"{which} left out."))
    if differs:
        message = (
            f"The total in row {numbers[0]} is not the sum of the other rows. Check for a missing or mistyped row."
        )
        table.notes.append(Note("total_differs", message))
