"""The ratio of secondary attack rates that is common to groups, by Mantel and Haenszel's weights.

With c cases among n contacts, 1 for the vaccinated and N = n1 + n0, θ = Σ (c1 n0 / N) / Σ (c0 n1 / N). The
variance is the sandwich of that equation by household. For one group both are those of `efficacy`.
"""

from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.estimation.cohort.all_or_nothing import all_or_nothing
from vaxfield.estimation.cohort.counts import Cohorts
from vaxfield.estimation.households.secondary import Rate
from vaxfield.estimation.households.spread import Spread, spread
from vaxfield.estimation.interval import Interval, log_wald


class CommonRatio(NamedTuple):
    """`used` says which groups have contacts in both arms, and a secondary case."""

    ve: Interval
    used: Bools
    spread: Spread | None


def common_efficacy(vaccinated: Rate, unvaccinated: Rate, groups: Ints, level: float) -> CommonRatio:
    """1 - θ over the replicates `groups`. Where an arm has no case, it gets the score interval of `efficacy`."""
    c1, n1, c0, n0 = vaccinated.cases, vaccinated.contacts, unvaccinated.cases, unvaccinated.contacts
    used = ((n1 > 0) & (n0 > 0) & (c1 + c0 > 0))[groups]
    rows = groups[used]
    if not rows.size:
        return CommonRatio(Interval.empty(1), used, None)
    contacts = np.maximum(n1 + n0, 1)
    observed, expected = (c1 * n0 / contacts)[rows], (c0 * n1 / contacts)[rows]
    if observed.any() and expected.any():
        theta = observed.sum() / expected.sum()
        risk = (c1 + c0) / np.maximum(theta * n1 + n0, 1e-300)  # of the unvaccinated, at the common ratio
        variance = _variance(vaccinated, unvaccinated, theta, risk)[rows]
        log_se = np.sqrt(variance.sum()) / observed.sum()
        if log_se > 1e-12:
            ve = log_wald(np.array([theta]), np.array([log_se]), level).complement()
            with np.errstate(all="ignore"):
                without = np.log((observed.sum() - observed) / (expected.sum() - expected))
            information = (theta * risk * n1 * n0 / contacts)[rows]
            score = observed - theta * expected
            test = spread(ve, level, score=score, information=information, variance=variance, without=without)
            return CommonRatio(ve, used, test)
    return CommonRatio(_cautious_interval(vaccinated, unvaccinated, rows, level), used, None)


def _variance(vaccinated: Rate, unvaccinated: Rate, theta: float, risk: Floats) -> Floats:
    """Of each replicate's (c1 n0 - θ c0 n1) / N, from its households' parts in it. A lone household is not inflated."""
    replicate, n1, n0 = vaccinated.replicate, vaccinated.contacts, unvaccinated.contacts
    excess1 = vaccinated.household_cases - vaccinated.household_contacts * theta * risk[replicate]
    excess0 = unvaccinated.household_cases - unvaccinated.household_contacts * risk[replicate]
    parts = (n0[replicate] * excess1 - theta * n1[replicate] * excess0) / np.maximum(n1 + n0, 1)[replicate]
    households = vaccinated.total(vaccinated.household_contacts + unvaccinated.household_contacts > 0)
    return vaccinated.total(parts**2) * households / np.maximum(households - 1, 1)


def _cautious_interval(vaccinated: Rate, unvaccinated: Rate, rows: Ints, level: float) -> Interval:
    """With the worst design effect of either arm in any of these groups."""
    worst = max(vaccinated.worst_design_effect[rows].max(), unvaccinated.worst_design_effect[rows].max())
    c1, n1, c0, n0 = (x[None, rows] / worst for rate in (vaccinated, unvaccinated) for x in (rate.cases, rate.contacts))
    return all_or_nothing(Cohorts(c1=c1, n1=n1, c0=c0, n0=n0, r=np.ones_like(c1)), level)
