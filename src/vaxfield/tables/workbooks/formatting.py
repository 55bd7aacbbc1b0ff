"""Put what a sheet's number formats show into its cells, or say that it was not used."""

import polars as pl

from vaxfield.errors import quote
from vaxfield.findings.notes import Note
from vaxfield.tables.table import ROW, Column
from vaxfield.tables.wanted import Wanted
from vaxfield.tables.workbooks.number_formats import Effect, shown

_SHOWN = pl.Schema({"value": pl.Float64, "format": pl.String, "effect": pl.String, "shown": pl.String})


def apply_formats(
    name: str, cells: pl.Series, formatted: pl.DataFrame, column: Column, wanted: Wanted
) -> tuple[pl.Series, list[Note]]:
    """A column of the grid, given its `formatted` cells in the rows of data.

    Percent signs and leading zeros are kept. So are words, if they stand for every number that has the format.
    Otherwise the stored value is the better one, and a note says how it looks.
    """
    formatted = _with_shown(formatted).with_columns(stored=cells.gather(formatted[ROW] - 1)).drop_nulls("stored")
    effect = pl.col("effect")
    numbers = formatted.drop_nulls("value")
    is_word = (effect == Effect.WORD.name) & pl.col("shown").str.contains(r"\p{L}")
    worded = numbers.filter(is_word.all().over("format"))
    used = pl.concat([numbers.filter(effect == Effect.SAME_NUMBER.name), worded])
    cells = cells.clone().scatter(used[ROW] - 1, used["shown"])

    notes = []
    if not worded.is_empty():
        message = f"{_example(name, worded, column)} The column was read as it is shown."
        notes.append(Note("number_format", message))
    telling = [Effect.WORD.name, Effect.SCALED.name, Effect.HIDDEN.name]
    if wanted.score([column.header]):
        telling.append(Effect.DECORATED.name)
    unused = formatted.filter(effect.is_in(telling)).join(used, on=ROW, how="anti", maintain_order="left")
    if not unused.is_empty():
        message = (
            f"{_example(name, unused, column)} What the cells hold was read. To see it, set their format to General."
        )
        notes.append(Note("number_format", message))
    return cells, notes


def _with_shown(formatted: pl.DataFrame) -> pl.DataFrame:
    """Formatted cells with the `effect` of the format, and the text that is `shown`."""
    rows = []
    for value, code in formatted.select("value", "format").unique().iter_rows():
        seen = shown(value, code)
        rows.append((value, code, seen.effect.name, seen.text))
    meanings = pl.DataFrame(rows, _SHOWN, orient="row")
    return formatted.join(meanings, on=["value", "format"], how="left", nulls_equal=True, maintain_order="left")


def _example(name: str, cells: pl.DataFrame, column: Column) -> str:
    first = cells.row(0, named=True)
    seen = quote(first["shown"]) if first["shown"] else "a blank"
    return (
        f"{name}, row {first[ROW]}, column {quote(column.header)}: the cell holds {quote(first['stored'])}, "
        f"but its number format shows {seen}."
    )
