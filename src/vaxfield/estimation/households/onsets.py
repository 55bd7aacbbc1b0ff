"""The likelihood of onset days in households (Rampey et al., after Hernandez-Suarez and Castillo-Chavez).

On each day a person meets the hazard a (community + within × Σ b g), summed over infected housemates,
where g is the share of a case's infectiousness that falls on that day since their onset. A case's
term sums over the days on which they may have been infected. A non-case escaped, or was infected too
late for it to show by the end of follow-up.
"""

import math
from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.estimation.households.people import People
from vaxfield.numerics.compiled import helper, kernel


class Timing(NamedTuple):
    """Chances of incubation periods from 0 days on, and shares of infectiousness from `first_day` since onset."""

    incubation: Floats
    infectiousness: Floats
    first_day: int

    @property
    def shortest_interval(self) -> int:
        """The fewest days from a case's onset to that of someone whom they infect."""
        return self.first_day + int(np.flatnonzero(self.infectiousness)[0] + np.flatnonzero(self.incubation)[0])

    def by_day(self, days: Floats) -> Floats:
        """The share of a case's infectiousness that is spent by the end of each day since onset."""
        spent: Floats = np.concatenate([[0], self.infectiousness.cumsum()])
        shares: Floats = spent[np.clip(days - self.first_day + 1, 0, self.infectiousness.size).astype(int)]
        return shares


class OnsetModel:
    """With `ascertained`, a household came to notice through a case, and only what follows that is modelled.

    `coprimary` are the cases too early to have caught it from that one. `unexplained` are later cases
    whom no source in the model could have infected. Both count as sources, but not as outcomes.
    """

    cv = 0.0

    def __init__(self, people: People, replicates: int, timing: Timing, *, ascertained: bool, community: bool) -> None:
        self.replicates, self._people, self._timing = replicates, people, timing
        start, given = people.start, np.zeros_like(people.case)
        if ascertained:
            known_by = people.earliest_onset(people.index_case) + timing.shortest_interval - 1
            given = people.index_case | (people.onset <= known_by)
            start = known_by + 2 - timing.incubation.size
        self.coprimary: Bools = given & ~people.index_case
        who = np.flatnonzero(~given & (people.case | (people.end >= start)) & np.isfinite(start))
        anchor, ill, sign = np.where(people.case, people.onset, people.end)[who], people.case[who], np.ones(who.size)
        if ascertained and community:  # divide by the chance of having had no onset by then
            who = who[anchor > known_by[who]]
            anchor = np.concatenate([np.where(people.case, people.onset, people.end)[who], known_by[who]])
            ill, sign = np.concatenate([people.case[who], np.zeros(who.size, bool)]), np.repeat([1.0, -1.0], who.size)
            who = np.tile(who, 2)
        exposure = self._cumulative_exposure(who, anchor, start[who] if community else np.full(who.size, np.inf))
        daily = np.diff(exposure, axis=1)
        impossible = ill & ~(daily.sum(axis=2) * timing.incubation[::-1]).any(axis=1)
        self.unexplained: Bools = np.isin(np.arange(people.case.size), who[impossible])
        sign[self.unexplained[who]] = 0
        self._gather(who, sign, ill, exposure[:, 0], daily)
        followed = np.isfinite(start) & ~people.index_case
        days, count = (
            np.bincount(people.replicate[followed], x, replicates) for x in ((people.end - start + 1)[followed], None)
        )
        self.community_days: Floats = np.maximum(days / np.maximum(count, 1), 1)

    def _cumulative_exposure(self, who: Ints, anchor: Floats, start: Floats) -> Floats:
        """(term, day, source) up to the days that end at the anchor: the community, and each kind of housemate."""
        people, width = self._people, self._timing.incubation.size + 1
        days = anchor[:, None] + np.arange(1 - width, 1)
        exposure = np.zeros((who.size, width, 3))
        exposure[..., 0] = np.maximum(days - start[:, None] + 1, 0)
        cases, in_home = np.flatnonzero(people.case), people.in_household(people.case)
        sources, first = in_home[people.household[who]], (in_home.cumsum() - in_home)[people.household[who]]
        for turn in range(int(sources.max(initial=0))):
            terms = np.flatnonzero(sources > turn)
            source = cases[first[terms] + turn]
            terms, source = terms[source != who[terms]], source[source != who[terms]]
            exposure[terms, :, 1 + people.vaccinated[source]] += self._timing.by_day(
                days[terms] - people.onset[source, None]
            )
        return exposure

    def _gather(self, who: Ints, sign: Floats, ill: Bools, before: Floats, daily: Floats) -> None:
        """Exposure before the last days enters linearly, and is added up. Like last days share one term."""
        replicate, vaccinated = self._people.replicate[who], self._people.vaccinated[who]
        self._escaped = np.zeros((self.replicates, 2, 3))
        np.add.at(self._escaped, (replicate, vaccinated), sign[:, None] * before)
        kept = (sign != 0) & daily.any(axis=(1, 2))
        rows = np.column_stack([replicate, vaccinated, ill, daily.reshape(who.size, 3 * daily.shape[1]).round(13)])[
            kept
        ]
        _, first, term = np.unique(rows.view(f"V{8 * rows.shape[1]}").ravel(), return_index=True, return_inverse=True)
        order = np.argsort(rows[first, 0], kind="stable")
        self._terms, self._times = rows[first[order]], np.bincount(term, sign[kept]).astype(float)[order]
        self._who, self._sign, self._before, self._term = who, sign, before, np.full(who.size, -1)
        self._term[kept] = np.argsort(order)[term]
        self._starts = np.searchsorted(self._terms[:, 0], np.arange(self.replicates + 1))
        shown = self._timing.incubation.cumsum()
        self._chances = np.stack([np.maximum(1 - shown, 0)[::-1], self._timing.incubation[::-1]])

    def log_likelihood(self, parameters: Floats, rows: Ints) -> Floats:
        """Parameters are as for final sizes, with the community's hazard spread over `community_days`."""
        daily = parameters.copy()
        daily[:, 0] /= self.community_days[rows]
        return _log_likelihood(daily, rows, self._escaped, self._terms, self._times, self._starts, self._chances)

    def score_variance(self, parameters: Floats) -> Floats:
        """The spread of the households' scores in the parameters' logarithms, as (replicate, 4, 4).

        It exceeds the information when cases differ in how long or how strongly they are infectious.
        """
        people, daily = self._people, parameters / np.column_stack([self.community_days, np.ones((self.replicates, 3))])
        replicate, vaccinated = people.replicate[self._who], people.vaccinated[self._who]
        community, within, susceptibility, infectivity = daily[replicate].T
        hazards = np.where(vaccinated, susceptibility, 1) * self._before.T * [community, within, within * infectivity]
        escaped = (hazards[0], hazards[1] + hazards[2], vaccinated * hazards.sum(axis=0), hazards[2])
        scores = []
        for step, hazard in zip(1e-5 * np.eye(4), escaped, strict=True):
            up, down = (_each_term(daily * np.exp(x), self._terms, self._chances) for x in (step, -step))
            each = self._sign * ((up - down)[self._term] / 2e-5 - hazard)
            scores.append(np.bincount(people.household[self._who], each, people.household[-1] + 1))
        home = people.replicate[people.firsts()]
        return np.array([[np.bincount(home, x * y, self.replicates) for x in scores] for y in scores]).T


