"""The cases that a programme averted directly, as a sum over cells: one group of people in one period.

Every total is a weighted sum of counts, which are taken to be Poisson. `part` numbers the total to which each cell
belongs, so that many totals are found at once.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Floats, Ints
from vaxfield.estimation.interval import Interval
from vaxfield.numerics.sphere import range_on_sphere

_TRACE = 1e-12  # of a case, which lets a cell that had none take a mean above 0
_DIGITS = 6  # of a case, beyond which a limit shows only those traces
_MOST_STEPS = 12


class ByStatus(NamedTuple):
    """Each cell's people or person-time, and its cases: of the vaccinated (1) and of the unvaccinated (0)."""

    n1: Floats
    n0: Floats
    c1: Floats
    c0: Floats


class Averted(NamedTuple):
    cases_averted: Interval
    cases_without_vaccine: Interval
    prevented_fraction: Interval
    cases_averted_at_target: Interval
    further_cases_averted: Interval


def averted_by_status(cells: ByStatus) -> Floats:
    """n1 × c0 / n0 - c1 in each cell, and nothing where nobody was unvaccinated."""
    averted: Floats = (_weights_by_status(cells) * np.stack([cells.c0, cells.c1])).sum(axis=0)
    return averted


def _weights_by_status(cells: ByStatus) -> Floats:
    compared = (cells.n0 > 0) & (cells.n1 > 0)
    weights: Floats = np.stack([cells.n1 / np.where(compared, cells.n0, 1), np.full(compared.size, -1.0)]) * compared
    return weights


def from_status(cells: ByStatus, scale: Floats, part: Ints, z: float) -> Averted:
    """With VE from each cell's own arms. At the target, a cell has `scale` times as many vaccinated.

    >>> week = ByStatus(*np.array([[60_000.0], [40_000], [30], [80]]))
    >>> [round(x) for x in from_status(week, np.ones(1), np.zeros(1, int), 1.96).cases_averted.at(0)[:3]]
    [90, 63, 121]
    """
    counts, part = np.concatenate([cells.c0, cells.c1]), np.tile(part, 2)
    averted, scale = _weights_by_status(cells).ravel(), np.tile(scale, 2)
    expected = (averted + 1) * (np.concatenate([cells.n0, cells.n1]) > 0)

    def total(weights: Floats) -> Interval:
        low, high = (_sums(part, weights * _limit_means(counts, side * weights, part, z)) for side in (-1, 1))
        return Interval.of(_sums(part, weights * counts), low.round(_DIGITS), high.round(_DIGITS))

    return Averted(
        cases_averted=total(averted),
        cases_without_vaccine=total(expected),
        prevented_fraction=_ratio(counts, averted, expected, part, z),
        cases_averted_at_target=total(averted * scale),
        further_cases_averted=total(averted * (scale - 1)),
    )


def _sums(part: Ints, values: Floats) -> Floats:
    return np.bincount(part, values).astype(float)


def _limit_means(counts: Floats, weights: Floats, part: Ints, z: float) -> Floats:
    """The counts' likeliest means, given that each weighted sum is at its upper score limit.

    They are count / (1 - t × weight), where the score statistic t² Σ weight² × mean is z². The bisection is on the
    logarithm of t / (1 - t × the largest weight), which has no bound.
    """
    largest = np.zeros(part.max() + 1)
    np.maximum.at(largest, part, weights)
    counts, shortfall, squares = counts + _TRACE, largest[part] - weights, weights**2
    below, above = np.full(largest.size, -40.0), np.full(largest.size, 40.0)
    for _ in range(42):
        middle = (below + above) / 2
        pull = np.exp(middle)
        means: Floats = counts * (1 + pull * largest)[part] / (1 + pull[part] * shortfall)
        outside = (pull / (1 + pull * largest)) ** 2 * np.bincount(part, squares * means) > z**2
        below, above = np.where(outside, below, middle), np.where(outside, middle, above)
    return means


def _ratio(counts: Floats, above: Floats, below: Floats, part: Ints, z: float) -> Interval:
    """Σ above × mean / Σ below × mean. At a limit r, the sum with the weights above - r × below has a limit of 0."""

    def at(means: Floats) -> Floats:
        return _sums(part, above * means) / _sums(part, below * means)

    def limit(side: int) -> Floats:
        ratio = start
        for _ in range(_MOST_STEPS):
            before, ratio = ratio, at(_limit_means(counts, side * (above - ratio[part] * below), part, z))
            if np.allclose(ratio[known], before[known], rtol=1e-6, atol=1e-6):
                break
        return np.where(known, ratio.round(9), np.nan)

    known = _sums(part, below * counts) > 0
    with np.errstate(all="ignore"):
        start = np.where(known, at(counts), 0)
        return Interval.of(np.where(known, start, np.nan), limit(-1), limit(1))


