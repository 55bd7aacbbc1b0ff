"""Regressions that condition on each stratum's cases: Poisson, and logistic, exact for strata of any size.

For the logistic one, give a stratum any intercept. Its people are then independent, and the conditional likelihood is
their plain one over the chance P that they have just the cases that they had. P is a mean of their characteristic
function over evenly spaced angles. With the intercept at which that many cases are expected, some twenty angles give P
to rounding error, so the work grows only with the rows. With one case a stratum the sum is direct.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Floats, Ints
from vaxfield.estimation.regression.fit import Evaluation
from vaxfield.numerics.blocks import map_blocks
from vaxfield.numerics.distributions import Angles
from vaxfield.numerics.one_thread import one_thread

_BLOCK_ROWS = 8000
_MOST_STEPS = 200


class _Strata(NamedTuple):
    """Strata of like size, by (stratum, row), and `columns` by (term, stratum, row). `rows` are places in the data.

    The shorter strata are filled up with rows of nobody, so that sums over a stratum are products of matrices.
    """

    rows: Ints
    columns: Floats
    cases: Floats
    people: Floats
    one_case: bool  # in each

    @property
    def flat_columns(self) -> Floats:
        """By term and row, across the strata."""
        return self.columns.reshape(len(self.columns), self.rows.size)

    def predictor(self, coefficients: Floats) -> Floats:
        """By stratum and row."""
        return (coefficients @ self.flat_columns).reshape(self.rows.shape)

    def centred(self, weights: Floats) -> Floats:
        """The columns about their weighted means in each stratum."""
        return self.columns - (_sums(self.columns * weights) / _sums(weights))[..., None]


def _sums(of_rows: Floats) -> Floats:
    """By stratum. Along a short axis, a product is much quicker than a sum."""
    width = of_rows.shape[-1]
    return (of_rows.reshape(-1, width) @ np.ones(width)).reshape(of_rows.shape[:-1])


class _Moments(NamedTuple):
    value: float
    expected: Floats
    information: Floats


class Conditional:
    """`columns` are by term and row. Strata without both cases and others have no part."""

    @one_thread()
    def __init__(self, columns: Floats, *, cases: Floats, people: Floats, stratum: Ints) -> None:
        self._shape = columns.shape
        own_cases, own_people = np.bincount(stratum, cases)[stratum], np.bincount(stratum, people)[stratum]
        order = np.argsort(stratum, kind="stable")
        order = order[((own_cases > 0) & (own_cases < own_people) & (people > 0))[order]]
        data = columns, cases, people, stratum
        has_one_case = own_cases[order] == 1
        self._blocks = _blocks(order[has_one_case], *data, one_case=True)
        self._blocks += _blocks(order[~has_one_case], *data, one_case=False)

    def start(self) -> Floats:
        return np.zeros(self._shape[0])

    def at(self, coefficients: Floats) -> Evaluation:
        def of_block(strata: _Strata) -> tuple[float, Floats, Floats]:
            value, expected, information = _moments(strata, coefficients)
            return value, strata.flat_columns.dot((strata.cases - expected).ravel()), information

        terms = coefficients.size
        value, score, information = 0.0, np.zeros(terms), np.zeros((terms, terms))
        for own_value, own_score, own_information in map_blocks(of_block, self._blocks):
            value += own_value
            score += own_score
            information += own_information
        return Evaluation(value, score, information, information)

    @one_thread()
    def row_scores(self, coefficients: Floats) -> Floats:
        """By term and row, with each column taken about its stratum's mean, weighted as the information is."""
        scores = np.zeros(self._shape)
        for strata in self._blocks:
            expected, filled = _moments(strata, coefficients).expected, strata.people > 0
            weight = np.maximum(expected * (1 - expected / np.where(filled, strata.people, 1)), 1e-300)
            scores[:, strata.rows[filled]] = (strata.centred(weight) * (strata.cases - expected))[:, filled]
        return scores


