"""The likelihood of final sizes (Longini and Koopman, after Hernandez-Suarez and Castillo-Chavez), with vaccination.

Two sums give it. `FinalSizeModel` finds every outcome of every kind of household at once, which suits many small
households. `MultitypeModel` finds only the outcomes that were seen, which suits a few large ones, and members who
differ in more than vaccination. Its arrays of chances are by household, then slot if any, and last row of parameters.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.special import comb, gammaln

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.estimation.households.all_infected import (
    all_infected,
    all_infected_alike,
    all_infected_by_bursts,
    all_infected_of_two_kinds,
)
from vaxfield.estimation.households.chain import LEAST_CHANCE, final_size_chances, log_likelihoods
from vaxfield.estimation.households.goodness_of_fit import SizeTable
from vaxfield.estimation.households.kinds import (
    HOUSEMATE_HAZARD,
    PARAMETER_COUNT,
    RELATIVE_SUSCEPTIBILITY,
    Hazards,
    Kinds,
    periods_of,
    spreading,
)
from vaxfield.estimation.households.people import (
    UNVACCINATED_AT_RISK,
    VACCINATED_AT_RISK,
    MemberCounts,
    Outcomes,
    People,
    Tally,
    every_count_up_to,
)
from vaxfield.model.keys import LARGEST_HOUSEHOLD

MOST_STATES = 60_000
"""In one household with a fixed period: 10 cases who are all unlike, 16 of four kinds, or 30 of two."""
MOST_STATES_IF_VARYING = 2500
"""With a gamma period, at 65 times the cost: 7 cases who are all unlike, 9 of four kinds, or 16 of two kinds."""
_MOST_IN_A_TABLE = 100  # times the states of one household, since a table is worked out only once
_MOST_NUMBERS = 2**19  # in one array
_CACHED_NUMBERS = 2**17  # in an array that stays in the processor's cache
_FEW_KINDS = 32  # up to which a dense matrix of households by kind is quicker than a sparse one
_LOG_FACTORIAL = gammaln(np.arange(LARGEST_HOUSEHOLD + 1) + 1)
_LARGE = 50_000  # steps of the first sum, from which the second is worth weighing against it


class MultitypeModel:
    """As `FinalSizeModel`, for any kinds of member. Its cost depends on the cases, and hardly on those who escaped.

    The chance that given people were the cases is the chance that the others escaped the community and every case,
    times the chance that the cases were then all infected among themselves. A case whom many escaped was probably
    infectious only briefly. With a gamma period, that divides their infectivity by 1 + cv² × the hazard escaped.
    """

    def __init__(
        self, tally: Tally, kinds: Kinds, *, cv: float | None, with_case: bool, all_or_nothing: bool = False
    ) -> None:
        self.tally, self.cv = tally, cv
        self._kinds, self._with_case, self._all_or_nothing = kinds, with_case, all_or_nothing
        self._may_be_immune = kinds.vaccinated & all_or_nothing
        self.replicates = tally.starts.size - 1
        self.parameter_count = kinds.parameter_count(cv)
        slots = np.bincount(np.repeat(np.arange(self.replicates), np.diff(tally.starts)), self._sums()).max()
        numbers = max(slots * tally.kind.shape[1], kinds.vaccinated.size, self.states().max() / 4)
        self._rows_at_once = int(np.clip(_MOST_NUMBERS // numbers, 1, 256))

    @classmethod
    def of(
        cls, people: People, kinds: Kinds, *, cv: float | None, with_case: bool, all_or_nothing: bool = False
    ) -> "MultitypeModel":
        tally = Tally.of_people(people, kinds.of_person, int(people.replicate.max()) + 1)
        return cls(tally, kinds, cv=cv, with_case=with_case, all_or_nothing=all_or_nothing)

    def log_likelihood(self, parameters: Floats, rows: Ints) -> Floats:
        """For each row of parameters, on the replicate that `rows` names."""
        total = np.empty(rows.size)
        for run in np.split(np.arange(rows.size), np.flatnonzero(np.diff(rows)) + 1):
            for start in range(0, run.size, self._rows_at_once):
                part = run[start : start + self._rows_at_once]
                tally = self.tally.of_replicate(rows[part[0]])
                total[part] = tally.households @ self._log_chances(tally, parameters[part])
        return total

    def score_variance(self, parameters: Floats) -> None:
        """The model has its own variation between cases, so its information is taken as it is."""

    def states(self) -> Floats:
        """How many chances each household's sums keep track of."""
        cases = self.tally.cases.astype(float)
        states: Floats = ((cases + 1) * (cases + 2) / 2).prod(axis=1) * self._sums()
        return states

    def _sums(self) -> Floats:
        """With a gamma period, a household has a sum for each set of the immune."""
        if self.cv == 0:
            return np.ones(self.tally.households.size)
        sums: Floats = (self.tally.escaped * self._may_be_immune[self.tally.kind] + 1.0).prod(axis=1)
        return sums

    @property
    def most_states(self) -> int:
        return MOST_STATES if self.cv == 0 else MOST_STATES_IF_VARYING

    def observed_and_expected(self, parameters: Floats, replicate: int) -> SizeTable:
        """One replicate's households by size and cases, at one row of parameters.

        A household with too many possible outcomes is left out.
        """
        tally = self.tally.of_replicate(replicate)
        at_risk = (tally.cases + tally.escaped).astype(float)
        states = ((at_risk + 1) * (at_risk + 2) * (at_risk + 3) / 6).prod(axis=1)
        observed = tally.take(states <= _MOST_IN_A_TABLE * self.most_states)
        possible = observed.every_outcome()
        chances = np.exp(self._log_chances(possible, parameters[None])[:, 0])
        if self._with_case:
            chances[~possible.cases.any(axis=1)] = 0
        return SizeTable.summed(
            np.concatenate([_labels(observed), _labels(possible)]),
            observed=np.concatenate([observed.households, np.zeros(chances.size)]),
            expected=np.concatenate([np.zeros(observed.households.size), possible.households * chances]),
        )

    def _log_chances(self, tally: Tally, parameters: Floats) -> Floats:
        hazards = self._kinds.hazards(parameters, self.cv, all_or_nothing=self._all_or_nothing)
        return log_chances(tally, hazards, may_be_immune=self._may_be_immune, with_case=self._with_case)


