"""Conditional logistic regression, exact for strata of any size.

Give a stratum any intercept. Its people are then independent, and the conditional likelihood is their plain one over
the chance P that they have just the cases that they had. P is a mean of their characteristic function over evenly
spaced angles. With the intercept at which that many cases are expected, some twenty angles give P to rounding error
in a stratum of any size, so the work grows only with the rows. With one case a stratum the sum is direct.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Floats, Ints
from vaxfield.estimation.regression.fit import Evaluation
from vaxfield.numerics.inversion import Angles
from vaxfield.numerics.roots import search

_BLOCK_ROWS = 8000


class _Strata(NamedTuple):
    """Whole strata, each with its rows together. `rows` are their places in the data; `starts` begin the strata."""

    rows: Ints
    stratum: Ints
    starts: Ints
    columns: Floats
    cases: Floats
    people: Floats

    def sums(self, of_rows: Floats) -> Floats:
        """By stratum, along the last axis."""
        return np.add.reduceat(of_rows, self.starts, axis=-1)


class _Moments(NamedTuple):
    """The log-likelihood, each row's expected cases, and the information."""

    value: float
    expected: Floats
    information: Floats


class Conditional:
    """`columns` are by term and row. Strata without both cases and others have no part."""

    def __init__(self, columns: Floats, *, cases: Floats, people: Floats, stratum: Ints) -> None:
        self._shape = columns.shape
        own_cases, own_people = np.bincount(stratum, cases)[stratum], np.bincount(stratum, people)[stratum]
        order = np.argsort(stratum, kind="stable")
        order = order[((own_cases > 0) & (own_cases < own_people) & (people > 0))[order]]
        data = columns, cases, people, stratum
        self._blocks = [(_one_case, block) for block in _blocks(order[own_cases[order] == 1], *data)]
        self._blocks += [(_any_cases, block) for block in _blocks(order[own_cases[order] != 1], *data)]

    def start(self) -> Floats:
        """No effects."""
        return np.zeros(self._shape[0])

    def at(self, coefficients: Floats) -> Evaluation:
        """The log-likelihood and its derivatives."""
        terms = coefficients.size
        value, score, information = 0.0, np.zeros(terms), np.zeros((terms, terms))
        for moments_of, strata in self._blocks:
            moments = moments_of(strata, coefficients @ strata.columns)
            value += moments.value
            score += strata.columns @ (strata.cases - moments.expected)
            information += moments.information
        return Evaluation(value, score, information, information)

    def row_scores(self, coefficients: Floats) -> Floats:
        """By term and row, with each column taken about its stratum's mean, weighted as the information is."""
        scores = np.zeros(self._shape)
        for moments_of, strata in self._blocks:
            expected = moments_of(strata, coefficients @ strata.columns).expected
            weight = np.maximum(expected * (1 - expected / strata.people), 1e-300)
            means = strata.sums(strata.columns * weight) / strata.sums(weight)
            scores[:, strata.rows] = (strata.columns - means[:, strata.stratum]) * (strata.cases - expected)
        return scores


def _blocks(order: Ints, columns: Floats, cases: Floats, people: Floats, stratum: Ints) -> Iterator[_Strata]:
    """A few thousand rows at a time. Centring the columns in each stratum changes nothing but the rounding."""
    if not order.size:
        return
    starts = np.flatnonzero(np.diff(stratum[order], prepend=-1))
    for rows in np.split(order, starts[1:][np.diff(starts // _BLOCK_ROWS) > 0]):
        begins = np.diff(stratum[rows], prepend=-1) != 0
        own = np.ascontiguousarray(columns[:, rows])
        strata = _Strata(rows, begins.cumsum() - 1, np.flatnonzero(begins), own, cases[rows], people[rows])
        own -= (strata.sums(own * strata.people) / strata.sums(strata.people))[:, strata.stratum]
        yield strata


def _one_case(strata: _Strata, predictor: Floats) -> _Moments:
    predictor = predictor - np.maximum.reduceat(predictor, strata.starts)[strata.stratum]
    odds = strata.people * np.exp(predictor)
    totals = strata.sums(odds)
    expected = odds / totals[strata.stratum]
    weighted = strata.columns * expected
    means = strata.sums(weighted)
    value = strata.cases @ predictor - np.log(totals).sum()
    return _Moments(float(value), expected, weighted @ strata.columns.T - means @ means.T)


def _any_cases(strata: _Strata, predictor: Floats) -> _Moments:
    """At each angle t, a person's chance p of being a case becomes q = p e^(it) / (1 - p + p e^(it)).

    Every conditional moment is then the mean over angles of the plain moment at q, weighted by the characteristic
    function.
    """
    stratum, people, columns = strata.stratum, strata.people, strata.columns
    cases = strata.sums(strata.cases)
    predictor = predictor + _intercepts(strata, predictor, cases)[stratum]
    risk, spared = _risk(predictor), _risk(-predictor)
    angles = Angles.of(variance=strata.sums(people * risk * spared), span=strata.sums(people))
    as_case = risk * np.exp(1j * angles.values)[:, stratum]
    either = spared + as_case
    log_size = np.log1p(-4 * risk * spared * (np.sin(angles.values / 2) ** 2)[:, stratum]) / 2
    turn = strata.sums(people * np.angle(either)) - cases * angles.values
    weights = angles.weights * np.exp(strata.sums(people * log_size) + 1j * turn)
    chance = weights.real.sum(axis=0)
    weights /= chance

    tilted = as_case / either
    weighted = weights[:, stratum] * tilted
    expected = people * weighted.real.sum(axis=0)
    information = (columns * (people * (weighted * (1 - tilted)).real.sum(axis=0))) @ columns.T
    for weight, shift in zip(weights, people * tilted - expected, strict=True):
        means = strata.sums(columns * shift)
        information += ((means * weight) @ means.T).real
    value = strata.cases @ predictor - people @ np.logaddexp(0, predictor) - np.log(chance).sum()
    return _Moments(float(value), expected, information)


def _risk(predictor: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(np.minimum(-predictor, 700))))


def _intercepts(strata: _Strata, predictor: Floats, cases: Floats) -> Floats:
    """Those at which each stratum expects its cases, to a twentieth of a case. Nearer would gain nothing."""
    plain = np.log(cases / (strata.sums(strata.people) - cases))
    reach = np.maximum(np.maximum.reduceat(np.abs(predictor), strata.starts), 1.0)

    def excess(shifts: Floats, chosen: Ints) -> Floats:
        intercepts = plain.copy()
        intercepts[chosen] += shifts * reach[chosen]
        gap = (strata.sums(strata.people * _risk(predictor + intercepts[strata.stratum])) - cases)[chosen]
        return np.where(np.abs(gap) < 0.05, 0, gap)

    return np.asarray(plain + reach * search(excess, np.arange(cases.size), np.zeros(cases.size)))
