"""Work on a column once for each distinct cell, however many rows there are, and count the people who share each."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from vaxfield.arrays import Bools, Floats, Ints, renumbered
from vaxfield.cells.problems import CellError
from vaxfield.records.columns.reader import Records, Tally
from vaxfield.tables.table import TIMES, Column, has_own_categories

_OPENING_ROWS = 50_000
PEOPLE = "people"
CASES = "cases"


def distinct_cells(cells: pl.Series) -> list[str]:
    return _distinct(cells).cast(pl.String).to_list()


def cell_codes(cells: pl.Series) -> tuple[pl.Series, Ints]:
    """The distinct cells as text, in order, and each row's place among them."""
    distinct = _distinct(cells)
    return distinct.cast(pl.String), _for_each_row(cells, distinct, np.arange(distinct.len()))


def cells_where(cells: pl.Series, holds: Callable[[str], bool]) -> Bools:
    distinct = _distinct(cells)
    passes = np.array([holds(text) for text in distinct.cast(pl.String)], dtype=bool)
    return _for_each_row(cells, distinct, passes) if passes.any() else np.zeros(cells.len(), dtype=bool)


def mostly(flags: Iterable[bool]) -> bool:
    counted = list(flags)
    return 2 * sum(counted) > len(counted)


def known_values(cells: pl.Series) -> pl.Series | None:
    """Every text that a long column has, and perhaps more, if its categories show that without a pass over its rows."""
    if cells.len() <= _OPENING_ROWS or not has_own_categories(cells.dtype):
        return None
    assert isinstance(cells.dtype, pl.Categorical)
    return cells.dtype.categories.to_series().drop_nulls()


def may_have_cell(cells: pl.Series, holds: Callable[[str], object]) -> bool:
    """False only if no cell passes a test."""
    values = known_values(cells)
    return values is None or any(map(holds, values.to_list()))


def convert(records: Records, rows: pl.DataFrame, column: Column, read: Callable[[str], float]) -> Floats:
    """For each row, what `read` makes of its cell. A `CellError` from it says what is wrong with the cell."""
    distinct = _distinct(rows[column.key])
    values = np.empty(distinct.len())
    for place, text in enumerate(distinct.cast(pl.String)):
        try:
            values[place] = read(text)
        except CellError as error:
            raise records.error(rows, column, text, error.problem, error.kind) from None
    return _for_each_row(rows[column.key], distinct, values)


def convert_known(records: Records, rows: pl.DataFrame, column: Column, read: Callable[[str], float]) -> Floats:
    unknown = records.unknown_test(column)
    return convert(records, rows, column, lambda text: np.nan if unknown(text) else read(text))


def _distinct(cells: pl.Series) -> pl.Series:
    """In the order in which they first appear. Most of a long column's categories stand in its opening rows."""
    if cells.dtype == pl.String or cells.len() <= _OPENING_ROWS:
        return cells.unique(maintain_order=True)
    opening, numbers = cells.head(_OPENING_ROWS).unique(maintain_order=True), cells.to_physical().to_numpy()
    is_new = np.ones(int(numbers.max()) + 1, dtype=bool)
    is_new[: numbers.min()] = False  # such as the blank, which has a number even where no cell is blank
    is_new[opening.to_physical().to_numpy()] = False
    if not is_new.any():
        return opening
    return opening.append(cells.gather(np.flatnonzero(is_new.take(numbers))).unique(maintain_order=True))


def _for_each_row(cells: pl.Series, distinct: pl.Series, values: NDArray[Any]) -> NDArray[Any]:
    """Give each row the value of its distinct cell. Categories are already numbered, which spares a search."""
    if cells.dtype == pl.String:
        return values.take(cells.cast(pl.Enum(distinct)).to_physical().to_numpy())
    numbers = distinct.to_physical().to_numpy()
    by_number = np.zeros(int(numbers.max(initial=0)) + 1, dtype=values.dtype)
    by_number[numbers] = values
    return np.asarray(by_number[cells.to_physical().to_numpy()])


def has_repeats(numbers: pl.Series) -> bool:
    """By sorting, which is quicker than hashing."""
    in_order = numbers.to_numpy() if numbers.is_sorted() else np.sort(numbers.to_numpy())
    return bool((in_order[1:] == in_order[:-1]).any())


def combined_codes(columns: Sequence[Ints], size: int) -> Ints:
    combined: Ints = np.zeros(size, dtype=np.int64)
    for codes in columns:
        combined = renumbered(combined * (int(codes.max(initial=0)) + 1) + codes)
    return combined


def labelled(column: Column, labels: Sequence[str], codes: Ints) -> pl.Series:
    """A column that was worked out, from each row's place among its labels."""
    return pl.Series(column.key, labels, dtype=pl.Enum(labels)).gather(codes)


def people_by(rows: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Each combination of some columns' cells with its `PEOPLE`. One column's categories need only be counted."""
    cells = rows[keys[0]]
    if len(keys) > 1 or cells.dtype == pl.String or cells.len() <= _OPENING_ROWS:
        return rows.group_by(keys).agg((pl.col(TIMES).sum() if TIMES in rows.columns else pl.len()).alias(PEOPLE))
    is_weighted = TIMES in rows.columns and rows[TIMES].max() != 1
    people = np.bincount(cells.to_physical().to_numpy(), rows[TIMES].to_numpy() if is_weighted else None)
    distinct = _distinct(cells)
    return pl.DataFrame([distinct, pl.Series(PEOPLE, people[distinct.to_physical().to_numpy()], pl.Int64)])


def tally_people(option: str, rows: pl.DataFrame, columns: Sequence[Column]) -> Tally:
    """Each combination of the columns' cells with its `PEOPLE`, where each row is a person."""
    keys = [column.key for column in columns]
    sizes = people_by(rows, keys).with_columns(pl.col(keys).cast(pl.String).fill_null(""))
    return Tally(option, columns, sizes.sort(keys), of_people=True)


def tally_counts(option: str, rows: pl.DataFrame, columns: Sequence[Column], people: Floats, cases: Floats) -> Tally:
    """Each combination of the columns' cells with its `PEOPLE` and `CASES`, where each row has so many."""
    keys = [column.key for column in columns]
    sized = rows.select(*keys, TIMES).with_columns(pl.Series(PEOPLE, people), pl.Series(CASES, cases))
    sizes = sized.group_by(keys).agg((pl.col(PEOPLE, CASES).cast(pl.Float64).fill_nan(0) * pl.col(TIMES)).sum())
    return Tally(option, columns, sizes.with_columns(pl.col(keys).fill_null("")).sort(keys), of_people=False)