def _blocks(
    order: Ints, columns: Floats, cases: Floats, people: Floats, stratum: Ints, *, one_case: bool
) -> list[_Strata]:
    """A few thousand rows at a time. Centring the columns in each stratum changes nothing but the rounding."""
    if not order.size:
        return []
    starts = np.flatnonzero(np.diff(stratum[order], prepend=-1))
    sizes = np.diff(starts, append=order.size)

    def block_of(chosen: Ints) -> _Strata:
        places = np.arange(sizes[chosen].max())
        filled = places < sizes[chosen, None]
        rows = order[starts[chosen, None] + np.where(filled, places, 0)]
        own_cases, own_people = (np.where(filled, each[rows], 0.0) for each in (cases, people))
        strata = _Strata(rows, columns.take(rows, axis=1), own_cases, own_people, one_case)
        return strata._replace(columns=strata.centred(own_people))

    return list(map_blocks(block_of, list(_of_like_size(sizes))))


def _of_like_size(sizes: Ints) -> Iterator[Ints]:
    """The strata from the largest down, as many at a time as fill a block."""
    left = np.argsort(-sizes, kind="stable")
    while left.size:
        together = max(_BLOCK_ROWS // sizes[left[0]], 1)
        yield left[:together]
        left = left[together:]


def _moments(strata: _Strata, coefficients: Floats) -> _Moments:
    return (_one_case if strata.one_case else _any_cases)(strata, strata.predictor(coefficients))


def _one_case(strata: _Strata, predictor: Floats) -> _Moments:
    predictor = predictor - np.asfortranarray(predictor).max(axis=1, keepdims=True)
    odds = strata.people * np.exp(predictor)
    totals = _sums(odds)
    expected = odds / totals[:, None]
    weighted = strata.flat_columns * expected.ravel()
    means = _sums(weighted.reshape(strata.columns.shape))
    value = np.vdot(strata.cases, predictor) - np.log(totals).sum()
    return _Moments(float(value), expected, weighted.dot(strata.flat_columns.T) - means.dot(means.T))


def _any_cases(strata: _Strata, predictor: Floats) -> _Moments:
    """At each angle t, a person's chance p of being a case becomes q = p e^(it) / f, where f = 1 - p + p e^(it).

    Every conditional moment is then the mean over angles of the plain moment at q, weighted by the characteristic
    function. With v = p (1 - p), w = 2p - 1 and h = sin²(t/2), the work on single rows needs no complex numbers:

        |f|² = 1 - 4vh        q - p = v (2hw + i sin t) / |f|²        q (1 - q) = v (1 - h - hw² - iw sin t) / |f|⁴

    Arrays are by stratum, angle and row, as far as they have each.
    """
    people, cases = strata.people, _sums(strata.cases)
    predictor, risk = _with_intercepts(people, predictor, cases)
    spared = _risk(-predictor)
    v, w = risk * spared, risk - spared
    variance = people * v
    angles = Angles.of(variance=_sums(variance), span=_sums(people))
    t = angles.values.T
    h, sine = np.sin(t / 2) ** 2, np.sin(t)

    shrinkage = -4 * h[..., None] * v[:, None]
    phase = _phase(real=1 - 2 * h[..., None] * risk[:, None], imaginary=sine[..., None] * risk[:, None])
    log_size, turn = np.matvec(np.log1p(shrinkage), people) / 2, np.matvec(phase, people) - cases[:, None] * t
    weights = angles.weights.T * np.exp(log_size + 1j * turn)
    chance = weights.real.sum(axis=1)
    weights /= chance[:, None]

    inverse = np.reciprocal(np.add(shrinkage, 1, out=shrinkage), out=shrinkage)
    by_h, by_sine = weights.real * h, weights.imag * sine
    shift = variance * (2 * w * np.vecmat(by_h, inverse) - np.vecmat(by_sine, inverse))
    squared = inverse**2
    of_1, of_w, of_w2 = (np.vecmat(each, squared) for each in (weights.real - by_h, by_sine, -by_h))
    within = variance * (of_1 + w * (of_w + w * of_w2))

    columns = strata.columns.transpose(1, 2, 0)
    inverse *= variance[:, None]
    means = 2 * h[..., None] * ((inverse * w[:, None]) @ columns) + 1j * sine[..., None] * (inverse @ columns)
    means = (means - shift[:, None] @ columns).reshape(weights.size, len(strata.columns))
    information = (strata.flat_columns * within.ravel()).dot(strata.flat_columns.T)
    information += ((means.T * weights.ravel()) @ means).real

    log_spared = -np.maximum(predictor, 0) - np.log1p(np.exp(-np.abs(predictor)))
    value = np.vdot(strata.cases, predictor) + np.vdot(people, log_spared) - np.log(chance).sum()
    return _Moments(float(value), people * risk + shift, information)


def _phase(*, real: Floats, imaginary: Floats) -> Floats:
    """In the upper half of the plane. It is twice as quick as `arctan2`, and overwrites `imaginary`."""
    with np.errstate(divide="ignore"):
        phase: Floats = np.arctan(np.divide(imaginary, real, out=imaginary), out=imaginary)
    return np.add(phase, np.pi, out=phase, where=real < 0)


def _risk(predictor: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(np.minimum(-predictor, 700))))


