"""Hernandez-Suarez and Castillo-Chavez's Tables 3 and 4, under each reading of where outbreaks start and stop.

A scenario's `stop.severity` is of all groups together, so the paper's Markov chain is simulated here by itself.
"""

from itertools import product

import numba
import numpy as np
import polars as pl

from validation.published import STOPPED_MEANS
from validation.tables import table
from vaxfield.estimation.cohort.counts import Cohorts
from vaxfield.estimation.cohort.estimators import CohortEstimates

SIZES = np.array([300.0, 60, 200])
CONTACT_RATES = np.array([1.5, 7.5, 4.5])
MIXING = np.array([[0.5, 0.3, 0.2], [0.3, 0.6, 0.1], [0.1, 0.05, 0.85]])
REMOVAL_RATES = np.array([1.5, 0.6, 1])
PRESSURE = CONTACT_RATES[:, None] * MIXING / SIZES

SEVERITY_OF_TABLE = {3: 100.0, 4: 70.0}
FIRST_CASES = {"group 1": (1, 0, 0), "group 2": (0, 1, 0), "group 3": (0, 0, 1), "one in each": (1, 1, 1)}
STOPS = {"any one group": True, "all groups together": False}
BEST = {"stop": "any one group", "first_case": "group 1"}
PUBLISHED_RUNS = 300


@numba.njit
def _outbreak(random, people, susceptibility, first_cases, limit, in_any_group):
    """The cases by (group, arm) when the severity reaches the limit, and whether it did."""
    susceptible, infectious, severity = people.copy(), first_cases.copy(), np.zeros(3)
    rates = np.zeros((3, 3))  # by group: of infection in each arm, and of removal
    while infectious.sum():
        for g in range(3):
            hazard = PRESSURE[g, 0] * infectious[0] + PRESSURE[g, 1] * infectious[1] + PRESSURE[g, 2] * infectious[2]
            rates[g, 0], rates[g, 1] = hazard * susceptible[g, 0], hazard * susceptible[g, 1] * susceptibility
            rates[g, 2] = REMOVAL_RATES[g] * infectious[g]
        cumulative = rates.cumsum()
        severity += infectious * random.exponential(1 / cumulative[-1])
        if (severity.max() if in_any_group else severity.sum()) >= limit:
            return people - susceptible, True
        group, event = divmod(np.searchsorted(cumulative, random.random() * cumulative[-1], side="right"), 3)
        if event == 2:
            infectious[group] -= 1
        else:
            susceptible[group, event] -= 1
            infectious[group] += 1
    return people - susceptible, False


@numba.njit
def _kept_outbreaks(random, kept, people, susceptibility, first_cases, limit, in_any_group):
    cases, run = np.zeros((kept, 3, 2)), 0
    while run < kept:
        outcome, reached = _outbreak(random, people, susceptibility, first_cases, limit, in_any_group)
        if reached:
            cases[run] = outcome
            run += 1
    return cases


def measure(kept: int, seed: int) -> pl.DataFrame:
    """The crude estimate's mean and SD in each quoted cell, under each reading."""
    random, rows = np.random.default_rng(seed), []
    for stop, first_case, (cell, (mean, sd)) in product(STOPS, FIRST_CASES, STOPPED_MEANS.items()):
        number, coverage, ve = cell
        vaccinated = (SIZES * np.array(coverage.split(", "), float)).round()
        cases = _kept_outbreaks(
            random,
            kept,
            people=np.stack([SIZES - vaccinated, vaccinated], axis=1),
            susceptibility=1 - ve,
            first_cases=np.array(FIRST_CASES[first_case], float),
            limit=SEVERITY_OF_TABLE[number],
            in_any_group=STOPS[stop],
        )
        cohorts = Cohorts.of(
            vaccinated_cases=cases[..., 1],
            vaccinated_total=vaccinated,
            unvaccinated_cases=cases[..., 0],
            unvaccinated_total=SIZES - vaccinated,
        )
        crude = CohortEstimates(cohorts, 0.95)["ve_leaky_crude"].value
        rows.append((stop, first_case, *cell, mean, sd, crude.mean(), crude.std()))
    columns = ["stop", "first_case", "table", "coverage", "ve", "published", "published_sd", "mean", "sd"]
    return pl.DataFrame(rows, columns, orient="row")


def readings_table(results: pl.DataFrame) -> str:
    """How far each reading is from the published means."""
    difference = (pl.col("mean") - pl.col("published")).abs()
    standard_error = pl.col("published_sd") / PUBLISHED_RUNS**0.5
    readings = results.group_by("stop", "first_case", maintain_order=True).agg(
        largest=difference.max(), in_errors=(difference / standard_error).max()
    )
    rows = [[stop, first, f"{largest:.3f}", f"{errors:.1f}"] for stop, first, largest, errors in readings.rows()]
    return table(["Severity of", "First case", "Largest difference", "Largest, in the paper's standard errors"], rows)


def cells_table(results: pl.DataFrame) -> str:
    """Each published cell beside ours, under the best reading."""
    cells = results.filter(**BEST).drop(*BEST)
    rows = [
        [number, coverage, ve, f"{published:.3f} ± {published_sd:.3f}", f"{mean:.3f} ± {sd:.3f}"]
        for number, coverage, ve, published, published_sd, mean, sd in cells.rows()
    ]
    return table(["Table", "Coverage", "True VE", "Published crude mean ± SD", "Ours"], rows)
