"""Whether the people who were left out, or were never in the table, could change the conclusion."""

from collections.abc import Iterator

import numpy as np

from vaxfield.analyses.follow_up.data import INCOMPLETE, UNKNOWN_OUTCOME, UNKNOWN_STATUS
from vaxfield.analyses.follow_up.estimates import FollowUpFindings
from vaxfield.analyses.follow_up.lead import quoted_arm
from vaxfield.analyses.follow_up.registers import NO_ONSET
from vaxfield.analyses.shared.phrases import changes_conclusion
from vaxfield.analyses.shared.regression import as_ve
from vaxfield.arrays import Bools
from vaxfield.estimation.follow_up.estimators import People
from vaxfield.estimation.follow_up.register import NEVER, Change, Register
from vaxfield.estimation.regression.sample import Sample
from vaxfield.findings.estimates import Estimate
from vaxfield.findings.formats import count, counted, with_interval
from vaxfield.findings.notes import Note

_NEARLY_ALL, _FEWEST_PEOPLE = 0.9, 10
_NEGLIGIBLE = 0.002  # a share of the people, and of the cases
_MANY_UNDATED = 0.1


def missing_people_notes(findings: FollowUpFindings) -> Iterator[Note]:
    """For people who were followed."""
    if isinstance(findings.study.followed, People):
        yield from _cases_only(findings)
        yield from _undated_cases(findings)
        yield from _left_out_matter(findings)


def _cases_only(findings: FollowUpFindings) -> Iterator[Note]:
    sample = findings.study.followed.sample
    everyone, cases = sample.people.sum(), sample.cases.sum()
    if everyone >= _FEWEST_PEOPLE and cases >= _NEARLY_ALL * everyone:
        yield Note(
            "cases_only",
            f"{count(cases)} of the {count(everyone)} people are cases. VE is right only if the table has everyone who "
            "was at risk. For a list of cases, use vaxfield screening. If a code such as 0 means no onset, give it to "
            "--noncase.",
        )


def _undated_cases(findings: FollowUpFindings) -> Iterator[Note]:
    study = findings.study
    undated = study.observed.cases[study.left_out[NO_ONSET]].sum() if NO_ONSET in study.left_out else 0
    cases = undated + study.followed.sample.cases.sum()
    if undated and undated >= _MANY_UNDATED * cases:
        yield Note(
            "unknown_outcome_matters",
            f"{count(undated)} of {counted(cases, 'case')} had no day of onset. The rates are too low without them, "
            "and "
            "VE is biased if one arm lacks the day more often.",
        )


def _left_out_matter(findings: FollowUpFindings) -> Iterator[Note]:
    """Each is judged by the crude VE, which needs no covariate."""
    study, arms = findings.study, quoted_arm(findings)[1]
    observed, sample = study.observed, study.followed.sample
    # An unknown outcome has a day on which it could have been an onset only where each person has a time.
    timed = observed.timeline is not None and observed.timeline.time is not None
    as_cases = {"if they were cases": {"outcome": 1}} if timed else {}
    suppositions: dict[str, tuple[str, str, dict[str, dict[str, int]]]] = {
        UNKNOWN_STATUS: (
            "unknown_status_matters",
            "of unknown status",
            {"if they were unvaccinated throughout": {"arm": 0}, "if they were vaccinated": {"arm": arms[0]}},
        ),
        UNKNOWN_OUTCOME: (
            "unknown_outcome_matters",
            "of unknown outcome",
            {"if they stayed well": {"outcome": 0}, **as_cases},
        ),
        INCOMPLETE: ("missing_covariate_matters", "who lack a value", {"with them": {}}),
    }
    for reason, (code, who, ways) in suppositions.items():
        added = study.left_out[reason]
        if (
            observed.entries.people[added].sum() <= _NEGLIGIBLE * sample.people.sum()
            and observed.cases[added].sum() <= _NEGLIGIBLE * sample.cases.sum()
            and not (reason == UNKNOWN_OUTCOME and timed and added.any())
        ):
            continue
        crude = _crude_ve(findings, np.zeros_like(added))
        others = {way: _crude_ve(findings, added, **supposed) for way, supposed in ways.items()}
        others = {way: ve for way, ve in others.items() if ve.value is not None}
        if crude.value is not None and any(changes_conclusion(ve, crude) for ve in others.values()):
            results = ", and ".join(f"{with_interval(ve)} {way}" for way, ve in others.items())
            message = (
                f"The people {who} could change the result. The crude VE of {with_interval(crude)} would be {results}."
            )
            yield Note(code, message)


def _crude_ve(findings: FollowUpFindings, added: Bools, arm: int | None = None, outcome: int | None = None) -> Estimate:
    """With some of those who were left out, supposing that they had this arm throughout, or this outcome."""
    study = findings.study
    entries, timeline = study.observed.entries, study.observed.timeline
    assert timeline is not None
    arms, outcomes, changes = entries.arm, entries.outcome, timeline.changes
    if arm is not None:
        arms = np.where(added, arm, arms)
        changes = [Change(np.where(added, NEVER, change.day), change.arm) for change in changes]
    if outcome is not None:
        outcomes = np.where(added, outcome, outcomes)
    none = np.zeros_like(entries.row)
    sample = Sample(entries.people * (outcomes == 1), entries.people, arms, group=none, stratum=none, cluster=none)
    chosen = study.analysed | (added & (entries.people > 0))
    register = Register(sample, timeline.first, timeline.last, changes, timeline.time).take(chosen)
    (answer,) = People(register, study.followed.arms, clustered=False).ratios([quoted_arm(findings)[1]], findings.level)
    return as_ve("ve", answer.ratio, answer.method)
