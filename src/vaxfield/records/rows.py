"""Rows that stand for several people, and rows that are added up into groups."""

import numpy as np
import polars as pl

from vaxfield.arrays import Floats, Ints
from vaxfield.cells.answers import is_unknown
from vaxfield.cells.numbers import count_problem, parse_number
from vaxfield.cells.options import as_texts
from vaxfield.errors import InputError, quote
from vaxfield.findings.notes import Note
from vaxfield.records import roles
from vaxfield.records.numbers import read_counts
from vaxfield.records.records import Records
from vaxfield.records.totals import count_rows, person_rows
from vaxfield.tables.table import ROW, TIMES, Column


def weighted_rows(
    table: Records, count: Column | None, used: list[Column], by: list[Column]
) -> tuple[pl.DataFrame, Floats]:
    """The distinct rows of a line list, and the number of people that each stands for."""
    if count is None:
        rows = person_rows(table, used, by, tally=True)
        return rows, rows[TIMES].to_numpy().astype(float)
    rows = count_rows(table, [count], [column for column in used if column.header != table.roles.get("vaccinated")])
    return rows, read_counts(table, rows, [count])[0]


def find_count(table: Records, given: str | None, used: list[Column]) -> Column | None:
    """The column that says how many people a row stands for. Ignoring one would count each row once."""
    if given is not None or table.has(roles.COUNT):
        count = table.require(roles.COUNT, given)
        if given is None:
            message = (
                f"Each row was taken for as many people as {quote(count.header)} says. If not, rename that column."
            )
            table.notes.append(Note("rows_weighted", message))
        return count
    for column in table.columns:
        if roles.TOTAL.matches(column.header) and column not in used:
            rows = table.rows([column, *used], most=1000)
            cells = [parse_number(text, ",.") for text in rows[column.key] if not is_unknown(text)]
            repeats = rows.height / rows.select(pl.exclude(ROW, column.key)).n_unique()
            if not any(map(count_problem, cells)) and repeats <= 10 and set(np.diff(cells)) - {1}:
                raise InputError(
                    f"{table.name}: the column {quote(column.header)} may say how many people each row stands "
                    f"for. If so, give --count {quote(column.header)}, or --total if each row is an arm with its "
                    "number of cases. If each row is one person, rename that column."
                )
    return None


def check_cases(
    table: Records, rows: pl.DataFrame, columns: tuple[Column, Column], cases: Floats, total: Floats
) -> None:
    """Refuse a row with more cases than people."""
    table.refuse_rows(
        rows,
        columns[0],
        cases > total,
        lambda at: (
            f"is more cases than the {total[at]:,.0f} people in {quote(columns[1].header)}. A total includes its cases."
        ),
    )


def note_added_rows(table: Records, rows: int, per_group: int = 1) -> None:
    """Say that rows of counts were added up for want of `--by`."""
    taken = [name for names in table.roles.values() for name in as_texts(names)]
    if rows > per_group and "by" not in table.roles:
        spare = [column.header for column in table.columns if column.header and column.header not in taken]
        hint = f", such as --by {quote(spare[0])}" if spare else " and a column of labels"
        message = f"The {rows:,} rows were added up as one group, which can mislead. Keep them apart with --by{hint}."
        table.notes.append(Note("rows_added", message))


def one_per_group(
    table: Records, rows: pl.DataFrame, column: Column, values: Floats, group: Ints, groups: int
) -> Floats:
    """The value that a group's rows share, or NaN if all are blank."""
    known = np.flatnonzero(~np.isnan(values))
    shared = np.full(groups, np.nan)
    shared[group[known[::-1]]] = values[known[::-1]]
    table.refuse_rows(
        rows,
        column,
        np.abs(values - shared[group]) > 1e-12,
        lambda at: (
            f"differs from {shared[group[at]]:g} in an earlier row of the same group, and a group has one value. "
            "Correct it, or keep the rows apart with --by."
        ),
    )
    return shared
