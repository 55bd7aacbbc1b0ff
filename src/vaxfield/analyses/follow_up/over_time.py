"""Notes on the course of follow-up: immortal time, an early effect, days without a comparison, and a changing VE."""

from collections.abc import Iterator

import numpy as np

from vaxfield.analyses.follow_up.estimates import FollowUpFindings
from vaxfield.analyses.follow_up.immortal import immortal_arms
from vaxfield.analyses.follow_up.lead import quoted_arm
from vaxfield.analyses.shared.lead import Direction, direction_of
from vaxfield.analyses.shared.regression import score_sentence
from vaxfield.arrays import Bools
from vaxfield.cells.dates import as_date
from vaxfield.errors import listing
from vaxfield.estimation.follow_up.constancy import same_in_arms, trend_over_days, trend_since_dose
from vaxfield.estimation.follow_up.cox_model import Terms, cox_likelihood
from vaxfield.estimation.follow_up.estimators import People
from vaxfield.estimation.regression.fit import Fit
from vaxfield.findings.formats import count, counted, with_interval
from vaxfield.findings.notes import Note

_FAR_FROM_0 = 0.1
_MANY_CASES = 0.05  # of all, on days with nobody to compare
_FEWEST_FOR_A_TREND = 10  # cases on each side
_ASKED_BELOW, _UNASKED_BELOW = 0.05, 0.01  # p-values: a test that nobody asked for must be surer
_NOT_ONLY_WANING = (
    "A fall need not be waning: it also comes from a new variant, and from the most exposed of the unvaccinated being "
    "used up."
)


def notes_over_time(findings: FollowUpFindings) -> Iterator[Note]:
    """For people who were followed."""
    followed = findings.study.followed
    if not isinstance(followed, People):
        return
    yield from _immortal_or_early(findings)
    if findings.get("ve", arm=quoted_arm(findings)[0]).value is not None:
        yield from _nobody_to_compare(findings, followed)
        yield from _ve_changes(findings, followed)


def _immortal_or_early(findings: FollowUpFindings) -> Iterator[Note]:
    study = findings.study
    if immortal := immortal_arms(study):
        yield Note(
            "immortal_time",
            f"All or nearly all with {listing(study.labels[arm - 1] for arm in immortal)} have a later dose too, "
            "so the table holds only those who lived, and stayed well, to get it. That time is immortal: its VE, the "
            f"VE of all doses together and the early effect mean nothing. Quote the VE of {study.last_dose[0]}.",
        )
    if study.early is None or immortal:
        return
    early = findings.get("ve_early")
    direction = direction_of(early)
    if early.value is None or abs(early.value) < _FAR_FROM_0 or direction is Direction.OPEN:
        return
    if direction is Direction.BENEFIT:
        cause = (
            "The vaccinated may be at lower risk anyway, as when the ill put off their dose, which makes every VE too "
            "high. If the vaccine works sooner, give a shorter --lag."
        )
    else:
        cause = "People may have been vaccinated because they were exposed or frail, which makes every VE too low."
    yield Note(
        "early_effect",
        f"Before the first dose could work, VE is {with_interval(early)}, where it should be near 0. {cause}",
    )


def _nobody_to_compare(findings: FollowUpFindings, people: People) -> Iterator[Note]:
    """Such cases are in the counts and the rates, and tell Cox's model nothing."""
    (label, arms), sets = quoted_arm(findings), people.risk_sets
    at_risk = sets.at_risk(np.ones((1, sets.pattern_columns.shape[1])))[0][:, sets.case_set]
    unvaccinated, vaccinated = sets.case_arm == 0, np.isin(sets.case_arm, arms)
    alone = {
        f"nobody {f'with {label}' if label else 'vaccinated'}": unvaccinated & (at_risk[arms].sum(axis=0) < 0.5),
        "nobody unvaccinated": vaccinated & (at_risk[0] < 0.5),
    }
    cases = {who: sets.case_weight[chosen].sum() for who, chosen in alone.items() if chosen.any()}
    everyone = sets.case_weight[unvaccinated | vaccinated].sum()
    if sum(cases.values()) < _MANY_CASES * everyone:
        return
    place = " in their group or stratum" if findings.study.by or findings.study.strata else ""
    periods = [
        f"{count(number)} fell ill when {who} was at risk{place} ({_when(findings, people, alone[who])})"
        for who, number in cases.items()
    ]
    yield Note(
        "nobody_to_compare",
        f"Of {counted(everyone, 'case')}, {', and '.join(periods)}. They are in the counts and the rates, but VE rests "
        "on the other cases, and holds for their time alone.",
    )


