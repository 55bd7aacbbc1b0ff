"""Rows of sums, which must not be counted a second time."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from vaxfield.arrays import Bools
from vaxfield.errors import InputError
from vaxfield.results.records import Note
from vaxfield.tables.numbers import parse_number
from vaxfield.tables.table import ROW, TIMES, Column, Table
from vaxfield.tables.words import is_total


def count_rows(table: Table, counts: Sequence[Column], other_numbers: Sequence[Column] = ()) -> pl.DataFrame:
    """The rows of a table of counts, less its totals and subtotals.

    The word "Total" may stand in any column of labels, but not in one that has it in every row.
    """
    rows = table.rows(table.columns)
    labels = [column for column in table.columns if column not in (*counts, *other_numbers)]
    marked = np.zeros(rows.height, dtype=bool)
    for column in labels:
        marks = _marks(rows, column)
        if not marks.all():
            marked |= marks
    kept = rows.filter(~marked)
    if kept.is_empty():
        raise InputError(f"{table.name}: every row is labelled as a total. Keep only rows that do not overlap.")
    if not marked.any() and rows.height > 2 and _adds_up(rows[:-1], rows[-1], counts):
        last, row = rows[-1], rows[ROW][-1]
        if labels and not any(last[c.key].item().strip() for c in labels):
            marked[-1], kept = True, rows[:-1]
        else:
            message = (
                f'Row {row} equals the sum of the rows above, and was counted. If it is a total, label it "Total".'
            )
            table.notes.append(Note("possible_total", message))
    if marked.any():
        differs = marked.sum() == 1 and not _adds_up(kept, rows.filter(marked), counts)
        _note(table, rows.filter(marked)[ROW].to_list(), differs)
    return kept


def person_rows(table: Table, columns: Sequence[Column], by: Sequence[Column], *, tally: bool) -> pl.DataFrame:
    """The rows of a line list or their tally, less a closing "Total" row and any group of that name."""
    if table.footer:
        table.frame = table.frame.filter(~pl.col(ROW).is_in(list(table.footer)))
        _note(table, list(table.footer))
        table.footer = {}
    rows = table.tally([*columns, *by]) if tally else table.rows([*columns, *by]).with_columns(pl.lit(1).alias(TIMES))
    for column in by:
        marks = _marks(rows, column)
        if marks.any() and not marks.all():
            _note(table, rows.filter(marks)[ROW].to_list(), rows=int(rows.filter(marks)[TIMES].sum()))
            rows = rows.filter(~marks)
    if rows.is_empty():
        raise InputError(f"{table.name} has no rows of data, only a total.")
    return rows


def _marks(rows: pl.DataFrame, column: Column) -> Bools:
    cells = rows[column.key]
    found = [text for text in cells.unique() if len(text) < 40 and not text.isdigit() and is_total(text)]
    return cells.is_in(found).to_numpy()


def _adds_up(parts: pl.DataFrame, total: pl.DataFrame, counts: Sequence[Column]) -> bool:
    """Whether a row's counts, where it has any, are the sums of the others."""
    stated = {column: parse_number(total[column.key].item(), ",.") for column in counts}
    return any(stated.values()) and all(
        value == sum(parse_number(text, ",.") for text in parts[column.key])
        for column, value in stated.items()
        if not np.isnan(value)
    )


def _note(table: Table, numbers: list[int], differs: bool = False, rows: int = 0) -> None:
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
