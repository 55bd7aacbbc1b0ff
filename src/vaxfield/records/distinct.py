"""Work on a column once for each distinct cell, however many rows there are."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.tables.table import Column, Table


def distinct_cells(cells: pl.Series) -> list[str]:
    """In the order in which they first appear."""
    return cells.unique(maintain_order=True).cast(pl.String).to_list()


def cell_codes(cells: pl.Series) -> tuple[pl.Series, Ints]:
    """The distinct cells as text, in order, and each row's place among them."""
    if cells.dtype == pl.String:
        distinct = cells.unique(maintain_order=True)
        return distinct, cells.cast(pl.Enum(distinct)).to_physical().to_numpy()
    distinct, numbers = cells.unique(maintain_order=True), cells.to_physical().to_numpy()
    places = np.zeros(int(numbers.max(initial=0)) + 1, dtype=np.int32)
    places[distinct.to_physical().to_numpy()] = np.arange(distinct.len())
    return distinct.cast(pl.String), places[numbers]


def cells_where(cells: pl.Series, holds: Callable[[str], bool]) -> Bools:
    """For each row, whether its cell passes a test."""
    distinct, codes = cell_codes(cells)
    return np.array([holds(text) for text in distinct], dtype=bool)[codes]


def convert(table: Table, rows: pl.DataFrame, column: Column, read: Callable[[str], float]) -> Floats:
    """For each row, what `read` makes of its cell. A `ValueError` from it says what is wrong with the cell."""
    distinct, codes = cell_codes(rows[column.key])
    values = np.empty(distinct.len())
    for place, text in enumerate(distinct):
        try:
            values[place] = read(text)
        except ValueError as problem:
            raise table.error(rows, column, text, str(problem)) from None
    return values[codes]


def combined_codes(columns: Sequence[Ints], size: int) -> Ints:
    """A number from 0 for each distinct combination of some codes."""
    combined = np.zeros(size, dtype=np.int64)
    for codes in columns:
        combined = np.unique(combined * (int(codes.max(initial=0)) + 1) + codes, return_inverse=True)[1]
    return combined


def labelled(column: Column, labels: Sequence[str], codes: Ints) -> pl.Series:
    """A column that was worked out, from each row's place among its labels."""
    return pl.Series(column.key, labels, dtype=pl.Enum(labels)).gather(codes)
