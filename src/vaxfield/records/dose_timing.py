"""Whether the day on which status is judged can speak for the outbreak."""

import math
from collections.abc import Sequence

import numpy as np

from vaxfield.arrays import Bools, Floats
from vaxfield.cells.dates import as_date, is_date
from vaxfield.errors import InputError, listing, quote
from vaxfield.findings.formats import count, counted
from vaxfield.records.dose_plan import DosePlan
from vaxfield.records.doubts import some_rows
from vaxfield.records.records import Records
from vaxfield.records.shape import Selection
from vaxfield.tables.table import Column

MANY = 0.1  # the share vaccinated during an outbreak from which no one day is right


def check_same_kind(plan: DosePlan, doses: Sequence[Floats], day: Floats) -> None:
    """The doses and the day must both be dates, or both day numbers."""
    latest = np.fmax.reduce([np.fmax.reduce(dose, initial=np.nan) for dose in doses])
    if np.isnan(latest):
        raise InputError(f"No row has a date in {listing(column.header for column in plan.doses)}. Check --dose.")
    if not np.isnan(day).all() and is_date(latest) != is_date(np.nanmax(day)):
        raise InputError(
            "Of --dose and the day on which status is judged, one has dates and the other numbers. "
            "--dose takes the dates of a dose; for numbers of doses, give --vaccinated with --unvaccinated 0."
        )


def check_days_are_alike(records: Records, column: Column, day: Floats, is_case: Bools) -> None:
    """Judging cases at onset and the rest later credits the vaccine with the time before it was given."""
    cases, others = day[is_case], day[~is_case]
    if not others.size or np.isnan(cases).all():
        return
    advice = (
        "Give one day for all, such as the outbreak's start: --status-date "
        f"{as_date(np.nanmin(cases)).removeprefix('day ')}."
    )
    if np.isnan(others).mean() > np.isnan(cases).mean() + 0.5:
        raise InputError(f"{records.name}: most who are not cases have no day in {quote(column.header)}. {advice}")
    if not np.isnan(others).all() and (gap := np.nanmean(others) - np.nanmean(cases)) > max(
        7, 3 * np.nanstd(day) / math.sqrt(cases.size)
    ):
        message = (
            f"Status was judged on average {gap:.0f} days later for those who stayed well than for cases, which "
            f"credits the vaccine with the time before it was given. {advice}"
        )
        records.note("status_dates_differ", message)


def note_timing(
    selection: Selection,
    plan: DosePlan,
    *,
    first_dose: Floats,
    day: Floats,
    unvaccinated: Bools,
    onsets: Floats,
    is_case: Bools,
) -> None:
    """Whether one day can speak for the whole outbreak."""
    records = selection.records
    last_onset = np.fmax.reduce(onsets, initial=np.nan)
    later = unvaccinated & (first_dose > day) & ~(first_dose > last_onset)
    if later.any() and (late := selection.size(later).people) >= MANY * selection.size(unvaccinated).people:
        when = "after that day" if np.isnan(last_onset) else "before the last onset"
        message = (
            f"{count(late)} of those who were unvaccinated on the day had a first dose {when}, and count as "
            "unvaccinated throughout, which pulls VE towards 0. When many are vaccinated during an outbreak no single "
            "day is right: it takes a follow-up analysis of person-time."
        )
        records.note("vaccinated_during_outbreak", message)
    early = np.zeros(is_case.size, dtype=bool)
    if plan.onset:
        early[is_case] = onsets < np.broadcast_to(day, is_case.shape)[is_case]
    if early.any():
        message = (
            f"{counted(selection.size(early).cases, 'case')} fell ill before the day on which status was judged, in "
            f"{some_rows(selection.numbers(early))}, and may count as vaccinated by a later dose. Give an earlier "
            "--status-date."
        )
        records.note("onset_before_status_date", message)
