"""Risk ratios for the comparison, and beside them the leaky VE, the risk difference and the transmission rates."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from vaxfield.analyses.cohort.fitting.estimators import Regressions, WithinStrata
from vaxfield.analyses.cohort.fitting.notes import with_own_notes
from vaxfield.analyses.cohort.options import CohortOptions
from vaxfield.arrays import Bools, Floats, renumbered
from vaxfield.comparison.fitting.cohorts import index_cases_note
from vaxfield.comparison.fitting.compare import compare
from vaxfield.comparison.fitting.estimator import (
    Coverage,
    EstimateNames,
    Estimator,
    Events,
    Explanations,
    Measure,
    Regression,
    Terms,
)
from vaxfield.comparison.fitting.notes import Clusters
from vaxfield.comparison.fitting.results import Comparison, ComparisonFindings
from vaxfield.comparison.fitting.terms import sample_of, strata_of, with_estimable_terms
from vaxfield.estimation.agreement import Agreement, cohort_agreement
from vaxfield.estimation.cohort.estimators import COMPARISONS, HEADLINE, RISKS
from vaxfield.estimation.follow_up.dispersion import Dispersion, dispersion
from vaxfield.estimation.regression.fit import ScoreTest
from vaxfield.estimation.regression.model import Fitted
from vaxfield.estimation.regression.sample import MOST_TERMS, Sample
from vaxfield.findings.estimates import Estimate
from vaxfield.findings.notes import Note
from vaxfield.messages import InputError, Message, Option, Plural, input_error
from vaxfield.messages.values import cases, listing
from vaxfield.protocol.protocol import Protocol
from vaxfield.study_data import OTHER_VACCINATED, VACCINATED_ARM, StudyData

_ADJUSTED = (*HEADLINE, "risk_difference")
_UNADJUSTED = ("ve_leaky_crude", "ve_all_or_nothing_crude", "attack_rate_vaccinated", "attack_rate_unvaccinated")
_MEASURES = (
    Measure("ve_leaky", Message("{ve} leaky", ve=None)),
    Measure("ve_all_or_nothing", Message("{ve} all-or-nothing", ve=None)),
)
_EXPLANATIONS = Explanations(
    no_comparison=Message(
        "There is no adjusted VE: where there were cases, no vaccinated and unvaccinated people are alike in their "
        "strata and covariates. Use fewer or wider ones."
    ),
    negative_ve=Message(
        "At equal exposure, the vaccinated had the higher risk. Check that the arms are the right way round. Unless "
        "they were allotted at random, the vaccine may have gone to those most at risk."
    ),
)


class Exposure(NamedTuple):
    """By group, the exposure of the vaccinated relative to the unvaccinated, and what a mixing matrix adds."""

    ratios: Floats
    contacts_with_cases: Floats | None = None  # Rahman's D, by group and then unvaccinated and vaccinated
    notes: Sequence[Note] = ()
    inputs: Mapping[str, Any] = {}


@dataclass(frozen=True, kw_only=True, eq=False)
class CohortData(StudyData):
    """Everyone who was at risk, and how much they were exposed."""

    exposure: Exposure


def fit(data: CohortData, protocol: Protocol[CohortOptions]) -> ComparisonFindings:
    """VE as one minus the risk ratio, and as one minus the ratio of cumulative hazards."""
    exposure = data.exposure
    sample, dropped_terms = _checked_sample(data) if data.adjusted_in_groups else (sample_of(data), [])
    estimator = Cohort(data, sample, protocol.level, bool(data.cluster_header), exposure.ratios)

    def counts_table(comparison: Comparison) -> pl.DataFrame:
        return comparison.counts_table("total").with_columns(
            exposure_ratio=exposure.ratios.repeat(len(data.arms.others))
        )

    pooled = estimator.pooled
    coefficients = pooled.coefficients(data.arms.labels) if isinstance(pooled, Regressions) else []
    findings = compare(estimator, protocol, counts_table=counts_table, coefficients=coefficients)
    if data.account.is_second_reading:
        return findings
    findings = with_own_notes(findings, sample, exposure.ratios)
    return replace(
        findings.with_notes([*index_cases_note(data), *exposure.notes, *dropped_terms]),
        tables={**findings.tables, "transmission": _transmission(findings.comparison, exposure.contacts_with_cases)},
        inputs={**exposure.inputs, **findings.inputs},
    )


@dataclass(frozen=True, eq=False)
class Cohort(Estimator):
    """Groups alone are estimated all at once, so that there may be very many. `exposure` is by group."""

    exposure: Floats

    names = EstimateNames("risk_ratio", "ve_all_or_nothing", "ve_all_or_nothing_crude")
    explanations = _EXPLANATIONS
    strata_take_terms = True
    most_categories = MOST_TERMS

    @cached_property
    def pooled(self) -> WithinStrata | Regressions:
        """The estimators over everyone. Strata alone need no model."""
        sample, arms = self.sample, len(self.overall.arms)
        if sample.covariates:
            return Regressions(sample, arms, self.level, clustered=self.clustered)
        exposure = self.exposure
        if self.data.strata_headers:
            exposure = np.ones(sample.stratum.max(initial=0) + 1)
            exposure[sample.stratum] = self.exposure[sample.group]
        return WithinStrata(sample, arms, self.level, exposure, clustered=self.clustered)

    @cached_property
    def _groups(self) -> WithinStrata:
        """The estimators that take the groups for strata, and make no other adjustment."""
        if not self.data.adjusted_in_groups and isinstance(self.pooled, WithinStrata):
            return self.pooled
        sample = self.sample._replace(stratum=self.sample.group, covariates=())
        return WithinStrata(sample, len(self.overall.arms), self.level, self.exposure, clustered=self.clustered)

    @cached_property
    def _headline_estimates(self) -> dict[str, Estimate]:
        return {each.name: each for each in self.pooled.estimates(HEADLINE)}

    def fit(self, terms: Terms) -> list[Fitted]:
        return [self.pooled.risk_ratio(None if arms == self.overall.arms else arms[0]) for arms in terms]

    def with_data(self, data: StudyData) -> Self:
        return replace(self, data=data, sample=_compact(sample_of(data), data), clustered=False)

    def for_other_outcome(self, data: StudyData) -> Self:
        """Unequal exposure to the infection says nothing of another outcome."""
        return replace(super().for_other_outcome(data), exposure=np.ones_like(self.exposure))

    def estimates(self) -> Iterator[Estimate]:
        yield from self._headline_estimates.values()
        groups = self.data.groups
        if not self.data.adjusted_in_groups:
            yield from self._of_groups([*HEADLINE, *(COMPARISONS if groups else ()), *RISKS], [*HEADLINE, *RISKS])
            if self.each_arm:
                yield from self._groups.summary()
                yield from self._groups.summary(groups) if groups else ()
            return
        yield from self.pooled.estimates(["ve_leaky_ml", "risk_difference"])
        yield from self._of_arms([*HEADLINE, "ve_leaky_ml", "risk_difference"])
        for place, group in enumerate(self.groups_to_fit):
            own = self.in_group(place)
            yield from (
                replace(each, group=group) for each in (*own.pooled.estimates(_ADJUSTED), *own._of_arms(_ADJUSTED))
            )
        yield from self._of_groups(_UNADJUSTED, _UNADJUSTED)

    def _of_arms(self, names: Sequence[str]) -> Iterator[Estimate]:
        for label, (arm,) in self.each_arm:
            yield from self.pooled.estimates(names, arm, label)
        if self.each_arm:
            yield from self.pooled.summary()

    def _of_groups(self, pooled: Sequence[str], in_each: Sequence[str]) -> Iterator[Estimate]:
        """Over the groups and in each, for all the vaccinated and for each arm, but for those already given."""
        groups = self.data.groups
        yield from self._groups.estimates([name for name in pooled if name not in HEADLINE])
        yield from self._groups.estimates(in_each, strata=groups) if groups else ()
        pooled, in_each = (
            [name for name in names if name != "attack_rate_unvaccinated"] for names in (pooled, in_each)
        )
        for label, (arm,) in self.each_arm:
            yield from self._groups.estimates(pooled, arm, label)
            yield from self._groups.estimates(in_each, arm, label, groups) if groups else ()

    def clusters(self) -> Clusters:
        return self.pooled.clusters()

    def agreement(self) -> Agreement | ScoreTest | None:
        if self.data.adjusted_in_groups:
            return self.pooled.groups_agree()
        fit, leaky = self._groups.fit(), self._headline_estimates["ve_leaky"].value
        return None if leaky is None else cohort_agreement(fit.cohorts, fit.leaky, 1 - leaky)

    def regression(self) -> Regression | None:
        """The model of the leaky VE, in which each stratum takes a term."""
        if not isinstance(self.pooled, Regressions) or (model := self.pooled.by_arm.leaky_model) is None:
            return None
        ill, well = model.sample.cases.sum(), (model.sample.people - model.sample.cases).sum()
        non_cases = Plural("{count} non-case", "{count} non-cases", count=well)
        events = Events(ill, cases(ill)) if ill <= well else Events(well, non_cases)
        return Regression(model, model.fit.coefficients.size - 1, events)

    @property
    def has_equal_exposure(self) -> bool:
        return bool((self.exposure == 1).all())

    def dispersion(self, sample: Sample) -> Dispersion | None:
        """People stand for person-time. Binomial counts vary less than Poisson's, so the test is conservative."""
        return dispersion(sample)

    def coverage(self) -> Iterator[Coverage]:
        data = self.data
        yield Coverage.of(data)._replace(stratum=strata_of(data, data.entries.row[data.analysed]))

    @property
    def confounder_option(self) -> str:
        return "adjust" if self.data.covariates else "strata" if self.data.strata_headers else "by"

    def recount(self, data: StudyData, added: Bools) -> dict[Measure, Estimate]:
        """VE for both actions of a vaccine."""
        estimates = self.with_data(data)._headline_estimates
        return {measure: estimates[measure.name] for measure in _MEASURES}

    def before_recount(self, measure: Measure) -> Estimate:
        return self._headline_estimates[measure.name]


