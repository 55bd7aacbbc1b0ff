"""Outbreaks among households, person by person.

Each case draws when they would infect each housemate and each outside contact. People are then
infected in order of the earliest such time, as in a search for shortest paths.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from vaxfield.arrays import Floats, Ints
from vaxfield.numerics.compiled import helper, kernel
from vaxfield.simulation.kernels.draws import total_period
from vaxfield.simulation.kernels.heap import pop, push


class Setup(NamedTuple):
    """People are numbered household by household, with households of one size together."""

    sizes: Ints
    counts: Ints
    vaccinated: Ints  # by size: people in all, or households, or people in each, as `allocation` is 0, 1 or 2
    allocation: int
    share: Floats  # by type, with type 0 the unvaccinated
    susceptibility: Floats
    infectivity: Floats
    within_rate: float
    between_rate: float
    period: float
    cv: float
    latent_mean: float
    latent_cv: float
    community_hazard: float
    community_period: float
    index_case: bool
    introductions: int
    stop_time: float


class People(NamedTuple):
    """Arrays of (run, person) to fill. The onset is infinite for someone who was no case by the end."""

    kind: Ints
    onset: Floats
    index_case: Ints


@helper
def _pick(random: Generator, weights: Floats, kind: Ints, first: int, last: int, taken: Floats) -> int:
    """One of a range of people who are not yet infected, by their type's weight, or -1."""
    total = 0.0
    for person in range(first, last):
        total += weights[kind[person]] * (taken[person] > 0)
    u, chosen = random.random() * total, -1
    for person in range(first, last):
        own = weights[kind[person]] * (taken[person] > 0)
        if own > 0 and u >= 0:
            chosen = person
        u -= own
    return chosen


@helper
def _vaccinate(random: Generator, setup: Setup, kind: Ints) -> None:
    """Choose a fixed number in each size class, by selection sampling, and draw their responses."""
    person = 0
    for c in range(setup.sizes.size):
        size, wanted = setup.sizes[c], setup.vaccinated[c]
        for household in range(setup.counts[c]):
            left = setup.counts[c] - household
            whole = setup.allocation == 1 and random.random() * left < wanted
            wanted -= whole
            for member in range(size):
                chosen = whole or (setup.allocation == 2 and member < wanted)
                if setup.allocation == 0 and random.random() * (left * size - member) < wanted:
                    chosen, wanted = True, wanted - 1
                k = int(chosen)
                if chosen and setup.share.size > 2:
                    u = random.random() - setup.share[1]
                    while u >= 0 and k < setup.share.size - 1:
                        k += 1
                        u -= setup.share[k]
                kind[person] = k
                person += 1


@kernel
def households(random: Generator, setup: Setup, out: People, halt: Ints) -> None:
    """Exact onsets. An index case falls ill at a random time on day 0."""
    people = out.kind.shape[1]
    size = np.repeat(setup.sizes, setup.sizes * setup.counts)
    first = np.empty(people, np.int64)
    for person in range(people):
        starts = person == 0 or person == first[person - 1] + size[person - 1]
        first[person] = person if starts else first[person - 1]
    infected, times, tags = np.empty(people), np.empty(4 * people + 64), np.empty(4 * people + 64, np.int64)
    for run in range(out.kind.shape[0]):
        kind, onset, index_case = out.kind[run], out.onset[run], out.index_case[run]
        _vaccinate(random, setup, kind)
        infected[:], onset[:] = math.inf, math.inf
        for person in range(people if setup.index_case else 0):
            if first[person] == person:
                chosen = _pick(random, setup.susceptibility, kind, person, person + size[person], infected)
                if chosen >= 0:
                    infected[chosen], index_case[chosen] = 0, 1
        for _ in range(setup.introductions):
            chosen = _pick(random, setup.susceptibility, kind, 0, people, infected)
            if chosen >= 0:
                infected[chosen] = 0
        for person in range(people if setup.community_hazard else 0):
            share = random.standard_exponential() / (setup.community_hazard * setup.susceptibility[kind[person]])
            if share < 1:
                infected[person] = min(infected[person], share * setup.community_period)
        _spread(random, setup, kind, onset, index_case, first, size, infected, times, tags, halt)


@helper
def _requeue(infected: Floats, onset: Floats, times: Floats, tags: Ints) -> int:
    """Queue everyone who has a time of infection still to come, and nothing else."""
    queued = 0
    for person in range(infected.size):
        if infected[person] < math.inf and onset[person] == math.inf:
            push(times, tags, queued, infected[person], person)
            queued += 1
    return queued


@kernel
def _spread(
    random: Generator,
    setup: Setup,
    kind: Ints,
    onset: Floats,
    index_case: Ints,
    first: Ints,
    size: Ints,
    infected: Floats,
    times: Floats,
    tags: Ints,
    halt: Ints,
) -> None:
    people, queued, top = infected.size, _requeue(infected, onset, times, tags), 0.0
    for k in range(setup.susceptibility.size):
        top = max(top, setup.susceptibility[k])
    while queued and times[0] <= setup.stop_time and not halt[0]:
        case = tags[0]
        pop(times, tags, queued)
        queued -= 1
        if onset[case] < math.inf:
            continue  # an earlier contact got there first
        latent = random.random() if index_case[case] else total_period(random, 1, setup.latent_mean, setup.latent_cv)
        start = onset[case] = infected[case] + latent
        period, infectivity = total_period(random, 1, setup.period, setup.cv), setup.infectivity[kind[case]]
        # Outside contacts come at the rate of the most susceptible type, and are thinned for the others.
        outside = random.poisson(setup.between_rate * infectivity * period * top) if setup.between_rate else 0
        for contact in range(size[case] + outside):
            if contact < size[case]:
                other = first[case] + contact
                wait = random.standard_exponential() / (
                    setup.within_rate * infectivity * setup.susceptibility[kind[other]]
                )
            else:
                other = int(random.random() * people)
                wait = (
                    period * random.random() if random.random() * top < setup.susceptibility[kind[other]] else math.inf
                )
            if wait < period and start + wait < infected[other]:
                infected[other] = start + wait
                push(times, tags, queued, start + wait, other)
                queued += 1
                if queued == times.size:
                    queued = _requeue(infected, onset, times, tags)
    for person in range(people):
        if onset[person] > setup.stop_time and not index_case[person]:
            onset[person] = math.inf
