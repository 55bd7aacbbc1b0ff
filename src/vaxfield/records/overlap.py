"""Rows of counts are added up only as different people. These notes say where they may not be."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from vaxfield.arrays import Bools
from vaxfield.cells.answers import STATUS_WORDS, Answer
from vaxfield.cells.labels import may_be_total
from vaxfield.cells.options import as_texts
from vaxfield.cells.words import mentions, same_key
from vaxfield.errors import listing
from vaxfield.records.copies import copied_counts
from vaxfield.records.distinct import cells_where, distinct_cells
from vaxfield.records.doubts import WhatIf, some_rows
from vaxfield.records.records import Records
from vaxfield.records.row_labels import distinct_labels, label_columns
from vaxfield.records.series import doubt_added_rows
from vaxfield.records.shape import Selection
from vaxfield.records.sums import sum_rows
from vaxfield.records.totals import count_values
from vaxfield.tables.table import Column


def doubt_overlap(selection: Selection) -> None:
    """Look for copies, sums, and rows that follow the same people through time or through several outcomes."""
    records = selection.records
    labels = label_columns(selection)
    copies = copied_counts(selection, labels)
    if copies.any():
        message = f"Counted, though like an earlier row in every column: {some_rows(selection.numbers(copies))}."
        records.doubt(
            "repeated_rows",
            message,
            WhatIf("If these are copies, delete them:", without_rows=selection.numbers(copies)),
        )
    rest = Selection(records, selection.shape, selection.rows.filter(~copies))
    sums = _doubt_sums(rest, labels)
    doubt_added_rows(Selection(records, selection.shape, rest.rows.filter(~sums)), labels, selection.rows.height)


def _doubt_sums(selection: Selection, labels: Sequence[Column]) -> Bools:
    records, rows = selection.records, selection.rows
    distinct = distinct_labels(selection, labels)
    codes = list(distinct.values())
    suggestive = [
        cells_where(rows[column.key], _sounds_like_sum) & (column != selection.shape.keeps_totals_of)
        for column in distinct
    ]
    for column in distinct:
        if (
            column.header == records.roles.get("vaccinated") and distinct[column].max() > 1
        ):  # "any dose" adds up the vaccinated only
            codes.append(cells_where(rows[column.key], partial(_is_unvaccinated, records)).astype(np.int64))
            suggestive.append(np.zeros(rows.height, dtype=bool))
    values = np.nan_to_num(count_values(selection))
    sums = sum_rows(codes, suggestive, values)
    if (
        rows.height == 2
        and distinct
        and selection.shape.totals
        and values.any()
        and (values[0] == values[1]).all()
        and not set(distinct) & set(selection.shape.answers)
    ):
        sums[1] = True
    if sums.any() and not sums.all():
        advice = selection.without(sums, "If so", labels)
        one = sums.sum() == 1
        message = (
            f"{some_rows(selection.numbers(sums)).capitalize()}{_named(selection, distinct, sums)} "
            f"{'looks like the sum of other rows, and was' if one else 'look like sums of other rows, and were'} "
            "counted, which may count people twice."
        )
        records.doubt("possible_total", message, advice)
        return sums
    return np.zeros(rows.height, dtype=bool)


def _sounds_like_sum(text: str) -> bool:
    return may_be_total(text) or mentions(text, "totals", "suggestive")


def _is_unvaccinated(records: Records, text: str) -> bool:
    named = {same_key(value) for value in as_texts(records.choices.unvaccinated)}
    return same_key(text) in named or STATUS_WORDS.answer(text) in (Answer.NO, Answer.UNKNOWN)


def _named(selection: Selection, labels: Iterable[Column], chosen: Bools) -> str:
    """The labels that only the chosen rows have, in brackets."""
    own: list[str] = []
    for column in labels:
        cells = selection.rows[column.key].str.strip_chars()
        others = set(cells.filter(~chosen))
        own += [text for text in distinct_cells(cells.filter(chosen)) if text and text not in others]
    return f" ({listing(own, 4)})" if own else ""
