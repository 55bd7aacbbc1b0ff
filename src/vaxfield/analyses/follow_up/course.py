"""The course of a study: its cases and those at risk, by arm and step of time."""

from typing import NamedTuple

import numpy as np

from vaxfield.analyses.follow_up.data import FollowUpStudy
from vaxfield.arrays import Floats
from vaxfield.cells.dates import is_date
from vaxfield.estimation.follow_up.estimators import People
from vaxfield.findings.charts import TimeAxis


class Course(NamedTuple):
    """`cases` and `at_risk` are by arm and step. A step is a day, a period of a series, or a time since entry."""

    axis: TimeAxis
    times: Floats
    cases: Floats
    at_risk: Floats
    on_calendar: bool = True
    of_people: bool = True  # and not of person-time


def course_of(study: FollowUpStudy) -> Course | None:
    """None for a table that does not say when."""
    people, timeline = study.followed, study.observed.timeline
    if timeline is None or not isinstance(people, People):
        return _of_series(study)
    register = people.register
    cases, at_risk = register.by_day(people.arms)
    if timeline.origin is not None:
        axis = TimeAxis("Date", dated=True) if is_date(timeline.origin) else TimeAxis("Day")
        return Course(axis, timeline.origin + np.arange(cases.shape[1], dtype=float), cases, at_risk)
    assert register.time is not None
    ranks, rows = np.unique(register.last, return_index=True)
    unit = study.observed.unit.removeprefix("Person-").capitalize()
    axis = TimeAxis(f"{unit} since entry")
    return Course(axis, register.time[rows], cases[:, ranks], at_risk[:, ranks], on_calendar=False)


def _of_series(study: FollowUpStudy) -> Course | None:
    observed, periods = study.observed, study.observed.periods
    if periods is None or periods.times.size < 2:
        return None
    entries, followed = observed.entries, ~np.any(list(study.left_out.values()), axis=0)
    cases, at_risk = np.zeros((2, len(study.labels) + 1, periods.times.size))
    cell = entries.arm[followed], periods.of_row[entries.row[followed]]
    np.add.at(cases, cell, observed.cases[followed])
    np.add.at(at_risk, cell, entries.people[followed])
    return Course(periods.axis, periods.times, cases, at_risk, of_people=observed.of_populations)


def cumulative_incidence(cases: Floats, at_risk: Floats) -> Floats:
    """One minus Kaplan and Meier's product. As people change arm, this is the curve of Simon and Makuch.

    >>> cumulative_incidence(np.array([1, 0, 2]), np.array([10, 0, 4])).round(2).tolist()
    [0.1, 0.1, 0.55]
    """
    hazard: Floats = np.divide(cases, at_risk, out=np.zeros(cases.size), where=at_risk > 0)
    return 1 - np.cumprod(1 - hazard)
