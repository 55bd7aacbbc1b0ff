"""Whether groups share one efficacy: the deviance test, kept honest where counts are small."""

from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Floats
from vaxfield.estimation.cohort.counts import Cohorts
from vaxfield.estimation.cohort.leaky import LeakyFit
from vaxfield.numerics.chi_square import chi_square_tail

WINDOW = np.arange(-40, 41)  # the counts around a fitted one that have any chance worth adding
_SMALL = 20.0  # above this fitted count a group's deviance has the chi-square's mean to within 1%
_NO_VARIANCE = 1e-6  # as with one case a group at even odds, where every possible table has the same deviance


class Agreement(NamedTuple):
    """`p_chi_square` is the textbook p-value, and `p_value` the one that allows for small counts."""

    deviance: float
    degrees_of_freedom: int
    p_chi_square: float
    p_value: float


def cohort_agreement(cohorts: Cohorts, fit: LeakyFit, theta: float) -> Agreement | None:
    """Test the leaky model of one replicate, whose pooled estimate is θ. None if there is nothing to test.

    Given its number of cases, a group's count of vaccinated cases is close to noncentral
    hypergeometric at the fitted odds ratio. That gives the mean and variance of its deviance.
    """
    if fit.informative_groups[0] < 2 or not fit.interior[0]:
        return None
    used = cohorts.informative()[0]
    c1, n1, c0, n0 = (x[0, used, None] for x in cohorts.counts)
    h0, h1 = np.minimum(fit.model.hazards(np.log([theta]), np.array([0]))[:, used], 600.0)
    fitted_c1 = -n1 * np.expm1(-h1)
    fitted = [fitted_c1, n1 * np.exp(-h1), -n0 * np.expm1(-h0), n0 * np.exp(-h0)]
    cases = c1 + c0

    def cells(x: Floats) -> list[Floats]:
        return [x, n1 - x, cases - x, n0 - cases + x]

    centre = np.clip(np.round(fitted_c1), np.maximum(cases - n0, 0), np.minimum(cases, n1))
    log_odds_ratio = np.log(np.expm1(h1)) - np.log(np.expm1(h0))
    possible = cells(centre + WINDOW)
    test = deviance_test(observed=cells(c1), possible=possible, log_odds=log_odds_ratio, fitted=fitted)
    deviance = float(fit.deviance()[0])
    return test._replace(deviance=deviance, p_chi_square=chi_square_tail(deviance, test.degrees_of_freedom))


def _chances(cells: list[Floats], log_odds: Floats) -> Floats:
    """Chances in proportion to odds^(first cell) / Π cell!, by the ratio of each table to the one before."""
    steps = log_odds + sum(
        (x[:, :-1] - x[:, 1:]) * np.log(np.maximum(np.maximum(x[:, :-1], x[:, 1:]), 1)) for x in cells
    )
    logs = np.where(np.min(cells, axis=0) >= 0, np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0))), -np.inf)
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    chances: Floats = weights / weights.sum(axis=1, keepdims=True)
    return chances


def deviance_test(
    *, observed: list[Floats], possible: list[Floats], log_odds: Floats, fitted: list[Floats]
) -> Agreement:
    """Refer the groups' summed deviance to a chi-square scaled to its own mean and variance.

    Each list has an array for each cell of a group's table, with groups down the rows. `possible`
    has a column for each table that the group might have had, its first cell rising by one.
    """

    def deviance(cells: list[Floats]) -> Floats:
        terms = [x * np.log(np.where(x > 0, x / m, 1)) for x, m in zip(cells, fitted, strict=True)]
        total: Floats = 2 * np.sum(terms, axis=0)
        return total

    chances = _chances(possible, log_odds)
    outcomes, small = deviance(possible), np.min(fitted, axis=0)[:, 0] < _SMALL
    means = (chances * outcomes).sum(axis=1)
    variances = (chances * (outcomes - means[:, None]) ** 2).sum(axis=1)
    freedom = small.size - 1
    kept = freedom / small.size  # fitting the common efficacy uses up one group's worth
    mean = kept * np.where(small, means, 1).sum()
    variance = kept * np.where(small, variances, 2).sum()
    # That worth is itself uncertain. Without this floor, groups whose deviance can barely vary would disagree.
    scale = max(variance, (mean / freedom) ** 2, 1e-12) / (2 * max(mean, 1e-12))
    total = max(float(deviance(observed).sum()), 0.0)
    return Agreement(
        deviance=total,
        degrees_of_freedom=freedom,
        p_chi_square=chi_square_tail(total, freedom),
        p_value=chi_square_tail(total / scale, mean / scale) if variance > _NO_VARIANCE else 1.0,
    )
