"""Score tests that a hazard ratio stays the same over time. Each is of the last of the terms."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Floats
from vaxfield.estimation.follow_up.cox_model import Terms, cox_likelihood
from vaxfield.estimation.follow_up.risk_sets import RiskSets
from vaxfield.estimation.regression.fit import ScoreTest, score_test


class Trend(NamedTuple):
    test: ScoreTest
    rises: bool  # the hazard ratio


def same_in_arms(sets: RiskSets, terms: Terms, coefficients: Floats) -> ScoreTest | None:
    """That the arms which share the term have one ratio."""
    further = np.equal.outer(terms[-1][1:], np.arange(sets.arms))[:, :, None].repeat(sets.days.size, axis=2)
    return score_test(cox_likelihood(sets, terms, before=further.astype(float)), coefficients)


def trend_over_days(sets: RiskSets, terms: Terms, coefficients: Floats) -> Trend | None:
    """Against a log ratio that is linear in the rank of the cases' days (Grambsch and Therneau 1994)."""
    cases = np.bincount(sets.days[sets.case_set], sets.case_weight)
    rank = (cases.cumsum() - cases / 2)[sets.days] / cases.sum()
    return _trend(sets, terms, coefficients, arms=terms[-1], column=rank - 0.5)


def trend_since_dose(sets: RiskSets, terms: Terms, coefficients: Floats) -> Trend | None:
    """Against a step on the day since the register's last change by which half of that arm's cases had fallen ill."""
    register, later_arm = sets.register, sets.arms
    begins = register.changes[-1].day
    in_arm = sets.case_arm == terms[-1][0]
    since = (register.last[sets.case_row] - begins[sets.case_row])[in_arm]
    order = np.argsort(since)
    cases = sets.case_weight[in_arm][order].cumsum()
    middle = since[order][np.searchsorted(cases, cases[-1] / 2)]
    split_sets, split_terms = sets.with_further_arm(begins + middle + 1), [*terms[:-1], [*terms[-1], later_arm]]
    return _trend(split_sets, split_terms, coefficients, arms=[later_arm], column=np.ones(sets.days.size))


def _trend(sets: RiskSets, terms: Terms, coefficients: Floats, *, arms: Sequence[int], column: Floats) -> Trend | None:
    further = np.isin(np.arange(sets.arms), arms)[None, :, None] * column
    wider = cox_likelihood(sets, terms, before=further)
    test = score_test(wider, coefficients)
    return Trend(test, rises=bool(wider.at(np.pad(coefficients, (1, 0))).score[0] > 0)) if test else None