def _compact(sample: Sample, data: StudyData) -> Sample:
    """The sample with like rows as one and no gaps among the strata, unless those are just the groups.

    Its rows are in the order of the strata, so that a block of them has few of the strata's terms.
    """
    if not data.adjusted_in_groups:
        return sample
    sample = sample.merged()
    if (np.diff(sample.stratum) < 0).any():
        sample = sample.take(np.argsort(sample.stratum, kind="stable"))
    return sample._replace(stratum=renumbered(sample.stratum))


def _checked_sample(data: CohortData) -> tuple[Sample, list[Note]]:
    """The sample for strata or covariates, and notes on dropped terms. What no model could use is refused."""
    if (data.exposure.ratios != 1).any():
        raise input_error(
            "An exposure ratio, from {ratio}, {mixing} or a column of that name, cannot be combined with {adjust} "
            "or {strata}. Compare within groups with {by} and {bands}, or give {equal}.",
            ratio=Option("exposure_ratio"),
            mixing=Option("mixing"),
            adjust=Option("adjust"),
            strata=Option("strata"),
            by=Option("by"),
            bands=Option("bands"),
            equal=Option(exposure_ratio="1"),
        )
    if not data.analysed.any():
        refusal = Message(
            "{file}: nobody has a known status and outcome, and a value in {columns}, so there is nobody to compare. "
            "Check those columns, or name others.",
            file=data.source,
            columns=listing([header for header, rows in data.lacking().items() if rows.any()] or data.lacking()),
        )
        raise InputError(refusal)
    sample = _compact(sample_of(data), data)
    if (sample.cases > sample.people).any():
        raise input_error(
            "{file} has more cases than people in a stratum. A total includes its cases.", file=data.source
        )
    if not sample.covariates or not sample.in_mixed_strata().any():
        return sample, []
    strata = int(np.count_nonzero(np.bincount(sample.stratum, sample.cases)))
    terms = len(data.arms.others) + sum(len(each.terms) for each in sample.covariates)
    if terms <= MOST_TERMS < terms + strata - 1:
        raise input_error(
            "{file}: {columns} gives {strata} strata with cases. Beside {adjust} each takes a term, and a model "
            "has at most {most} terms. Name fewer or wider strata, or give the covariates to {option}, which alone "
            "has no limit.",
            file=data.source,
            columns=listing(data.within),
            strata=strata,
            adjust=Option("adjust"),
            most=MOST_TERMS,
            option=Option("strata"),
        )
    return with_estimable_terms(data.source, sample, data.entries.arms, conditional=bool(data.within))


