"""Ratios corrected for a test or a record whose accuracy is known, after Endo, Funk and Kucharski (2020).

A true share μ is seen as 1 - Sp + (Se + Sp - 1) μ. The regression is of μ, with a term for each stratum.

| Imperfect | Ratio | Response | μ | Likelihood |
|---|---|---|---|---|
| test | of odds | a positive test | logistic | binomial |
| test | of risks | a positive test | log-linear | Poisson, rescaled |
| record | of odds | a record, among cases against the others | logistic | binomial |
| record | of risks | a record, among cases against everyone | logistic | binomial, rescaled |

The two for risks are working likelihoods, so their profiles are rescaled to the sandwich variance over single people.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.estimation.cohort.adjusted import CohortModel
from vaxfield.estimation.interval import NOBODY_TO_COMPARE, PROFILE_INTERVAL, normal_quantile
from vaxfield.estimation.regression.fit import NO_RATIO, Evaluation, Fit, Point, Ratio, bounded, maximise
from vaxfield.estimation.regression.model import Fitted
from vaxfield.estimation.regression.sample import Sample
from vaxfield.findings.estimates import Method
from vaxfield.messages import Citation, Message

_METHOD = Method(
    Message("regression for misclassified data"),
    Message("regression for misclassified data, after {source}", source=Citation("Endo, Funk and Kucharski 2020")),
).with_interval(PROFILE_INTERVAL)
UNDETERMINED = Method(Message("none: there are too few people for the correction"))
_STEEPER = 4.0  # times the first peak's coefficients
_SHARP = 0.05  # a variance that no coefficient exceeds
_MOST_STARTS = 24
_SEARCH_SIZE = 100_000  # answers times terms, over all the scattered starts
_EDGE = 15.0  # a linear predictor beyond which a true share is in effect 0 or 1


class Accuracy(NamedTuple):
    sensitivity: float = 1.0
    specificity: float = 1.0

    @property
    def false_positives(self) -> float:
        return 1 - self.specificity

    def seen(self, true: Floats) -> Floats:
        return self.false_positives + (self.sensitivity - self.false_positives) * true

    def true(self, seen: Floats) -> Floats:
        return (seen - self.false_positives) / (self.sensitivity - self.false_positives)

    def allows(self, seen: float) -> bool:
        """Whether some true share would be seen as this one."""
        return self.false_positives - 1e-12 <= seen <= self.sensitivity + 1e-12

    def misfit(self, yes: Floats, people: Floats) -> Floats:
        """The deviance of each count from the nearest share that could be seen."""
        with np.errstate(all="ignore"):
            expected = people * np.clip(yes / people, self.false_positives, self.sensitivity)
            halves = [seen * np.log(seen / due) for seen, due in ((yes, expected), (people - yes, people - expected))]
        return np.asarray(np.maximum(2 * np.nansum(halves, axis=0), 0))


PERFECT = Accuracy()


class Misclassification(NamedTuple):
    """What is imperfect, and its accuracy among the cases and the others. A test's two are the same."""

    of_record: bool
    cases: Accuracy
    others: Accuracy


class _Terms(NamedTuple):
    """Each answer's log-likelihood, and its derivatives by the predictor. `weight` is the expected `curvature`."""

    value: Floats
    residual: Floats
    curvature: Floats
    weight: Floats


_Family = Callable[[Floats, Floats, Floats, Floats], _Terms]
"""From the linear predictor, the answer, the sensitivity and the specificity."""


def _logistic(predictor: Floats, answer: Floats, sensitivity: Floats, specificity: Floats) -> _Terms:
    odds, span = np.exp(np.clip(predictor, -300, 300)), sensitivity + specificity - 1
    spared = 1 / (1 + odds)
    true = odds * spared
    yes, no, slope = 1 - specificity + span * true, 1 - sensitivity + span * spared, span * true * spared
    up, down = slope / yes, slope / no
    residual = answer * up - (1 - answer) * down
    curvature = answer * up**2 + (1 - answer) * down**2 - residual * (spared - true)
    return _Terms(answer * np.log(yes) + (1 - answer) * np.log(no), residual, curvature, up * down)


