"""Group labels, kept as they were typed."""

import unicodedata
from collections.abc import Sequence

import numpy as np
import polars as pl

from vaxfield.arrays import Ints
from vaxfield.cells.labels import BLANK, natural_order
from vaxfield.errors import InputError, listing, quote
from vaxfield.findings.labels import label_key, unguarded
from vaxfield.findings.notes import Note
from vaxfield.records.records import Records
from vaxfield.tables import limits
from vaxfield.tables.table import Column


def read_groups(
    table: Records, rows: pl.DataFrame, columns: Sequence[Column], *, people: bool, most: int = limits.GROUPS
) -> tuple[Ints, list[str]]:
    """Each row's group, and the groups' labels.

    Rows of counts keep their order and need a label. Rows of `people` come in no useful order, so
    their groups are sorted, and those without a label form a group of their own.
    """
    if not columns:
        return np.zeros(rows.height, dtype=int), [""]
    parts = pl.DataFrame([_tidy(table, rows, column, people, most) for column in dict.fromkeys(columns)])
    joined = parts.select(pl.concat_str(pl.all(), separator=" / ")).to_series()
    labels = joined.unique(maintain_order=True).to_list()
    _check_number(table, columns, len(labels), most)
    if len(labels) != parts.n_unique():
        raise InputError(f'{table.name}: two groups get the same label when joined by " / ". Rename one.')
    if people:
        labels.sort(key=natural_order)
    return joined.replace_strict(labels, range(len(labels)), return_dtype=pl.Int64).to_numpy(), labels


def _check_number(table: Records, columns: Sequence[Column], groups: int, most: int) -> None:
    if groups > most:
        raise InputError(
            f"{table.name}: {listing(c.header for c in columns)} gives {groups:,} groups, and the limit is "
            f"{most:,}. Name a column with fewer values for --by."
        )


def _tidy(table: Records, rows: pl.DataFrame, column: Column, people: bool, most: int) -> pl.Series:
    cells = rows[column.key]
    distinct = cells.unique(maintain_order=True)
    _check_number(table, [column], distinct.str.strip_chars().str.to_lowercase().n_unique(), most)
    first: dict[str, str] = {}
    tidy, merged = {}, []
    for text in distinct:
        seen = first.setdefault(label_key(text), text)
        tidy[text] = unguarded(unicodedata.normalize("NFC", seen.strip())) or BLANK
        if seen != text and seen.strip():
            merged.append(f"{quote(text)} with {quote(seen)}")
    if "" in first:
        if not people:
            raise table.error(rows, column, first[""], "stands where a group's label is needed. Label every row.")
        message = (
            f"People with nothing in {quote(column.header)} form the group {quote(BLANK)}. "
            "If their cells are merged with one above, unmerge and fill them."
        )
        table.notes.append(Note("blank_group", message))
    if merged:
        more = f", and {len(merged) - 5} more" if len(merged) > 5 else ""
        message = (
            f"Labels in {quote(column.header)} that differ only in case or spacing were merged: "
            f"{', '.join(merged[:5])}{more}."
        )
        table.notes.append(Note("labels_merged", message))
    return cells.replace_strict(tidy, return_dtype=pl.String) if tidy else cells
