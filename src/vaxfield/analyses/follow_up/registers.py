"""A row for each person, with dates of entry, doses, onset and censoring.

The first day, the day of onset or censoring, and the last day are all at risk. An onset on the day of censoring counts.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import polars as pl

from vaxfield.analyses.follow_up.dose_changes import dose_changes, dose_faults
from vaxfield.analyses.follow_up.observed import Observed, Timeline
from vaxfield.analyses.follow_up.options import FollowUpOptions
from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.cells.answers import is_empty
from vaxfield.cells.dates import as_date, is_date, possible_days
from vaxfield.cells.headers import Role
from vaxfield.errors import InputError, flag, listing, quote
from vaxfield.records import roles
from vaxfield.records.answers import UNKNOWN
from vaxfield.records.counts import loose_counts
from vaxfield.records.dates import date_order_for, given_day, read_days
from vaxfield.records.distinct import cells_where
from vaxfield.records.dose_plan import plan_doses
from vaxfield.records.entries import Entries
from vaxfield.records.line_lists import people_in
from vaxfield.records.outcome import Outcome, loose_cases, read_cases, take_outcome
from vaxfield.records.records import Records
from vaxfield.records.selection import study_rows
from vaxfield.records.shape import RowSizes, Selection, Shape
from vaxfield.records.status import read_arms, take_status
from vaxfield.tables.table import Column

MOST_DAYS = 20_000


class _Columns(NamedTuple):
    """`start` and `end` are columns, or days as typed, or None."""

    onset: Column
    start: Column | str | None
    end: Column | str | None
    censors: list[Column]
    outcome: Outcome | None
    weight: Column | None

    @property
    def dated(self) -> list[Column]:
        return [each for each in (self.onset, self.start, self.end, *self.censors) if isinstance(each, Column)]


def read_register(
    records: Records, options: FollowUpOptions, onset: Column, by: Sequence[Column], others: Sequence[Column]
) -> Observed:
    """Everyone's days at risk, and the days on which their arm changes."""
    columns = _take_columns(records, options, onset)
    status = None if records.choices.given(["dose"]) else take_status(records)
    shape = _shape(records, columns, status, by=[*by, *others])
    plan, rows = plan_doses(records, shape), study_rows(records, shape)
    selection, people = Selection(records, shape, rows), people_in(records, rows, columns.weight)
    dated = list(dict.fromkeys([*columns.dated, *(plan.doses if plan else ())]))
    days = dict(zip(dated, read_days(records, rows, dated), strict=True))
    outcome = _outcomes(records, rows, columns, days[onset])
    onsets = np.where(outcome == 1, days[onset], np.nan)
    start, end = _window(records, rows, columns, days, onsets)
    last = reduce(np.fmin, [end, onsets, *(days[column] for column in columns.censors)])
    faults = _faults(selection, outcome, onsets, start, last)
    followed = ~np.any(list(faults.values()), axis=0)
    origin = _origin(records, start, last, followed)
    first_day, last_day = (np.where(followed, each - origin, 0).astype(np.int64) for each in (start, last))
    timeline = Timeline(first_day, last_day, origin=origin)
    if plan:
        doses = [days[column] for column in plan.doses]
        unknown, disordered = dose_faults(selection, plan, doses, last)
        arm, labels = np.where(unknown, UNKNOWN, 0), plan.arms()
        faults["doses out of order"] = disordered
        timeline = timeline._replace(changes=dose_changes(records, plan, [dose - origin for dose in doses]))
    else:
        assert status is not None
        arm, labels = read_arms(records, rows, status)
    in_time = np.where((outcome == 1) & (onsets > last), 0, outcome)
    entries = Entries(rows, np.arange(rows.height), arm, in_time, people, labels, of_people=columns.weight is None)
    return Observed(entries, people * (outcome == 1), "Person-days", faults, timeline, plan)


def _take_columns(records: Records, options: FollowUpOptions, onset: Column) -> _Columns:
    def day_or_column(name: str, given: object) -> Column | str | None:
        if given is None:
            return records.take_for(Role.usual(name))
        text = str(given)
        if not records.like(text) and (possible_days(text) or text[:1].isdigit()):
            return text
        return records.take(records.named(text, flag(name)), name)

    choices = records.choices
    names_outcome = choices.given(["case"]) or (choices.case is None and set(records.candidates(roles.CASE)) - {onset})
    outcome = take_outcome(records) if names_outcome else None
    return _Columns(
        onset=onset,
        start=day_or_column("followup_start", options["followup_start"]),
        end=day_or_column("followup_end", options["followup_end"]),
        censors=records.take_named(options["censor"], "censor"),
        outcome=outcome if outcome and outcome.column != onset else None,
        weight=records.take_for(roles.COUNT, choices.count),
    )


