"""The total size of a small outbreak: a subcritical multitype branching process (Becker and Britton 2003)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Floats
from vaxfield.model.groups import Groups
from vaxfield.model.responses import RESPONSES, UNVACCINATED
from vaxfield.theory.thresholds import introduction_shares


class Moments(NamedTuple):
    """The mean and covariance of the total number of each type, ancestors included."""

    mean: Floats
    covariance: Floats


def progeny_moments(means: Floats, offspring_covariance: Callable[[Floats], Floats], ancestors: Floats) -> Moments:
    """For any offspring distribution. `means[i, j]` is the mean number of type i born to one of type j.

    `offspring_covariance(n)` is Σ n_s C_s, with C_s the covariance of the offspring of one of type s.
    With G = (I - M)⁻¹ the covariance is G (Σ mean_s C_s) Gᵀ. The paper's equation 15 has G transposed.
    """
    totals = np.linalg.inv(np.eye(len(means)) - means)
    mean = totals @ ancestors
    return Moments(mean, totals @ offspring_covariance(mean) @ totals.T)


def mixed_poisson(means: Floats, cv: float) -> Callable[[Floats], Floats]:
    """The offspring covariance in an epidemic: Poisson counts that share one random infectious period."""
    return lambda parents: np.diag(means @ parents) + cv**2 * (means * parents) @ means.T


def proportionate_moments(d: Floats, b: Floats, cv: float, ancestors: Floats) -> Moments:
    """The closed form for M = d bᵀ, after the paper's section A.2, summed over the ancestors."""
    r, z, first = d @ b, d @ b**2, b @ ancestors
    bracket = first * ((1 + cv**2) * z + (1 - r) * np.add.outer(b, b)) + (1 - r) * cv**2 * (b**2 @ ancestors)
    covariance = np.outer(d, d) * bracket / (1 - r) ** 3 + np.diag(d) * first / (1 - r)
    return Moments(ancestors + d * first / (1 - r), covariance)


class SmallOutbreak(NamedTuple):
    """Cases by arm, with the unvaccinated first. `local` is by (arm, group), without the first cases."""

    mean: Floats
    covariance: Floats
    local: Floats


def small_outbreak(groups: Groups) -> SmallOutbreak:
    """The moments of the cases in a population whose R is below 1."""
    share, susceptibility, infectivity = groups.types
    types, group_count = share.shape
    exposed, dose = (share * susceptibility * groups.size).ravel(), groups.pressure * groups.period
    means = exposed[:, None] * np.tile(dose, (types, types)) * infectivity.ravel()
    chances = introduction_shares(groups).ravel()
    risks = (share * -np.expm1(-susceptibility * groups.community_hazard)).ravel()
    outside = np.tile(groups.at_risk, types) * risks
    uncounted = np.concatenate([groups.infected, np.zeros((types - 1) * group_count)])
    ancestors = uncounted + groups.introductions * chances + outside
    d, b = means.sum(axis=1), means.sum(axis=0) / (means.sum() or 1)
    if np.allclose(means, np.outer(d, b), rtol=1e-12, atol=0):
        mean, covariance = proportionate_moments(d, b, groups.cv, ancestors)
    else:
        mean, covariance = progeny_moments(means, mixed_poisson(means, groups.cv), ancestors)
    # The first cases are themselves of random types and, from outside, of random number.
    introduced_covariance = groups.introductions * (np.diag(chances) - np.outer(chances, chances))
    random_start = introduced_covariance + np.diag(outside * (1 - risks))
    unvaccinated = np.arange(types * group_count) < group_count
    arms = np.stack([unvaccinated, ~unvaccinated]).astype(float)
    descendants = np.linalg.solve(np.eye(len(means)) - means.T, arms.T).T
    local = (means @ mean if means.any() else mean - uncounted).reshape(types, group_count)
    return SmallOutbreak(
        mean=arms @ (mean - uncounted),
        covariance=arms @ covariance @ arms.T + descendants @ random_start @ descendants.T,
        local=np.stack([local[UNVACCINATED], local[RESPONSES].sum(axis=0)]),
    )
