"""The maximum of a regression's likelihood, and the intervals and tests that it gives.

Under separation a likelihood has no maximum. A ridge too slight to move any finite estimate then stops the
coefficient near 20, where its vast variance shows that it has no bound.
"""

import math
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from vaxfield.arrays import Bools, Floats
from vaxfield.estimation.interval import Interval, boundary_quantile, normal_quantile, without_vast_limits
from vaxfield.numerics.distributions import chi_square_tail
from vaxfield.numerics.one_thread import one_thread
from vaxfield.numerics.roots import LOG_LIMIT

RIDGE = 1e-8
_UNBOUNDED_VARIANCE = 1e5
_ROUNDING = 1e-14
_NO_FALL = 1e-3  # in the log-likelihood, which the ridge alone can give
_LONGEST_STEP = 5.0
_SLIGHT_STEP = 1e-7  # which no variance feels, though in a large study it still gains something
_MOST_STEPS = 200
_HELD_TOLERANCE = 1e-8
_CERTAIN = 4000  # a Wald chi-square whose p-value is far below the least float, so that a rough fall will do
_NARROW, _NARROWEST = 0.2, 0.004  # the standard errors between which the slack of a limit's search grows


class Evaluation(NamedTuple):
    """A log-likelihood at one point. Newton's method steps by `curvature`, and variances come from `information`."""

    value: float
    score: Floats
    information: Floats
    curvature: Floats


class Differentiable(Protocol):
    def at(self, coefficients: Floats) -> Evaluation:
        """The log-likelihood and its derivatives."""


class Likelihood(Differentiable, Protocol):
    def start(self) -> Floats:
        """Coefficients from which to look for the maximum."""

    def row_scores(self, coefficients: Floats) -> Floats:
        """By term and row, each row's part in the score."""


class Ratio(NamedTuple):
    """A coefficient's exponential. NaN means no answer, and 0 or infinity no bound. `p_value` tests that it is 1."""

    value: float
    low: float
    high: float
    p_value: float
    log_se: float = math.nan


NO_RATIO = Ratio(math.nan, math.nan, math.nan, math.nan)


def wald_ratio(logarithm: float, se: float, level: float) -> Ratio:
    half = normal_quantile(level) * se
    value, low, high = (_exp(each) for each in (logarithm, logarithm - half, logarithm + half))
    return Ratio(value, low, high, chi_square_tail((logarithm / se) ** 2, 1), se)


def bounded(ratio: Ratio) -> Ratio:
    """The ratio without its vast limits. One of 0 or infinity that then has neither limit is no answer."""
    _, low, high, _ = without_vast_limits(Interval.of(*np.array([[ratio.value], [ratio.low], [ratio.high]]))).at(0)
    is_finite = 0 < ratio.value < math.inf
    return NO_RATIO if low == 0 and high == math.inf and not is_finite else ratio._replace(low=low, high=high)


class Point(NamedTuple):
    coefficients: Floats
    evaluation: Evaluation


@one_thread()
def maximise(likelihood: Differentiable, start: Floats, held: int | None = None, tolerance: float = 1e-11) -> Point:
    """Newton's method with step halving, over all terms but the one that is `held`.

    The last step gains less than `tolerance`, so it is taken by the quadratic approximation, without an evaluation.
    A step that had to be halved must gain that much, or the search ends: under separation, rounding can leave
    derivatives that promise a gain which never comes.
    """
    coefficients, here = start, _with_ridge(likelihood.at(start), start)
    for _ in range(_MOST_STEPS):
        step = _solved(here.curvature, here.score, held)
        gain = float(step @ here.score) / 2
        length = np.abs(step).max(initial=0)
        if abs(gain) < (max(tolerance, _HELD_TOLERANCE) if length < _SLIGHT_STEP else tolerance):
            ended = here._replace(value=here.value + gain, score=here.score - here.curvature @ step)
            return Point(coefficients + step, ended)
        if length > _LONGEST_STEP:
            step *= min(1.0, max(_LONGEST_STEP, np.abs(coefficients).max()) / length)
        least = here.value - 1e-13 * (1 + abs(here.value))  # a whole step may lose what rounding does
        while not (there := _with_ridge(likelihood.at(coefficients + step), coefficients + step)).value >= least:
            step, least = step / 2, here.value + tolerance
            if not step @ here.score >= tolerance:  # so that NaN ends it too
                return Point(coefficients, here)
        coefficients, here = coefficients + step, there
    return Point(coefficients, here)


def _solved(curvature: Floats, slopes: Floats, held: int | None) -> Floats:
    """The step that levels these slopes, with 0 for a term that is `held`."""
    if held is not None:
        curvature, slopes = curvature.copy(), slopes.copy()
        curvature[held], curvature[:, held], slopes[held] = 0, 0, 0
        curvature[held, held] = 1
    return np.linalg.solve(curvature, slopes)


def _with_ridge(plain: Evaluation, coefficients: Floats) -> Evaluation:
    value, score, information, curvature = plain
    identity = _identity(coefficients.size)
    penalty = RIDGE * float(coefficients @ coefficients) / 2
    # Far from the maximum one row's hazard can drown the ridge, and leave a matrix from which no step follows.
    steady = curvature + (RIDGE + _ROUNDING * curvature.diagonal()) * identity
    return Evaluation(value - penalty, score - RIDGE * coefficients, information + RIDGE * identity, steady)


_identity = lru_cache(maxsize=8)(np.eye)


