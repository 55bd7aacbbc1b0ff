"""What a design gives to a comparison: a sample, the way to fit it, and its counts."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints, among
from vaxfield.comparison.fitting.notes import (
    Clusters,
    all_alike,
    in_strata_of_one_status,
    in_strata_without,
    strata_with_one_arm,
)
from vaxfield.comparison.fitting.ratios import as_ratio, as_ve
from vaxfield.comparison.fitting.terms import sample_of
from vaxfield.estimation.agreement import Agreement
from vaxfield.estimation.follow_up.dispersion import Dispersion
from vaxfield.estimation.regression.fit import ScoreTest
from vaxfield.estimation.regression.model import Fitted, Model
from vaxfield.estimation.regression.sample import Sample
from vaxfield.findings.estimates import Estimate
from vaxfield.findings.notes import Note
from vaxfield.messages import Message, Phrase, Term, Text
from vaxfield.messages.values import cases
from vaxfield.numerics.one_thread import one_thread
from vaxfield.study_data import (
    CASE,
    NON_CASE,
    REFERENCE,
    UNKNOWN_OUTCOME,
    UNKNOWN_STATUS,
    UNVACCINATED,
    VACCINATED_ARM,
    StudyData,
)

Terms = Sequence[Sequence[int]]
"""For each term of a model, the arms that share it."""

_NEGLIGIBLE = 0.002  # a share of the people, and of the cases


class EstimateNames(NamedTuple):
    """The names under which a result has the ratio, one minus it, and that without any adjustment."""

    ratio: str
    ve: str = "ve"
    crude: str = "ve_crude"


class Contrast(NamedTuple):
    """Some arms together, against the reference. Its estimates have the `label` as their arm."""

    label: str | None
    arms: Sequence[int]


class Counts(NamedTuple):
    """By group and arm: the cases, and the people, controls or person-time beside them."""

    cases: Floats
    denominators: Floats

    @classmethod
    def tally(cls, sample: Sample, part: Ints, shape: tuple[int, int]) -> "Counts":
        """A sample's cases and people by arm, in each `part`: a group, a stratum or a cluster."""
        cell = part * shape[1] + sample.arm
        sums = (np.bincount(cell, each, shape[0] * shape[1]) for each in (sample.cases, sample.people))
        return cls(*(each.astype(float).reshape(shape) for each in sums))

    def of(self, arms: Sequence[int], group: int | None = None) -> tuple[float, float]:
        if group is None:
            return float(self.cases[:, arms].sum()), float(self.denominators[:, arms].sum())
        cases, denominators = self.cases[group].tolist(), self.denominators[group].tolist()  # quicker for so few
        return math.fsum(cases[arm] for arm in arms), math.fsum(denominators[arm] for arm in arms)


class Events(NamedTuple):
    """The number of the rarer outcome among those on whom VE rests, and that number with its noun."""

    number: float
    counted: Text


class Regression(NamedTuple):
    """A model without its penalty, if it has one, and what stands behind each of its `terms`."""

    plain: Model
    terms: int
    events: Events
    penalised: bool = False


class Coverage(NamedTuple):
    """For each analysed entry: the vaccinated among the `people` who show the coverage, and a stratum for them."""

    vaccinated: Floats
    people: Floats
    stratum: Ints

    @classmethod
    def of(cls, data: StudyData) -> "Coverage":
        people = data.entries.people[data.analysed]
        return cls(people * data.vaccinated[data.analysed], people, np.zeros(people.size, dtype=np.int64))


class Supposition(NamedTuple):
    counted_as: str
    arm: int | None = None
    outcome: int | None = None


class Measure(NamedTuple):
    """An estimate by which a recount is judged: its name, and a clause with the open {ve}."""

    name: str
    clause: Message