def _when(findings: FollowUpFindings, people: People, of_cases: Bools) -> str:
    timeline, register, rows = findings.study.observed.timeline, people.register, people.risk_sets.case_row[of_cases]
    assert timeline is not None
    if register.time is not None:
        first, last = f"time {register.time[rows].min():g}", f"time {register.time[rows].max():g}"
    else:
        days = register.last[rows] + (timeline.origin or 0)
        first, last = as_date(days.min()), as_date(days.max())
    return first if first == last else f"from {first} to {last}"


def _ve_changes(findings: FollowUpFindings, people: People) -> Iterator[Note]:
    """A curve has its own test. Clusters that have their outbreaks at different times would mislead these."""
    study, (cases, _) = findings.study, people.by_arm
    if findings.waning or people.clustered:
        return
    terms, sets = _terms(findings, people), people.risk_sets
    arms = list(terms[-1])
    in_bands = study.observed.doses is not None and len(arms) > 1
    if min(cases[0], cases[arms].sum()) < (1 if in_bands else _FEWEST_FOR_A_TREND):
        return
    fit = _constant_fit(findings, people, terms)
    if fit.unbounded[len(terms) - 1]:
        return
    if in_bands:
        test = same_in_arms(sets, terms, fit.coefficients)
        if test and test.p_value < _ASKED_BELOW:
            message = f"The bands of time since the last dose disagree about VE ({score_sentence(test)}): report each."
            yield Note("ve_changes", f"{message} {_NOT_ONLY_WANING}")
        return
    trends = {"as follow-up goes on": trend_over_days(sets, terms, fit.coefficients)}
    if study.observed.doses:
        trends["with the time since the last dose"] = trend_since_dose(sets, terms, fit.coefficients)
    clear = {course: trend for course, trend in trends.items() if trend and trend.test.p_value < _UNASKED_BELOW}
    if clear:
        course = max(clear, key=lambda each: clear[each].test.statistic)
        test, falls = clear[course]
        advice = " To see its course, give --since or --waning." if study.observed.doses else ""
        cause = (
            _NOT_ONLY_WANING
            if falls
            else "A vaccine that is slow to work does that, and so does an all-or-nothing one."
        )
        message = f"VE {'falls' if falls else 'rises'} {course} ({score_sentence(test)}), so this is an average."
        yield Note("ve_changes", f"{message}{advice} {cause}")


def _terms(findings: FollowUpFindings, people: People) -> Terms:
    """Each earlier dose has its own, since a shift from one dose to two is no change of VE."""
    study, (_, time) = findings.study, people.by_arm
    if study.observed.doses is None:
        return [study.vaccinated]
    last_dose = study.last_dose[1]
    return [*([arm] for arm in study.vaccinated if arm not in last_dose and time[arm]), last_dose]


def _constant_fit(findings: FollowUpFindings, people: People, terms: Terms) -> Fit:
    """It starts from the estimate's own model, which is usually the same."""
    study, likelihood = findings.study, cox_likelihood(people.risk_sets, terms)
    label = study.last_dose[0] if study.observed.doses else None
    model = findings.answers.get((None, label), findings.answers[None, None]).model
    alike = model is not None and model.fit.coefficients.size == likelihood.start().size
    return Fit(likelihood, model.fit.coefficients if model and alike else None)
