"""The likelihood of a leaky vaccine, with each group's exposure profiled out.

In a group with exposure Λ an unvaccinated person meets the hazard h = Λ and a vaccinated one
h = θrΛ, and is infected with chance p = 1 - exp(-h). Derivatives are in ln h, and are written with
g = h / (exp(h) - 1) and s = h / p = g + h, which stay accurate for tiny and for huge h.
As in the formulas, index 0 of an array by arm is the unvaccinated and index 1 the vaccinated.
"""

from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Floats, Ints
from vaxfield.estimation.cohort.counts import Cohorts


class _Fitted(NamedTuple):
    """The model at one θ and the best Λ for it; arrays are (arm, group, replicate)."""

    cases: Floats
    escapes: Floats
    used: Floats
    h: Floats
    g: Floats
    s: Floats
    j: Floats  # observed information in ln h


class LeakyModel:
    """Functions of ln θ over replicates, in the form that the root finder takes."""

    def __init__(self, cohorts: Cohorts) -> None:
        used = cohorts.informative()
        c1, n1, c0, n0, r = (np.ascontiguousarray(x.T) for x in cohorts.standing_in(used))
        self._cases = np.stack([c0, c1])
        self._escapes = np.stack([n0 - c0, n1 - c1])
        self._r = r
        self._used = np.ascontiguousarray(used.T, dtype=float)
        # The last solution and its slope, from which the next starts.
        self._exposure = np.zeros_like(r)
        self._drift = np.zeros_like(r)
        self._last = np.zeros(r.shape[1])
        self._weights = np.zeros_like(self._cases)

    def _take(self, values: Floats, rows: Ints) -> Floats:
        return values if rows.size == self._last.size else values.take(rows, axis=-1)

    def _move_to(self, log_theta: Floats, rows: Ints) -> _Fitted:
        """Solve Σ c g(h) = Σ (n - c) h for Λ. The difference is convex, so Newton's method cannot fail.

        The solution is kept as the start of the next call.
        """
        cases, escapes = self._take(self._cases, rows), self._take(self._escapes, rows)
        k = self._take(self._r, rows) * np.exp(log_theta)
        least = (cases[0] + cases[1]) / (escapes[0] + cases[0] / 2 + k * (escapes[1] + cases[1] / 2))
        shift = self._take(self._drift, rows) * (log_theta - self._last[rows])
        exposure = np.maximum(self._take(self._exposure, rows) * np.exp(shift), least)
        h = np.empty_like(cases)
        for _ in range(200):
            h[0] = exposure
            np.multiply(exposure, k, out=h[1])
            g = h / np.expm1(np.minimum(h, 700.0))
            s = g + h
            case_score = cases * g
            case_slope = case_score * s
            j = escapes * h + case_slope - case_score
            information = j[0] + j[1]
            factor = (case_slope[0] + case_slope[1]) / information
            exposure = np.maximum(exposure * factor, least)
            if np.abs(factor - 1).max(initial=0) < 1e-8:
                break
        where = slice(None) if rows.size == self._last.size else rows
        self._exposure[:, where], self._drift[:, where] = exposure, -j[1] / information
        self._last[where] = log_theta
        return _Fitted(cases=cases, escapes=escapes, used=self._take(self._used, rows), h=h, g=g, s=s, j=j)

    def hazards(self, log_theta: Floats, rows: Ints) -> Floats:
        """The fitted hazards, as (arm, group, replicate)."""
        return self._move_to(log_theta, rows).h

    def slope(self, log_theta: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """The profile log-likelihood's derivative, and its observed information."""
        at = self._move_to(log_theta, rows)
        information = at.j[0] * at.j[1] / (at.j[0] + at.j[1])
        return (at.used * _score(at)).sum(axis=0), (at.used * information).sum(axis=0)

    def profile(self, log_theta: Floats, rows: Ints) -> Floats:
        """The profile log-likelihood."""
        at = self._move_to(log_theta, rows)
        total: Floats = (at.used * _log_likelihood(at)).sum(axis=0)
        return total

    def saturated(self, rows: Ints) -> Floats:
        """The log-likelihood when every arm is fitted exactly."""
        cases, escapes = self._take(self._cases, rows), self._take(self._escapes, rows)
        terms = sum(x * np.log(np.where(x > 0, x, 1) / (cases + escapes)) for x in (cases, escapes))
        total: Floats = (self._take(self._used, rows) * terms).sum(axis=(0, 1))
        return total

    def fix_weights(self, log_theta: Floats, rows: Ints) -> None:
        """Fix the weights n (1 - p̂) ĥ of Severini's adjustment at the maximum likelihood estimate."""
        at = self._move_to(log_theta, rows)
        self._weights[..., rows] = (at.cases + at.escapes) * at.h * np.exp(-np.minimum(at.h, 600.0))

    def modified(self, log_theta: Floats, rows: Ints) -> Floats:
        """The modified profile log-likelihood: each group adds ½ ln j - ln I."""
        at = self._move_to(log_theta, rows)
        cross = self._take(self._weights, rows) * at.s
        adjustment = np.log(np.sqrt(at.j[0] + at.j[1]) / (cross[0] + cross[1]))
        total: Floats = (at.used * (_log_likelihood(at) + adjustment)).sum(axis=0)
        return total

    def modified_slope(self, log_theta: Floats, rows: Ints) -> Floats:
        """The derivative of `modified`."""
        at = self._move_to(log_theta, rows)
        weights, information, excess = self._take(self._weights, rows), at.j[0] + at.j[1], at.s - 1
        dj = at.escapes * at.h + at.cases * at.g * (at.h - excess * (excess + at.g))
        dcross = weights * (at.h - at.g * excess)
        change = dj / (2 * information) - dcross / (weights * at.s).sum(axis=0)
        # Along the profile, ln h moves by -j1/j for the unvaccinated and by j0/j for the vaccinated.
        adjustment = (change[1] * at.j[0] - change[0] * at.j[1]) / information
        total: Floats = (at.used * (_score(at) + adjustment)).sum(axis=0)
        return total


def _score(at: _Fitted) -> Floats:
    """The efficient score, which a small error in Λ does not move."""
    u = at.cases * at.g - at.escapes * at.h
    score: Floats = (u[1] * at.j[0] - u[0] * at.j[1]) / (at.j[0] + at.j[1])
    return score


def _log_likelihood(at: _Fitted) -> Floats:
    terms = at.cases * np.log(at.h / at.s) - at.escapes * at.h
    total: Floats = terms[0] + terms[1]
    return total
