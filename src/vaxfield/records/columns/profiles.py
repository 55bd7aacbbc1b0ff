"""A column judged as a whole: values that stand far from the rest, dates of another era, and a spreadsheet's errors.

Every analysis asks this of the columns that it reads, and `describe` and the page ask it of all. No value is changed:
one in doubt gets a note, with the result that follows if it is unknown.
"""

import re
from collections.abc import Iterable
from datetime import date

import numpy as np
import polars as pl

from vaxfield.arrays import Bools, Floats
from vaxfield.cells.answers import ERROR_CELL
from vaxfield.cells.dates import as_date, is_date, possible_days
from vaxfield.cells.headers import is_about, is_only_about
from vaxfield.cells.numbers import is_number, parse_number
from vaxfield.cells.words import mentions
from vaxfield.findings.notes import Doubt, Note
from vaxfield.messages import InputError, Message, Option, Quoted, Term, Text, sentences
from vaxfield.messages.figures import serial
from vaxfield.messages.options import AsTyped
from vaxfield.messages.voice import mentioned
from vaxfield.protocol.protocol import with_options
from vaxfield.records.columns.distinct import distinct_cells, known_values
from vaxfield.records.columns.reader import Records
from vaxfield.tables.table import ROW, TIMES, Column

_HIGH_CODE = re.compile(r"(77+|88+|9+[789])(\.9+)?")
_LOW_CODES = (-1, -7, -8, -9, -77, -88, -98, -99, -999, -9999)
_HEAP = 3  # people who share a value
_OLDEST = 120
_YEAR = 365.25
_NEAR = 730  # days, within which no date is far from another
_EXCEL_ZERO = date(1899, 12, 30).toordinal()
_EPOCHS = (1960, 1970)  # from which Stata and SAS count days, and R and Python
_PLACEHOLDERS = [_EXCEL_ZERO, _EXCEL_ZERO + 1, *(date(y, 1, 1).toordinal() for y in (1900, 1901, 1904, *_EPOCHS))]
"""What programs write for a date of zero."""
_CAVEATS = {
    "code_as_number": Message("a number may be a code for unknown, and if it is unknown {result}", result=None),
    "stray_date": Message("a date lies years from the others, and if it is unknown {result}", result=None),
}


def judge_numbers(
    records: Records, rows: pl.DataFrame, column: Column, values: Floats, distinct: Floats | None = None
) -> None:
    """Doubt the numbers that may be codes for unknown, or slips. `values` has each row's, with NaN for none."""
    distinct = _sorted_distinct(values) if distinct is None else distinct
    if distinct.size < 2 or column in records.intervals:  # which has no codes, and whose dates were judged
        return
    general = {parse_number(code): code for code in records.general_unknown_codes()}
    is_far = _far_numbers(distinct, values, rows[TIMES].to_numpy() if TIMES in rows.columns else np.ones(values.size))
    reason = Message("That stands far from the other values.")
    if _is_age_in_years(column.header) and (impossible := _impossible_ages(distinct)).any():
        is_far, reason = is_far | impossible, Message("Nobody is of that age in years.")
    if distinct[-1] in general:
        option = Option(unknown=general[distinct[-1]])
        is_far[-1], reason = True, Message("{option} holds only for status and outcome.", option=option)
    if is_far.any():
        seen = Message("In {column}, {cells} was read as a number, as in {row}.", column=None, cells=None, row=None)
        _doubt(records, "code_as_number", rows.filter(np.isin(values, distinct[is_far])), column, seen, reason)


def _sorted_distinct(values: Floats) -> Floats:
    return pl.Series(values).drop_nans().unique().sort().to_numpy()


def _far_numbers(distinct: Floats, values: Floats, times: Floats) -> Bools:
    """Usual codes for unknown at either end, and the few values beyond a gap ten times as wide as the rest's span.

    A high code is over twice every other value, or else is shared by several people, a quarter of the span above
    them. So 99 is a code among children, and an age among the old. A low code is all that lies below 0.
    """
    is_far = _beyond_gap(distinct) | _beyond_gap(-distinct[::-1])[::-1]
    if np.isin(negative := distinct[distinct < 0], _LOW_CODES).all():
        is_far[: negative.size] = True
    for place in range(distinct.size - 1, 0, -1):
        code, below = distinct[place], distinct[place - 1]
        if not _HIGH_CODE.fullmatch(f"{code:.12g}"):
            break
        is_heap = code - below > (below - distinct[0]) / 4 and times[values == code].sum() >= _HEAP
        is_far[place:] |= code > 2 * below or (is_heap and distinct.size > 10)
    return is_far


