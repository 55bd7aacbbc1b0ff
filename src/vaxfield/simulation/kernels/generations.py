"""Final sizes by Sellke's construction a generation at a time, and the branching process that it tends to.

The final size depends on the infectious periods only through their sum, and thresholds of exposure
have no memory. So a generation is one gamma draw for the new cases' total period, and one binomial
draw for each type's new cases.
"""

import numpy as np
from numpy.random import Generator

from vaxfield.arrays import Floats, Ints
from vaxfield.numerics.compiled import helper, kernel
from vaxfield.simulation.kernels.draws import infections, total_period
from vaxfield.simulation.kernels.start import GroupSetup, Runs, fill_first_cases, infectious_at_start


@helper
def _expose(random: Generator, setup: GroupSetup, new: Floats, exposure: Floats) -> float:
    """Set each group's exposure to a generation of cases, and return their total infectious time."""
    groups, types = new.shape
    severity = 0.0
    for i in range(groups):
        exposure[i] = 0
    for j in range(groups):
        dose, waiting = 0.0, 0.0
        for k in range(types):  # neighbouring types of equal infectivity share one draw
            waiting += new[j, k]
            if waiting and (k == types - 1 or setup.infectivity[j, k + 1] != setup.infectivity[j, k]):
                time = total_period(random, waiting, setup.period[j], setup.cv)
                severity, dose, waiting = severity + time, dose + time * setup.infectivity[j, k], 0.0
        if dose:
            for i in range(groups):
                exposure[i] += dose * setup.pressure[j, i]
    return severity


@helper
def _first_generation(setup: GroupSetup, cases: Floats, new: Floats) -> None:
    for g in range(new.shape[0]):
        for k in range(new.shape[1]):
            new[g, k] = cases[g, k] + infectious_at_start(setup, g, k)


@kernel
def generations(random: Generator, setup: GroupSetup, runs: Runs, halt: Ints) -> None:
    """Exact final sizes, at a cost that follows the number of generations and not of people."""
    groups, types = setup.share.shape
    new, exposure = np.zeros((groups, types)), np.zeros(groups)
    for run in range(runs.severity.size):
        people, cases = runs.people[run], runs.cases[run]
        fill_first_cases(random, setup, people, cases, deplete=True)
        _first_generation(setup, cases, new)
        active = 1.0
        while active and not halt[0]:
            runs.severity[run] += _expose(random, setup, new, exposure)
            active = 0.0
            for g in range(groups):
                for k in range(types):
                    new[g, k] = infections(random, people[g, k] - cases[g, k], exposure[g] * setup.susceptibility[g, k])
                    cases[g, k] += new[g, k]
                    active += new[g, k]


@kernel
def branching(random: Generator, setup: GroupSetup, runs: Runs, halt: Ints) -> None:
    """Nobody is used up, so new cases are Poisson. A run ends with the generation that reaches the cap."""
    groups, types = setup.share.shape
    new, exposure = np.zeros((groups, types)), np.zeros(groups)
    for run in range(runs.severity.size):
        people, cases = runs.people[run], runs.cases[run]
        total = fill_first_cases(random, setup, people, cases, deplete=False)
        _first_generation(setup, cases, new)
        active = 1.0
        while active and total < setup.stop_cases and not halt[0]:
            runs.severity[run] += _expose(random, setup, new, exposure)
            active = 0.0
            for g in range(groups):
                for k in range(types):
                    new[g, k] = random.poisson(min(people[g, k] * exposure[g] * setup.susceptibility[g, k], 1e15))
                    cases[g, k] += new[g, k]
                    active += new[g, k]
            total += active
        runs.stopped[run] = total >= setup.stop_cases
