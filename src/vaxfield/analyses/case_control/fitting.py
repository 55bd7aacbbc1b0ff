"""Odds ratios for the comparison, and the checks that only cases and controls need."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from vaxfield.analyses.case_control.options import CaseControlOptions
from vaxfield.arrays import Bools, Ints, among
from vaxfield.comparison.fitting.checks import ON_BOUNDARY, arms_on_boundary
from vaxfield.comparison.fitting.compare import compare
from vaxfield.comparison.fitting.estimator import (
    AS_CASES,
    IN_NEITHER_ARM,
    Contrast,
    Counts,
    Coverage,
    EstimateNames,
    Estimator,
    Events,
    Explanations,
    Regression,
    Supposition,
    Terms,
)
from vaxfield.comparison.fitting.notes import (
    NOT_THE_LAST_DOSE,
    how_to_widen,
    in_strata_of_one_status,
    in_strata_without,
)
from vaxfield.comparison.fitting.ratios import Coefficient, as_ve, coefficients_of
from vaxfield.comparison.fitting.results import Comparison, ComparisonFindings
from vaxfield.comparison.fitting.terms import sample_of, with_estimable_terms
from vaxfield.estimation.case_control.estimators import OddsRatios, waning
from vaxfield.estimation.follow_up.dispersion import Dispersion
from vaxfield.estimation.regression.model import Fitted, Model, Waning
from vaxfield.estimation.regression.sample import Sample
from vaxfield.findings.estimates import Estimate
from vaxfield.findings.notes import Note
from vaxfield.messages import InputError, Message, Option, Plural, Term, Text, input_error, sentences
from vaxfield.messages.figures import count
from vaxfield.messages.values import cases
from vaxfield.numerics.distributions import chi_square_tail
from vaxfield.protocol.protocol import Protocol
from vaxfield.study_data import (
    EARLY,
    FIRST_ARM,
    NON_CASE,
    REFERENCE,
    UNKNOWN,
    UNKNOWN_OUTCOME,
    UNVACCINATED,
    Size,
    StudyData,
    fields_of,
)

_FEWEST_IN_A_CELL = 5
_AS_CONTROLS = Supposition(Term(Message("controls")), outcome=NON_CASE)
_EXPLANATIONS = Explanations(
    no_comparison=Message(
        "There is no VE: no case and control who are alike in their strata and covariates differ in status, or the "
        "covariates alone tell the cases from the controls. Use fewer or wider ones."
    ),
    no_vaccinated_cases=Message(
        "Of those who could be compared, no case was vaccinated, or every control was, so VE is 100%. Quote its lower "
        "limit with it."
    ),
    no_unvaccinated_cases=Message(
        "Of those who could be compared, every case was vaccinated, or no control was, so VE is negative without bound."
    ),
    negative_ve=Message(
        "The cases were vaccinated more often than the controls. Check that cases and controls are the right way "
        "round, and whether those most at risk were vaccinated first."
    ),
)


@dataclass(frozen=True, kw_only=True, eq=False)
class CaseControlData(StudyData):
    """With `--waning`, each row has its days since the last dose, or -1."""

    days_since_dose: Ints | None = None


@dataclass(frozen=True, kw_only=True)
class CaseControlFindings(ComparisonFindings):
    """`too_recent` are the people behind `ve_early`."""

    test_negative: bool
    too_recent: Size


def fit(data: CaseControlData, protocol: Protocol[CaseControlOptions]) -> CaseControlFindings:
    sample, stratified = sample_of(data).merged(), bool(data.within)
    _check_strata(data, sample)
    sample, dropped_terms = with_estimable_terms(data.source, sample, data.entries.arms, conditional=stratified)
    estimator = CaseControl(data, sample, protocol.level, bool(data.cluster_header), stratified)
    findings = compare(
        estimator,
        protocol,
        counts_table=_counts_table,
        coefficients=estimator.coefficients(),
        waning=_waning(estimator, data) if protocol.options["waning"] else None,
    )
    return CaseControlFindings(
        **fields_of(findings.with_notes([*_zero_cells(estimator, findings.comparison), *dropped_terms])),
        test_negative=protocol.options["test_negative"],
        too_recent=data.size(_too_recent(data)),
    )


@dataclass(frozen=True, eq=False)
class CaseControl(Estimator):
    """If `stratified`, the likelihood is conditional on each stratum's number of cases."""

    stratified: bool
    tested: bool = True  # no p-value is given for one group
    _odds_ratios: dict[tuple[int, ...], OddsRatios] = field(default_factory=dict, init=False, repr=False)

    names = EstimateNames("odds_ratio")
    explanations = _EXPLANATIONS
    has_everyone_at_risk = False

    def odds_ratios(self, terms: Terms) -> OddsRatios:
        """A model whose arms are the terms, from 1 on. Arms in no term make one more, for the covariates' sake."""
        term_of = np.full(len(self.data.arms.labels), len(terms) + 1)
        term_of[REFERENCE] = REFERENCE
        for term, arms in enumerate(terms, FIRST_ARM):
            term_of[list(arms)] = term
        if (key := tuple(term_of.tolist())) not in self._odds_ratios:
            self._odds_ratios[key] = OddsRatios(
                self.sample._replace(arm=term_of[self.sample.arm]),
                range(FIRST_ARM, len(terms) + 2),
                self.level,
                stratified=self.stratified,
                clustered=self.clustered,
            )
        return self._odds_ratios[key]

    @property
    def together(self) -> OddsRatios:
        return self.odds_ratios([self.overall.arms])

    @property
    def by_arm(self) -> OddsRatios:
        return self.odds_ratios([[arm] for arm in self.data.arms.others])

    def fit(self, terms: Terms) -> list[Fitted]:
        return [self.odds_ratios(terms).best(term, tested=self.tested) for term in range(FIRST_ARM, len(terms) + 1)]

    def rough_fit(self, terms: Terms) -> list[Fitted]:
        return [self.odds_ratios(terms).best(term, wald=True) for term in range(FIRST_ARM, len(terms) + 1)]

    def rough_ve(self) -> Estimate:
        (fitted,) = self.rough_fit([self.overall.arms])
        return as_ve(self.names.ve, fitted.ratio, fitted.method)

    def counts(self) -> Counts:
        cases, people = super().counts()
        return Counts(cases, people - cases)

    def with_data(self, data: StudyData) -> Self:
        return replace(super().with_data(data), stratified=bool(data.within))

    def in_group(self, group: int) -> Self:
        return replace(super().in_group(group), stratified=self.data.adjusted_in_groups, tested=False)

    def each_group(self) -> list[tuple[Self, Self]]:
        groups = list(super().each_group())
        for model in self.models():
            OddsRatios.solve_together([crude.odds_ratios([each.arms for each in model]) for _, crude in groups])
        return groups

    def without_adjustment(self) -> Self:
        return replace(super().without_adjustment(), stratified=False)

    def by_other_methods(self, model: Sequence[Contrast], contrast: Contrast) -> Iterator[Estimate]:
        ratios, term = self.odds_ratios([each.arms for each in model]), FIRST_ARM + model.index(contrast)
        plain = ratios.plain(term)
        yield as_ve("ve_ml", plain.ratio, plain.method, arm=contrast.label)
        if not ratios.is_penalised:
            pooled = ratios.mantel_haenszel(term)
            yield as_ve("ve_mantel_haenszel", pooled.ratio, pooled.method, arm=contrast.label)

    def early(self) -> Fitted | None:
        """The too recently dosed against the unvaccinated. The covariates' terms are made from everyone."""
        data, labels, too_recent = self.data, self.data.arms.labels, _too_recent(self.data)
        if not data.entries.people[too_recent].any() or UNVACCINATED not in labels:
            return None
        everyone = sample_of(data, data.analysed | too_recent)
        sample = everyone.take(among(everyone.arm, [EARLY, labels.index(UNVACCINATED)]))
        sample = sample._replace(arm=np.where(sample.arm == EARLY, FIRST_ARM, REFERENCE))
        return self.with_sample(sample, clustered=self.clustered).fit([[FIRST_ARM]])[0]

    def coefficients(self) -> list[Coefficient]:
        """The coefficients of the model `by_arm`, if the estimates come from one."""
        if not self.by_arm.is_regression:
            return []
        labels, fits = self.data.arms.labels, self.fitted(self.each_arm or [self.overall])
        ratios = {labels[arm]: fits[arm - FIRST_ARM].ratio for arm in self.by_arm.arms}
        return coefficients_of(self.by_arm.model, ratios, self.data.reference, self.level)

    def model(self) -> Model:
        return self.together.model

    def events(self) -> Events:
        return self._events

    @cached_property
    def _events(self) -> Events:
        """The cases or the controls, whichever are the fewer in the strata that have both."""
        mixed = self.sample.in_mixed_strata()
        ill, well = self.sample.cases[mixed].sum(), (self.sample.people - self.sample.cases)[mixed].sum()
        return Events(ill, cases(ill)) if ill <= well else Events(well, _controls(well))

    def regression(self) -> Regression | None:
        ratios = self.by_arm
        if not ratios.is_regression:
            return None
        terms = len(ratios.arms) + sum(len(each.terms) for each in self.sample.covariates)
        return Regression(ratios.plain_model, terms, self.events(), ratios.is_penalised)

    def uninformative(self) -> dict[Text, Bools]:
        sample = self.sample
        reasons: dict[Text, Bools] = {
            Message("in strata or sets without a case"): in_strata_without(sample, sample.cases),
            Message("in strata or sets without a control"): in_strata_without(sample, sample.people - sample.cases),
        }
        if not self.together.is_regression:
            reasons[IN_NEITHER_ARM] = ~among(sample.arm, [REFERENCE, *self.overall.arms])
            reasons[Message("in strata or sets where all had the same status")] = in_strata_of_one_status(sample)
        return reasons

    def strata_notes(self) -> Iterator[Note]:
        """Matched sets of one status are to be expected, so only cases without a control count as a loss."""
        sample = self.together.sample
        ill, well = (np.bincount(sample.stratum, each) for each in (sample.cases, sample.people - sample.cases))
        arms = sum(np.bincount(sample.stratum, sample.arm == arm) > 0 for arm in (REFERENCE, *self.together.arms))
        one_sided, alike = (ill > 0) != (well > 0), (ill > 0) & (well > 0) & (arms == 1)
        if one_sided.any() or alike.any():
            strata = int(np.count_nonzero(ill + well))
            finding = Message(
                "Of {strata} strata, {informative} carry information on VE. The counts shown include them all.",
                strata=strata,
                informative=count(strata - one_sided.sum() - alike.sum()),
            )
            unmatched = Message(
                "In {strata} there was no case or no control ({cases} and {controls}).",
                strata=count(one_sided.sum()),
                cases=cases(ill[one_sided].sum()),
                controls=_controls(well[one_sided].sum()),
            )
            concordant = Message("In {strata} everyone had the same status.", strata=count(alike.sum()))
            reasons = sentences(unmatched if one_sided.any() else "", concordant if alike.any() else "")
            yield Note("strata_unused", sentences(finding, reasons))
        if 2 * ill[one_sided].sum() > ill.sum():
            message = Message(
                "{lost} of the {cases} cases have no control in their stratum. Unless these are matched sets, wider "
                "strata would use more of the data.",
                lost=count(ill[one_sided].sum()),
                cases=count(ill.sum()),
            )
            yield Note("most_strata_unused", sentences(message, how_to_widen(self.data.wider_strata)))

    def dispersion(self, sample: Sample) -> Dispersion | None:
        """Woolf's test that the odds ratios are alike, for the largest arm, in the strata that are large enough for it.

        Q = Σ w (ln OR - its weighted mean)², where 1/w = 1/a + 1/b + 1/c + 1/d.
        """
        arms = len(self.data.arms.labels)
        cases, people = Counts.tally(sample, sample.stratum, (int(sample.stratum.max()) + 1, arms))
        largest = FIRST_ARM + int(people[:, FIRST_ARM:].sum(axis=0).argmax())
        cells = np.hstack([each[:, [largest, REFERENCE]] for each in (cases, people - cases)])
        a, b, c, d = cells[(cells >= _FEWEST_IN_A_CELL).all(axis=1)].T
        if (freedom := a.size - 1) < 1:
            return None
        log_ratio, weight = np.log(a * d / (b * c)), 1 / (1 / a + 1 / b + 1 / c + 1 / d)
        q = float(weight @ (log_ratio - np.average(log_ratio, weights=weight)) ** 2)
        return Dispersion(chi_square_tail(q, freedom), q / freedom, q / freedom)

    def coverage(self) -> Iterator[Coverage]:
        """The coverage of the controls, who stand for the population."""
        entries, analysed = self.data.entries, self.data.analysed
        controls = (entries.people * (entries.outcome == NON_CASE))[analysed]
        vaccinated = controls * (entries.arm[analysed] != REFERENCE)
        yield Coverage(vaccinated, controls, np.zeros(controls.size, dtype=np.int64))

    def suppositions(self, reason: Text) -> Sequence[Supposition]:
        return (AS_CASES, _AS_CONTROLS) if reason == UNKNOWN_OUTCOME else super().suppositions(reason)


