"""The person-time of a follow-up study, from a table of any shape."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.estimation.follow_up.risk_sets import NEVER, Change
from vaxfield.findings.charts import TimeAxis
from vaxfield.messages import Message, Text
from vaxfield.messages.figures import as_given
from vaxfield.study_data import CASE, NON_CASE, UNKNOWN, VACCINATED_ARM, Size, StudyData

NO_ONSET, NO_TIME = Message("a case with no day of onset"), Message("no time is given")
_FEWEST_DOSED = 20
_NEARLY_NOBODY = 0.01


class TimeUnit(NamedTuple):
    """What person-time counts: in a sentence, over a narrow column, and as the time of one person."""

    name: Message
    heading: Message
    span: Message


PERSON_TIME = TimeUnit(Message("person-time"), Message("Person-\ntime"), Message("time"))
UNITS = {
    "day": TimeUnit(Message("person-days"), Message("Person-\ndays"), Message("days")),
    "week": TimeUnit(Message("person-weeks"), Message("Person-\nweeks"), Message("weeks")),
    "month": TimeUnit(Message("person-months"), Message("Person-\nmonths"), Message("months")),
    "year": TimeUnit(Message("person-years"), Message("Person-\nyears"), Message("years")),
    "period": TimeUnit(Message("person-periods"), Message("Person-\nperiods"), Message("periods")),
}


class Periods(NamedTuple):
    """A series' weeks or months. `of_row` is each row's place among the `times`, which are in order."""

    headers: Sequence[str]  # of the columns that together name a period
    of_row: Ints
    labels: Sequence[str]
    times: Floats
    axis: TimeAxis


class Calendar(NamedTuple):
    """Day 0 of a register is the table's day `origin`: the ordinal of a date if `dated`, or else a day number."""

    origin: float
    dated: bool

    def day(self, place: float) -> Text | date:
        day = self.origin + place
        return date.fromordinal(int(day)) if self.dated else Message("day {number}", number=as_given(day))


class Doses(NamedTuple):
    """A dose counts from `lag` days after it. The last one's arm is split by product, and on the days `since` it.

    Arms are known here by their labels, since their codes depend on the reference.
    """

    lag: int
    since: Sequence[int]
    earlier: Sequence[str]  # the labels of the doses before the last
    last: str
    last_arms: Mapping[str, Sequence[str]]  # by the label of the last dose, or of each of its products
    products: Sequence[str]
    spans: Sequence[Text]  # of the bands

    @property
    def number(self) -> int:
        return len(self.earlier) + 1

    @property
    def of_last(self) -> list[str]:
        """The labels of all the last dose's arms."""
        return [arm for arms in self.last_arms.values() for arm in arms]


