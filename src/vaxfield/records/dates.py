"""Dates and day numbers, as days that can be subtracted."""

from collections.abc import Sequence

import polars as pl

from vaxfield.arrays import Floats
from vaxfield.cells.answers import is_unknown
from vaxfield.cells.dates import SERIALS, parse_day, possible_days
from vaxfield.errors import choice, quote
from vaxfield.records.numbers import convert
from vaxfield.records.records import Records
from vaxfield.tables.table import Column


def read_days(table: Records, rows: pl.DataFrame, columns: Sequence[Column], order: str | None) -> list[Floats]:
    """Days in each column, NaN where blank. Dates become Excel's serial numbers; day numbers stay.

    The columns are read together, because one date such as 25/02/2019 settles the order for all.
    """
    cells = {text: column for column in columns for text in rows[column.key].unique(maintain_order=True)}
    order = choice("date_order", order, ("dmy", "mdy")) if order else _find_order(table, rows, cells)
    days = [convert(table, rows, column, lambda text: parse_day(text, order)) for column in columns]
    kinds = {parse_day(text, order) >= SERIALS[0]: text for text in cells if not is_unknown(text)}
    if len(kinds) > 1:
        problem = f"is a day number, but {quote(kinds[True])} is a date. Use dates or day numbers throughout."
        raise table.error(rows, cells[kinds[False]], kinds[False], problem)
    return days


def _find_order(table: Records, rows: pl.DataFrame, cells: dict[str, Column]) -> str | None:
    proof: dict[str, str] = {}
    for text in cells:
        readings = possible_days(text)
        if len(readings) == 1 and "any" not in readings:
            proof.setdefault(next(iter(readings)), text)
    if len(proof) == 2:
        text = proof["mdy"]
        problem = f"is month first, but {quote(proof['dmy'])} is day first. Write all the dates one way."
        raise table.error(rows, cells[text], text, problem)
    return next(iter(proof), None)