@kernel
def _log_likelihood(
    parameters: Floats, rows: Ints, escaped: Floats, terms: Floats, times: Floats, starts: Ints, chances: Floats
) -> Floats:
    out = np.zeros(rows.size)
    for i in range(rows.size):
        community, within, susceptibility, infectivity = parameters[i]
        for arm in range(2):
            before = escaped[rows[i], arm]
            out[i] -= (susceptibility if arm else 1.0) * (
                community * before[0] + within * (before[1] + infectivity * before[2])
            )
        for t in range(starts[rows[i]], starts[rows[i] + 1]):
            out[i] += times[t] * _last_days(parameters[i], terms[t], chances)
    return out


@kernel
def _each_term(parameters: Floats, terms: Floats, chances: Floats) -> Floats:
    out = np.zeros(len(terms) + 1)  # the last is for people who have no term
    for t in range(len(terms)):
        out[t] = _last_days(parameters[int(terms[t, 0])], terms[t], chances)
    return out


@helper
def _last_days(parameters: Floats, term: Floats, chances: Floats) -> float:
    """The log chance of a person's outcome, given that they escaped until one longest incubation period before it."""
    community, within, infectivity = parameters[0], parameters[1], parameters[3]
    own, ill, well, chance = parameters[2] if term[1] else 1.0, int(term[2]), 1.0, 0.0
    for day in range(chances.shape[1]):
        at = 3 + 3 * day
        hazard = own * (community * term[at] + within * (term[at + 1] + infectivity * term[at + 2]))
        if hazard:
            infected = -well * math.expm1(-hazard)
            chance += infected * chances[ill, day]
            well = well - infected if hazard < 1 else well * math.exp(-hazard)
    return math.log(max(chance + (0.0 if ill else well), 1e-300))