def _controls(number: float) -> Plural:
    return Plural("{count} control", "{count} controls", count=number)


def _too_recent(data: StudyData) -> Bools:
    """The entries that would be analysed if their first dose counted."""
    return np.asarray((data.entries.arm == EARLY) & (data.entries.outcome != UNKNOWN) & ~data.incomplete)


def _check_strata(data: StudyData, sample: Sample) -> None:
    if sample.in_mixed_strata().any():
        return
    refusal = Message(
        "{file}: no stratum or group has both a case and a control, so there is nothing to compare.", file=data.source
    )
    advice = Message(
        "Name fewer or wider ones with {strata} and {by}. In a matched study, a case and its controls share a set.",
        strata=Option("strata"),
        by=Option("by"),
    )
    raise InputError(sentences(refusal, how_to_widen(data.wider_strata) or advice))


def _counts_table(comparison: Comparison) -> pl.DataFrame:
    return comparison.counts_table("controls").select("group", "arm", "^.*_cases$", "^.*_controls$")


def _zero_cells(estimator: CaseControl, comparison: Comparison) -> Iterator[Note]:
    """Firth's penalty gives a finite VE where the data bound it on one side only."""
    if not estimator.together.is_penalised:
        return
    if comparison.ve().value not in (None, *ON_BOUNDARY) and estimator.together.plain_model.fit.unbounded[0]:
        message = Message(
            "Among people who are alike, an arm has no cases or no controls, so plain maximum likelihood has no "
            "finite VE. The estimate is finite only through Firth's penalty. Quote the interval, and its limit "
            "nearer to 0."
        )
        yield Note("zero_cell", message)
    if len(comparison.each_arm) > 1:
        arms, unbounded = estimator.by_arm.arms, estimator.by_arm.plain_model.fit.unbounded
        yield from arms_on_boundary([comparison.arms.labels[arm] for term, arm in enumerate(arms) if unbounded[term]])


def _waning(estimator: CaseControl, data: CaseControlData) -> Waning | None:
    """The curve of VE by time since the dose, with the study's own strata, clusters and covariates."""
    option = Option("waning")
    if data.days_since_dose is None:
        raise input_error(
            "{option} needs a row for each person, with the dates of the doses. Give {dose}.",
            option=option,
            dose=Option("dose"),
        )
    since, sample = data.days_since_dose[data.entries.row[data.analysed]], sample_of(data)
    if (since[sample.arm == REFERENCE] >= 0).any():
        raise InputError(NOT_THE_LAST_DOSE)
    pairs = zip(estimator.sample.covariates, sample.covariates, strict=True)
    sample = sample._replace(covariates=[estimable._replace(codes=each.codes) for estimable, each in pairs])
    return waning(sample, since, estimator.level, stratified=estimator.stratified, clustered=estimator.clustered)
