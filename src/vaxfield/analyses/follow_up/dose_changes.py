"""The days on which people change arm, from the dates of their doses.

From the day of the first dose until it counts, a person is in the early arm, which comes after those of the plan and
has no part in VE. In the lag after a later dose, the earlier dose's arm still holds.
"""

from collections.abc import Sequence

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.errors import InputError, listing
from vaxfield.estimation.follow_up.register import NEVER, Change
from vaxfield.findings.formats import counted
from vaxfield.records.dose_days import DoseDays
from vaxfield.records.dose_faults import (
    faulty_dates,
    read_status_marks,
    undated_doses,
    unknown_by_doses,
    unknown_by_marks,
)
from vaxfield.records.dose_plan import DosePlan
from vaxfield.records.records import Records
from vaxfield.records.shape import Selection


def dose_changes(records: Records, plan: DosePlan, doses: Sequence[Floats]) -> list[Change]:
    """`doses` are in the register's own days, and NaN where there is none."""
    days: list[Ints] = [np.nan_to_num(dose, nan=NEVER).astype(np.int64) for dose in doses]
    counting = [day + plan.lag for day in days] + [days[-1] + since for since in plan.since]
    changes = [Change(day, arm) for arm, day in enumerate(counting, 1)]
    rule = (
        f"Status changed with the dates in {listing(column.header for column in plan.doses)}, and a dose counted from "
        f"{counted(plan.lag, 'day')} after it was given."
    )
    if plan.lag:
        rule += " The days before the first dose counted were in no arm."
        changes.insert(0, Change(days[0], len(counting) + 1))
    records.status_rule = rule
    records.decisions.append(rule)
    return changes


def dose_faults(selection: Selection, plan: DosePlan, doses: list[Floats], last: Floats) -> tuple[Bools, Bools]:
    """Those whose status is unknown, and those whose doses are out of order. Doses after the last day are no fault."""
    if all(np.isnan(dose).all() for dose in doses):
        raise InputError(f"Nobody in the study has a date in {listing(c.header for c in plan.doses)}. Check --dose.")
    days = DoseDays(doses, judged=last, death=None, is_case=np.zeros(last.size, dtype=bool), onsets=np.zeros(0))
    undated = undated_doses(selection, plan)
    unknown = unknown_by_doses(selection, plan, days, undated)
    if plan.marked:
        unknown |= unknown_by_marks(selection, plan.marked, read_status_marks(selection, plan.marked), days)
    dosed_in_time = np.any([dose <= last for dose in doses], axis=0)
    return unknown, faulty_dates(selection, plan, days, undated, dosed_in_time)["doses out of order"]