def _log_linear(predictor: Floats, answer: Floats, sensitivity: Floats, specificity: Floats) -> _Terms:
    slope = (sensitivity + specificity - 1) * np.exp(np.clip(predictor, -300, 300))
    yes = 1 - specificity + slope
    up = slope / yes
    residual = answer * up - slope
    return _Terms(answer * np.log(yes) - yes, residual, answer * up**2 - residual, up * slope)


class Misclassified:
    """The likelihood of the answers, which are tests or records. `columns` start with the arms' own.

    A kind of people is a row's cases, or its others. Each kind gives one answer, but for a cohort's records the cases
    give a second, as a part of everyone.
    """

    def __init__(self, errors: Misclassification, sample: Sample, columns: Floats, *, of_risks: bool) -> None:
        self._family: _Family = _log_linear if of_risks and not errors.of_record else _logistic
        self._rows = sample.arm.size
        sizes = np.concatenate([sample.cases, sample.people - sample.cases])
        kinds = np.flatnonzero(sizes)
        again = kinds[kinds < self._rows] if of_risks and errors.of_record else kinds[:0]
        self._kind: Ints = np.concatenate([kinds, again])
        self._row, self._people = self._kind % max(self._rows, 1), sizes[self._kind]
        is_again = np.arange(self._kind.size) >= kinds.size
        as_case: Bools = (self._kind < self._rows) & ~is_again
        self._accuracy = np.where(as_case, np.array([errors.cases]).T, np.array([errors.others]).T)
        self._columns = np.vstack([columns[:, self._row], np.ones(self._row.size)])
        self._answer = as_case.astype(float)
        if errors.of_record:
            recorded = (sample.arm[self._row] > 0).astype(float)
            # Among everyone, a case's record counts as it would on average have been with the others' accuracy.
            self._answer = np.where(is_again, errors.others.seen(errors.cases.true(recorded)), recorded)
            self._columns[0] = as_case
        self.size = max(self._columns.size, 1)

    def start(self) -> Floats:
        start = np.zeros(len(self._columns))
        start[-1] = np.log((self._people @ self._answer.clip(0, 1) + 0.5) / (self._people.sum() + 1))
        return start

    def at(self, coefficients: Floats) -> Evaluation:
        """Where the likelihood curves upwards, the curvature's sign is turned, so that each step leads uphill."""
        terms, columns, people = self._terms(coefficients), self._columns, self._people
        information, curvature = ((columns * (people * each)) @ columns.T for each in (terms.weight, terms.curvature))
        bends, axes = np.linalg.eigh(curvature)
        uphill = (axes * np.abs(bends)) @ axes.T
        return Evaluation(float(people @ terms.value), columns @ (people * terms.residual), information, uphill)

    def row_scores(self, coefficients: Floats) -> Floats:
        scores = self._columns * (self._people * self._terms(coefficients).residual)
        return np.array([np.bincount(self._row, each, self._rows) for each in scores])

    def sandwich(self, coefficients: Floats, direction: Floats) -> float:
        """The sum over single people of their squared score in one direction."""
        scores = (direction @ self._columns) * self._terms(coefficients).residual
        return float((np.bincount(self._kind, scores)[self._kind] * scores) @ self._people)

    def is_step(self, coefficients: Floats) -> bool:
        """Whether most of those who are seen as yes have a true share of 0 or 1, so that the curve has fitted noise."""
        yes = self._people * self._answer
        return bool(2 * yes[np.abs(coefficients @ self._columns) > _EDGE].sum() > yes.sum())

    def _terms(self, coefficients: Floats) -> _Terms:
        return self._family(coefficients @ self._columns, self._answer, *self._accuracy)


