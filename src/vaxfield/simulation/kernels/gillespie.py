"""The continuous-time Markov chain, by Gillespie's direct method.

A processor cannot guess which event comes next, so the event is chosen by counting comparisons and
applied by arithmetic, without a branch.
"""

import numpy as np
from numpy.random import Generator

from vaxfield.arrays import Floats, Ints
from vaxfield.compiled import helper, kernel
from vaxfield.simulation.kernels.start import Runs, Setup, begin, record


@kernel
def gillespie(random: Generator, setup: Setup, runs: Runs, halt: Ints) -> None:
    """Exact events, for exponential infectious periods."""
    groups, types = setup.share.shape
    # Channel g is infection in group g, and channel groups + g is recovery there. The rate of a type
    # in a channel is scale × weight × count.
    count, weight = np.zeros((2 * groups, types)), np.ones((2 * groups, types))
    weight[:groups] = setup.susceptibility
    scale, mass, edges = np.zeros(2 * groups), np.zeros(2 * groups), np.zeros(2 * groups + 1)
    for run in range(runs.severity.size):
        people, cases = runs.people[run], runs.cases[run]
        total = begin(random, setup, people, cases, True)
        for g in range(groups):
            scale[g], scale[groups + g] = 0, 1 / setup.period[g]
        for g in range(groups):
            mass[g] = mass[groups + g] = 0
            for k in range(types):
                record(runs.curves, run, 0, g, k, cases[g, k])
                count[g, k] = people[g, k] - cases[g, k]
                count[groups + g, k] = cases[g, k] + (setup.infected[g] if k == 0 else 0)
                mass[g] += weight[g, k] * count[g, k]
                mass[groups + g] += count[groups + g, k]
                for i in range(groups):
                    scale[i] += count[groups + g, k] * setup.infectivity[g, k] * setup.pressure[g, i]
        _events(random, setup, runs, run, total, count, weight, scale, mass, edges, halt)
        for g in range(groups):
            for k in range(types):
                cases[g, k] = people[g, k] - count[g, k]


@helper
def _events(
    random: Generator,
    setup: Setup,
    runs: Runs,
    run: int,
    total: float,
    count: Floats,
    weight: Floats,
    scale: Floats,
    mass: Floats,
    edges: Floats,
    halt: Ints,
) -> None:
    # Unsigned indices spare Numba's test for counting from the end.
    groups, types, one = np.uint64(setup.share.shape[0]), np.uint64(setup.share.shape[1]), np.uint64(1)
    channels, pressure, infectivity = groups + groups, setup.pressure, setup.infectivity
    infectious, time, severity = total, 0.0, 0.0
    for i in range(groups):
        infectious += setup.infected[i]
    while infectious and total < setup.stop_cases and not halt[0]:
        u, wait = random.random(), random.standard_exponential()
        rate = 0.0
        for c in range(channels):
            rate += scale[c] * mass[c]
            edges[c + one] = rate
        wait /= rate
        if time + wait > setup.stop_time or severity + wait * infectious > setup.stop_severity:
            wait = min(setup.stop_time - time, (setup.stop_severity - severity) / infectious)
            time, severity = time + wait, severity + wait * infectious
            break
        time, severity, u = time + wait, severity + wait * infectious, u * rate
        channel = np.uint64(0)
        for c in range(one, channels):
            channel += np.uint64(u >= edges[c])
        k, edge = np.uint64(0), edges[channel]
        for t in range(types - one):
            edge += scale[channel] * weight[channel, t] * count[channel, t]
            k += np.uint64(u >= edge)
        if count[channel, k] * weight[channel, k] == 0:
            continue  # only rounding can choose an empty type
        infection = channel < groups
        g, change = channel - groups * np.uint64(not infection), 2.0 * infection - 1.0
        count[g, k] -= infection
        mass[g] -= infection * weight[g, k]
        count[groups + g, k] += change
        mass[groups + g] += change
        dose = change * infectivity[g, k]
        for i in range(groups):
            scale[i] += dose * pressure[g, i]
        infectious, total = infectious + change, total + infection
        if setup.curve_step:
            record(runs.curves, run, time / setup.curve_step, int(g), int(k), 1.0 * infection)
    runs.severity[run], runs.duration[run], runs.stopped[run] = severity, time, infectious > 0