class Explanations(NamedTuple):
    no_comparison: Phrase
    negative_ve: Phrase
    no_vaccinated_cases: Phrase = Message(
        "No vaccinated person was a case where there were unvaccinated people to compare with, so VE is 100%. Quote "
        "its lower limit with it."
    )
    no_unvaccinated_cases: Phrase = Message(
        "No unvaccinated person was a case where there were vaccinated people to compare with, so VE is negative "
        "without bound. Only its upper limit is known."
    )
    no_cases: Phrase = Message("There is no VE, because nobody fell ill in either arm.")
    nobody_vaccinated: Phrase = Message("There is no VE, because nobody was vaccinated: there is nothing to compare.")
    nobody_unvaccinated: Phrase = Message(
        "There is no VE, because nobody was unvaccinated: there is nothing to compare."
    )


IN_NEITHER_ARM = Message("unvaccinated, and so in neither arm")
AS_CASES = Supposition(Term(Message("cases")), outcome=CASE)
AS_NON_CASES = Supposition(Term(Message("non-cases")), outcome=NON_CASE)
_VE = Measure("ve", Message("{ve}", ve=None))
_ADJUSTED = Measure("ve", Message("{ve} adjusted", ve=None))
CRUDE_VE = Measure("ve_crude", Message("{ve} crude", ve=None))


