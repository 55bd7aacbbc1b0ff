"""Whether groups share one risk ratio, where each is itself made of strata."""

import numpy as np

from vaxfield.arrays import Ints
from vaxfield.estimation.cohort.counts import Cohorts
from vaxfield.estimation.regression.fit import ScoreTest
from vaxfield.numerics.chi_square import chi_square_tail


def risk_ratios_agree(strata: Cohorts, group: Ints) -> ScoreTest | None:
    """For one replicate at equal exposure, with each stratum's `group`. None if there is nothing to test.

    A group's Mantel-Haenszel sums R and S make R - θ S, which has mean 0 at the true θ and the variance that
    Greenland and Robins (1985) give. That holds for matched pairs as for large strata.
    """
    used = strata.comparable()[0]
    c1, n1, c0, n0 = (each[0, used] for each in strata.counts)
    people = n1 + n0
    terms = c1 * n0 / people, c0 * n1 / people, (c1 * n1 * (n0 - c0) + c0 * n0 * (n1 - c1)) / people**2
    observed, expected, spread = (np.bincount(group[used], each) for each in terms)
    informative = spread > 0
    observed, expected, spread = observed[informative], expected[informative], spread[informative]
    if spread.size < 2 or not observed.any() or not expected.any():
        return None
    theta = observed.sum() / expected.sum()
    gaps, variances = observed - theta * expected, theta * spread
    # What a better θ would take off the gaps does not count against the groups.
    explained = (gaps * expected / variances).sum() ** 2 / (expected**2 / variances).sum()
    statistic = max(float((gaps**2 / variances).sum() - explained), 0.0)
    return ScoreTest(statistic, spread.size - 1, chi_square_tail(statistic, spread.size - 1))