def _labels(tally: Tally) -> Ints:
    cases, escaped, index_cases = (each.sum(axis=1) for each in (tally.cases, tally.escaped, tally.index_cases))
    return np.column_stack([cases + escaped + index_cases, index_cases, cases + index_cases])


def log_chances(tally: Tally, hazards: Hazards, *, may_be_immune: Bools, with_case: bool) -> Floats:
    """`may_be_immune` is by kind. With `with_case`, each chance is given that the household had a case."""
    by_kind = Hazards._make(np.ascontiguousarray(field.T, dtype=float) for field in hazards)
    if not by_kind.variance.any():
        logs = _with_fixed_period(tally, by_kind, may_be_immune)
    elif may_be_immune.any():
        logs = _summed_over_the_immune(tally, by_kind, may_be_immune)
    else:
        logs = _with_gamma_period(tally, by_kind)
    if may_be_immune.any():
        logs += _total(tally, tally.cases, np.log(by_kind.unprotected))
    if with_case:
        spared = _log_spared(by_kind.community, by_kind.unprotected)
        logs -= _log(-np.expm1(_total(tally, tally.cases + tally.escaped, spared)))
    return logs + _log_ways(tally.cases + tally.escaped, tally.cases)


def _with_fixed_period(tally: Tally, by_kind: Hazards, may_be_immune: Bools) -> Floats:
    """Those who escaped did so independently."""
    pressure = _total(tally, tally.cases + tally.index_cases, by_kind.infectivity)
    perhaps_immune = tally.escaped * may_be_immune[tally.kind]
    exposed = tally.escaped - perhaps_immune
    logs = -_total(tally, exposed, by_kind.community) - _total(tally, exposed, by_kind.housemate) * pressure
    for slot in np.flatnonzero(perhaps_immune.any(axis=0)):
        homes = np.flatnonzero(perhaps_immune[:, slot])
        kind = tally.kind[homes, slot]
        hazard = by_kind.community[kind] + by_kind.housemate[kind] * pressure[homes]
        logs[homes] += perhaps_immune[homes, slot, None] * _log_spared(hazard, by_kind.unprotected[kind])
    return logs + _log_all_infected(tally, by_kind, np.zeros_like(logs))


def _with_gamma_period(tally: Tally, by_kind: Hazards) -> Floats:
    shortening = by_kind.variance * _total(tally, tally.escaped, by_kind.housemate)
    logs, sources = -_total(tally, tally.escaped, by_kind.community), tally.cases + tally.index_cases
    for slot in np.flatnonzero(sources.any(axis=0)):
        homes = np.flatnonzero(sources[:, slot])
        escape = np.log1p(by_kind.infectivity[tally.kind[homes, slot]] * shortening[homes]) / by_kind.variance
        logs[homes] -= sources[homes, slot, None] * escape
    return logs + _log_all_infected(tally, by_kind, shortening)


def _summed_over_the_immune(tally: Tally, by_kind: Hazards, may_be_immune: Bools) -> Floats:
    """Only those who escaped without being immune tell how long a case was infectious."""
    home, immune = every_count_up_to(tally.escaped * may_be_immune[tally.kind])
    whole = tally.take(home)
    exposed = whole._replace(escaped=whole.escaped - immune)
    logs = _with_gamma_period(exposed, by_kind) + _log_ways(whole.escaped, immune)
    logs += _total(whole, immune, _log(1 - by_kind.unprotected))
    logs += _total(whole, exposed.escaped, np.log(by_kind.unprotected))
    return _log(np.add.reduceat(np.exp(logs), np.flatnonzero(np.diff(home, prepend=-1))))


