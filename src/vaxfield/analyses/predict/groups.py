"""Predictions for a population of groups."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from vaxfield.analyses.predict.forecast import ARMS, Forecast
from vaxfield.analyses.shared.scenario_files import Scenario
from vaxfield.findings.blocks import Paragraph
from vaxfield.findings.formats import count, number
from vaxfield.findings.notes import Note
from vaxfield.model.groups import Groups
from vaxfield.theory.final_size import expected_cases, final_size, reached
from vaxfield.theory.progeny import small_outbreak
from vaxfield.theory.thresholds import critical_coverage, outbreak_probability
from vaxfield.theory.time_course import time_course

_MOST_GROUPS_FOR_TABLES = 100


def forecast_groups(scenario: Scenario, groups: Groups, steps: int) -> Forecast:
    """Thresholds, final sizes, the time course and the grid."""
    found = Forecast(
        groups.names, efficacy=1 - float(np.average(groups.responses.prod(axis=0).sum(axis=0), weights=groups.size))
    )
    unvaccinated, size = groups.with_coverage(0), final_size(groups)
    r_vaccinated = groups.reproduction_number()
    found.add_thresholds(
        unvaccinated.reproduction_number(), r_vaccinated, critical_coverage(groups), outbreak_probability(groups)
    )
    found.add_sizes(size, final_size(unvaccinated))
    protection = 1 - groups.responses.prod(axis=0).sum(axis=0).max()
    compared = size.cases
    if r_vaccinated < 1 - 1e-9:
        mean, covariance, local = small_outbreak(groups)
        found.add_small_outbreak(mean.sum(), covariance.sum())
        for i, arm in enumerate(ARMS):
            found.add_small_outbreak(mean[i], covariance[i, i], arm)
        found.tables["outbreak_covariance"] = pl.DataFrame({"arm": ARMS, **dict(zip(ARMS, covariance, strict=True))})
        compared = compared if compared.any() else local
    elif not compared.any():  # on the threshold itself, where the mean size is infinite
        compared = small_outbreak(replace(groups, contacts=groups.contacts * (1 - 1e-8))).local
    found.add_apparent(size.people, compared, protection)
    found.add_vaccine(scenario)
    links, first = groups.pressure > 0, np.arange(len(groups.names)) == 0
    if groups.introductions and r_vaccinated > 1 and not (reached(links, first) & reached(links.T, first)).all():
        message = (
            "Some groups cannot infect others. The final sizes suppose that the outbreak takes off wherever it can. "
            "To start it in one place, set infected there."
        )
        found.notes.append(Note("groups_apart", message))
    if len(groups.names) > _MOST_GROUPS_FOR_TABLES:
        message = f"With over {_MOST_GROUPS_FOR_TABLES} groups, the time course and the grid of PVE are left out."
        found.notes.append(Note("tables_left_out", message))
        return found
    found.add_grid(partial(expected_cases, groups), scenario, steps)
    if size.cases.any():
        _add_time_course(found, groups)
    return found


def _add_time_course(found: Forecast, groups: Groups) -> None:
    course = time_course(groups)
    time, arm, group = np.indices(course.susceptible.shape).reshape(3, -1)
    found.tables["time_course"] = pl.DataFrame(
        {
            "time": course.time[time],
            "group": pl.Series(groups.names).gather(group),
            "arm": pl.Series(ARMS).gather(arm),
            **{name: getattr(course, name).ravel() for name in ("susceptible", "infectious", "recovered")},
        }
    )
    infectious = course.infectious.sum(axis=(1, 2))
    text = (
        f"In the SIR model the outbreak peaks near time {number(course.time[infectious.argmax()])}, with about "
        f"{count(infectious.max())} new cases infectious at once. Time is in the units of the infectious period, "
        f"whose mean is {number(float(groups.period.mean()))}."
    )
    found.blocks.append(Paragraph(text, "Time course", detail=True))
