"""Sellke's construction in time: thresholds of exposure, and a queue of onsets and recoveries.

Only each group's lowest threshold matters. Exponential thresholds have no memory, so the gap to the
next is drawn when the last is crossed, and nobody's threshold has to be stored.
"""

import math

import numpy as np
from numpy.random import Generator

from vaxfield.arrays import Floats, Ints
from vaxfield.numerics.compiled import helper, kernel
from vaxfield.simulation.kernels.draws import total_period
from vaxfield.simulation.kernels.heap import pop, push
from vaxfield.simulation.kernels.start import (
    GroupSetup,
    Runs,
    add_to_curve,
    begin_events,
    infectious_at_start,
    record_infection,
)

_ONSET, _RECOVERY = 0, 1


@helper
def _tag(group: int, k: int, types: int, event: int) -> int:
    """An event in the queue as one number: its group and type, and whether it is an onset or a recovery."""
    return 2 * (group * types + k) + event


@helper
def _untag(tag: int, types: int) -> tuple[int, int, int]:
    """The group, type and event of a tag."""
    cell = tag >> 1
    return cell // types, cell % types, tag & 1


@helper
def _susceptible_mass(setup: GroupSetup, people: Floats, cases: Floats, g: int) -> float:
    mass = 0.0
    for k in range(people.shape[1]):
        mass += (people[g, k] - cases[g, k]) * setup.susceptibility[g, k]
    return mass


@helper
def _next_infected(random: Generator, setup: GroupSetup, people: Floats, cases: Floats, g: int) -> int:
    """The type whose threshold was the lowest."""
    u, chosen = random.random() * _susceptible_mass(setup, people, cases, g), 0
    for k in range(people.shape[1]):
        own = (people[g, k] - cases[g, k]) * setup.susceptibility[g, k]
        if own > 0 and u >= 0:
            chosen = k
        u -= own
    return chosen


@kernel
def sellke(random: Generator, setup: GroupSetup, runs: Runs, halt: Ints) -> None:
    """Exact events, for gamma or fixed infectious and latent periods."""
    groups, types = setup.share.shape
    everyone = setup.unvaccinated.sum() + setup.vaccinated.sum()
    most = everyone if setup.community_hazard.any() else min(everyone, setup.stop_cases + setup.introductions)
    room = int(most + setup.infected.sum()) + 1
    times, tags = np.empty(room), np.empty(room, np.int32)
    hazard = np.zeros(groups)
    gap = np.zeros(groups)  # the exposure still needed to cross each group's lowest threshold
    for run in range(runs.severity.size):
        people, cases = runs.people[run], runs.cases[run]
        total, queued = begin_events(random, setup, runs, run), 0
        for g in range(groups):
            hazard[g], gap[g] = 0, random.standard_exponential() / _susceptible_mass(setup, people, cases, g)
            for k in range(types):
                for person in range(int(cases[g, k] + infectious_at_start(setup, g, k))):
                    latent = total_period(random, 1, setup.latent_mean, setup.latent_cv) if person < cases[g, k] else 0
                    push(times, tags, queued, latent, _tag(g, k, types, _ONSET))
                    queued += 1
        time, severity, infectious = 0.0, 0.0, 0
        while queued and total < setup.stop_cases and not halt[0]:
            wait, group = times[0] - time, -1  # the group of an infection that comes before the queue's next event
            for g in range(groups):
                if gap[g] < wait * hazard[g]:
                    wait, group = gap[g] / hazard[g], g
            if time + wait > setup.stop_time or severity + wait * infectious > setup.stop_severity:
                wait = min(
                    setup.stop_time - time, (setup.stop_severity - severity) / infectious if infectious else math.inf
                )
                time, severity = time + wait, severity + wait * infectious
                break
            time, severity = time + wait, severity + wait * infectious
            for g in range(groups):
                gap[g] = max(gap[g] - wait * hazard[g], 0)
            if group >= 0:
                k, event = _next_infected(random, setup, people, cases, group), _ONSET
                cases[group, k] += 1
                total += 1
                gap[group] = random.standard_exponential() / _susceptible_mass(setup, people, cases, group)
                add_to_curve(runs.curves, run, time / setup.curve_step, group, k, 1)
                record_infection(runs, run, time, group * types + k)
                if setup.latent_mean:
                    onset = time + total_period(random, 1, setup.latent_mean, setup.latent_cv)
                    push(times, tags, queued, onset, _tag(group, k, types, _ONSET))
                    queued += 1
                    continue
            else:
                group, k, event = _untag(tags[0], types)
                pop(times, tags, queued)
                queued -= 1
            if event == _ONSET:
                end = time + total_period(random, 1, setup.period[group], setup.cv)
                push(times, tags, queued, end, _tag(group, k, types, _RECOVERY))
                queued += 1
            change = 1 if event == _ONSET else -1
            infectious += change
            for g in range(groups):
                hazard[g] += change * setup.infectivity[group, k] * setup.pressure[group, g]
        runs.severity[run], runs.duration[run], runs.stopped[run] = severity, time, queued > 0
