"""Counts, decimals and shares as people write them."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from vaxfield.arrays import Floats
from vaxfield.errors import InputError, listing
from vaxfield.results.records import Note
from vaxfield.tables import limits
from vaxfield.tables.table import Column, Table
from vaxfield.tables.words import is_unknown

_SPACED = re.compile(r"[+-]?\d{1,3}([\s'’_]\d{3})+([.,]\d+)?")
_GROUPED = {",": r"[+-]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?", ".": r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,3})?")


def parse_number(text: str, thousands: str = "") -> float:
    """A number, or NaN. A lone mark before three digits parts thousands only if it is in `thousands`."""
    text = text.strip().replace("−", "-")
    if _SPACED.fullmatch(text):
        text = re.sub(r"[\s'’_]", "", text)
    elif not (lone := _EITHER.fullmatch(text)) or lone[1] in thousands:
        mark = next((mark for mark, pattern in _GROUPED.items() if re.fullmatch(pattern, text)), None)
        text = text.replace(mark, "") if mark else text
    return float(text.replace(",", ".")) if _PLAIN.fullmatch(text) else math.nan


def convert(table: Table, rows: pl.DataFrame, column: Column, read: Callable[[str], float]) -> Floats:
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


def read_counts(table: Table, rows: pl.DataFrame, columns: Sequence[Column]) -> list[Floats]:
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
            grouping = ' If "." parts the thousands, give --decimal ",".' * bool(_EITHER.fullmatch(text.strip()))
            raise ValueError(f"{problem}. Correct it.{grouping}")
        return value

    return [convert(table, rows, column, read) for column in columns]


def count_problem(value: float) -> str:
    """What stops a number from being a count, if anything does."""
    if math.isnan(value):
        return "is not a number, and a count is needed"
    if value < 0:
        return "is negative, and a count cannot be"
    if value > limits.COUNT:
        return f"is above the limit of {limits.COUNT:,} for a count"
    return "" if value == round(value) else "is not a whole number, and a count must be"


def _thousands_marks(table: Table, rows: pl.DataFrame, columns: Sequence[Column]) -> str:
    """Which of "1,234" and "1.234" are counts of over a thousand. "12.000" needs evidence."""
    if table.decimal:
        return "," if table.decimal == "." else "."
    cells = {text.strip(): column for column in columns for text in rows[column.key].unique(maintain_order=True)}
    thousands = ""
    for mark, native in ((",", table.delimiter != ";"), (".", table.delimiter == ";")):
        marked = [text for text in cells if mark in text]
        open_to_doubt = [text for text in marked if _EITHER.fullmatch(text)]
        if not open_to_doubt or any(not re.fullmatch(_GROUPED[mark], text) for text in marked):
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
    table: Table, rows: pl.DataFrame, column: Column, *, zero: bool = True, thousands: str = ""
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


def read_shares(table: Table, rows: pl.DataFrame, column: Column) -> Floats:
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


def names_column(value: object) -> bool:
    """Whether an option that takes a number or a column was given a column."""
    return isinstance(value, str) and math.isnan(parse_number(value.replace("%", "")))


def given_count(option: str, value: object) -> float:
    """A count that was given as an option."""
    if isinstance(value, str) and "." in value and _EITHER.fullmatch(value.strip()):
        raise InputError(f"{option} {value} may have a decimal point or a mark between thousands. Write it without.")
    number = parse_number(value, ",") if isinstance(value, str) else _real(value)
    if problem := count_problem(number):
        raise InputError(f"{option} {value} {problem}.")
    return number


def given_number(option: str, value: object, *, zero: bool = True) -> float:
    """A number of 0 or more that was given as an option."""
    number = parse_number(value) if isinstance(value, str) else _real(value)
    if not (0 <= number < math.inf) or (number == 0 and not zero):
        raise InputError(f"{option} is {value}, but must be a number {'of 0 or more' if zero else 'above 0'}.")
    return number


def given_share(option: str, value: object) -> float:
    """A share that was given as an option: 0.82, 82 or "82%"."""
    number = parse_number(value.replace("%", "")) if isinstance(value, str) else _real(value)
    if not 0 <= number <= 100:
        raise InputError(f"{option} is {value}, but must be a share from 0 to 100%, such as 0.82 or 82%.")
    if "%" in str(value):
        return number / 100
    if 1 < number < 2:
        raise InputError(f"{option} is {value}, which as a fraction is above 100%. If you mean {value}%, add the sign.")
    return number / 100 if number > 1 else number


def _real(value: object) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return math.nan
