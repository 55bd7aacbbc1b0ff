"""`--where`: conditions that are parsed, never evaluated."""

import difflib
import operator
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from vaxfield.arrays import Bools
from vaxfield.cells.answers import is_empty
from vaxfield.cells.dates import is_date, is_written_date
from vaxfield.cells.labels import natural_order
from vaxfield.cells.numbers import EITHER_MARK, is_number, parse_number
from vaxfield.cells.options import given_measure, listed_values
from vaxfield.errors import InputError, listing, quote, typed
from vaxfield.findings.labels import label_key, unguarded
from vaxfield.records.answers import never_occurs
from vaxfield.records.dates import date_order_for, given_day, holds_dates, read_days
from vaxfield.records.distinct import cell_codes, cells_where, distinct_cells
from vaxfield.records.marks import stated_thousands
from vaxfield.records.numbers import read_measures
from vaxfield.records.records import Records
from vaxfield.tables.table import ROW, Column

_OPERATOR = re.compile(r"!=|<>|≠|<=|>=|==|[=<>≤≥]")
_SPELLINGS = {"<>": "!=", "≠": "!=", "==": "=", "≤": "<=", "≥": ">="}
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_EXAMPLES = 'such as "age>=5" or "district=North,South". For several conditions, repeat --where.'


class Condition(NamedTuple):
    """One `--where`, with its `text` as the user typed it."""

    text: str
    column: Column
    operator: str
    value: str

    @property
    def option(self) -> str:
        """The condition for a message."""
        return typed(where=self.text)


class Verdicts(NamedTuple):
    """The rows that meet a condition, and those that fail it only because their value is unknown."""

    met: Bools
    unknown: Bools


def parse_condition(records: Records, text: str) -> Condition:
    """Part "COL OP VALUE", where both the header and the value may hold an operator's signs."""
    signs = list(_OPERATOR.finditer(text))
    if not signs or not text[: signs[-1].start()].strip():
        raise InputError(f"{typed(where=text)} is not a column, one of = != < <= > >=, and a value, {_EXAMPLES}")
    headers = {column.header.casefold() for column in records.columns if column.header}
    sign = next((each for each in reversed(signs) if text[: each.start()].strip().casefold() in headers), signs[0])
    column = records.named(_unquoted(text[: sign.start()]), "--where")
    condition = Condition(text.strip(), column, _SPELLINGS.get(sign[0], sign[0]), _unquoted(text[sign.end() :]))
    if condition.operator in _ORDERS and not condition.value:
        raise InputError(f"{condition.option} has no value to compare with. Write one, {_EXAMPLES}")
    return condition


def _unquoted(text: str) -> str:
    quoted = re.fullmatch(r"'([^']*)'|\"([^\",]*)\"", text.strip())
    return (quoted[1] or quoted[2] or "") if quoted else text.strip()


def apply_condition(records: Records, rows: pl.DataFrame, condition: Condition) -> Verdicts:
    """Numbers and dates compare as such, and text as labels do."""
    if condition.operator in _ORDERS:
        return _compare(records, rows, condition)
    return _match(records, rows, condition)


def _compare(records: Records, rows: pl.DataFrame, condition: Condition) -> Verdicts:
    column, value, holds = condition.column, condition.value, _ORDERS[condition.operator]
    if is_written_date(value) or holds_dates(records, column):
        (places,) = read_days(records, rows, [column])
        bound = given_day(condition.option, value, date_order_for(records, rows, [column]))
        if not np.isnan(places).all() and is_date(np.nanmax(places)) != is_date(bound):
            raise InputError(
                f"{condition.option} compares a date with a number. Give a whole date, such as 2021-03-01, for a "
                "column of dates, and a number for one of numbers."
            )
    elif is_number(value):
        places, bound = read_measures(records, rows, column, condition.option), given_measure(condition.option, value)
    else:
        return _compare_labels(records, rows, condition)
    return Verdicts(holds(places, bound), np.isnan(places))


