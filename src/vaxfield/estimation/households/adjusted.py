"""A household likelihood with covariates, and with groups as one more of them."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.estimation.agreement import Heterogeneity, heterogeneity
from vaxfield.estimation.households.fit import HouseholdFit, Model
from vaxfield.estimation.households.kinds import (
    COMMUNITY_HAZARD,
    PARAMETER_COUNT,
    RELATIVE_INFECTIVITY,
    RELATIVE_SUSCEPTIBILITY,
    Effect,
    Kinds,
    Term,
    covariate_terms,
    own_vaccine_effects,
    seen_from_group,
)
from vaxfield.estimation.households.people import People
from vaxfield.estimation.regression.sample import Covariate
from vaxfield.numerics.maxima import derivatives

_FLAT = 1e-4  # information that is only the error of finite differences
_TESTED = {
    "ve_susceptibility": (Effect.PROTECTION, RELATIVE_SUSCEPTIBILITY),
    "ve_infectiousness": (Effect.INFECTIVITY, RELATIVE_INFECTIVITY),
}


class ModelMaker(Protocol):
    def __call__(self, people: People, kinds: Kinds) -> Model: ...


class Fitting(NamedTuple):
    """What the fits of one study share. `names` are the quantities that are wanted."""

    make_model: ModelMaker
    names: Sequence[str]
    level: float
    community: bool
    vaccine: bool

    def fit(self, model: Model, only: Ints | None = None) -> HouseholdFit:
        return HouseholdFit(model, self.names, self.level, community=self.community, vaccine=self.vaccine, only=only)


class AdjustedFit:
    """The VEs that are common to everyone. The `people` are one replicate. `groups` may be of members or households."""

    def __init__(
        self, people: People, covariates: Sequence[Covariate], groups: Covariate | None, fitting: Fitting
    ) -> None:
        self._people, self._covariates, self._groups, self._fitting = people, covariates, groups, fitting
        grouping = [groups] if groups else []
        self.terms = covariate_terms(people, [*grouping, *covariates], community=fitting.community)
        self.model = self._model_with(people, self.terms)
        # An average person's attack rates mean little, so they get no interval.
        common = [name for name in fitting.names if name not in ("sar", "cpi")]
        self.fit = fitting._replace(names=common).fit(self.model)
        self.intervals = self.fit.intervals
        self.converged = bool(self.fit.converged[0])
        self.dispersion = float(self.fit.dispersion[0])

    def coefficients(self) -> list[tuple[Term, float, float]]:
        """Each term with the logarithm of its factor, and that logarithm's standard error or NaN."""
        places = slice(PARAMETER_COUNT, PARAMETER_COUNT + len(self.terms))
        logs, errors = np.log(self.fit.parameters[0, places]), self.fit.log_se[0, places]
        return list(zip(self.terms, logs.tolist(), errors.tolist(), strict=True))

    def of_members(self, group: int) -> HouseholdFit:
        """The quantities of one group of members, where each such group has its own VEs."""
        assert self._groups is not None
        fitting = self._fitting
        terms = seen_from_group(self._people, self.terms, self._groups, group, community=fitting.community)
        return fitting._replace(names=[name for name in fitting.names if name != "cv"]).fit(
            self._model_with(self._people, terms)
        )

    def of_households(self) -> HouseholdFit:
        assert self._groups is not None
        people = self._people._replace(replicate=self._groups.codes)
        terms = covariate_terms(people, self._covariates, community=self._fitting.community)
        return self._fitting.fit(self._model_with(people, terms))

    def compare_groups(self) -> tuple[Bools, dict[str, Heterogeneity]]:
        """Which groups tell anything about VE, and the score test of each VE with the other held common."""
        assert self._groups is not None
        count = self._groups.basis.shape[1]
        used, tests = np.zeros(count, dtype=bool), {}
        for name, (effect, common) in _TESTED.items():
            if name not in self.intervals or not self.converged:
                continue
            score, information, variance = self._group_scores(effect, common, count)
            used |= (information > _FLAT) | (np.abs(score) > _FLAT)
            with np.errstate(all="ignore"):
                without = np.log(self.fit.parameters[0, common]) - score / (information.sum() - information)
            ve, level = self.intervals[name], self._fitting.level
            test = heterogeneity(ve, level, score=score, information=information, variance=variance, without=without)
            if test:
                tests[name] = test
        return used, tests

    def _group_scores(self, effect: Effect, common: int, count: int) -> tuple[Floats, Floats, Floats]:
        """For a VE of each group's own: the score, its information and its variance, net of the other parameters."""
        assert self._groups is not None
        own = [
            term
            for group in range(count)
            for term in own_vaccine_effects(self._people, self._groups.codes == group)
            if term.effect is effect
        ]
        wider = self._model_with(self._people, [*self.terms, *own])
        first = PARAMETER_COUNT + len(self.terms)
        parameters = np.insert(self.fit.parameters[0], first, np.ones(count))
        free = np.setdiff1d(
            np.arange(parameters.size), [common] if self._fitting.community else [common, COMMUNITY_HAZARD]
        )

        def log_likelihood(logs: Floats, rows: Ints) -> Floats:
            points = np.tile(parameters, (len(logs), 1))
            points[:, free] = np.exp(logs)
            return wider.log_likelihood(points, rows)

        point, only = np.log(parameters[free])[None], np.zeros(1, dtype=np.int64)
        score, information = (each[0] for each in derivatives(log_likelihood, point, log_likelihood(point, only), only))
        is_own = (free >= first) & (free < first + count)
        values, vectors = np.linalg.eigh(information[np.ix_(~is_own, ~is_own)])
        inverse = (vectors * np.where(values > _FLAT, 1 / np.maximum(values, _FLAT), 0)) @ vectors.T
        projection = np.eye(free.size)[is_own]
        projection[:, ~is_own] = -information[np.ix_(is_own, ~is_own)] @ inverse
        net = np.maximum(np.diag(projection @ information @ projection.T), 0)
        inflation = 1.0
        if (observed := wider.score_variance(parameters[None])) is not None:
            seen = np.trace(projection @ observed[0][np.ix_(free, free)] @ projection.T)
            inflation = max(seen / max(net.sum(), _FLAT), 1)
        return projection @ score, net, net * inflation

    def _model_with(self, people: People, terms: Sequence[Term]) -> Model:
        return self._fitting.make_model(people, Kinds.with_terms(people, terms))