@dataclass(frozen=True, eq=False)
class Estimator(ABC):
    """A design's way to compare the arms of the `sample`, which has those of the `data` who are analysed.

    A design must give `names`, `explanations` and `fit`. The other methods suit people who keep one status,
    and a design overrides those that do not suit it.
    """

    data: StudyData
    sample: Sample
    level: float
    clustered: bool
    _fits: dict[tuple[tuple[int, ...], ...], list[Fitted]] = field(default_factory=dict, init=False, repr=False)

    names: ClassVar[EstimateNames]
    has_everyone_at_risk: ClassVar[bool] = True  # as against a sample of those who stayed well
    follows_people: ClassVar[bool] = False  # each for a time of their own
    strata_take_terms: ClassVar[bool] = False  # whether, beside covariates, each is a term of the model
    most_categories: ClassVar[int] = 30  # of an unused column, for which a check fits the model again

    @property
    @abstractmethod
    def explanations(self) -> Explanations:
        """What the notes say of a VE that is missing, extreme or negative."""

    @abstractmethod
    def fit(self, terms: Terms) -> list[Fitted]:
        """The ratio of each term to the reference, from one model."""

    def rough_fit(self, terms: Terms) -> list[Fitted]:
        """The same ratios where only their variances are needed, so that Wald's intervals may spare the profiles."""
        return self.fit(terms)

    def counts(self) -> Counts:
        """The cases and denominators, with a row for each group, or one row if there are none."""
        sample, shape = self.sample, (max(len(self.data.groups), 1), len(self.data.arms.labels))
        return Counts.tally(sample, sample.group, shape)

    # Variants, each of which is fitted as the study itself is.

    def with_sample(self, sample: Sample, *, clustered: bool) -> Self:
        return replace(self, sample=sample, clustered=clustered)

    def with_data(self, data: StudyData) -> Self:
        """The estimator for a variant of the study, on which a check is tried. It ignores the clusters."""
        return replace(self, data=data, sample=sample_of(data), clustered=False)

    def for_other_outcome(self, data: StudyData) -> Self:
        """`with_data`, for an estimate that is shown beside the main one, and so allows for the clusters."""
        other = self.with_data(data)
        return other.with_sample(other.sample, clustered=self.clustered)

    def in_group(self, group: int) -> Self:
        own = self.sample.take(self.sample.group == group)
        return replace(self, sample=own._replace(stratum=np.unique(own.stratum, return_inverse=True)[1]))

    def without_adjustment(self) -> Self:
        none = np.zeros_like(self.sample.group)
        return self.with_sample(self.sample._replace(group=none, stratum=none, covariates=()), clustered=self.clustered)

    @cached_property
    def crude(self) -> Self:
        """`without_adjustment`, whose fits the estimates and the checks share."""
        return self.without_adjustment() if self.data.adjusted else self

    @cached_property
    def unclustered(self) -> Self:
        return self.with_sample(self.sample, clustered=False) if self.clustered else self

    # The estimates.

    @property
    def overall(self) -> Contrast:
        return Contrast(None, self.data.arms.vaccinated)

    @property
    def headline(self) -> Contrast:
        """The contrast that the finding gives, and that the checks are about."""
        return self.overall

    @property
    def each_arm(self) -> list[Contrast]:
        arms = self.data.arms
        return [Contrast(arms.labels[arm], [arm]) for arm in arms.others if arms.are_named]

    def models(self) -> list[list[Contrast]]:
        """The terms of each model. A label that two models share gets its estimates from the first."""
        return [[self.overall], self.each_arm] if self.each_arm else [[self.overall]]

    def fitted(self, contrasts: Sequence[Contrast]) -> list[Fitted]:
        terms = tuple(tuple(each.arms) for each in contrasts)
        if terms not in self._fits:
            self._fits[terms] = self.fit([each.arms for each in contrasts])
        return self._fits[terms]

    def fit_of(self, contrast: Contrast) -> Fitted:
        """The contrast's ratio, from the first of the `models` that has it."""
        for model in self.models():
            for term, each in enumerate(model):
                if each.label == contrast.label:
                    return self.fitted(model)[term]
        raise KeyError(contrast.label)

    def ve_of(self, contrast: Contrast) -> Estimate:
        """VE from a model with this term alone, which is all that a check needs."""
        (fitted,) = self.fitted([contrast])
        return as_ve(self.names.ve, fitted.ratio, fitted.method)

    def rough_ve(self) -> Estimate:
        """The headline VE for a test whose figures are not shown, so that Wald's interval may spare the profile."""
        return self.ve_of(self.headline)

    def estimates(self) -> Iterator[Estimate]:
        """Adjusted and crude, for each contrast, overall and in each group."""
        yield from self._estimates(self.crude, group=None)
        if self.groups_to_fit:
            with one_thread():  # once, in place of once for each small fit
                for group, (own, crude) in zip(self.groups_to_fit, self.each_group(), strict=True):
                    yield from own._estimates(crude, group)

    @property
    def groups_to_fit(self) -> Sequence[str]:
        return () if self.data.account.is_second_reading else self.data.groups

    def each_group(self) -> Iterable[tuple[Self, Self]]:
        """Each group's estimator, and its crude one."""
        for own in map(self.in_group, range(len(self.data.groups))):
            yield own, own.crude if self.data.adjusted_in_groups else own

    def _estimates(self, unadjusted: "Estimator", group: str | None) -> Iterator[Estimate]:
        labelled = set()
        for model in self.models():
            for contrast, fitted, crude in zip(model, self.fitted(model), unadjusted.fitted(model), strict=True):
                if contrast.label not in labelled:
                    labelled.add(contrast.label)
                    yield as_ve(self.names.ve, fitted.ratio, fitted.method, group, contrast.label)
                    yield as_ratio(self.names.ratio, fitted.ratio, fitted.method, group, contrast.label)
                    yield as_ve(self.names.crude, crude.ratio, crude.method, group, contrast.label)
                    yield from self.by_other_methods(model, contrast) if group is None else ()

    def by_other_methods(self, model: Sequence[Contrast], contrast: Contrast) -> Iterable[Estimate]:
        """Any further estimates for one of a model's terms, over all groups."""
        return ()

    def early(self) -> Fitted | None:
        """The time from the first dose until it counts against the unvaccinated, if the study has such time."""
        return None

    # What the checks ask.

    def model(self) -> Model | None:
        return self.fit_of(self.overall).model

    def clusters(self) -> Clusters:
        return Clusters.of(self.model() if self.clustered else None)

    def agreement(self) -> Agreement | ScoreTest | None:
        model = self.model()
        return model.groups_agree() if model else None

    def arms_to_compare(self) -> list[Contrast]:
        """The arms between which a difference would make the overall VE a poor summary."""
        return [each for each in self.each_arm if each.arms[0] in self.overall.arms]

    def events(self) -> Events:
        """The cases in strata that compare the arms, or all the cases if none does."""
        sample = self.sample
        number = float(sample.cases[~in_strata_of_one_status(sample)].sum() or sample.cases.sum())
        return Events(number, cases(number))

    def regression(self) -> Regression | None:
        """The model whose terms are checked against the cases, or None without covariates."""
        if not self.sample.covariates or (model := self.model()) is None:
            return None
        terms = len(self.data.arms.others) + sum(len(each.terms) for each in self.sample.covariates)
        return Regression(model, terms, self.events())

    def uninformative(self) -> dict[Text, Bools]:
        """By reason, the rows of the sample on which the overall VE does not rest."""
        sample, arms, alike = self.sample, self.data.arms, all_alike(self.data.arms)
        aside = among(sample.arm, [] if sample.covariates else arms.unvaccinated)
        compared = (
            sample._replace(cases=sample.cases * ~aside, people=sample.people * ~aside) if aside.any() else sample
        )
        no_case, one_status = in_strata_without(sample, compared.cases), in_strata_of_one_status(compared)
        if self.data.adjusted_in_groups:
            return {
                IN_NEITHER_ARM: aside,
                Message("in strata without a case"): no_case,
                Message("in strata where {alike}", alike=alike): one_status,
            }
        return {
            IN_NEITHER_ARM: aside,
            Message("in groups without a case"): no_case,
            Message("in groups where {alike}", alike=alike): one_status,
        }

    def strata_notes(self) -> Iterable[Note]:
        has_ve = not math.isnan(self.fit_of(self.overall).ratio.value)
        return strata_with_one_arm(self.sample, self.data) if has_ve else ()

    @property
    def may_lack_non_cases(self) -> bool:
        """Whether the table should list everyone who was at risk, and so could be a list of cases by mistake."""
        return self.has_everyone_at_risk and self.data.entries.of_people

    @property
    def has_equal_exposure(self) -> bool:
        return True

    def dispersion(self, sample: Sample) -> Dispersion | None:
        """The test that a sample's strata share each arm's ratio, if the design has one."""
        return None

    def possible_clusters(self) -> list[str]:
        """The headers by which to try clustering where the strata differ in VE, the likeliest first."""
        return list(dict.fromkeys([*self.data.within, *(each.header for each in self.data.covariates)]))

    def coverage(self) -> Iterable[Coverage]:
        """Each way to see who was vaccinated, in which an unused column may show differences."""
        yield Coverage.of(self.data)

    @property
    def confounder_option(self) -> str:
        """The option to which a confounder is best given: "adjust", "strata" or "by"."""
        return "adjust"

    def suppositions(self, reason: Text) -> Sequence[Supposition]:
        """The ways to count those who were left out for one of the study's common reasons."""
        if reason == UNKNOWN_OUTCOME:
            return AS_CASES, AS_NON_CASES
        if reason != UNKNOWN_STATUS:
            return [Supposition("")]
        names = [VACCINATED_ARM, UNVACCINATED]
        if self.data.arms.relative:
            names = [Term(Message("another arm")), Term(Message("the reference"))]
        return Supposition(names[0], arm=self.headline.arms[0]), Supposition(names[1], arm=REFERENCE)

    def is_negligible(self, left_out: Bools, data: StudyData | None = None) -> bool:
        """Whether some entries are too few to be worth a slow fit, as they are or as other `data` count them."""
        added, analysed = (data or self.data).size(left_out), self.data.size(self.data.analysed)
        return added.people <= _NEGLIGIBLE * analysed.people and added.cases <= _NEGLIGIBLE * analysed.cases

    def recount(self, data: StudyData, added: Bools) -> dict[Measure, Estimate]:
        """VE for a variant of the study in which the `added` entries, who were left out, may be counted.

        The crude VE also has those of them who lack a covariate.
        """
        crude = self.with_data(data.unadjusted(put_back=added)).ve_of(self.headline)
        if not data.adjusted:
            return {_VE: crude}
        if self.is_negligible(added, data):
            return {CRUDE_VE: crude}
        return {_ADJUSTED: self.with_data(data).ve_of(self.headline), CRUDE_VE: crude}

    def before_recount(self, measure: Measure) -> Estimate:
        """What a recount is set against: the same measure without the unknown, and likewise ignoring the clusters."""
        plain = self.unclustered
        return (plain.crude if measure is CRUDE_VE else plain).ve_of(self.headline)
