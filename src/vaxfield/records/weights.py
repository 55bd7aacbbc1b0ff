"""The column that says how many people a row stands for. Passing over one would count each row once."""

import math
import re
from collections.abc import Sequence

import numpy as np

from vaxfield.cells.headers import is_about
from vaxfield.cells.numbers import GROUPED, is_suppressed, parse_number, without_share
from vaxfield.cells.words import mentions, says_only
from vaxfield.errors import InputError, listing, quote, typed
from vaxfield.records import roles
from vaxfield.records.doubts import with_options
from vaxfield.records.identifiers import identifier_columns
from vaxfield.records.records import Records
from vaxfield.tables.table import Column


def take_count(records: Records, default: Column | None = None) -> Column | None:
    """To be called once the analysis has taken its other columns."""
    if records.choices.count is not None:
        return records.take_for(roles.COUNT, records.choices.count)
    if default:
        return records.take(default, roles.COUNT.name)
    count = records.take_for(roles.COUNT) or _count_by_its_cells(records)
    if count:
        message = f"Each row was taken for as many people as {quote(count.header)} says. If not, give --count none."
        records.note("rows_weighted", message)
    return count


def holds_counts(records: Records, column: Column) -> bool:
    """Whether a column's first cells are numbers of people, or hide some."""
    cells = [without_share(text) for text in records.sampled(column)]
    numbers = [parse_number(text, ",.") for text in cells if not is_suppressed(text)]
    return bool(numbers) and all(number >= 0 for number in numbers)


def _count_by_its_cells(records: Records) -> Column | None:
    """Use what is surely a count, ask about what may well be one, and give a note on what merely could."""
    numeric = [column for column in records.untaken() if holds_counts(records, column)]
    for column in numeric:
        if is_about(column.header, "sampling_weight"):
            message = f"The weights in {quote(column.header)} were not used, so VE is that of the sample as it stands."
            records.note("column_unused", message)
    counts = [column for column in numeric if _could_count(records, column)]
    tabulated = is_tabulated(
        records, [column for column in numeric if column in counts or not _is_whole(records, column)]
    )
    for column in counts:
        if roles.TOTAL.matches(column.header) and (tabulated or _few_rows_alike(records)):
            raise InputError(
                f"{records.name}: the column {quote(column.header)} may say how many people each row stands for. "
                f"If so, give {typed(count=column.header)}, or --total if each row is an arm with its number of "
                "cases. If each row is one person, give --count none."
            )
    for column in counts:
        pivoted = is_about(column.header, "counted") and (tabulated or _few_rows_alike(records))
        if pivoted or (tabulated and says_only(column.header, "header_words", "weight")):
            return records.take(column, roles.COUNT.name)
    for column in counts:
        weight = says_only(column.header, "header_words", "weight") and not identifier_columns(records)
        if tabulated or is_about(column.header, "counted") or (weight and _few_rows_alike(records, most=3)):
            message = f"Each row was taken for one person, and {quote(column.header)} was not used."
            records.doubt(
                "column_unused", message, with_options(records.choices, "If it counts people", count=column.header)
            )
            break
    return None


def _is_whole(records: Records, column: Column) -> bool:
    return all(
        parse_number(without_share(text), ",") % 1 == 0 or bool(re.fullmatch(GROUPED["."], text))
        for text in records.sampled(column)
        if not is_suppressed(text)
    )


def _could_count(records: Records, column: Column) -> bool:
    """Whole numbers that are no serial numbers, under a header that does not say what else they are."""
    numbers = [parse_number(without_share(text), ",.") for text in records.sampled(column)]
    if not _is_whole(records, column) or set(np.diff(numbers)) == {1} or set(numbers) <= {1}:
        return False
    if roles.TOTAL.matches(column.header) or is_about(column.header, "counted"):
        return True
    other = is_about(
        column.header, "trait", "time", "place", "identifier", "measurement", "dose", "sampling_weight", "onset"
    )
    return not other and not set(numbers) <= {0, 1}


def _few_rows_alike(records: Records, most: int = 10) -> bool:
    """Whether few rows share their cells in the columns that are used."""
    kinds = records.sample.select(column.key for column in records.taken).n_unique()
    return records.sample.height <= most * kinds


def is_tabulated(records: Records, figures: Sequence[Column]) -> bool:
    """Whether the other columns' values cross, with one row for each combination, as in a pivot table."""
    labels = records.sample.select(column.key for column in records.columns if column not in figures)
    if not labels.width or labels.is_duplicated().any():
        return False
    crossing: list[str] = []
    for key in sorted(labels.columns, key=lambda key: -labels[key].n_unique()):
        # A column that follows from a finer one, as a region from its district, adds no combinations.
        if not any(labels.select(finer, key).n_unique() == labels[finer].n_unique() for finer in crossing):
            crossing.append(key)
    alone = len(crossing) == 1 and not any(column.key == crossing[0] for column in records.taken)
    return not alone and 2 * labels.height >= math.prod(labels[key].n_unique() for key in crossing)


def note_unused_counts(records: Records) -> None:
    """In a table of counts, name the columns that seem to count people of another status."""
    other = [
        c
        for c in records.untaken()
        if is_about(c.header, "unknown") or mentions(c.header, "status", "partial", "doses")
    ]
    if unused := [column.header for column in other if holds_counts(records, column) and _is_whole(records, column)]:
        message = (
            f"Not used: {listing(unused)}. VE is for the people in the other columns. If these count people who are "
            "among them too, take them out."
        )
        records.note("column_unused", message)
