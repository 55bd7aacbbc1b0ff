"""The likelihood of one rate ratio θ, for many replicates at once.

Where the vaccinated at risk stand to the unvaccinated at some odds, a case is vaccinated with θ times those odds. Cox's
model with one term has that form, and so has Poisson regression within strata.
"""

from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Floats, Ints
from vaxfield.estimation.interval import Interval, boundary_quantile, normal_quantile
from vaxfield.numerics.roots import likelihood_limit, search


class OneTerm(NamedTuple):
    """`odds` and `cases` are by (replicate, comparison). `vaccinated_cases` is each replicate's total."""

    odds: Floats
    cases: Floats
    vaccinated_cases: Floats

    @classmethod
    def of(cls, *, vaccinated_cases: Floats, cases: Floats, vaccinated: Floats, unvaccinated: Floats) -> "OneTerm":
        """From the cases and those at risk, each by (replicate, comparison). One that lacks an arm tells nothing."""
        has_both = (vaccinated > 0) & (unvaccinated > 0)
        odds = np.divide(vaccinated, unvaccinated, out=np.ones_like(vaccinated), where=has_both)
        return cls(odds, np.where(has_both, cases, 0), np.sum(vaccinated_cases, axis=1, where=has_both))

    def log_likelihood(self, log_ratio: Floats, rows: Ints) -> Floats:
        """Of some replicates, each at its own ln θ."""
        totals = np.einsum("rc,rc->r", self.cases[rows], np.log1p(np.exp(log_ratio)[:, None] * self.odds[rows]))
        return np.asarray(self.vaccinated_cases[rows] * log_ratio - totals)

    def profile(self, level: float) -> Interval:
        """θ with its profile likelihood interval. If an arm has no case, the one limit is the mid-p one."""
        vaccinated, unvaccinated = self.vaccinated_cases, self.cases.sum(axis=1) - self.vaccinated_cases
        logs = Interval.empty(vaccinated.size)
        for has_cases, find in (
            ((vaccinated > 0) & (unvaccinated > 0), self._with_both_arms),
            ((vaccinated == 0) & (unvaccinated > 0), self._without_vaccinated_cases),
            ((vaccinated > 0) & (unvaccinated == 0), self._without_unvaccinated_cases),
        ):
            rows = np.flatnonzero(has_cases)
            logs.fill(rows, find(rows, level))
        return logs.transformed(np.exp)

    def _with_both_arms(self, rows: Ints, level: float) -> Interval:
        vaccinated = self.vaccinated_cases[rows]
        unvaccinated = self.cases[rows].sum(axis=1) - vaccinated
        estimate = search(self._excess, rows, np.log(vaccinated / unvaccinated) - self._mean_log_odds(rows))
        maximum, z = self.log_likelihood(estimate, rows), normal_quantile(level)
        step = z * np.sqrt(1 / vaccinated + 1 / unvaccinated)
        low, high = (
            likelihood_limit(self.log_likelihood, rows, estimate=estimate, maximum=maximum, first_step=first, z=z)
            for first in (-step, step)
        )
        return Interval.of(estimate, low, high)

    def _without_vaccinated_cases(self, rows: Ints, level: float) -> Interval:
        """The log-likelihood rises to 0 as θ falls to 0."""
        fall = boundary_quantile(level) ** 2 / 2

        def beyond_limit(log_ratio: Floats, at: Ints) -> Floats:
            return np.asarray(np.log(-self.log_likelihood(log_ratio, at) / fall))

        start = np.log(fall / self.cases[rows].sum(axis=1)) - self._mean_log_odds(rows)
        no_bound = np.full(rows.size, -np.inf)
        return Interval.of(no_bound, no_bound, search(beyond_limit, rows, start))

    def _without_unvaccinated_cases(self, rows: Ints, level: float) -> Interval:
        """The same, with the arms changing places."""
        swapped = OneTerm(1 / self.odds[rows], self.cases[rows], np.zeros(rows.size))
        inverse = swapped._without_vaccinated_cases(np.arange(rows.size), level)
        return Interval.of(-inverse.value, -inverse.high, -inverse.low)

    def _excess(self, log_ratio: Floats, rows: Ints) -> Floats:
        """The vaccinated cases that θ would lead one to expect, over those seen, as a logarithm."""
        odds = np.exp(log_ratio)[:, None] * self.odds[rows]
        expected = np.einsum("rc,rc->r", self.cases[rows], odds / (1 + odds))
        return np.asarray(np.log(expected / self.vaccinated_cases[rows]))

    def _mean_log_odds(self, rows: Ints) -> Floats:
        cases = self.cases[rows]
        return np.asarray(np.einsum("rc,rc->r", cases, np.log(self.odds[rows])) / cases.sum(axis=1))
