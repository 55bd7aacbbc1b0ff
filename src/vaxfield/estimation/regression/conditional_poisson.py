"""Poisson regression with a rate of its own for each stratum.

Given a stratum's cases, they fall among its rows in proportion to person-time × rate ratio. That multinomial
likelihood is also the profile over the strata's rates, so it has the same estimates and intervals.
"""

import numpy as np

from vaxfield.arrays import Floats, Ints
from vaxfield.estimation.regression.fit import Evaluation


class ConditionalPoisson:
    """`columns` are by term and row. Strata without a case have no part."""

    def __init__(self, columns: Floats, *, cases: Floats, time: Floats, stratum: Ints) -> None:
        order = np.argsort(stratum, kind="stable")
        self._shape, self._rows = columns.shape, order[((np.bincount(stratum, cases)[stratum] > 0) & (time > 0))[order]]
        begins = np.diff(stratum[self._rows], prepend=-1) != 0
        self._starts, self._stratum = np.flatnonzero(begins), begins.cumsum() - 1
        self._columns, self._cases, self._time = columns[:, self._rows], cases[self._rows], time[self._rows]
        self._stratum_cases = self._sums(self._cases)

    def start(self) -> Floats:
        """No effects."""
        return np.zeros(self._shape[0])

    def at(self, coefficients: Floats) -> Evaluation:
        """The log-likelihood and its derivatives."""
        log_shares, centred = self._fitted(coefficients)
        expected = np.exp(log_shares) * self._stratum_cases[self._stratum]
        information = (centred * expected) @ centred.T
        return Evaluation(float(self._cases @ log_shares), centred @ self._cases, information, information)

    def row_scores(self, coefficients: Floats) -> Floats:
        """By term and row."""
        scores = np.zeros(self._shape)
        residuals = self._cases - self.expected(coefficients)[self._rows]
        scores[:, self._rows] = self._fitted(coefficients)[1] * residuals
        return scores

    def expected(self, coefficients: Floats) -> Floats:
        """Each row's expected cases."""
        expected = np.zeros(self._shape[1])
        expected[self._rows] = np.exp(self._fitted(coefficients)[0]) * self._stratum_cases[self._stratum]
        return expected

    def _fitted(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """The logarithm of each row's share of its stratum's cases, and the columns about their strata's means."""
        logs = coefficients @ self._columns + np.log(self._time)
        log_shares = logs - np.logaddexp.reduceat(logs, self._starts)[self._stratum]
        return log_shares, self._columns - self._sums(self._columns * np.exp(log_shares))[:, self._stratum]

    def _sums(self, of_rows: Floats) -> Floats:
        return np.add.reduceat(of_rows, self._starts, axis=-1)
