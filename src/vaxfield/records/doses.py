"""Status on a day, from the dates of doses.

A dose counts from its day plus the lag, that day included. From the day of the first dose until then a person is in
no arm. In the lag after a later dose, the earlier dose's arm still holds.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
import polars as pl

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.cells.answers import STATUS_WORDS, Answer, is_empty
from vaxfield.cells.dates import as_date
from vaxfield.cells.numbers import is_number
from vaxfield.cells.options import as_texts
from vaxfield.cells.words import same_key, says_only
from vaxfield.errors import InputError, quote
from vaxfield.findings.formats import people
from vaxfield.records.answers import answers_in
from vaxfield.records.dates import date_order_for, given_day, loose_days, read_days
from vaxfield.records.distinct import cells_where, distinct_cells, labelled
from vaxfield.records.dose_plan import DosePlan, describe_rules
from vaxfield.records.dose_timing import check_days_are_alike, check_same_kind, note_timing
from vaxfield.records.doubts import some_rows
from vaxfield.records.records import Records
from vaxfield.records.shape import Selection
from vaxfield.tables.table import ROW, Column

DOSE_STATUS = Column("doses", "dose status")
UNVACCINATED = "unvaccinated"
_UNKNOWN = "unknown"
_IN_LAG = "first dose did not yet count"
_NO_DAY = "no day on which to judge status"
_OUT_OF_ORDER = "doses out of order"
_AFTER_DEATH = "dose after death"


def add_status(selection: Selection, plan: DosePlan) -> None:
    """Give the rows the column `DOSE_STATUS`, and leave out those who are in no arm."""
    records, rows = selection.records, selection.rows
    day_columns = [plan.day] if isinstance(plan.day, Column) else []
    dates = read_days(records, rows, [*plan.doses, *day_columns])
    doses, order = dates[: len(plan.doses)], date_order_for(records, rows, [*plan.doses, *day_columns])
    is_case = np.nan_to_num(selection.shape.sizes(rows).cases) > 0
    onsets = loose_days(records, rows, plan.onset, order)[is_case] if plan.onset else np.zeros(0)
    day = dates[-1] if day_columns else np.array([_one_day(records, plan, onsets, order)])
    check_same_kind(plan, doses, day)
    if day_columns and not selection.shape.cases_only:
        check_days_are_alike(records, day_columns[0], day, is_case)
    unknown = _unknown_status(selection, plan, doses)
    no_arm = _without_arm(selection, plan, doses, day, order)
    no_arm[_IN_LAG] &= ~unknown
    labels = [UNVACCINATED, *plan.arms(), _UNKNOWN]
    in_no_arm = np.any(list(no_arm.values()), axis=0)
    arm = np.where(unknown | in_no_arm, len(labels) - 1, _arms(plan, doses, day))
    records.label_order[DOSE_STATUS] = plan.arms()
    records.status_rule = describe_rules(plan, day)
    records.decisions.append(records.status_rule)
    _note_contradicted_marks(selection, plan, arm, len(labels) - 1)
    if not selection.shape.cases_only:
        note_timing(
            selection, plan, first_dose=doses[0], day=day, unvaccinated=arm == 0, onsets=onsets, is_case=is_case
        )
    selection.rows = rows.with_columns(labelled(DOSE_STATUS, labels, arm))
    if not selection.shape.households:
        selection.leave_out(no_arm)


def _arms(plan: DosePlan, doses: Sequence[Floats], day: Floats) -> Ints:
    """0 for the unvaccinated, and then the place among `plan.arms()`."""
    arm = np.zeros(doses[0].size, dtype=np.int16)
    for dose in doses:
        arm += day - dose >= plan.lag
    for days in plan.since:
        arm += day - doses[-1] >= days
    return arm


def _one_day(records: Records, plan: DosePlan, onsets: Floats, order: str | None) -> float:
    if plan.day is not None:
        return given_day("--status-date", plan.day, order)
    if np.isnan(onsets).all():
        raise InputError("No case has an onset date from which to tell the outbreak's start. Give --status-date.")
    day = float(np.nanmin(onsets))
    message = f"Status was judged on {as_date(day)}, the day of the first onset. For another day, give --status-date."
    records.note("status_date_assumed", message)
    return day


def _marks(records: Records, rows: pl.DataFrame, column: Column) -> tuple[Bools, Bools]:
    """Who is marked as unvaccinated, and whose cell is blank."""
    cells = rows[column.key]
    said = answers_in(records, column, distinct_cells(cells), STATUS_WORDS)
    named = {same_key(value) for value in as_texts(records.choices.unvaccinated)}
    says_no = {text for text, answer in said.items() if answer is Answer.NO or says_only(text, "status", "no_vaccine")}
    if any(is_number(value) for value in named):  # the user's codes replace the usual 0
        says_no = {text for text in says_no if not is_number(text)}
    return cells_where(cells, lambda text: text in says_no or same_key(text) in named), cells_where(cells, is_empty)


def _unknown_status(selection: Selection, plan: DosePlan, doses: Sequence[Floats]) -> Bools:
    """A dose whose date nobody knows, or a person who is not marked unvaccinated and has no date at all."""
    records, rows = selection.records, selection.rows
    unknown = np.zeros(rows.height, dtype=bool)
    for column in plan.doses:
        unknown |= cells_where(rows[column.key], partial(_is_given_but_undated, records.unknown_test(column)))
    if plan.marked:
        unvaccinated, blank = _marks(records, rows, plan.marked)
        undated = ~unvaccinated & ~blank & np.all([np.isnan(dose) for dose in doses], axis=0)
        if undated.any():
            message = (
                f"Taken for unknown status: {people(selection.size(undated).people)} with no dose date whom "
                f"{quote(plan.marked.header)} "
                f"does not mark as unvaccinated, in {some_rows(rows[ROW].filter(undated))}."
            )
            records.note("dose_date_missing", message)
        unknown |= undated
    return unknown


def _is_given_but_undated(says_unknown: Callable[[str], bool], text: str) -> bool:
    """A dose's cell that says "unknown" or "yes". A blank, or a program's "NA", is no dose."""
    return (says_unknown(text) and not is_empty(text)) or (
        not is_number(text) and STATUS_WORDS.answer(text) is Answer.YES
    )


def _without_arm(
    selection: Selection, plan: DosePlan, doses: Sequence[Floats], day: Floats, order: str | None
) -> dict[str, Bools]:
    """The people who cannot be put in an arm, each under the first reason that holds, with notes on the faulty."""
    records, rows = selection.records, selection.rows
    disorder = np.zeros(rows.height, dtype=bool)
    for (earlier, later), columns in zip(pairwise(doses), pairwise(plan.doses), strict=True):
        wrong = ~np.isnan(later) & ~(earlier < later)
        if wrong.sum() > max(np.count_nonzero(~np.isnan(later)) / 2, 2):
            raise InputError(
                f"{records.name}: in most rows, such as {some_rows(selection.numbers(wrong)[:3])}, "
                f"{quote(columns[1].header)} does not "
                f"come after a date in {quote(columns[0].header)}. Give --dose in the order of the doses."
            )
        disorder |= wrong
    death = loose_days(records, rows, plan.death, order) if plan.death else np.full(1, np.nan)
    after_death = (np.fmax.reduce(doses) > death) & ~disorder
    no_day = np.isnan(day) & ~disorder & ~after_death

    def note(code: str, chosen: Bools, fault: str) -> None:
        if chosen.any():
            who, where = people(selection.size(chosen).people), some_rows(selection.numbers(chosen))
            records.note(code, f"Left out: {who} {fault}, in {where}. Correct the dates to use them.")

    note("doses_out_of_order", disorder, "whose doses are out of order, on one day, or after a blank one")
    note("dose_after_death", after_death, "with a dose after the date of death")
    note("status_date_missing", no_day, "with no day on which to judge status")
    in_lag = (day >= doses[0]) & (day - doses[0] < plan.lag) & ~disorder & ~after_death
    return {_OUT_OF_ORDER: disorder, _AFTER_DEATH: after_death, _NO_DAY: no_day, _IN_LAG: in_lag}


def _note_contradicted_marks(selection: Selection, plan: DosePlan, arm: Ints, unknown_arm: int) -> None:
    if plan.marked is None:
        return
    dosed = _marks(selection.records, selection.rows, plan.marked)[0] & (arm > 0) & (arm != unknown_arm)
    if dosed.any():
        message = (
            f"Counted as vaccinated by their dates: {people(selection.size(dosed).people)} whom "
            f"{quote(plan.marked.header)} marks as unvaccinated, in {some_rows(selection.numbers(dosed))}."
        )
        selection.records.note("dates_contradict_status", message)
