"""Group labels, kept as they were typed."""

import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import polars as pl

from vaxfield.arrays import Ints
from vaxfield.cells.answers import is_unknown
from vaxfield.cells.dates import is_written_date
from vaxfield.cells.headers import is_about, is_time_header
from vaxfield.cells.labels import BLANK, natural_order
from vaxfield.cells.numbers import is_number, parse_number
from vaxfield.cells.words import same_key
from vaxfield.errors import InputError, listing, quote, typed
from vaxfield.findings.labels import label_key, unguarded
from vaxfield.records.bands import parse_bandings
from vaxfield.records.records import Records
from vaxfield.tables import limits
from vaxfield.tables.table import Column

_MANY_VALUES = 10


def take_groups(records: Records) -> list[Column]:
    """The columns that `--by` names, or their bands."""
    by = records.take_named(records.choices.by, "by")
    banded = {banding.source: banding.column for banding in parse_bandings(records)}
    if unused := [column.header for column in banded if column not in by]:
        raise InputError(f"--bands makes groups of {listing(unused)}, which nothing uses. Add {typed(by=unused)}.")
    return [banded.get(column, column) for column in by]


def read_groups(
    records: Records, rows: pl.DataFrame, columns: Sequence[Column], *, people: bool, most: int = limits.GROUPS
) -> tuple[Ints, list[str]]:
    """Each row's group, and the groups' labels.

    Rows of counts keep their order and need a label. Rows of `people` come in no useful order, so
    their groups are sorted, as bands are, and those without a label form a group of their own.
    """
    if not columns:
        return np.zeros(rows.height, dtype=int), [""]
    columns = list(dict.fromkeys(columns))
    parts = pl.DataFrame([_tidy(records, rows, column, people, most) for column in columns])
    combinations = parts.unique(maintain_order=True).rows()
    _check_number(records, columns, len(combinations), most)
    if people or any(column in records.label_order for column in columns):
        orders = [_order_in(records, column) for column in columns]
        combinations.sort(key=lambda labels: [order(label) for order, label in zip(orders, labels, strict=True)])
    labels = [" / ".join(combination) for combination in combinations]
    if len(set(labels)) < len(labels):
        raise InputError(f'{records.name}: two groups get the same label when joined by " / ". Rename one.')
    joined = parts.select(pl.concat_str(pl.all(), separator=" / ")).to_series()
    return joined.replace_strict(labels, range(len(labels)), return_dtype=pl.Int64).to_numpy(), labels


def _order_in(records: Records, column: Column) -> Callable[[str], Any]:
    if column not in records.label_order:
        return natural_order
    return {label: place for place, label in enumerate([*records.label_order[column], BLANK])}.__getitem__


def _bands_advice(records: Records, column: Column, labels: Sequence[str]) -> str:
    """The `--bands` that suits a column of many numbers or dates, if it is one."""
    if column in records.label_order or len(labels) <= _MANY_VALUES or is_about(column.header, "place", "identifier"):
        return ""
    known = [label for label in labels[:10_000] if not is_unknown(label) and label != BLANK]
    if known and all(map(is_written_date, known)):
        return typed(bands=f"{column.header}=month")
    if not known or not all(map(is_number, known)) or is_time_header(column.header):
        return ""
    quartiles = np.quantile([parse_number(label) for label in known], [0.25, 0.5, 0.75], method="nearest")
    cuts = dict.fromkeys(f"{float(f'{cut:.2g}'):.12g}" for cut in quartiles)
    return typed(bands=f"{column.header}={','.join(cuts)}")


def _check_number(records: Records, columns: Sequence[Column], groups: int, most: int, advice: str = "") -> None:
    if groups > most:
        bands = f", or give {advice}" if advice else ""
        raise InputError(
            f"{records.name}: {listing(c.header for c in columns)} gives {groups:,} groups, and the limit is "
            f"{most:,}. Name a column with fewer values for --by{bands}."
        )


def _tidy(records: Records, rows: pl.DataFrame, column: Column, people: bool, most: int) -> pl.Series:
    cells = rows[column.key]
    distinct = cells.unique(maintain_order=True)
    advice = _bands_advice(records, column, distinct.to_list()) if people else ""
    _check_number(records, [column], distinct.str.strip_chars().str.to_lowercase().n_unique(), most, advice)
    if advice:
        message = (
            f"{quote(column.header)} has {distinct.len():,} values, and each is a group. For a few larger groups, give "
            f"{advice}."
        )
        records.note("many_groups", message)
    codes_for_unknown = records.unknown_codes(column)
    first: dict[str, str] = {}
    tidy, merged = {}, []
    for text in distinct:
        if codes_for_unknown and same_key(text) in codes_for_unknown:
            first.setdefault("", text)
            tidy[text] = BLANK
            continue
        seen = first.setdefault(label_key(text), text)
        tidy[text] = unguarded(unicodedata.normalize("NFC", seen.strip())) or BLANK
        if seen != text and seen.strip():
            merged.append(f"{quote(text)} with {quote(seen)}")
    if "" in first:
        if not people:
            raise records.error(
                rows,
                column,
                first[""],
                "stands where a group's label is needed. Label every row, or leave these out with "
                f"{typed(where=column.header + '!=')}.",
            )
        message = (
            f"People with nothing in {quote(column.header)} form the group {quote(BLANK)}. "
            "If their cells are merged with one above, unmerge and fill them."
        )
        records.note("blank_group", message)
    if merged:
        more = f", and {len(merged) - 5} more" if len(merged) > 5 else ""
        message = (
            f"Labels in {quote(column.header)} that differ only in case or spacing were merged: "
            f"{', '.join(merged[:5])}{more}."
        )
        records.note("labels_merged", message)
    return cells.replace_strict(tidy, return_dtype=pl.String) if tidy else cells