class HighestPeak(Fit):
    """A fit, and a profile, that climb from many starts and keep the highest.

    The likelihood is flat where a true share nears 0 or 1. So with few people a curve far steeper than the first `fit`,
    in any direction, may be a peak too. Unless that fit is sharp, as many directions are tried as the size allows.
    """

    def __init__(self, likelihood: Misclassified, fit: Fit) -> None:
        first, is_sharp = fit.coefficients, np.diag(fit.covariance).max() < _SHARP
        scattered = 0 if is_sharp else min(_MOST_STARTS, _SEARCH_SIZE // likelihood.size)
        starts = [first, _STEEPER * first, _STEEPER**2 * first]
        starts += list(np.random.default_rng(0).normal(_STEEPER * first, _STEEPER**1.5, (scattered, first.size)))
        peaks = {round(peak.evaluation.value, 3): peak for peak in (maximise(likelihood, each) for each in starts)}
        best, *self._rivals = (peaks[height] for height in sorted(peaks, reverse=True))
        super().__init__(likelihood, best.coefficients)

    def profile(self, term: int, level: float, design_effect: float = 1.0, *, tested: bool = True) -> Ratio:
        """A rival peak that lies beyond a limit, and that the data do not rule out, leaves that side without one."""
        ratio = super().profile(term, level, design_effect, tested=tested)
        for rival in self._rivals:
            if 2 * self._fall(rival) < normal_quantile(level) ** 2 * design_effect:
                value = math.exp(min(rival.coefficients[term], 700))
                ratio = ratio._replace(low=0.0) if value < ratio.low else ratio
                ratio = ratio._replace(high=math.inf) if value > ratio.high else ratio
        return ratio

    def _held(self, term: int, value: float, near: Point, tolerance: float) -> Point:
        starts = [_STEEPER * self.coefficients, *(rival.coefficients for rival in self._rivals[:2])]
        starts = [np.where(np.arange(start.size) == term, value, start) for start in starts]
        peaks = [maximise(self.likelihood, start, held=term, tolerance=tolerance) for start in starts]
        return max([super()._held(term, value, near, tolerance), *peaks], key=lambda peak: peak.evaluation.value)


class CorrectedModel(CohortModel):
    """The corrected ratio of each arm to arm 0. For a record there must be just one other arm.

    >>> sample = Sample(np.array([1449.0, 215]), np.array([5745.0, 883]), np.arange(2), *np.zeros((3, 2), dtype=int))
    >>> record = Misclassification(True, Accuracy(0.78, 0.99), Accuracy(0.78, 0.99))
    >>> round(CorrectedModel(record, sample, of_risks=False).ratio(1, 0.95).ratio.value, 3)
    0.949
    """

    def __init__(
        self,
        errors: Misclassification,
        sample: Sample,
        *,
        of_risks: bool,
        clustered: bool = False,
        searched: bool = True,
    ) -> None:
        """Unless it is `searched`, the fit is the first peak that was found, which serves for a plot."""

        def kind(rows: Sample, columns: Floats) -> Misclassified:
            return Misclassified(errors, rows, columns, of_risks=of_risks)

        super().__init__(kind, sample.merged(), clustered=clustered)
        self._answers, self._of_risks = kind(self.sample, self.sample.columns(self.arms)), of_risks
        if searched:
            self.fit = HighestPeak(self._answers, self.fit)

    def value(self, arm: int) -> float:
        """The ratio alone. NaN where it has no bound."""
        if arm not in self.estimable or self._is_step() or self.fit.unbounded[self.arms.index(arm)]:
            return math.nan
        return math.exp(self.fit.coefficients[self.arms.index(arm)])

    def ratio(self, arm: int, level: float) -> Fitted:
        if arm not in self.estimable:
            return Fitted(NO_RATIO, NOBODY_TO_COMPARE)
        if self._is_step():
            return Fitted(NO_RATIO, UNDETERMINED)
        term = self.arms.index(arm)
        scale = self._scale(term)
        plain = self.fit.profile(term, level, scale)
        ratio = bounded(self.widened(term, plain._replace(log_se=plain.log_se * math.sqrt(scale)), level))
        return Fitted(ratio, UNDETERMINED if math.isnan(ratio.value) else self.method(_METHOD, term))

    def _is_step(self) -> bool:
        return bool(self.sample.covariates) and self._answers.is_step(self.fit.coefficients)

    def _scale(self, term: int) -> float:
        """The sandwich variance over the likelihood's own. Without it, a working likelihood errs on the wide side."""
        fit, sample = self.fit, self.sample
        with_non_cases = sample.arm[sample.cases < sample.people]
        if not self._of_risks or fit.unbounded[term] or not np.isin([0, self.arms[term]], with_non_cases).all():
            return 1.0
        return self._answers.sandwich(fit.coefficients, fit.covariance[term]) / float(fit.covariance[term, term])
