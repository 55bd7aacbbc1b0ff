"""The findings of a follow-up study: those of any comparison, with its own checks and its curve of waning."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from vaxfield.analyses.follow_up.fitting.constancy import ve_changes
from vaxfield.analyses.follow_up.fitting.estimator import HazardRatios, RateRatios, estimator_for
from vaxfield.arrays import Ints, among
from vaxfield.comparison.fitting.compare import compare
from vaxfield.comparison.fitting.notes import NOT_THE_LAST_DOSE
from vaxfield.comparison.fitting.results import ComparisonFindings
from vaxfield.comparison.fitting.timelines import NO_ONSET, NO_TIME, FollowUpData
from vaxfield.estimation.follow_up import cox
from vaxfield.estimation.regression.model import Waning
from vaxfield.estimation.regression.sample import joined_codes
from vaxfield.findings.notes import Note
from vaxfield.messages import InputError, Message, Option, Text, sentences
from vaxfield.messages.figures import as_given, count
from vaxfield.messages.values import cases, listing
from vaxfield.protocol.protocol import Protocol
from vaxfield.study_data import REFERENCE, Arms, fields_of

MOST_CURVE_CELLS = 20_000_000  # over the strata: days on which the last dose was given, times days with a case
_MANY_CASES = 0.05  # of all, on days with nobody to compare
_MANY_UNDATED = 0.1


@dataclass(frozen=True, kw_only=True)
class FollowUpFindings(ComparisonFindings):
    """The `estimator` has the days at risk, from which the plots over time are drawn."""

    estimator: RateRatios


def fit(data: FollowUpData, protocol: Protocol[Any]) -> FollowUpFindings:
    estimator, notes = estimator_for(data, protocol.level)
    findings = compare(
        estimator,
        protocol,
        counts_table=lambda comparison: comparison.counts_table("time", whole=False),
        coefficients=estimator.coefficients(),
        waning=_curve(estimator) if protocol.choices.waning else None,
    )
    if data.account.is_second_reading:
        return FollowUpFindings(**fields_of(findings), estimator=estimator)
    if isinstance(estimator, HazardRatios):
        notes += _people_notes(estimator, findings)
    else:
        notes += _uncompared_in_strata(data)
    superseded = ["ve_changes", "early_effect"] if estimator.immortal else ["ve_changes"]
    if any(note.code == "nobody_to_compare" for note in notes):  # which counts the same cases, and says when
        superseded.append("strata_unused")
    return FollowUpFindings(**fields_of(findings.with_notes(notes, instead_of=superseded)), estimator=estimator)


def _curve(estimator: RateRatios) -> Waning | None:
    doses = estimator.data.doses
    assert isinstance(estimator, HazardRatios) and doses is not None
    people = estimator.followed
    if estimator.data.reference in doses.of_last:
        raise InputError(NOT_THE_LAST_DOSE)
    dosing = pl.DataFrame({"stratum": people.sample.stratum, "day": people.register.changes[-1].day}).unique()
    cells = int(np.bincount(dosing["stratum"])[people.risk_sets.strata].sum())
    if cells > MOST_CURVE_CELLS:
        problem = Message(
            "{waning} would need a sum for each day of dosing in each stratum on each day with a case: {cells}, "
            "and the limit is {most}. Use fewer {strata}, or bands with {since}.",
            waning=Option("waning"),
            cells=cells,
            most=MOST_CURVE_CELLS,
            strata=Option("strata"),
            since=Option("since"),
        )
        raise InputError(problem)
    return cox.waning(
        people.register,
        [*estimator.earlier_doses, *estimator.data.arms.unvaccinated],
        estimator.last_dose.arms,
        arms=people.arms,
        lag=doses.lag,
        level=estimator.level,
        clustered=people.clustered,
    )


def _people_notes(estimator: HazardRatios, findings: ComparisonFindings) -> Iterator[Note]:
    yield from _immortal_time(estimator)
    if findings.comparison.ve().value is not None:
        yield from _uncompared_in_risk_sets(estimator)
        yield from ve_changes(estimator, findings.waning)
    yield from _undated_cases(estimator)


def _immortal_time(estimator: HazardRatios) -> Iterator[Note]:
    if estimator.immortal:
        message = Message(
            "All or nearly all with {arms} have a later dose too, so the table holds only those who lived, and "
            "stayed well, to get it. That time is immortal: its VE, the VE of all doses together and the early "
            "effect mean nothing. Quote the VE of {last_dose}.",
            arms=listing(estimator.data.arms.labels[arm] for arm in estimator.immortal),
            last_dose=estimator.last_dose.label,
        )
        yield Note("immortal_time", message)


class _Uncompared(NamedTuple):
    """Some cases who had `nobody` of the other arm at risk beside them, and `when`, if that is known."""

    nobody: Text
    cases: float
    when: Text | date


def _nobody(arms: Arms, label: str | None = None) -> tuple[Text, Text]:
    """The words for nobody in the arms that are compared, which may have a `label`, and for nobody in the reference."""
    compared = Message("nobody in another vaccinated arm") if arms.relative else Message("nobody vaccinated")
    reference = Message("nobody with {arm}", arm=arms.reference) if arms.relative else Message("nobody unvaccinated")
    return Message("nobody with {arm}", arm=label) if label else compared, reference


def _nobody_to_compare(data: FollowUpData, everyone: float, sides: Sequence[_Uncompared]) -> Note:
    said = [
        Message(
            "Of {cases}, {count} fell ill when {nobody} was at risk ({when}).",
            cases=cases(everyone),
            count=count(side.cases),
            nobody=side.nobody,
            when=side.when,
        )
        for side in sides
    ]
    if data.within:
        said.append(Message("Only those in their own group or stratum can be compared with them."))
    consequence = Message(
        "They are in the counts and the rates, but VE rests on the other cases, and holds for their time alone."
    )
    return Note("nobody_to_compare", sentences(*said, consequence))


def _uncompared_in_strata(data: FollowUpData) -> Iterator[Note]:
    """A note if some of the cases, and not all, are in strata that lack the vaccinated or the unvaccinated."""
    entries, periods = data.entries, data.periods
    compared = data.analysed & ~among(entries.arm, data.arms.unvaccinated)
    row, ill, vaccinated = entries.row[compared], data.cases[compared], entries.arm[compared] > REFERENCE
    stratum = joined_codes([data.group[row], data.stratum[row]])
    alone = (ill > 0) & ~np.isin(stratum, np.intersect1d(stratum[vaccinated], stratum[~vaccinated]))
    if not data.strata_headers or not 0 < ill[alone].sum() < ill.sum():
        return

    def when(rows: Ints) -> Text:
        if periods is None:
            return Message("within {strata}", strata=listing(data.strata_headers))
        labels = [periods.labels[at] for at in np.unique(periods.of_row[rows])]
        return Message("in {periods}", periods=listing(labels, 4))

    chosen = dict(zip(_nobody(data.arms), (alone & ~vaccinated, alone & vaccinated), strict=True))
    sides = [_Uncompared(nobody, ill[each].sum(), when(row[each])) for nobody, each in chosen.items() if each.any()]
    yield _nobody_to_compare(data, ill.sum(), sides)


def _uncompared_in_risk_sets(estimator: HazardRatios) -> Iterator[Note]:
    """Such cases are in the counts and the rates, and tell Cox's model nothing."""
    (label, arms), sets = estimator.headline, estimator.followed.risk_sets
    at_risk = sets.people_by_arm()[:, sets.case_set]
    unvaccinated, vaccinated = sets.case_arm == REFERENCE, among(sets.case_arm, arms)
    nobody_vaccinated, nobody_unvaccinated = _nobody(estimator.data.arms, label)
    alone = {
        nobody_vaccinated: unvaccinated & (at_risk[list(arms)].sum(axis=0) < 0.5),
        nobody_unvaccinated: vaccinated & (at_risk[REFERENCE] < 0.5),
    }
    sides = [
        _Uncompared(nobody, sets.case_weight[chosen].sum(), _when(estimator, sets.case_row[chosen]))
        for nobody, chosen in alone.items()
        if chosen.any()
    ]
    everyone = sets.case_weight[unvaccinated | vaccinated].sum()
    if sum(side.cases for side in sides) >= _MANY_CASES * everyone:
        yield _nobody_to_compare(estimator.data, everyone, sides)


def _when(estimator: HazardRatios, rows: Ints) -> Text | date:
    """The span of the onsets in some rows of the register."""
    register, calendar = estimator.followed.register, estimator.data.calendar
    times = register.last[rows] if register.time is None else register.time[rows]
    first, last = (
        calendar.day(time) if calendar else Message("time {time}", time=as_given(time))
        for time in (times.min(), times.max())
    )
    return first if first == last else Message("from {first} to {last}", first=first, last=last)


def _undated_cases(estimator: HazardRatios) -> Iterator[Note]:
    data = estimator.data
    undated = sum(data.size(data.left_out[reason]).cases for reason in (NO_ONSET, NO_TIME) if reason in data.left_out)
    everyone = undated + estimator.sample.cases.sum()
    if undated and undated >= _MANY_UNDATED * everyone:
        message = Message(
            "{undated} of {cases} had no day of onset. The rates are too low without them, and VE is biased if one "
            "arm lacks the day more often.",
            undated=count(undated),
            cases=cases(everyone),
        )
        yield Note("unknown_outcome_matters", message)