def averted_per_case(coverage: Floats, ve: Floats, instead: Floats | None = None) -> Floats:
    """For each case seen: coverage × VE / (1 - coverage × VE), with the products summed over the arms.

    With another coverage `instead`, the cases without the vaccine stay as they are.
    """
    left = np.maximum(1 - (coverage * ve).sum(axis=1), _TRACE)
    averted: Floats = ((coverage if instead is None else instead) * ve).sum(axis=1) / left
    return averted


def ve_at(ve: Floats, way: Floats | float) -> Floats:
    """The VE that lies a part of the `way` to its upper limit, or if that is negative to its lower one.

    `ve` stacks the estimate and its limits. The steps are even in the logarithm of 1 - VE.
    """
    value, low, high = 1 - ve
    moved: Floats = 1 - value ** (1 - np.abs(way)) * np.where(np.asarray(way) < 0, low, high) ** np.abs(way)
    return moved


def from_known_ve(cases: Floats, coverage: Floats, ve: Floats, target: Floats, part: Ints, z: float) -> Averted:
    """`coverage`, `target` and each layer of `ve` are by cell and arm.

    All VEs move together, since one VE serves many periods. An interval is the range over the errors of VE and of the
    counts whose squared scores add up to z².
    """
    # Consecutive cells mostly share their total and their VE, which is then moved once for all of them.
    is_new = np.append(True, (np.diff(part) != 0) | (ve[:, 1:] != ve[:, :-1]).any(axis=(0, 2)))
    distinct_ve, part_of_ve, ve_of_cell = ve[:, is_new], part[is_new], is_new.cumsum() - 1

    def weights(z_ve: Floats, instead: Floats) -> Floats:
        moved = ve_at(distinct_ve, z_ve[part_of_ve, None] / z)
        return averted_per_case(coverage, moved.take(ve_of_cell, axis=0), instead)

    def total(instead: Floats, seen: int = 0) -> Interval:
        each = interval(lambda z_ve, z_cases: _at_score(cases, weights(z_ve, instead) + seen, part, z_cases))
        unbounded = _sums(part, (coverage * ve[2]).sum(axis=1) * instead.any(axis=1) > 1 - _TRACE) > 0
        return each._replace(low=each.low.round(_DIGITS), high=np.where(unbounded, np.inf, each.high.round(_DIGITS)))

    def fraction(z_ve: Floats, z_cases: Floats) -> Floats:
        averted = weights(z_ve, coverage)
        expected = _sums(part, (averted + 1) * cases)
        share = _sums(part, averted * cases) / expected
        error = np.sqrt(_sums(part, (averted - share[part] * (averted + 1)) ** 2 * cases)) / expected
        return np.minimum(share + z_cases * error, 1)

    def interval(quantity: Callable[[Floats, Floats], Floats]) -> Interval:
        with np.errstate(invalid="ignore"):
            return Interval.of(*range_on_sphere(quantity, scores=2, radius=z, problems=part.max() + 1))

    return Averted(
        cases_averted=total(coverage),
        cases_without_vaccine=total(coverage, seen=1),
        prevented_fraction=interval(fraction),
        cases_averted_at_target=total(target),
        further_cases_averted=total(target - coverage),
    )


def from_ve_alone(cases: Floats, coverage: Floats, ve: Floats, part: Ints) -> Interval:
    """The cases averted at VE and at its limits, with the counts taken as exact."""
    value, low, high = (_sums(part, cases * averted_per_case(coverage, each)) for each in ve)
    unbounded = _sums(part, (coverage * ve[2]).sum(axis=1) > 1 - _TRACE) > 0
    return Interval.of(value, low, np.where(unbounded, np.inf, high))


def _at_score(counts: Floats, weights: Floats, part: Ints, z: Floats) -> Floats:
    """The weighted sum at which the score is z, taking its variance to rise in a straight line with it.

    With equal weights that is exact, and Wilson's limit for a Poisson count.
    """
    squares = weights * weights
    variances = squares * (counts + _TRACE)
    variance, third = _sums(part, variances), _sums(part, variances * weights)
    slope = third / np.where(variance > 0, variance, 1)
    moved = z**2 * slope / 2 + z * np.sqrt(_sums(part, squares * counts) + (z * slope / 2) ** 2)
    return _sums(part, weights * counts) + moved
