"""The choice of estimator for a sample of cases and controls.

| Data | Estimate | Interval |
|---|---|---|
| no covariates, and one arm or no strata | conditional maximum likelihood, each arm by itself | mid-p |
| strata, with covariates or several arms | conditional logistic regression | profile likelihood |
| covariates without strata | logistic regression with Firth's penalty | penalised profile likelihood |
"""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from vaxfield.arrays import Floats, Ints, among
from vaxfield.estimation.case_control.odds_ratio import ExactOddsRatio, Tables, mantel_haenszel
from vaxfield.estimation.interval import (
    MANTEL_HAENSZEL,
    MID_P_INTERVAL,
    NOBODY_TO_COMPARE,
    PROFILE_INTERVAL,
    WALD_INTERVAL,
    Interval,
)
from vaxfield.estimation.regression.fit import NO_RATIO, Ratio, bounded, score_test
from vaxfield.estimation.regression.generalised import Generalised, logistic
from vaxfield.estimation.regression.model import (
    Fitted,
    Kind,
    Model,
    Waning,
    conditional,
    curve,
    curve_basis,
    generalised,
    waning_knots,
)
from vaxfield.estimation.regression.sample import Covariate, Sample
from vaxfield.findings.estimates import Method
from vaxfield.messages import Citation, Message
from vaxfield.messages.values import all_of

_FIRTH = Method(
    Message("Firth's logistic regression"),
    Message("logistic regression, penalised as by {source}", source=Citation("Firth 1993")),
).with_interval(
    Method(
        Message("penalised profile likelihood interval"),
        Message(
            "a penalised profile likelihood interval ({source})",
            source=Citation("Heinze and Schemper 2002", in_brackets=True),
        ),
    )
)
_BRESLOW_AND_DAY = Citation("Breslow and Day 1980", in_brackets=True)
_CONDITIONAL = Method(
    Message("conditional logistic regression"),
    Message("conditional logistic regression ({source})", source=_BRESLOW_AND_DAY),
)
_EXACT = Method(
    Message("conditional maximum likelihood"),
    Message("conditional maximum likelihood ({source})", source=_BRESLOW_AND_DAY),
).with_interval(MID_P_INTERVAL)
_PILOT_FROM, _PILOT_STRATUM = 50_000, 500  # rows
_PILOT_STRIDE = 23  # a prime, since rows may take turns as cases and controls
_LOGISTIC = Method(Message("logistic regression"))
_MANTEL_HAENSZEL = MANTEL_HAENSZEL.with_interval(Method(Message("Robins-Breslow-Greenland interval")))


def tables_of(sample: Sample, arm: int) -> Tables:
    strata = int(sample.stratum.max(initial=0)) + 1
    counts = [
        np.bincount(sample.stratum, people * (sample.arm == own), strata)
        for people in (sample.cases, sample.people - sample.cases)
        for own in (arm, 0)
    ]
    return Tables.of(**dict(zip(Tables._fields, counts, strict=False)))