def _with_intercepts(people: Floats, predictor: Floats, cases: Floats) -> tuple[Floats, Floats]:
    """The predictor and risks at which each stratum expects its cases, by Newton's method inside a bracket.

    A quarter of a case is near enough.
    """
    intercepts, reach = np.log(cases / (_sums(people) - cases)), np.abs(predictor).max(axis=1)
    low, high = intercepts - reach, intercepts + reach
    for _ in range(_MOST_STEPS):
        risk = _risk(shifted := predictor + intercepts[:, None])
        excess = np.vecdot(people, risk) - cases
        if not (is_far := np.abs(excess) >= 0.25).any():
            break
        low, high = np.where(excess < 0, intercepts, low), np.where(excess > 0, intercepts, high)
        newton = intercepts - excess / (np.vecdot(people, risk * (1 - risk)) + 1e-100)
        intercepts = np.where(is_far, np.where((low < newton) & (newton < high), newton, (low + high) / 2), intercepts)
    return shifted, risk


class ConditionalPoisson:
    """Poisson regression with a rate for each stratum. `columns` are by term and row.

    Given a stratum's cases, they fall among its rows in proportion to person-time × rate ratio. That multinomial
    likelihood is also the profile over the strata's rates, so it has the same estimates and intervals. Strata without
    a case have no part.
    """

    def __init__(self, columns: Floats, *, cases: Floats, time: Floats, stratum: Ints) -> None:
        order = np.argsort(stratum, kind="stable")
        self._shape, self._rows = columns.shape, order[((np.bincount(stratum, cases)[stratum] > 0) & (time > 0))[order]]
        begins = np.diff(stratum[self._rows], prepend=-1) != 0
        self._starts, self._stratum = np.flatnonzero(begins), begins.cumsum() - 1
        self._columns, self._cases, self._time = columns[:, self._rows], cases[self._rows], time[self._rows]
        self._stratum_cases = self._sums(self._cases)

    def start(self) -> Floats:
        return np.zeros(self._shape[0])

    def at(self, coefficients: Floats) -> Evaluation:
        log_shares, centred = self._fitted(coefficients)
        expected = np.exp(log_shares) * self._stratum_cases[self._stratum]
        information = (centred * expected) @ centred.T
        return Evaluation(float(self._cases @ log_shares), centred @ self._cases, information, information)

    def row_scores(self, coefficients: Floats) -> Floats:
        scores = np.zeros(self._shape)
        residuals = self._cases - self.expected(coefficients)[self._rows]
        scores[:, self._rows] = self._fitted(coefficients)[1] * residuals
        return scores

    def expected(self, coefficients: Floats) -> Floats:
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
