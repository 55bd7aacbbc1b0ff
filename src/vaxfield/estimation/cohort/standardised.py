"""The risk difference, standardised to the covariates of everyone in the cohort (Greenland 2004).

A logistic regression gives each person's risk in each arm, and an arm's standardised risk is the mean of those. Each
risk gets Wilson's limits for the number of people that would give its variance. The two are combined as Newcombe
(1998) does for correlated shares.
"""

from functools import cached_property

import numpy as np

from vaxfield.arrays import Bools, Floats
from vaxfield.estimation.clusters import design_effect, t_quantile
from vaxfield.estimation.cohort.regressions import CohortModel
from vaxfield.estimation.interval import normal_quantile, wilson
from vaxfield.estimation.regression.fit import Ratio
from vaxfield.estimation.regression.generalised import logistic
from vaxfield.estimation.regression.model import generalised
from vaxfield.estimation.regression.sample import Sample

_MOST_REFITS = 60
_EDGE = 1e-6  # where a risk is this near to 0 or 1 in relation to the other, the fit has no bound


class StandardisedRisks:
    """Arrays are by arm, from arm 0. A stratum in which nobody or everybody fell ill has that risk in every arm."""

    def __init__(self, sample: Sample, arms: int) -> None:
        self._sample, self._arms, self._everyone = sample, arms, sample.people.sum()
        self._cases, self._people = (np.bincount(sample.arm, each, arms) for each in (sample.cases, sample.people))
        self._mixed: Bools = sample.in_mixed_strata()
        self._row_risks = np.tile(sample.cases / sample.people, (arms, 1))
        self._fitted = sample.cases / sample.people
        self._model = CohortModel(generalised(logistic), sample.take(self._mixed)) if self._mixed.any() else None
        if self._model:
            for arm in range(arms):
                predictor = self._model.fit.coefficients @ self._columns_in(self._model, arm)
                self._row_risks[arm, self._mixed] = 1 / (1 + np.exp(-np.clip(predictor, -600, 600)))
            self._fitted = self._row_risks[sample.arm, np.arange(sample.arm.size)]
        self._row_risks[self._cases == 0] = 0
        self._row_risks[(self._cases == self._people) & (self._people > 0)] = 1
        self.risks: Floats = self._row_risks @ sample.people / self._everyone

    def difference(self, arm: int, ratio: Ratio, level: float, *, clustered: bool) -> tuple[float, float, float]:
        """An arm's risk less that of arm 0, and its limits. The risk `ratio` bounds a risk of 0."""
        value = float(self.risks[arm] - self.risks[0])
        low, high = self._limits(arm, ratio, self._covariance, normal_quantile(level), effect=1.0)
        clusters = np.unique(self._sample.cluster).size
        if clustered and clusters > 1:
            t, pair = float(t_quantile(level, np.array(clusters - 1))), np.ix_([0, arm], [0, arm])
            if np.isfinite(self._clustered_covariance[pair]).all():
                wide = self._limits(arm, ratio, self._clustered_covariance, t, effect=1.0)
            else:
                wide = self._limits(arm, ratio, self._covariance, t, effect=self._design_effect(arm))
            low, high = min(low, wide[0]), max(high, wide[1])
        return value, low, high

    def _limits(self, arm: int, ratio: Ratio, covariance: Floats, z: float, *, effect: float) -> tuple[float, float]:
        pair = [0, arm]
        risks, variances = self.risks[pair], np.diag(covariance)[pair]
        inside = (risks > _EDGE * risks.max()) & (risks < 1 - _EDGE) & (variances > 0)
        people = np.where(inside, risks * (1 - risks) / np.where(inside, variances, 1), self._people[pair]) / effect
        below = risks - wilson(risks * people, people, np.array(-z))
        above = wilson(risks * people, people, np.array(z)) - risks
        # An arm without cases may hold only people at low risk, so its size says too little of its upper limit.
        if ratio.value == 0 and np.isinf(ratio.high):
            above[1] = 1 - risks[1]
        elif ratio.value == 0:
            above[1] = max(above[1], min(ratio.high * risks[0], 1) - risks[1])
        elif np.isinf(ratio.value) and ratio.low == 0:
            above[0] = 1 - risks[0]
        elif np.isinf(ratio.value):
            above[0] = max(above[0], min(risks[1] / ratio.low, 1) - risks[0])
        correlation = covariance[0, arm] / np.sqrt(variances.prod()) if inside.all() else 0.0

        def combined(own: float, reference: float) -> float:
            return float(np.sqrt(max(own**2 + reference**2 - 2 * correlation * own * reference, 0)))

        value = float(risks[1] - risks[0])
        return max(value - combined(below[1], above[0]), -1.0), min(value + combined(above[1], below[0]), 1.0)

    @staticmethod
    def _columns_in(model: CohortModel, arm: int) -> Floats:
        """The model's columns if everyone were in one arm."""
        columns = model.columns()
        columns[: len(model.arms)] = np.equal(model.arms, arm)[:, None]
        return columns

    @cached_property
    def _residual_weights(self) -> Floats:
        """By arm and row, how far one person's residual moves the sum of everyone's risks, through the coefficients."""
        weights = np.zeros_like(self._row_risks)
        if model := self._model:
            influence = model.fit.covariance @ model.columns()
            for arm, risks in enumerate(self._row_risks[:, self._mixed]):
                gradient = self._columns_in(model, arm) @ (model.sample.people * risks * (1 - risks))
                weights[arm, self._mixed] = gradient @ influence
        return weights

    @cached_property
    def _covariance(self) -> Floats:
        """The sandwich, which counts the chance in who has which covariates too.

        Each residual is restored by what the fit took from it (MacKinnon and White's HC2).
        """
        sample, fitted = self._sample, self._fitted
        leverage = np.zeros(fitted.size)
        if model := self._model:
            columns = model.columns()
            leverage[self._mixed] = (columns * (model.fit.covariance @ columns)).sum(axis=0)
        weights = self._residual_weights / np.sqrt(1 - np.clip(leverage * fitted * (1 - fitted), 0, 0.99))
        covariance = np.zeros((self._arms, self._arms))
        for outcome, people in ((1, sample.cases), (0, sample.people - sample.cases)):
            influence = (self._row_risks - self.risks[:, None] + weights * (outcome - fitted)) / self._everyone
            covariance += (influence * people) @ influence.T
        return covariance

    @cached_property
    def _clustered_covariance(self) -> Floats:
        """By the jackknife or, with many clusters, the sandwich. NaN for an arm whose cases are all in one cluster."""
        sample = self._sample
        distinct, cluster = np.unique(sample.cluster, return_inverse=True)
        clusters = distinct.size
        if clusters <= _MOST_REFITS:
            without = [StandardisedRisks(sample.take(cluster != each), self._arms).risks for each in range(clusters)]
            shifts, factor = (np.array(without) - self.risks).T, (clusters - 1) / clusters
        else:
            influence = sample.people * (self._row_risks - self.risks[:, None])
            influence += self._residual_weights * (sample.cases - sample.people * self._fitted)
            shifts = np.array([np.bincount(cluster, each) for each in influence]) / self._everyone
            factor = clusters / (clusters - 1)
        for arm in range(self._arms):
            if np.unique(cluster[(sample.arm == arm) & (sample.cases > 0)]).size < 2:
                shifts[arm] = np.nan
        return np.asarray(factor * shifts @ shifts.T)

    def _design_effect(self, arm: int) -> float:
        """The larger of those of the two attack rates, and at least 1."""
        sample, effects = self._sample, [1.0]
        for own in (sample.arm == 0, sample.arm == arm):
            cases, people = (np.bincount(sample.cluster, each * own) for each in (sample.cases, sample.people))
            owner = np.zeros(cases.size, dtype=int)
            effects += design_effect(cases.astype(float), people.astype(float), owner, 1).tolist()
        return float(np.nanmax(effects))