def _shape(records: Records, columns: _Columns, status: Column | None, by: Sequence[Column]) -> Shape:
    outcome = columns.outcome or Outcome(columns.onset, None, dated=True)

    def sizes(rows: pl.DataFrame) -> RowSizes:
        people = loose_counts(records, rows, columns.weight) if columns.weight else np.ones(rows.height)
        return RowSizes(people, people * loose_cases(records, rows, outcome))

    return Shape(
        sizes,
        answers=[column for column in (status, outcome.column) if column],
        by=by,
        counts=[columns.weight] if columns.weight else [],
        others=columns.dated,
        outcome=outcome.column,
        through_time=True,
    )


def _outcomes(records: Records, rows: pl.DataFrame, columns: _Columns, onsets: Floats) -> Ints:
    """Without a column of outcomes, a date is a case, a blank is none, and "unknown" is unknown."""
    if columns.outcome:
        return read_cases(records, rows, columns.outcome)
    records.decisions.append(f"A case was anyone with a date in {quote(columns.onset.header)}.")
    return np.where(np.isnan(onsets), np.where(cells_where(rows[columns.onset.key], is_empty), 0, UNKNOWN), 1)


def _window(
    records: Records, rows: pl.DataFrame, columns: _Columns, days: dict[Column, Floats], onsets: Floats
) -> tuple[Floats, Floats]:
    """Each row's first day and the last on which it could be followed. A blank end is the latest of the others."""
    if np.isnan(onsets).all():
        raise InputError(f"{records.name}: no case has a day in {quote(columns.onset.header)}. Check --onset.")
    limits, said = [], []
    for name, given, default in (
        ("followup_start", columns.start, np.nanmin(onsets)),
        ("followup_end", columns.end, np.nanmax(onsets)),
    ):
        if isinstance(given, Column):
            limits.append(days[given])
            said.append(f"each person's day in {quote(given.header)}")
            continue
        day = default if given is None else given_day(flag(name), given, date_order_for(records, rows, columns.dated))
        if is_date(day) != is_date(default):
            raise InputError(
                f"{flag(name)} is {as_date(day)}, but the onsets are like {as_date(default)}. Give both alike."
            )
        if given is None:
            which = "first" if name == "followup_start" else "last"
            message = f"{flag(name)} was taken to be {as_date(day)}, the {which} onset."
            records.note("followup_assumed", f"{message} A wider window would change the rates, and not VE.")
        limits.append(np.full(rows.height, day))
        said.append(as_date(day))
    start, end = limits
    ends = (
        f", or until onset or a day in {listing(c.header for c in columns.censors)}"
        if columns.censors
        else ", or until onset"
    )
    records.decisions.append(f"People were followed from {said[0]} to {said[1]}{ends}, both days included.")
    if np.isnan(end).any():
        latest = np.fmax(np.nanmax(onsets), np.fmax.reduce(end))
        records.note("followup_assumed", f"People with no end of follow-up were followed to {as_date(latest)}.")
        end = np.where(np.isnan(end), latest, end)
    return start, end


def _faults(selection: Selection, outcome: Ints, onsets: Floats, start: Floats, last: Floats) -> dict[str, Bools]:
    """Each reason for which a row has no days at risk, with a note."""
    faults = {
        "no day of entry": np.isnan(start),
        "a case with no day of onset": (outcome == 1) & np.isnan(onsets),
        "onset before entry": onsets < start,
        "follow-up ended before it began": (last < start) & ~(onsets < start),
    }
    for reason, chosen in faults.items():
        if chosen.any():
            selection.records.note(
                "not_followed", f"Left out: {selection.who(chosen, f'for the reason {quote(reason)}')}."
            )
    return faults


def _origin(records: Records, start: Floats, last: Floats, followed: Bools) -> float:
    """The first day on which anyone is at risk."""
    if not followed.any():
        raise InputError(f"{records.name}: nobody has a day at risk. Check --followup-start and --followup-end.")
    origin, latest = start[followed].min(), last[followed].max()
    if latest - origin > MOST_DAYS:
        raise InputError(
            f"{records.name}: follow-up would run from {as_date(origin)} to {as_date(latest)}, and the limit is "
            f"{MOST_DAYS:,} days. Correct those dates, or give --followup-start and --followup-end a day each."
        )
    return float(origin)