def _log_all_infected(tally: Tally, by_kind: Hazards, shortening: Floats) -> Floats:
    """`shortening` is cv² × the hazard that each household's non-cases escaped.

    One case needs no sum: they did not escape both the community and the index cases.
    """

    def strength(homes: Ints) -> Floats:
        infectivity = by_kind.infectivity[tally.kind[homes]]
        return infectivity / (1 + infectivity * shortening[homes, None]) if variance.any() else infectivity

    logs, cases, variance = np.zeros_like(shortening), tally.cases.sum(axis=1), by_kind.variance
    if (one := np.flatnonzero(cases == 1)).size:
        kind = tally.kind[one, tally.cases[one].argmax(axis=1)]
        from_each = strength(one) * by_kind.housemate[kind, None]
        if variance.any():
            from_each = np.log1p(variance * from_each) / variance
        from_index_cases = np.einsum("hs,hsr->hr", tally.index_cases[one].astype(float), from_each)
        logs[one] = _log(-np.expm1(-by_kind.community[kind] - from_index_cases))
    if (several := np.flatnonzero(cases > 1)).size:
        points, weights = periods_of(variance)
        chances = _quickest_sum(tally, by_kind)(
            tally.cases[several],
            tally.index_cases[several],
            by_kind.community[tally.kind[several]],
            by_kind.housemate[tally.kind[several]],
            strength(several),
            np.ascontiguousarray(points.T),
            weights,
        )
        logs[several] = _log(chances)
    return logs


def _quickest_sum(tally: Tally, by_kind: Hazards) -> Callable[..., Floats]:
    """All give the same chances. The shortcuts are for members of just two kinds."""
    if len(by_kind.housemate) == tally.kind.shape[1] == 2:
        if all(np.array_equal(*hazards) for hazards in (by_kind.community, by_kind.housemate)):
            return all_infected_alike
        return all_infected_of_two_kinds if by_kind.variance.any() else all_infected_by_bursts
    return all_infected


def _log_ways(people: Ints, chosen: Ints) -> Floats:
    """In how many ways so many of each slot can be chosen, as a column."""
    ways = _LOG_FACTORIAL[people] - _LOG_FACTORIAL[chosen] - _LOG_FACTORIAL[people - chosen]
    total: Floats = ways.sum(axis=1, keepdims=True)
    return total


def _log_spared(hazard: Floats, unprotected: Floats) -> Floats:
    """The log chance that one person is immune, or escapes a hazard."""
    with np.errstate(divide="ignore"):
        return np.where(unprotected < 1, np.log1p(unprotected * np.expm1(-hazard)), -hazard)


def _total(tally: Tally, people: Ints, by_kind: Floats) -> Floats:
    """For each household, the sum over so many people of each slot."""
    (homes, slots), kinds = people.shape, len(by_kind)
    if kinds <= _FEW_KINDS:
        cells = np.arange(homes)[:, None] * kinds + tally.kind
        counts = np.bincount(cells.ravel(), people.ravel(), homes * kinds).reshape(homes, kinds)
    else:
        starts = np.arange(homes + 1) * slots
        counts = csr_array((people.ravel().astype(float), tally.kind.ravel(), starts), (homes, kinds))
    return counts @ by_kind


def _log(chance: Floats) -> Floats:
    return np.log(np.maximum(chance, LEAST_CHANCE))


