"""Rows of one group that may follow the same people through time, or through several outcomes."""

from collections.abc import Sequence

import numpy as np

from vaxfield.arrays import Floats, Ints
from vaxfield.cells.answers import OUTCOME_WORDS, Answer
from vaxfield.cells.headers import is_about, is_time_header
from vaxfield.cells.options import as_list
from vaxfield.cells.words import mentions
from vaxfield.errors import listing, quote
from vaxfield.records.counts import loose_counts
from vaxfield.records.dates import holds_dates, loose_days
from vaxfield.records.distinct import combined_codes, distinct_cells
from vaxfield.records.doubts import WhatIf, with_options
from vaxfield.records.records import Records
from vaxfield.records.row_labels import distinct_labels
from vaxfield.records.shape import Selection
from vaxfield.tables.table import ROW, Column


def doubt_added_rows(selection: Selection, labels: Sequence[Column], all_rows: int) -> None:
    """Within a group and an arm, say what the rows that are added up differ in, and whether that parts people."""
    records, shape, rows = selection.records, selection.shape, selection.rows
    compared = [column for column in (*shape.answers, *shape.by) if column.key in rows.columns]
    cell = combined_codes(list(distinct_labels(selection, compared).values()), rows.height)
    if cell.max() + 1 == rows.height:
        return
    varying = {
        column: codes
        for column, codes in distinct_labels(selection, [column for column in labels if column not in compared]).items()
        if combined_codes([cell, codes], rows.height).max() > cell.max()
    }
    endpoints = [column for column in varying if _names_endpoints(records, column)]
    if endpoints:
        _doubt_endpoints(selection, endpoints[0])
    times = [column for column in varying if is_time_header(column.header) or holds_dates(records, column)]
    certain = bool(times)
    if not times:  # a column of unknown meaning may still be a round or a wave
        times = [
            column for column in varying if column not in endpoints and not is_about(column.header, "place", "trait")
        ][-1:]
    series = combined_codes([cell, *(codes for column, codes in varying.items() if column not in times)], rows.height)
    repeated = series.max() + 1 < rows.height and _doubt_series(selection, series, times, certain)
    if not endpoints and not repeated and len(shape.counts) > 1 and shape.totals:
        _note_added(records, all_rows, list(varying))


def _names_endpoints(records: Records, column: Column) -> bool:
    """Whether a column parts cases from deaths, who are cases too."""
    values = set(records.sampled(column))
    severe = {text for text in values if mentions(text, "classes", "other_endpoint")}
    if is_about(column.header, "place"):
        return False
    cases = [
        text
        for text in values - severe
        if OUTCOME_WORDS.answer(text) is Answer.YES or mentions(text, "classes", "case")
    ]
    return bool(severe and cases) or (
        is_about(column.header, "endpoint") and bool(records.roles.keys() & {"total", "vaccinated_total"})
    )


def _doubt_endpoints(selection: Selection, column: Column) -> None:
    records = selection.records
    values = list(dict.fromkeys(text.strip() for text in distinct_cells(selection.rows[column.key])))
    message = (
        f"The rows for {listing(values, 5)} in {quote(column.header)} were added up, though one person may be in "
        "several."
    )
    what_ifs = [with_options(records.choices, where=[f"{column.header}={as_list([value])}"]) for value in values[:3]]
    records.doubt("rows_overlap", message, *what_ifs)


def _doubt_series(selection: Selection, series: Ints, times: Sequence[Column], certain: bool) -> bool:
    """Each `series` is rows that differ only in time. Return whether there was anything to say."""
    records, shape, rows = selection.records, selection.shape, selection.rows
    order = np.lexsort((_time_order(selection, times), series))
    follows = np.flatnonzero(np.diff(series[order]) == 0)
    earlier, later = order[follows], order[follows + 1]
    people, cases = (np.nan_to_num(each) for each in shape.sizes(rows))
    totals = np.column_stack(
        [np.nan_to_num(loose_counts(records, rows, column)) for column in shape.totals] or [people - cases]
    )
    steady = totals[later].any() and (
        (totals[later] == totals[earlier]).all() or (people[later] == people[earlier]).all()
    )
    shrinking = (totals[later] <= totals[earlier]).all()
    others = [column for column in shape.counts if column not in shape.totals]
    rising = cases[later].any() and all(
        (np.diff(np.nan_to_num(loose_counts(records, rows, column))[order])[follows] >= 0).all() for column in others
    )
    said_so = any(is_about(column.header, "cumulative") for column in shape.counts)
    numbers, across = rows[ROW].to_numpy(), f" across {quote(times[0].header)}" if times else ""
    last_only = WhatIf(
        "If the cases are cumulative, keep only the last row of each:", without_rows=numbers[earlier].tolist()
    )
    if steady or (certain and totals[later].any()):
        finding = "The totals repeat" if steady else "The totals may be the same people"
        what_ifs = [last_only] if rising else []
        if (steady or shrinking) and shape.totals and not said_so:
            what_ifs.insert(
                0, WhatIf("If so, give each total once, with the cases added up:", same_people=numbers[later].tolist())
            )
        message = (
            f"{finding}{across}, but the rows were added up, so one person may count "
            f"{np.bincount(series).max():,} times."
        )
        if not what_ifs:
            message += " Totals that change over time are person-time, and need a follow-up analysis."
        records.doubt("totals_repeat", message, *what_ifs)
        return True
    if rising and (said_so or (certain and follows.size >= 2 and (cases[later] > cases[earlier]).any())):
        records.doubt("rows_overlap", f"The counts never fall{across}, and the rows were added up.", last_only)
        return True
    return False


def _time_order(selection: Selection, times: Sequence[Column]) -> Floats:
    """By the first column of times that is all numbers or dates, and else as the rows stand."""
    for column in times if len(times) == 1 else ():
        days = loose_days(selection.records, selection.rows, column, selection.records.date_order)
        if not np.isnan(days).any():
            return days
    return np.arange(selection.rows.height, dtype=float)


def _note_added(records: Records, rows: int, varying: Sequence[Column]) -> None:
    hint = f", such as --by {quote(varying[0].header)}" if varying and varying[0].header else " and a column of labels"
    if "by" in records.roles:
        message = (
            f"Rows of the same group were added up as different people. To keep them apart, add another --by{hint}."
        )
    else:
        message = f"The {rows:,} rows were added up as one group, which can mislead. Keep them apart with --by{hint}."
    records.note("rows_added", message)
