"""Predictions for a population of households."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from vaxfield.analyses.predict.forecast import Forecast
from vaxfield.analyses.shared.scenario_files import Scenario
from vaxfield.arrays import Floats
from vaxfield.errors import InputError
from vaxfield.findings.blocks import Grid
from vaxfield.findings.formats import number, percent, shown
from vaxfield.model.households import ALLOCATIONS, Households
from vaxfield.model.vaccine import action_responses
from vaxfield.theory.households import Community
from vaxfield.theory.thresholds import coverage_at_threshold

_WAYS = {"random": "People at random", "households": "Whole households", "fixed": "The same number in each household"}


def forecast_households(scenario: Scenario, homes: Households, steps: int) -> Forecast:
    """Thresholds under each allocation, final sizes, and outbreaks within households."""
    if homes.index_case:
        raise InputError(
            "households.index_case describes a study, not a community. Use simulate or study, or remove that key."
        )
    found, community = Forecast(homes.names, efficacy=scenario.vaccine.ve_total), Community(homes)
    unvaccinated, size = community.with_campaign("random", 0), community.final_size()

    def reproduction_number(allocation: str, coverage: float) -> float:
        return community.with_campaign(allocation, coverage).reproduction_number()

    needed = {way: coverage_at_threshold(partial(reproduction_number, way)) for way in ALLOCATIONS}
    r_vaccinated = community.reproduction_number()
    found.add_thresholds(
        unvaccinated.reproduction_number(), r_vaccinated, needed[homes.allocation], community.outbreak_probability()
    )
    for way, coverage in needed.items():
        found.add(f"critical_coverage_{way}", coverage, "coverage at which R is 1")
    found.add_sizes(size, unvaccinated.final_size())
    found.add_apparent(
        size.people, size.cases if size.cases.any() else community.early_cases(), scenario.vaccine.ve_total
    )
    found.add_vaccine(scenario)
    if r_vaccinated < 1 - 1e-9 and not homes.community_hazard:
        found.add_small_outbreak(*community.small_outbreak())
    within = {"without_vaccine": unvaccinated.household_outbreaks(), "with_vaccine": community.household_outbreaks()}
    found.tables["household_outbreaks"] = pl.DataFrame({"household_size": homes.sizes, **within}, nan_to_null=True)
    ways = [(_WAYS[way], shown(coverage, percent, "none is enough")) for way, coverage in needed.items()]
    means = [(str(n), *(shown(float(x[i]), number) for x in within.values())) for i, n in enumerate(homes.sizes)]
    found.blocks += [
        Grid("Critical coverage by who is vaccinated", ("", ""), ways),
        Grid("Mean cases in a household that the infection enters", ("Size", "Without vaccine", "With vaccine"), means),
    ]
    found.add_grid(partial(_campaigns, homes), scenario, steps)
    return found


def _campaigns(homes: Households, action: str, coverage: Floats, efficacy: Floats) -> Floats:
    cases = np.full(coverage.size, math.nan)
    for value in np.unique(efficacy):
        community = Community(replace(homes, responses=action_responses(action, np.array(value))))
        for at in np.flatnonzero(efficacy == value):
            cases[at] = community.with_campaign(homes.allocation, float(coverage[at])).final_size().cases.sum()
    return cases
