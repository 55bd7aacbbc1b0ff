"""Outbreaks among households, person by person.

Each case draws when they would infect each housemate and each outside contact. People are then
infected in order of the earliest such time, as in a search for shortest paths.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.numerics.compiled import helper, kernel
from vaxfield.simulation.kernels.draws import total_period
from vaxfield.simulation.kernels.heap import pop, push

_RANDOM, _WHOLE_HOUSEHOLDS, _FIXED = range(3)
ALLOCATION_CODES = {"random": _RANDOM, "households": _WHOLE_HOUSEHOLDS, "fixed": _FIXED}


class HouseholdSetup(NamedTuple):
    """People are numbered household by household, with households of one size together."""

    sizes: Ints
    counts: Ints
    vaccinated: Ints  # by size: people in all, whole households, or people in each, as the allocation has it
    allocation: int  # one of ALLOCATION_CODES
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


class LineLists(NamedTuple):
    """Arrays of (run, person) to fill. The onset is infinite for someone who was no case by the end."""

    kind: Ints  # the person's type, with 0 the unvaccinated
    onset: Floats
    index_case: Ints

    @property
    def vaccinated(self) -> Bools:
        """Whatever their response."""
        return self.kind > 0

    @property
    def case(self) -> Bools:
        """Index cases too."""
        return np.isfinite(self.onset)


@helper
def _pick(random: Generator, weights: Floats, kind: Ints, start: int, stop: int, infected: Floats) -> int:
    """One of a range of people whose time of infection is not 0, by their type's weight, or -1."""
    total = 0.0
    for person in range(start, stop):
        if infected[person] > 0:
            total += weights[kind[person]]
    u, chosen = random.random() * total, -1
    for person in range(start, stop):
        own = weights[kind[person]] if infected[person] > 0 else 0.0
        if own > 0 and u >= 0:
            chosen = person
        u -= own
    return chosen


@helper
def _vaccinate(random: Generator, setup: HouseholdSetup, kind: Ints) -> None:
    """Choose a fixed number in each size class, by selection sampling, and draw their responses."""
    person = 0
    for size_class in range(setup.sizes.size):
        size, wanted = setup.sizes[size_class], setup.vaccinated[size_class]
        for household in range(setup.counts[size_class]):
            households_left = setup.counts[size_class] - household
            whole = setup.allocation == _WHOLE_HOUSEHOLDS and random.random() * households_left < wanted
            if whole:
                wanted -= 1
            for member in range(size):
                chosen = whole or (setup.allocation == _FIXED and member < wanted)
                if setup.allocation == _RANDOM and random.random() * (households_left * size - member) < wanted:
                    chosen = True
                    wanted -= 1
                kind[person] = _response(random, setup.share) if chosen else 0
                person += 1


@helper
def _response(random: Generator, share: Floats) -> int:
    """The type of a vaccinated person. A vaccine with one response needs no draw."""
    k, last = 1, share.size - 1
    if k < last:
        u = random.random() - share[k]
        while u >= 0 and k < last:
            k += 1
            u -= share[k]
    return k


@kernel
def households(random: Generator, setup: HouseholdSetup, out: LineLists, halt: Ints) -> None:
    """Exact onsets. An index case falls ill at a random time on day 0."""
    people = out.kind.shape[1]
    size = np.repeat(setup.sizes, setup.sizes * setup.counts)
    first_member = np.empty(people, np.int64)
    for person in range(people):
        starts = person == 0 or person == first_member[person - 1] + size[person - 1]
        first_member[person] = person if starts else first_member[person - 1]
    infected = np.empty(people)  # the earliest time of infection so far
    times, tags = np.empty(4 * people + 64), np.empty(4 * people + 64, np.int64)  # the queue, tagged by person
    for run in range(out.kind.shape[0]):
        kind, onset, index_case = out.kind[run], out.onset[run], out.index_case[run]
        _vaccinate(random, setup, kind)
        infected[:], onset[:] = math.inf, math.inf
        if setup.index_case:
            for person in range(people):
                if first_member[person] == person:
                    chosen = _pick(random, setup.susceptibility, kind, person, person + size[person], infected)
                    if chosen >= 0:
                        infected[chosen], index_case[chosen] = 0, 1
        for _ in range(setup.introductions):
            chosen = _pick(random, setup.susceptibility, kind, 0, people, infected)
            if chosen >= 0:
                infected[chosen] = 0
        if setup.community_hazard:
            for person in range(people):
                share = random.standard_exponential() / (setup.community_hazard * setup.susceptibility[kind[person]])
                if share < 1:
                    infected[person] = min(infected[person], share * setup.community_period)
        _spread(
            random,
            setup,
            kind=kind,
            onset=onset,
            index_case=index_case,
            first_member=first_member,
            size=size,
            infected=infected,
            times=times,
            tags=tags,
            halt=halt,
        )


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
    setup: HouseholdSetup,
    kind: Ints,
    onset: Floats,
    index_case: Ints,
    first_member: Ints,
    size: Ints,
    infected: Floats,
    times: Floats,
    tags: Ints,
    halt: Ints,
) -> None:
    """Fill in the onsets of one run, from the first times of infection."""
    people, queued, most_susceptible = infected.size, _requeue(infected, onset, times, tags), 0.0
    for k in range(setup.susceptibility.size):
        most_susceptible = max(most_susceptible, setup.susceptibility[k])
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
        outside = (
            random.poisson(setup.between_rate * infectivity * period * most_susceptible) if setup.between_rate else 0
        )
        for contact in range(size[case] + outside):
            if contact < size[case]:
                other = first_member[case] + contact
                wait = random.standard_exponential() / (
                    setup.within_rate * infectivity * setup.susceptibility[kind[other]]
                )
            else:
                other = int(random.random() * people)
                wait = (
                    period * random.random()
                    if random.random() * most_susceptible < setup.susceptibility[kind[other]]
                    else math.inf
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