class Timeline(NamedTuple):
    """For each entry, as in a `Register`. Where each person has a `time`, days are only its ranks."""

    first: Ints
    last: Ints
    changes: Sequence[Change] = ()
    time: Floats | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class FollowUpData(StudyData):
    """Without a `timeline`, the entries' people are person-time. With `doses`, an entry's arm is that at entry."""

    recorded_cases: Floats  # each entry's as the table has them, with any who fell ill after follow-up ended
    unit: TimeUnit
    timeline: Timeline | None = None
    calendar: Calendar | None = None
    doses: Doses | None = None
    periods: Periods | None = None
    of_populations: bool = False  # whether a series has the people at risk in each period

    @property
    def counts_people(self) -> bool:
        return self.timeline is not None

    @cached_property
    def cases(self) -> Floats:
        """Each entry's cases within follow-up."""
        return super().cases if self.timeline else self.recorded_cases

    @property
    def early(self) -> int | None:
        """The arm of the days before the first dose counts, which comes after the labelled ones."""
        return len(self.arms.labels) if self.doses and self.doses.lag else None

    @property
    def vaccinated(self) -> Bools:
        """The entries that were vaccinated on their last day."""
        if self.timeline is None or self.doses is None:
            return super().vaccinated
        return self.counting[0].day <= self.timeline.last

    @property
    def counting(self) -> Sequence[Change]:
        """The changes on which each dose begins to count, and then each band of days since the last."""
        return self.timeline.changes[1 if self.doses.lag else 0 :] if self.timeline and self.doses else ()

    def distinguishing_codes(self) -> list[Ints]:
        assert self.timeline is not None
        first, last, changes, _ = self.timeline
        of_changes = [each for change in changes for each in change if not isinstance(each, int)]
        return [*super().distinguishing_codes(), first, last, *of_changes]

    def take(self, places: Ints, people: Floats) -> Self:
        assert self.timeline is not None
        study, (first, last, changes, time) = super().take(places, people), self.timeline
        changes = [change.take(places) for change in changes]
        timeline = Timeline(first[places], last[places], changes, None if time is None else time[places])
        return replace(study, timeline=timeline, recorded_cases=study.cases)

    def unneeded_arms(self) -> list[int]:
        """The unvaccinated and the earlier doses, where nobody has a day at risk in them."""
        if self.timeline is None or self.doses is None:
            return super().unneeded_arms()
        first, last, changes, _ = self.timeline
        followed = ~np.any([*self.excluded.values(), self.entries.arm == UNKNOWN], axis=0)
        begins = [first, *(change.day for change in self.counting)]
        ends = [changes[0].day, *(change.day for change in self.counting[1:])]
        stays = (np.maximum(begins[arm], first) < np.minimum(ends[arm], last + 1) for arm in range(self.doses.number))
        return [arm for arm, at_risk in enumerate(stays) if not (at_risk & followed).any()]

    def with_arms(self, order: Sequence[int]) -> Self:
        study, codes = super().with_arms(order), self._new_codes(order)
        if self.timeline is None:
            return study
        changes = [
            Change(day, int(codes[arm]) if isinstance(arm, int) else codes[arm]) for day, arm in self.timeline.changes
        ]
        return replace(study, timeline=self.timeline._replace(changes=changes))

    def size(self, chosen: Bools | slice = slice(None)) -> Size:
        return Size.of(self.entries.people[chosen], self.recorded_cases[chosen])

    @property
    def status_changes(self) -> bool:
        return self.doses is not None

    def final_status(self) -> tuple[Ints, Sequence[str]]:
        """The doses that counted on each person's last day. Those who were at risk only in the lag have no status."""
        if self.timeline is None or self.doses is None:
            return super().final_status()
        (first, last, changes, _), arms, doses = self.timeline, self.arms, self.doses
        arm = self.entries.arm
        for change in self.counting:
            arm = np.where(change.day <= last, change.arm, arm)
        whole = {
            band: label for label, bands in doses.last_arms.items() for band in bands if arms.reference not in bands
        }
        if doses.number == 1 and not doses.products and not arms.relative:
            whole = dict.fromkeys(whole, VACCINATED_ARM)
        labels = list(dict.fromkeys(whole.get(label, label) for label in arms.labels))
        status = np.array([labels.index(whole.get(label, label)) for label in arms.labels])[arm]
        return np.where((self.counting[0].day > last) & (changes[0].day <= first), UNKNOWN, status), labels

    def supposing(self, chosen: Bools, *, arm: int | None = None, outcome: int | None = None) -> Self:
        """A supposed arm holds throughout, whatever the dates of the doses."""
        study = super().supposing(chosen, arm=arm, outcome=outcome)
        if arm is None or self.timeline is None:
            return study
        changes = [Change(np.where(chosen, NEVER, change.day), change.arm) for change in self.timeline.changes]
        return replace(study, timeline=self.timeline._replace(changes=changes))

    def for_negative_control(self, *, among_non_cases: bool) -> Self:
        """The main outcome censors, also on the same day. Without days, the other ended a person's time."""
        assert self.negative_control is not None and self.timeline is not None
        study, timeline = super().for_negative_control(among_non_cases=False), self.timeline
        _, outcome, dated = self.negative_control
        day = timeline.last.astype(float) if dated is None else dated
        in_time = (day < timeline.last) | ((day == timeline.last) & (self.entries.outcome != CASE))
        outcome = np.where((outcome == CASE) & ~in_time, NON_CASE, outcome)
        last = np.where(outcome == CASE, np.fmax(day, timeline.first), timeline.last).astype(timeline.last.dtype)
        return replace(
            study,
            entries=replace(self.entries, outcome=outcome),
            excluded={**study.excluded, Message("onset before entry"): day < timeline.first},
            recorded_cases=self.entries.people * (outcome == CASE),
            timeline=timeline._replace(last=last),
        )

    def by_product(self, arms: Sequence[int], product_arm: Ints, labels: Sequence[str]) -> Self:
        """Everyone keeps their unvaccinated time. Any other goes to the arm after the labelled ones, of no term."""
        study = super().by_product(arms, product_arm, labels)
        if self.timeline is None:
            return study
        no_part = len(study.arms.labels)
        own = np.where(product_arm == UNKNOWN, no_part, product_arm)
        changes = [Change(day, np.where(np.isin(arm, arms), own, no_part)) for day, arm in self.timeline.changes]
        return replace(study, timeline=self.timeline._replace(changes=changes))


def has_room_for_others(dose: Floats, next_dose: Floats, onset: Floats) -> bool:
    """From the cases' days: whether one stops at the dose, or falls ill while waiting for the next."""
    return bool(np.any((~np.isnan(dose) & ~(next_dose > dose)) | ((dose <= onset) & (onset < next_dose))))


def nearly_nobody_stops(dose: Floats, next_dose: Floats, *, onset: Floats, people: Floats) -> bool:
    """From each row's days, which are NaN for what never came. Whether the table holds only those who went on."""
    ill = np.flatnonzero(~np.isnan(onset))
    if has_room_for_others(dose[ill], next_dose[ill], onset[ill]):
        return False
    dosed = ~np.isnan(dose)
    stops = dosed & ~(next_dose > dose)
    everyone = people[dosed].sum()
    return bool(everyone >= _FEWEST_DOSED and people[stops].sum() <= _NEARLY_NOBODY * everyone)