def _beyond_gap(distinct: Floats) -> Bools:
    """The highest few of some sorted values. The rest's span starts at the lower quartile, as both ends may stray."""
    is_far = np.zeros(distinct.size, dtype=bool)
    for place in range(max(distinct.size - _few(distinct.size), 10), distinct.size):
        below = distinct[place - 1]
        if distinct[place] - below > 10 * (below - distinct[distinct.size // 4]):
            is_far[place:] = True
            break
    return is_far


def _few(values: int) -> int:
    return max(2, values // 100)


def _is_age_in_years(header: str) -> bool:
    is_age = is_about(header, "age") and is_only_about(header, "age", "age_detail", "links")
    return is_age and not mentions(header, "units", "day", "week", "month")


def _impossible_ages(distinct: Floats) -> Bools:
    """Ages that run on past the oldest without a gap are in months or days."""
    too_old = distinct > _OLDEST
    is_apart = not too_old.all() and distinct[too_old.argmax()] - distinct[~too_old][-1] > 10
    return np.asarray((distinct < 0) | (too_old & (is_apart and too_old.sum() <= max(2, distinct.size / 10))))


def judge_days(records: Records, rows: pl.DataFrame, column: Column, days: Floats) -> None:
    """Refuse a column of another era than the study's, and doubt the days that lie years from the rest of it."""
    first, last = np.fmin.reduce(days, initial=np.nan), np.fmax.reduce(days, initial=np.nan)
    if is_date(first) and last < date(1975, 1, 1).toordinal() and first != last:
        _check_era(records, column, first, last)
    if not last - first > _NEAR and first not in _PLACEHOLDERS:
        return
    distinct = _sorted_distinct(days)  # among which a placeholder counts once, however many have it
    is_far = outlying_days(distinct)
    is_placeholder = np.isin(distinct, _PLACEHOLDERS)
    is_far |= is_placeholder & (distinct < distinct[~is_placeholder].min(initial=np.inf) - _NEAR)
    if (far := np.isin(days, distinct[is_far]) | outlying_days(days)).any():
        seen = Message("In {column}, {cells} was read as a day, as in {row}.", column=None, cells=None, row=None)
        reason = Message("That lies years from the others. If it stands for no date at all, clear those cells.")
        _doubt(records, "stray_date", rows.filter(far), column, seen, reason)


def outlying_days(days: Floats) -> Bools:
    """The days beyond the quartiles by two years, and by ten times the distance between them, if they are few."""
    none, known = np.zeros(days.size, dtype=bool), days[~np.isnan(days)]
    if known.size < 4 or np.ptp(known) <= _NEAR:
        return none
    lower, upper = float(np.quantile(known, 0.25, method="higher")), float(np.quantile(known, 0.75, method="lower"))
    reach = max(_NEAR, 10 * (upper - lower))
    far: Bools = (days < lower - reach) | (days > upper + reach)
    return far if far.sum() <= _few(known.size) else none


def _check_era(records: Records, column: Column, first: float, last: float) -> None:
    """Doses can be decades old. But not a lifetime, and seldom by just the years between two programs' first days."""
    is_dose = column.header in records.roles.get("dose", ())
    if not is_dose and (not is_about(column.header, "dose", "onset", "death") or is_about(column.header, "birth")):
        return
    dated = [c for c in records.columns if c != column and is_about(c.header, "onset", "time", "calendar", "death")]
    texts = [text for other in dated if not is_about(other.header, "birth", "dose") for text in records.sampled(other)]
    days = [day for text in {*texts, str(records.choices.status_date)} for day in possible_days(text).values()]
    study = float(np.median(list(filter(is_date, days)) or [first]))
    seen = Message(
        "The dates in {column} run from {first} to {last}, but the study's lie around {day}.",
        column=column,
        first=as_date(first),
        last=as_date(last),
        day=as_date(study),
    )
    advice = Message("Correct them, best as dates such as {example}.", example=AsTyped(as_date(study)))
    if study - last > 95 * _YEAR:
        raise InputError(sentences(seen, advice))
    for year in _EPOCHS:
        shift = date(year, 1, 1).toordinal() - _EXCEL_ZERO
        if study - 10 * _YEAR < first + shift and last + shift < study + 5 * _YEAR:
            cause = Message("They seem to be days since {year} that were read as Excel's days.", year=serial(year))
            if any(map(is_number, records.sampled(column))):
                raise InputError(sentences(seen, cause, advice))
            note = Note("stray_date", sentences(seen, cause), Message("some dates may be decades too early"))
            records.notes = list(dict.fromkeys([*records.notes, note]))


def _doubt(records: Records, code: str, far: pl.DataFrame, column: Column, seen: Message, reason: Text) -> None:
    """Once for a column, though several options may read it."""
    if any(doubt.code == code and column in mentioned(Column, doubt.message) for doubt in records.doubts):
        return
    texts = list(dict.fromkeys(text.strip() for text in distinct_cells(far[column.key])))
    seen = seen.completed(column=column, cells=records.cells(texts, column, 4), row=records.place(column, far[ROW][0]))
    advice = Message("If it means unknown, give {options}: {result}.", options=None, result=None)
    what_if = with_options(records.choices, advice, unknown=[records.option_value(column, text) for text in texts])
    records.doubts.append(Doubt(code, sentences(seen, reason), [what_if], _CAVEATS[code]))


def note_error_cells(records: Records, rows: pl.DataFrame, columns: Iterable[Column]) -> None:
    """A formula that failed, as "#VALUE!" or "#N/A" shows, is unknown wherever it stands, and never a blank."""
    for column in columns:
        cells = rows[column.key]
        if (values := known_values(cells)) is not None and not values.str.contains(ERROR_CELL.pattern).any():
            continue
        if (errors := rows.filter(cells.cast(pl.String).str.contains(ERROR_CELL.pattern))).height:
            message = Message(
                "{column} has a spreadsheet's error, such as {cell} in {row}. That counts as unknown, and not as "
                "a blank. Correct the formula, or clear the cells that stand for none.",
                column=column,
                cell=Quoted(Term(errors[column.key][0].strip())),
                row=records.place(column, errors[ROW][0]),
            )
            records.note("error_cells", message)