class Fit:
    def __init__(self, likelihood: Likelihood, start: Floats | None = None) -> None:
        self.likelihood = likelihood
        self._best = maximise(likelihood, likelihood.start() if start is None else start)
        self.coefficients = self._best.coefficients
        self.covariance: Floats = np.linalg.inv(self._best.evaluation.information)
        variances = np.diag(self.covariance)
        self.unbounded: Bools = ~((variances > 0) & (variances < _UNBOUNDED_VARIANCE))

    def wald(self, term: int, level: float, covariance: Floats | None = None) -> Ratio:
        """A term's ratio with Wald's interval. A coefficient without a bound has none."""
        if self.unbounded[term]:
            return NO_RATIO
        se = math.sqrt(max((self.covariance if covariance is None else covariance)[term, term], 1e-300))
        return wald_ratio(float(self.coefficients[term]), se, level)

    @one_thread()
    def profile(self, term: int, level: float, design_effect: float = 1.0, *, tested: bool = True) -> Ratio:
        """The profile likelihood interval, and if `tested` its test. Without a bound, the one limit is mid-p."""
        unbounded = bool(self.unbounded[term])
        fall = self._fall_to_zero(term, design_effect) if tested or unbounded else math.nan
        if unbounded and fall < _NO_FALL:  # the other terms separate the cases just as well without it
            return NO_RATIO
        z = (boundary_quantile if unbounded else normal_quantile)(level) * math.sqrt(design_effect)
        low, high = self._limit(term, -1, z), self._limit(term, 1, z)
        if math.isinf(low) and math.isinf(high):
            return NO_RATIO
        if unbounded and (math.isinf(low) or math.isinf(high)):
            return Ratio(0.0 if math.isinf(low) else math.inf, _exp(low), _exp(high), math.exp(-fall))
        se = math.nan if unbounded else math.sqrt(self.covariance[term, term])
        return Ratio(_exp(self.coefficients[term]), _exp(low), _exp(high), chi_square_tail(2 * fall, 1), se)

    def _fall_to_zero(self, term: int, design_effect: float) -> float:
        wald = 0.0 if self.unbounded[term] else float(self.coefficients[term] ** 2 / self.covariance[term, term])
        tolerance = wald / 20 if wald > _CERTAIN * design_effect else _HELD_TOLERANCE
        return self._fall(self._held(term, 0.0, self._best, tolerance)) / design_effect

    def _limit(self, term: int, side: int, z: float) -> float:
        """Newton's method on the signed root of the fall, which is nearly straight, inside a bracket.

        The narrower the interval, the straighter that root, so the sooner a last step is as good as exact.
        """
        se = math.sqrt(abs(self.covariance[term, term]))
        slack = max(_NARROW / max(se, _NARROWEST), 1.0)
        estimate, point = float(self.coefficients[term]), self._best
        inside, outside = 0.0, math.inf
        distance = min(z * se, _LONGEST_STEP)
        for _ in range(_MOST_STEPS):
            point = self._held(term, estimate + side * distance, point, _HELD_TOLERANCE * slack**2)
            root, slope = math.sqrt(2 * self._fall(point)), -side * float(point.evaluation.score[term])
            inside, outside = (distance, outside) if root < z else (inside, distance)
            if math.isinf(outside) and side * estimate + distance > LOG_LIMIT and distance >= _LONGEST_STEP:
                return side * math.inf
            next_distance = distance + (z - root) * root / slope if slope > 0 else math.inf
            if abs(root - z) < 1e-4 * slack and math.isfinite(next_distance):
                return estimate + side * next_distance
            if not inside < next_distance < min(outside, 2 * distance + 1):
                next_distance = (inside + outside) / 2 if math.isfinite(outside) else 2 * distance + 1
            distance = next_distance
        return estimate + side * distance

    def _held(self, term: int, value: float, near: Point, tolerance: float) -> Point:
        """The maximum with one coefficient held, from a guess along the tangent at a point `near` it."""
        curvature = near.evaluation.curvature
        tangent = -_solved(curvature, curvature[:, term], held=term)
        tangent[term] = 1
        start = near.coefficients + tangent.clip(-2, 2) * (value - near.coefficients[term])
        return maximise(self.likelihood, start, held=term, tolerance=tolerance)

    def _fall(self, point: Point) -> float:
        return max(self._best.evaluation.value - point.evaluation.value, 0.0)


def _exp(logarithm: float) -> float:
    return math.exp(logarithm) if logarithm < 700 else math.inf


class ScoreTest(NamedTuple):
    """A chi-square test that further terms are all 0."""

    statistic: float
    degrees_of_freedom: int
    p_value: float


@one_thread()
def score_test(wider: Likelihood, coefficients: Floats, at: int = 0) -> ScoreTest | None:
    """Rao's test. `wider` has the fitted terms, with further ones from the place `at`. None if those add nothing.

    It needs no second fit, and in small groups it holds its level better than the likelihood ratio does.
    """
    added = wider.start().size - coefficients.size
    return score_test_from(wider.at(np.insert(coefficients, at, np.zeros(added))), coefficients, at)


def score_test_from(wider: Evaluation, coefficients: Floats, at: int = 0) -> ScoreTest | None:
    """`score_test`, from the wider likelihood where the further terms are 0."""
    added = wider.score.size - coefficients.size
    _, score, information, _ = _with_ridge(wider, np.insert(coefficients, at, np.zeros(added)))
    order = np.r_[at : at + added, :at, at + added : score.size]
    score, information = score[order], information[np.ix_(order, order)]
    further, fitted = slice(None, added), slice(added, None)
    explained = np.linalg.solve(information[fitted, fitted], information[fitted, further])
    variances, axes = np.linalg.eigh(information[further, further] - information[further, fitted] @ explained)
    informative = variances > 1e-4
    if not informative.any():
        return None
    along = axes.T @ (score[further] - explained.T @ score[fitted])
    statistic, freedom = float((along[informative] ** 2 / variances[informative]).sum()), int(informative.sum())
    return ScoreTest(statistic, freedom, chi_square_tail(statistic, freedom))
