"""Counts, decimals and shares as people write them."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from vaxfield.arrays import Floats
from vaxfield.cells.answers import is_unknown
from vaxfield.cells.numbers import EITHER_MARK, GROUPED, count_problem, parse_number
from vaxfield.errors import InputError, listing
from vaxfield.findings.notes import Note
from vaxfield.records.records import Records
from vaxfield.tables.table import Column


def convert(table: Records, rows: pl.DataFrame, column: Column, read: Callable[[str], float]) -> Floats:
    """Apply `read` to each distinct cell. A `ValueError` from it says what is wrong with the cell."""
    cells, values = rows[column.key], {}
    for text in cells.unique(maintain_order=True):
        try:
            values[text] = float(read(text))
        except ValueError as problem:
            raise table.error(rows, column, text, str(problem)) from None
    if not values:
        return np.zeros(0)
    return np.array(cells.replace_strict(values, return_dtype=pl.Float64).to_numpy())


def read_counts(table: Records, rows: pl.DataFrame, columns: Sequence[Column]) -> list[Floats]:
    """Whole numbers of people, none blank."""
    if shared := [column.header for column in columns if column.key in table.merged]:
        raise InputError(
            f"{table.name}: the counts in {listing(shared)} span merged rows. Give each row its own count."
        )
    thousands = _thousands_marks(table, rows, columns)

    def read(text: str) -> float:
        if is_unknown(text):
            raise ValueError("stands where a count is needed. Fill it in, with 0 for none, or remove the row.")
        value = parse_number(text, thousands)
        problem = count_problem(value)
        if problem:
            grouping = ' If "." parts the thousands, give --decimal ",".' * bool(EITHER_MARK.fullmatch(text.strip()))
            raise ValueError(f"{problem}. Correct it.{grouping}")
        return value

    return [convert(table, rows, column, read) for column in columns]


def _thousands_marks(table: Records, rows: pl.DataFrame, columns: Sequence[Column]) -> str:
    """Which of "1,234" and "1.234" are counts of over a thousand. "12.000" needs evidence."""
    if table.decimal:
        return "," if table.decimal == "." else "."
    cells = {text.strip(): column for column in columns for text in rows[column.key].unique(maintain_order=True)}
    thousands = ""
    for mark, native in ((",", table.delimiter != ";"), (".", table.delimiter == ";")):
        marked = [text for text in cells if mark in text]
        open_to_doubt = [text for text in marked if EITHER_MARK.fullmatch(text)]
        if not open_to_doubt or any(not re.fullmatch(GROUPED[mark], text) for text in marked):
            continue  # "12.5" or "0.000" shows that this mark is the decimal one
        round_only = all(text.endswith("000") for text in open_to_doubt) and marked == open_to_doubt
        if round_only and ((len(marked) == len(cells) != 0 and not (native and mark == ",")) or not native):
            text, column = open_to_doubt[0], cells[open_to_doubt[0]]
            problem = f'may be {text[:-4]} or {text.replace(mark, "")}. Give the decimal mark: --decimal "." or ",".'
            raise table.error(rows.with_columns(pl.col(column.key).str.strip_chars()), column, text, problem)
        if mark == "," or native or marked != open_to_doubt:
            thousands += mark
            if mark == "." or not native:
                text = open_to_doubt[0]
                message = f'Counts such as "{text}" were read as {text.replace(mark, "")}. If not, give --decimal.'
                table.notes.append(Note("thousands_assumed", message))
    return thousands


def read_decimals(
    table: Records, rows: pl.DataFrame, column: Column, *, zero: bool = True, thousands: str = ""
) -> Floats:
    """Numbers that are not negative, with NaN for a blank cell."""

    def read(text: str) -> float:
        if is_unknown(text):
            return math.nan
        value = parse_number(text, {".": ",", ",": ".", None: thousands}[table.decimal])
        if not (0 <= value < math.inf) or (value == 0 and not zero):
            raise ValueError(f"must be a number {'of 0 or more' if zero else 'above 0'}. Correct it.")
        return value

    return convert(table, rows, column, read)


def read_shares(table: Records, rows: pl.DataFrame, column: Column) -> Floats:
    """Fractions, from a column of 0.82, 82 or 82%, with NaN for a blank cell. A column has one scale."""
    bare = {t: parse_number(t) for t in rows[column.key].unique(maintain_order=True) if "%" not in t}
    in_percent = "%" in column.header or any(value > 1 for value in bare.values())

    def read(text: str) -> float:
        if is_unknown(text):
            return math.nan
        value = parse_number(text.replace("%", ""))
        if not 0 <= value <= 100:
            raise ValueError("must be a share, such as 0.82, 82 or 82%. Correct it.")
        if text in bare and in_percent and 0 < value < 1:
            raise ValueError(
                f"may be {value:g}% or {100 * value:g}%, since the column also holds percentages. "
                "Write all its values with a % sign, or all as fractions."
            )
        return value / 100 if in_percent or text not in bare else value

    return convert(table, rows, column, read)
