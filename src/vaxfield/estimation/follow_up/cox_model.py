"""Cox's model of a register: a term for each set of arms, or a curve for waning."""

from collections.abc import Callable, Sequence

import numpy as np

from vaxfield.arrays import Bools, Floats
from vaxfield.estimation.follow_up.cox import Cox
from vaxfield.estimation.follow_up.register import NEVER, Change, Register
from vaxfield.estimation.follow_up.risk_sets import RiskSets
from vaxfield.estimation.regression.fit import Fit, Likelihood, ScoreTest, score_test
from vaxfield.estimation.regression.model import Model
from vaxfield.estimation.regression.sample import MOST_TERMS
from vaxfield.estimation.regression.waning import Waning, curve, curve_basis, waning_knots

Terms = Sequence[Sequence[int]]
"""For each term, the arms that share it. Arm 0 is the reference, and any other arm has no part."""


class CoxModel(Model):
    """`further` gives the columns of more terms for status, which follow those of the arms."""

    def __init__(
        self,
        sets: RiskSets,
        terms: Terms,
        *,
        clustered: bool,
        further: Callable[[RiskSets], Floats] | None = None,
        start: Floats | None = None,
    ) -> None:
        self._sets, self._terms, self._further, self._is_clustered = sets, terms, further, clustered
        self.sample, self.arms = sets.register.sample, [arms[0] for arms in terms]
        if clustered:
            self.sample = self.sample._replace(arm=sets.register.last_arm())
        self.fit = Fit(self._likelihood(), start)

    def _likelihood(self, chosen: Bools | None = None) -> Likelihood:
        sets = self._sets if chosen is None else RiskSets(self._sets.register.take(chosen), self._sets.arms)
        return cox_likelihood(sets, self._terms, after=self._further(sets) if self._further else None)

    def groups_agree(self) -> ScoreTest | None:
        """The score test that the first term is the same in all groups, which must be strata."""
        sets, sample = self._sets, self.sample
        group = np.zeros(sets.days.size, dtype=np.int64)
        group[sets.case_set] = sample.group[sets.case_row]
        groups = np.unique(group)
        if not 1 < groups.size <= MOST_TERMS or self.fit.unbounded[0]:
            return None
        in_term = np.isin(np.arange(sets.arms), self._terms[0])[:, None]
        further = np.array([in_term & (group == each) for each in groups[1:]], dtype=float)
        return score_test(cox_likelihood(sets, self._terms, before=further), self.fit.coefficients)


def cox_likelihood(sets: RiskSets, terms: Terms, *, before: Floats | None = None, after: Floats | None = None) -> Cox:
    """With any further columns for status `before` or `after` those of the arms."""
    in_term = np.array([np.isin(np.arange(sets.arms), arms) for arms in terms])
    compared = in_term.any(axis=0) | (np.arange(sets.arms) == 0)
    status = in_term[:, :, None].astype(float)
    if before is not None or after is not None:
        status = np.broadcast_to(status, (*in_term.shape, sets.days.size))
        status = np.concatenate([each for each in (before, status, after) if each is not None])
    return Cox(sets, status, compared)


def waning(
    register: Register,
    earlier: Sequence[int],
    last_dose: Sequence[int],
    *,
    arms: int,
    lag: int,
    level: float,
    clustered: bool,
) -> Waning | None:
    """The curve for the arms of the `last_dose`, beside a term for each `earlier` arm. None if the data give none.

    Each day on which that dose starts to count becomes an arm of its own, so the risk sets' sums are kept by day and
    day of dose.
    """
    kept = [change for change in register.changes if change.arm not in last_dose]
    counts_from = register.changes[len(kept)].day
    reached = counts_from <= register.last
    since = register.last - counts_from + lag
    is_case = reached & (register.sample.cases > 0)
    knots = waning_knots(since[is_case], register.sample.cases[is_case])
    if knots is None:
        return None
    earliest = int(counts_from[reached].min())
    dose_days = earliest + np.flatnonzero(np.bincount(counts_from[reached] - earliest))
    arm_of_day = arms + np.searchsorted(dose_days, np.arange(earliest, dose_days[-1] + 1))
    own_arm = arm_of_day[np.where(reached, counts_from - earliest, 0)]
    by_dose_day = register._replace(changes=[*kept, Change(np.where(reached, counts_from, NEVER), own_arm)])
    sets = RiskSets(by_dose_day, arms + dose_days.size)
    basis = curve_basis(knots, np.arange(lag, since[reached].max() + 1, dtype=float))

    def spline(sets: RiskSets) -> Floats:
        days = np.clip(sets.days - dose_days[:, None], 0, basis.shape[1] - 1)
        return np.pad(basis[:, days], ((0, 0), (arms, 0), (0, 0)))

    terms = [*([arm] for arm in earlier), list(range(arms, sets.arms))]
    constant = Fit(cox_likelihood(sets, terms)).coefficients
    test = score_test(cox_likelihood(sets, terms, before=spline(sets)), constant)
    start = np.insert(constant, len(terms), np.zeros(len(basis)))
    model = CoxModel(sets, terms, clustered=clustered, further=spline, start=start)
    own_terms = list(range(len(earlier), len(terms) + len(basis)))
    if model.fit.unbounded[own_terms].any():
        return None
    days = np.arange(lag, since[is_case].max() + 1)
    return Waning(days, curve(model, own_terms, knots, days, level), knots, test)