def _transmission(comparison: Comparison, contacts_with_cases: Floats | None) -> pl.DataFrame:
    """The rates of which the leaky VE is the ratio (Hernandez-Suarez and Castillo-Chavez 3.11; Rahman 9)."""
    groups: Sequence[str | None] = comparison.groups or [None]
    arms = comparison.arms.reference, OTHER_VACCINATED if comparison.arms.relative else VACCINATED_ARM
    names = "attack_rate_unvaccinated", "attack_rate_vaccinated"
    rates = [comparison.get(name, group) for group in groups for name in names]
    with np.errstate(divide="ignore"):
        hazard, low, high = -np.log1p(-np.array([(rate.value, rate.low, rate.high) for rate in rates], float).T)
    columns = {
        "group": pl.Series([rate.group for rate in rates], dtype=pl.String),
        "arm": pl.Series(arms * len(groups), dtype=pl.String),
        "hazard": hazard,
        "hazard_low": low,
        "hazard_high": high,
    }
    if contacts_with_cases is not None:
        contacts = contacts_with_cases.ravel()
        divisor = np.where(contacts > 0, contacts, np.nan)
        columns["contacts_with_cases"] = contacts
        columns |= {"beta_tau": hazard / divisor, "beta_tau_low": low / divisor, "beta_tau_high": high / divisor}
    return pl.DataFrame(columns, nan_to_null=True)