class OddsRatios:
    """The odds ratio of each of the `arms` against arm 0. People of any other arm have no part."""

    def __init__(self, sample: Sample, arms: Sequence[int], level: float, *, stratified: bool, clustered: bool) -> None:
        wanted = among(sample.arm, [0, *arms])
        self.sample = (sample if wanted.all() else sample.take(wanted)).merged()
        self._level, self._stratified, self._clustered = level, stratified, clustered
        # An arm that has nobody gets no term.
        self.arms = [arm for arm in arms if (self.sample.arm == arm).any()]
        self.is_regression = bool(sample.covariates) or (stratified and len(self.arms) > 1)
        self.is_penalised = bool(sample.covariates) and not stratified
        self._exact_ratios: dict[int, Ratio] = {}

    @staticmethod
    def solve_together(studies: Sequence["OddsRatios"]) -> None:
        """Work out the exact ratios of those that are single tables as replicates, which is far quicker."""
        single = [each for each in studies if not each.is_regression and not each.sample.stratum.any()]
        if wanted := [(each, arm) for each in single for arm in each.arms]:
            tables = Tables._make(np.concatenate([tables_of(each.sample, arm) for each, arm in wanted], axis=1))
            for (each, arm), ratio in zip(wanted, _mid_p_ratios(tables, single[0]._level), strict=True):
                each._exact_ratios[arm] = ratio

    @cached_property
    def model(self) -> Model:
        """The regression that gives the estimates, or that has the likelihood of the exact ones."""
        kind, sample = generalised(logistic, penalised=True), self.sample
        if not self.is_penalised:
            kind, sample = conditional, sample.take(sample.in_mixed_strata())
        return Model(kind, sample, self.arms, clustered=self._clustered, start=_pilot(kind, sample, self.arms))

    @cached_property
    def plain_model(self) -> Model:
        if self._stratified:
            return self.model
        plain = partial(Model, generalised(logistic), self.sample, self.arms, clustered=self._clustered)
        if not self.is_penalised:
            return plain()
        penalised = self.model.fit
        assert isinstance(penalised.likelihood, Generalised)
        return plain(start=penalised.coefficients, likelihood=penalised.likelihood.without_penalty())

    def best(self, arm: int, *, wald: bool = False, tested: bool = True) -> Fitted:
        """With `wald`, a regression's interval is the quick one, which is for checks alone.

        Unless it is `tested`, the fit that would give its p-value is spared.
        """
        if not self._can_compare(arm):
            return Fitted(NO_RATIO, NOBODY_TO_COMPARE)
        if not self.is_regression:
            return self._exact(arm)
        term = self.arms.index(arm)
        method = _FIRTH if self.is_penalised else _CONDITIONAL.with_interval(PROFILE_INTERVAL)
        interval = self.model.wald if wald else partial(self.model.profile, tested=tested)
        return Fitted(bounded(interval(term, self._level)), self.model.method(method, term))

    def plain(self, arm: int) -> Fitted:
        """What a general statistics program prints: maximum likelihood, with Wald's interval."""
        method = (_CONDITIONAL if self._stratified else _LOGISTIC).with_interval(WALD_INTERVAL)
        if not self._can_compare(arm):
            return Fitted(NO_RATIO, method)
        term = self.arms.index(arm)
        return Fitted(bounded(self.plain_model.wald(term, self._level)), self.plain_model.method(method, term))

    def mantel_haenszel(self, arm: int) -> Fitted:
        """Mantel and Haenszel's odds ratio over the strata. It takes no notice of covariates or clusters."""
        method = _MANTEL_HAENSZEL
        uses = {Message("covariates"): self.sample.covariates, Message("clusters"): self._clustered}
        if ignored := all_of(name for name, used in uses.items() if used):
            method = method.qualified(Message("{method}, ignoring {ignored}", method=None, ignored=ignored))
        return Fitted(_as_ratio(mantel_haenszel(tables_of(self.sample, arm), self._level), 0, np.nan), method)

    def _can_compare(self, arm: int) -> bool:
        """Whether the arm and the reference have people, and between them cases and controls."""
        if arm not in self.arms:
            return False
        cases, people = (each[[0, arm]] for each in self._by_arm)
        return bool(people.all() and 0 < cases.sum() < people.sum())

    @cached_property
    def _by_arm(self) -> tuple[Floats, Floats]:
        """The cases, and the people."""
        cases, people = (np.bincount(self.sample.arm, each) for each in (self.sample.cases, self.sample.people))
        return cases.astype(float), people.astype(float)

    def _exact(self, arm: int) -> Fitted:
        ratio = self._exact_ratios.get(arm) or _mid_p_ratios(tables_of(self.sample, arm).merged(), self._level)[0]
        if not self._clustered or np.isnan(ratio.value):
            return Fitted(ratio, _EXACT)
        alone = self
        if len(self.arms) > 1:
            alone = OddsRatios(self.sample, [arm], self._level, stratified=self._stratified, clustered=True)
        return Fitted(bounded(alone.model.widened(0, ratio, self._level)), alone.model.method(_EXACT, 0))


def _pilot(kind: Kind, sample: Sample, arms: Sequence[int]) -> Floats | None:
    """A start for a large study without small strata, from a share of its rows. It spares the first steps."""
    rows = sample.arm.size
    if rows < _PILOT_FROM or rows < _PILOT_STRATUM * sample.stratum.max():
        return None
    fit = Model(kind, sample.take(np.arange(0, rows, _PILOT_STRIDE)), arms).fit
    return None if fit.unbounded.any() else fit.coefficients


def _mid_p_ratios(tables: Tables, level: float) -> list[Ratio]:
    exact = ExactOddsRatio(tables)
    interval = exact.mid_p(level)
    return [_as_ratio(interval, replicate, p_value) for replicate, p_value in enumerate(exact.p_values().tolist())]


def _as_ratio(interval: Interval, replicate: int, p_value: float) -> Ratio:
    value, low, high, se = interval.at(replicate)
    return Ratio(value, low, high, p_value, se / value if 0 < value < np.inf else np.nan)


def waning(sample: Sample, since: Ints, level: float, *, stratified: bool, clustered: bool) -> Waning | None:
    """`since` has each row's days since the last dose, or -1. Those with days are one arm, and other arms keep theirs.

    None if the data give no curve.
    """
    dosed = since >= 0
    is_case = dosed & (sample.cases > 0)
    knots = waning_knots(since[is_case].astype(float), sample.cases[is_case])
    if knots is None:
        return None
    last = int(sample.arm[dosed].min())
    sample = sample._replace(arm=np.where(dosed, last, sample.arm))
    arms = [last, *(arm for arm in range(1, int(sample.arm.max()) + 1) if arm != last)]
    days, codes = np.unique(since, return_inverse=True)
    basis = curve_basis(knots, days.astype(float)) * (days >= 0)
    spline = Covariate("days_since", "spline", [""] * len(basis), "", codes, basis)
    curved = sample._replace(covariates=[spline, *sample.covariates])
    fit = OddsRatios(curved, arms, level, stratified=stratified, clustered=clustered)
    terms = [0, *range(len(fit.arms), len(fit.arms) + len(basis))]
    if fit.plain_model.fit.unbounded[terms].any():
        return None

    constant = OddsRatios(sample, arms, level, stratified=stratified, clustered=False).plain_model.fit
    columns = fit.sample.columns(fit.arms)
    spline_first = np.vstack([columns[terms[1:]], np.delete(columns, terms[1:], axis=0)])
    test = score_test(
        (conditional if stratified else generalised(logistic))(fit.sample, spline_first), constant.coefficients
    )
    shown = np.arange(since[dosed].min(), since[is_case].max() + 1)
    return Waning(shown, curve(fit.model, terms, knots, shown, level), knots, test)