class FinalSizeModel:
    """With `with_case`, households without a case were never seen, and the rest are conditioned on that.

    A `cv` of None is estimated. The vaccine is leaky, unless it is `all_or_nothing`.
    """

    def __init__(self, outcomes: Outcomes, *, cv: float | None, with_case: bool, all_or_nothing: bool = False) -> None:
        self.outcomes, self.cv, self._with_case = outcomes, cv, with_case
        self.replicates = len(outcomes.households)
        self.parameter_count = PARAMETER_COUNT + (cv is None)
        self._immunity = Immunity(outcomes) if all_or_nothing else None
        self._summed = self._immunity.smaller if self._immunity else outcomes
        self._of_those_seen = self._second_sum_if_quicker()

    def chances(self, parameters: Floats) -> Floats:
        """The chance of each outcome, given its kind of household and how households were found."""
        first_four = parameters[:, :PARAMETER_COUNT].copy()
        first_four[:, HOUSEMATE_HAZARD], variance = spreading(parameters, self.cv)
        if self._immunity:
            first_four[:, RELATIVE_SUSCEPTIBILITY] = 1
        chances = final_size_chances(first_four, self._summed.kinds, self._summed.starts, *periods_of(variance)).T
        if self._immunity:
            chances = self._immunity.mix(chances, parameters[:, RELATIVE_SUSCEPTIBILITY])
        if self._with_case:
            starts = self.outcomes.starts
            chances[:, starts[:-1]] = 0
            seen = np.maximum(np.add.reduceat(chances, starts[:-1], axis=1), LEAST_CHANCE)
            chances /= seen.repeat(np.diff(starts), axis=1)
        return chances

    def log_likelihood(self, parameters: Floats, rows: Ints) -> Floats:
        if self._of_those_seen:
            return self._of_those_seen.log_likelihood(parameters, rows)
        width = self._immunity.terms if self._immunity else int(self.outcomes.starts[-1])
        total, chunk = np.empty(rows.size), max(_CACHED_NUMBERS // width, 1)
        for start in range(0, rows.size, chunk):
            part = slice(start, start + chunk)
            by_outcome = np.ascontiguousarray(self.chances(parameters[part]).T)
            total[part] = log_likelihoods(by_outcome, self.outcomes.households, rows[part])
        return total

    def score_variance(self, parameters: Floats) -> None:
        """The model has its own variation between cases, so its information is taken as it is."""

    def _second_sum_if_quicker(self) -> MultitypeModel | None:
        """Judged by a rough count of each sum's steps for one row of parameters."""
        nodes = periods_of(np.array([float(self.cv != 0)])).weights.size
        at_risk = self._summed.kinds[:, [UNVACCINATED_AT_RISK, VACCINATED_AT_RISK]].astype(float)
        states = (at_risk + 1) * (at_risk + 2) / 2
        first = (states * (at_risk + 3) / 3).prod(axis=1).sum() + 2 * nodes * states.prod(axis=1).max()
        if first < _LARGE:
            return None
        tally, all_or_nothing = Tally.of_outcomes(self.outcomes), self._immunity is not None
        model = MultitypeModel(tally, Kinds.two(), cv=self.cv, with_case=self._with_case, all_or_nothing=all_or_nothing)
        cases = tally.cases.astype(float)
        by_state = 1 + cases.sum(axis=1) / 4 if all_or_nothing or nodes == 1 else ((cases + 3) / 3).prod(axis=1)
        second = model.states() @ by_state / self.replicates
        return model if second < first else None


def observed_and_expected(model: FinalSizeModel, parameters: Floats, rows: Ints) -> SizeTable:
    """The households of some replicates by size and cases. `parameters` has a row for every replicate."""
    _, starts, households = model.outcomes
    of_kind = np.add.reduceat(households[rows], starts[:-1], axis=1).repeat(np.diff(starts), axis=1)
    members = model.outcomes.members()
    return SizeTable.summed(
        np.column_stack([members.size, members.index_cases, members.all_cases]),
        observed=households[rows].sum(axis=0),
        expected=(of_kind * model.chances(parameters[rows])).sum(axis=0),
    )


class Immunity:
    """An all-or-nothing vaccine among members of two kinds.

    The immune take no part, so a household with m of its s vaccinated members immune ends like one that has only s - m.
    `smaller` has the kinds of household that the `outcomes` leave once any number of the immune are taken out.
    """

    def __init__(self, outcomes: Outcomes) -> None:
        members = outcomes.members()
        escaped = members.vaccinated_at_risk - members.vaccinated_cases
        starts = np.append(0, (escaped + 1).cumsum())
        outcome = np.repeat(np.arange(escaped.size), escaped + 1)
        self._immune = np.arange(outcome.size) - starts[outcome]
        without = MemberCounts._make(counts[outcome] for counts in members)
        self._ways = csr_array((comb(without.vaccinated_at_risk, self._immune), np.arange(outcome.size), starts))
        without = without._replace(vaccinated_at_risk=without.vaccinated_at_risk - self._immune)
        self._unprotected = without.vaccinated_at_risk
        self.smaller, self._outcome = Outcomes.of_kinds(without)
        self._most = int(outcomes.kinds[:, VACCINATED_AT_RISK].max())

    def mix(self, chances: Floats, odds: Floats) -> Floats:
        """From the chances of the `smaller` outcomes to the original ones, at each row's odds of no protection."""
        immune, unprotected = np.ones((2, self._most + 1, odds.size))
        for people in range(self._most):
            immune[people + 1] = immune[people] / (1 + odds)
            unprotected[people + 1] = unprotected[people] * (odds / (1 + odds))
        parts = chances.T[self._outcome]
        parts *= immune[self._immune]
        parts *= unprotected[self._unprotected]
        return np.asarray(self._ways @ parts).T

    @property
    def terms(self) -> int:
        """How many parts `mix` adds up for each row."""
        return self._outcome.size
