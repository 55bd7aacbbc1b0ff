"""The continuous-time Markov chain: Gillespie's direct method, with thinning when many are infectious.

Over the next m events no count can move by more than m, which bounds every rate. Events are proposed
at the upper bounds, and each is accepted with chance true rate / bound, so the chain is exact. A
proposal below the lower bound needs no look at the state, and nearly all are. With few infectious
people m is 0, and this is the direct method itself.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from vaxfield.arrays import Floats, Ints
from vaxfield.numerics.compiled import helper, kernel
from vaxfield.simulation.kernels.start import (
    GroupSetup,
    Runs,
    add_to_curve,
    begin_events,
    infectious_at_start,
    record_infection,
)


class _State(NamedTuple):
    """Cells are the groups' types in one row. The channels are infection in each cell, then recovery."""

    susceptible: Floats
    infectious: Floats
    spreading: Floats  # by group: the infectious, weighted by infectivity, when the bounds were set
    hazard: Floats  # by group, at the same moment
    largest_change: Floats  # by group: the most that one event can change its hazard
    edges: Floats  # the running sum of the channels' upper bounds, from 0
    accepted_below: Floats  # each channel's edge plus its lower bound


@kernel
def gillespie(random: Generator, setup: GroupSetup, runs: Runs, halt: Ints) -> None:
    """Exact events, for exponential infectious periods."""
    groups, types = setup.share.shape
    cells, largest_change = groups * types, np.zeros(groups)
    for j in range(groups):
        largest_change = np.maximum(largest_change, setup.pressure[j] * setup.infectivity[j].max())
    state = _State(
        susceptible=np.zeros(cells),
        infectious=np.zeros(cells),
        spreading=np.zeros(groups),
        hazard=np.zeros(groups),
        largest_change=largest_change,
        edges=np.zeros(2 * cells + 1),
        accepted_below=np.zeros(2 * cells),
    )
    for run in range(runs.severity.size):
        people, cases = runs.people[run], runs.cases[run]
        total = begin_events(random, setup, runs, run)
        for g in range(groups):
            state.spreading[g] = state.hazard[g] = 0
            for k in range(types):
                state.susceptible[g * types + k] = people[g, k] - cases[g, k]
                state.infectious[g * types + k] = cases[g, k] + infectious_at_start(setup, g, k)
        _run_events(random, setup, state, runs, run, total=total, infectious=total + setup.infected.sum(), halt=halt)
        for g in range(groups):
            for k in range(types):
                cases[g, k] = people[g, k] - state.susceptible[g * types + k]


@helper
def _spreading(setup: GroupSetup, state: _State, g: int) -> float:
    types, total = setup.share.shape[1], 0.0
    for k in range(types):
        total += state.infectious[g * types + k] * setup.infectivity[g, k]
    return total


@helper
def _set_bounds(setup: GroupSetup, state: _State, m: float) -> float:
    """Set the bounds that hold for the next m events, and return the sum of the upper ones."""
    groups, types = setup.share.shape
    for j in range(groups):
        change = _spreading(setup, state, j) - state.spreading[j]
        state.spreading[j] += change
        if change:
            for i in range(groups):
                state.hazard[i] += change * setup.pressure[j, i]
    rate, channel = 0.0, 0
    for g in range(groups):
        least, most = (
            max(state.hazard[g] - m * state.largest_change[g], 0),
            max(state.hazard[g] + m * state.largest_change[g], 0),
        )
        for k in range(types):
            state.accepted_below[channel] = (
                rate + setup.susceptibility[g, k] * max(state.susceptible[channel] - m, 0) * least
            )
            rate += setup.susceptibility[g, k] * state.susceptible[channel] * most
            channel += 1
            state.edges[channel] = rate
    for g in range(groups):
        recovery = 1 / setup.period[g]
        for k in range(types):
            state.accepted_below[channel] = rate + max(state.infectious[g * types + k] - m, 0) * recovery
            rate += (state.infectious[g * types + k] + m) * recovery
            channel += 1
            state.edges[channel] = rate
    return rate


@helper
def _true_rate(setup: GroupSetup, state: _State, cell: int, infection: bool) -> float:
    groups, types = setup.share.shape
    g = cell // types
    if not infection:
        return float(state.infectious[cell] / setup.period[g])
    hazard = 0.0
    for j in range(groups):
        hazard += _spreading(setup, state, j) * setup.pressure[j, g]
    return float(hazard * state.susceptible[cell] * setup.susceptibility[g, cell % types])


@helper
def _run_events(
    random: Generator,
    setup: GroupSetup,
    state: _State,
    runs: Runs,
    run: int,
    total: float,
    infectious: float,
    halt: Ints,
) -> None:
    cells, types, time, severity = state.susceptible.size, setup.share.shape[1], 0.0, 0.0
    rate, events_left = 0.0, 0.0
    while infectious and total < setup.stop_cases and not halt[0]:
        if not events_left:
            m = np.floor(np.sqrt(infectious / cells))  # balances wasted proposals against new bounds
            rate, events_left = _set_bounds(setup, state, m), m + 1
        u, wait = random.random() * rate, random.standard_exponential() / rate
        if time + wait > setup.stop_time or severity + wait * infectious > setup.stop_severity:
            wait = min(setup.stop_time - time, (setup.stop_severity - severity) / infectious)
            time, severity = time + wait, severity + wait * infectious
            break
        time, severity, channel = time + wait, severity + wait * infectious, 0
        # A processor cannot guess the next event, so it is found by counting and applied without a branch.
        for edge in range(1, 2 * cells):
            channel += u >= state.edges[edge]
        infection = channel < cells
        cell, change = channel - cells * (not infection), 2.0 * infection - 1.0
        if u >= state.accepted_below[channel] and u - state.edges[channel] >= _true_rate(setup, state, cell, infection):
            continue
        state.susceptible[cell] -= infection
        state.infectious[cell] += change
        infectious, total, events_left = infectious + change, total + infection, events_left - 1
        if setup.curve_step:
            add_to_curve(runs.curves, run, time / setup.curve_step, cell // types, cell % types, 1.0 * infection)
        if runs.times.shape[1] and infection:
            record_infection(runs, run, time, cell)
    runs.severity[run], runs.duration[run], runs.stopped[run] = severity, time, infectious > 0
