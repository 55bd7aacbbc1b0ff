"""Rate ratios for a comparison: from tables of person-time, or from people whose status may change."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints, among
from vaxfield.comparison.fitting.estimator import (
    AS_NON_CASES,
    Contrast,
    Counts,
    Coverage,
    EstimateNames,
    Estimator,
    Events,
    Explanations,
    Supposition,
    Terms,
)
from vaxfield.comparison.fitting.notes import in_strata_without, strata_with_one_arm
from vaxfield.comparison.fitting.ratios import Coefficient, coefficients_of
from vaxfield.comparison.fitting.terms import sample_of, with_estimable_terms
from vaxfield.comparison.fitting.timelines import FollowUpData, has_room_for_others, nearly_nobody_stops
from vaxfield.estimation.follow_up.dispersion import Dispersion, dispersion
from vaxfield.estimation.follow_up.estimators import Followed, People, PersonTime
from vaxfield.estimation.follow_up.risk_sets import ALL_ROWS, NEVER, Register
from vaxfield.estimation.regression.model import Fitted
from vaxfield.estimation.regression.sample import Sample
from vaxfield.findings.notes import Note
from vaxfield.messages import InputError, Message, Option, Quoted, Term, Text
from vaxfield.messages.values import cases
from vaxfield.study_data import REFERENCE, UNKNOWN_OUTCOME

MOST_CASES = 20_000_000
_NO_ADJUSTED_COMPARISON = Message(
    "There is no VE: either the covariates alone tell who fell ill, or the arms were never at risk together, in one "
    "stratum, when there was a case."
)
_EXPLANATIONS = Explanations(
    no_comparison=Message(
        "There is no VE: the arms were never at risk together, in one stratum, when there was a case."
    ),
    negative_ve=Message(
        "The vaccinated had the higher rate. Check that the arms are the right way round. Unless they were allotted at "
        "random, the vaccine may have gone to those most at risk."
    ),
    no_cases=Message("There is no VE, because there was no case in either arm."),
    nobody_vaccinated=Message(
        "There is no VE, because the vaccinated have no person-time: there is nothing to compare."
    ),
    nobody_unvaccinated=Message(
        "There is no VE, because the unvaccinated have no person-time. To compare vaccinated arms with each other, "
        "give {option}.",
        option=Option("reference"),
    ),
)


@dataclass(frozen=True, eq=False)
class RateRatios(Estimator):
    """For rows of cases and person-time. The `sample` is always that of `followed`."""

    data: FollowUpData
    followed: Followed
    immortal: Sequence[int] = ()  # the arms in which nobody could have been a case

    names = EstimateNames("rate_ratio")

    @property
    def explanations(self) -> Explanations:
        adjusted = _EXPLANATIONS._replace(no_comparison=_NO_ADJUSTED_COMPARISON)
        return adjusted if self.sample.covariates else _EXPLANATIONS

    def fit(self, terms: Terms, *, wald: bool = False) -> list[Fitted]:
        """Beside a vaccinated reference the unvaccinated keep a term, so that every model has the same people."""
        aside = [[arm] for arm in self.data.arms.unvaccinated if not any(arm in term for term in terms)]
        return self.followed.ratios([*terms, *aside], self.level, wald=wald)[: len(terms)]

    def rough_fit(self, terms: Terms) -> list[Fitted]:
        return self.fit(terms, wald=True)

    def counts(self) -> Counts:
        return Counts(*self.followed.totals(max(len(self.data.groups), 1)))

    def _with_followed(self, followed: Followed) -> Self:
        return replace(self, followed=followed, sample=followed.sample, clustered=followed.clustered)

    def with_sample(self, sample: Sample, *, clustered: bool) -> Self:
        return self._with_followed(self.followed.with_sample(sample, clustered=clustered))

    def with_data(self, data: FollowUpData) -> Self:  # type: ignore[override]
        return replace(self, data=data)._with_followed(_followed(data, _sample(data), clustered=False))

    def in_group(self, group: int) -> Self:
        return self._with_followed(self.followed.take(self.sample.group == group))

    def without_adjustment(self) -> Self:
        return self._with_followed(self.followed.crude())

    def coverage(self) -> Iterable[Coverage]:
        """Person-time has no binomial spread by which to judge it. The reader doubts rows that were added up."""
        return ()

    @property
    def may_lack_non_cases(self) -> bool:
        return self.data.counts_people

    def dispersion(self, sample: Sample) -> Dispersion | None:
        return dispersion(sample)

    def possible_clusters(self) -> list[str]:
        periods = self.data.periods.headers if self.data.periods else ()
        return sorted(super().possible_clusters(), key=lambda header: header not in periods)

    def coefficients(self) -> list[Coefficient]:
        """The terms of the model with one for each arm, if VE comes from a regression."""
        labels = self.data.arms.labels
        fitted = {labels[each.arms[0]]: self.fit_of(each) for each in self.each_arm or [self.overall]}
        model = next((each.model for each in fitted.values() if each.model), None)
        if model is None or not (self.data.adjusted or self.data.timeline):
            return []
        ratios = {label: each.ratio for label, each in fitted.items() if each.model is model}
        return coefficients_of(model, ratios, labels[REFERENCE], self.level)


@dataclass(frozen=True, eq=False)
class HazardRatios(RateRatios):
    """For people. The sample has their arms at entry, so whatever depends on status comes from the register."""

    followed: People

    follows_people = True

    def _together(self, label: str, labels: Collection[str]) -> Contrast:
        """Some arms as one, without the reference. If that leaves one arm, it keeps its own label."""
        arms = self.data.arms
        codes = arms.codes(labels)
        if len(codes) == 1 and arms.are_named:
            return Contrast(arms.labels[codes[0]], codes)
        if arms.reference in labels:
            label = Term(Message("{arm}, the other arms", arm=label))
        return Contrast(label, codes)

    @property
    def last_dose(self) -> Contrast:
        """The last dose with all its products and bands. Without an earlier dose, that is all the vaccinated."""
        doses = self.data.doses
        if doses is None or not self.data.arms.codes(doses.earlier):
            return self.overall
        return self._together(doses.last, doses.of_last)

    @property
    def products(self) -> list[Contrast]:
        """Each product of the last dose with all its bands of days, or else just that dose."""
        doses = self.data.doses
        if doses is None or not doses.products:
            return [self.last_dose]
        return [each for label, bands in doses.last_arms.items() if (each := self._together(label, bands)).arms]

    @property
    def earlier_doses(self) -> list[int]:
        """The arms of the earlier doses that have person-time."""
        _, time = self.followed.by_arm
        return [arm for arm in self.overall.arms if arm not in self.last_dose.arms and time[arm]]

    @property
    def headline(self) -> Contrast:
        """The last dose speaks for the vaccine where the earlier ones' time is immortal.

        So it does against a vaccinated reference, since fewer doses and more doses together would answer no question.
        """
        is_apart = self.immortal or (self.data.arms.relative and self.earlier_doses)
        return self.last_dose if is_apart and self.last_dose.arms else self.overall

    def models(self) -> list[list[Contrast]]:
        """Beside the earlier doses, a last dose that is split also gets one term in all, and one for each product."""
        earlier = [each for each in self.each_arm if each.arms[0] not in self.last_dose.arms]
        splits = [self.last_dose], self.products
        joined = [split for split in splits if any(each.label and len(each.arms) > 1 for each in split)]
        return [*super().models(), *([*earlier, *split] for split in joined)]

    def early(self) -> Fitted | None:
        """A vaccinated reference has no such time to set against it."""
        if self.data.early is None or self.data.arms.relative:
            return None
        return self.fitted([Contrast(None, [self.data.early])])[0]

    def arms_to_compare(self) -> list[Contrast]:
        compared = (self.headline if self.data.arms.relative else self.overall).arms
        return [each for each in self.each_arm if each.arms[0] in compared and each.arms[0] not in self.immortal]

    def events(self) -> Events:
        if self.data.doses is None:
            return super().events()
        number = float(self.followed.by_arm[0][[REFERENCE, *self.overall.arms]].sum())
        return Events(number, cases(number))

    def uninformative(self) -> dict[Text, Bools]:
        if self.data.doses is None:
            return super().uninformative()
        return {Message("in strata without a case"): in_strata_without(self.sample, self.sample.cases)}

    def strata_notes(self) -> Iterable[Note]:
        """A stratum has an arm if that has any person-time in it."""
        by_stratum = self.followed.register._replace(sample=self.sample._replace(group=self.sample.stratum))
        ill, time = by_stratum.totals(int(self.sample.stratum.max()) + 1, self.followed.arms)
        stratum, arm = np.nonzero(time[:, : len(self.data.arms.labels)])
        cells = Sample(ill[stratum, arm], time[stratum, arm], arm, group=stratum, stratum=stratum, cluster=stratum)
        return strata_with_one_arm(cells, self.data)

    def coverage(self) -> Iterable[Coverage]:
        """On the day of the middle vaccinated case, and at the end: where the old came first, all may end alike."""
        register, people, arms = self.followed.register, self.sample.people, self.headline.arms
        at_end, one_stratum = among(register.last_arm(), arms), np.zeros(people.size, dtype=np.int64)
        if register.changes:
            middle = int(np.median(register.last[at_end & (self.sample.cases > 0)].tolist() or [0]))
            by_then = register._replace(last=np.minimum(register.last, middle)).last_arm()
            yield Coverage(people * among(by_then, arms), people, one_stratum)
        yield Coverage(people * at_end, people, one_stratum)

    def suppositions(self, reason: Text) -> Sequence[Supposition]:
        """Cox's model is slow, so a negligible few are not put back, unless they could all be cases.

        Someone of unknown outcome has a day on which to fall ill only where each person has a time.
        """
        if reason == UNKNOWN_OUTCOME and self.followed.register.time is not None:
            return super().suppositions(reason)
        if self.is_negligible(self.data.left_out[reason]):
            return ()
        return [AS_NON_CASES] if reason == UNKNOWN_OUTCOME else super().suppositions(reason)


def estimator_for(data: FollowUpData, level: float) -> tuple[RateRatios, list[Note]]:
    """The estimator that suits the data, and the notes on any terms that it had to drop."""
    # A status that changes over time is no combination of covariates, which do not.
    fixed_arms = [] if data.doses else data.entries.arms
    sample, notes = with_estimable_terms(data.source, _sample(data), fixed_arms, conditional=False)
    clustered = bool(data.cluster_header)
    followed = _followed(data, sample, clustered=clustered)
    if isinstance(followed, People):
        return HazardRatios(data, sample, level, clustered, followed, _immortal_arms(data, followed)), notes
    return RateRatios(data, sample, level, clustered, followed), notes


def _sample(data: FollowUpData) -> Sample:
    """People keep a row each, as in the register."""
    return sample_of(data) if data.timeline else sample_of(data).merged()


def _followed(data: FollowUpData, sample: Sample, *, clustered: bool) -> Followed:
    timeline, arms = data.timeline, len(data.arms.labels)
    if timeline is None:
        return PersonTime(sample, arms, clustered=clustered)
    if sample.cases.sum() > MOST_CASES:
        problem = Message(
            "Cox's model takes at most {most} cases. Check {option}, or give a row for each arm.",
            most=MOST_CASES,
            option=Option("count"),
        )
        raise InputError(problem)
    rows = ALL_ROWS if data.analysed.all() else data.analysed
    changes = [change.take(rows) for change in timeline.changes]
    time = None if timeline.time is None else timeline.time[rows]
    register = Register(sample, timeline.first[rows], timeline.last[rows], changes, time)
    return People(register, arms + 1, clustered=clustered)  # one more, for the days before a first dose counts


def _immortal_arms(data: FollowUpData, people: People) -> list[int]:
    """The arms of earlier doses at which nearly nobody stops. The table has only those who lived to get the next."""
    if data.doses is None:
        return []
    sample, (_, time) = people.sample, people.by_arm
    days = [change.day for change in people.register.changes[-len(data.counting) :]]
    last, lag, ill = people.register.last, data.doses.lag, np.flatnonzero(sample.cases > 0)

    def given(counts_from: Ints) -> Floats:
        return np.where(counts_from < NEVER, counts_from - lag, np.nan)

    def is_immortal(dose: Ints, next_dose: Ints) -> bool:
        if has_room_for_others(given(dose[ill]), given(next_dose[ill]), last[ill].astype(float)):
            return False
        onset = np.where(sample.cases > 0, last, np.nan)
        return nearly_nobody_stops(given(dose), given(next_dose), onset=onset, people=sample.people)

    labels = data.arms.labels
    doses = {labels.index(label): days[at : at + 2] for at, label in enumerate(data.doses.earlier) if label in labels}
    immortal = [arm for arm, pair in doses.items() if time[arm] and is_immortal(*pair)]
    if REFERENCE in immortal:
        problem = Message(
            "All or nearly all with {arm} have a later dose too, so the table holds only those who lived, and stayed "
            "well, to get it. That time is immortal, and cannot be the {option}. Add the people who had no further "
            "dose.",
            arm=Quoted(data.reference),
            option=Option("reference"),
        )
        raise InputError(problem)
    return immortal