def _compare_labels(records: Records, rows: pl.DataFrame, condition: Condition) -> Verdicts:
    column, holds, unknown = condition.column, _ORDERS[condition.operator], records.unknown_test(condition.column)
    cells = rows[column.key]
    if _mostly_numbers(records, column):
        raise InputError(
            f"{condition.option}: {quote(column.header)} holds numbers, but {quote(condition.value)} is not one. "
            f"Write one number, {_EXAMPLES}"
        )
    labels = distinct_cells(cells)
    occurs = label_key(condition.value) in map(label_key, labels)
    if not occurs and not re.fullmatch(r"\d{4}[-\w]*", condition.value):  # a month or week may lie between the labels
        raise never_occurs(records, condition.column, "--where", [condition.value], labels)
    bound = natural_order(label_key(condition.value))
    met = cells_where(cells, lambda text: not unknown(text) and holds(natural_order(label_key(text)), bound))
    return Verdicts(met, cells_where(cells, unknown))


def _mostly_numbers(records: Records, column: Column) -> bool:
    cells = records.sampled(column)
    return 2 * sum(map(is_number, cells)) > len(cells)


def _match(records: Records, rows: pl.DataFrame, condition: Condition) -> Verdicts:
    """A value that is named matches even if it says "unknown"."""
    column, unknown = condition.column, records.unknown_test(condition.column)
    distinct, codes = cell_codes(rows[column.key])
    cells = distinct.to_list()
    whole = label_key(condition.value) in map(label_key, cells)  # a value may itself contain a comma
    values = [condition.value] if whole else [value.strip() for value in listed_values(condition.value)]
    matches = {value: _same_as(records, rows, condition, value, cells) for value in values}
    _check_values_occur(
        records, condition, [value for value in values if value and not matches[value].any()], values, cells
    )
    matched = np.any(list(matches.values()), axis=0)
    if values == [""]:
        undecided = np.zeros(len(cells), dtype=bool)
    else:
        undecided = np.array([unknown(text) for text in cells], dtype=bool) & ~matched
    met = matched if condition.operator == "=" else ~matched & ~undecided
    return Verdicts(met[codes], undecided[codes])


def _same_as(records: Records, rows: pl.DataFrame, condition: Condition, value: str, cells: Sequence[str]) -> Bools:
    """Which of a column's distinct cells equal a value."""
    column = condition.column
    if not value:
        return np.array([is_empty(text) for text in cells], dtype=bool)
    same = np.array([label_key(unguarded(text)) == label_key(value) for text in cells], dtype=bool)
    if is_written_date(value) and holds_dates(records, column):
        order = date_order_for(records, rows, [column])
        day = given_day(condition.option, value, order)
        (days,) = read_days(records, pl.DataFrame({ROW: _first_rows(rows, column), column.key: cells}), [column])
        same |= days == day
    elif is_number(value) and not EITHER_MARK.fullmatch(value):
        numbers = np.array([parse_number(text, stated_thousands(records)) for text in cells])
        same |= numbers == parse_number(value)
        _note_words_among_numbers(records, condition, [text for text in cells if not is_number(text)])
    return same


def _first_rows(rows: pl.DataFrame, column: Column) -> pl.Series:
    return rows.filter(pl.col(column.key).is_first_distinct())[ROW]


def _note_words_among_numbers(records: Records, condition: Condition, others: Sequence[str]) -> None:
    unknown, named = records.unknown_test(condition.column), label_key(condition.value)
    words = [text.strip() for text in others if not unknown(text) and label_key(text) not in named]
    if words and _mostly_numbers(records, condition.column):
        fate = "left out" if condition.operator == "=" else "kept"
        message = (
            f"{quote(condition.column.header)} has {listing(words, 5)} among its numbers, which {condition.option} "
            f"{fate}."
        )
        records.note("word_among_numbers", message)


def _check_values_occur(
    records: Records, condition: Condition, absent: Sequence[str], values: Sequence[str], cells: Sequence[str]
) -> None:
    """A mistyped value would keep the wrong people, so one that is near a real value is an error."""
    if not absent:
        return
    labels = [label_key(text) for text in cells[:1000] if not is_number(text) and not is_written_date(text)]
    mistyped = [
        value
        for value in absent
        if difflib.get_close_matches(label_key(value), labels, cutoff=0.8) or _OPERATOR.search(value)
    ]
    if mistyped or (condition.operator == "=" and len(absent) == len(values)):
        raise never_occurs(records, condition.column, "--where", mistyped or absent, cells)
    message = f"{condition.option} names {listing(absent)}, which no row of {quote(condition.column.header)} has."
    records.note("value_absent", message)
