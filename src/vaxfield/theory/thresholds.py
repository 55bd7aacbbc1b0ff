"""The coverage that stops an outbreak, and the chance that one takes off."""

import math
from collections.abc import Callable

import numpy as np

from vaxfield.arrays import Floats
from vaxfield.model.groups import Groups
from vaxfield.model.responses import UNVACCINATED
from vaxfield.numerics.fixed_point import chance_of_any, largest_solution


def needed_coverage(r0: Floats, efficacy: Floats) -> Floats:
    """(1 - 1/R0) / efficacy (Rahman's equation 40), even where that is above 1."""
    with np.errstate(all="ignore"):
        needed = np.where(efficacy <= 0, np.inf, (1 - 1 / r0) / efficacy)
    return np.where(r0 <= 1, 0.0, needed)


def reachable(coverage: Floats) -> Floats:
    """Infinity in place of a coverage above 100%, which must not pass for a target."""
    return np.where(coverage > 1 + 1e-12, np.inf, np.minimum(coverage, 1))


def coverage_at_threshold(reproduction_number: Callable[[float], float]) -> float:
    """The coverage at which R is 1: 0 if none is needed, and infinity if none is enough."""
    from scipy.optimize import brentq

    if reproduction_number(0.0) <= 1:
        return 0.0
    if (least := reproduction_number(1.0)) >= 1:
        return 1.0 if least < 1 + 1e-12 else math.inf
    return float(brentq(lambda coverage: reproduction_number(coverage) - 1, 0, 1, xtol=1e-14))


def critical_coverage(groups: Groups) -> float:
    """The coverage that, in every group alike, brings R to 1."""
    return coverage_at_threshold(lambda coverage: groups.with_coverage(coverage).reproduction_number())


def introduction_shares(groups: Groups) -> Floats:
    """The chance that an introduction is of each (type, group): by abundance and susceptibility."""
    share, susceptibility, _ = groups.types
    weights = share * susceptibility * groups.susceptibility * groups.at_risk
    shares: Floats = weights / (weights.sum() or 1)
    return shares


def outbreak_probability(groups: Groups) -> float:
    """The chance that the first cases' chains never die out, in the branching process that they start."""
    share, susceptibility, infectivity = groups.types
    # x_j is the mean number of endless chains that an unvaccinated case in group j starts.
    matrix = (groups.pressure * groups.period).T[..., None]
    weights = share * susceptibility * groups.size
    x = largest_solution(
        matrix=matrix,
        base=np.zeros((len(matrix), 1)),
        weights=weights[..., None],
        rates=infectivity[..., None],
        cv=groups.cv,
    )
    takes_off = np.minimum(chance_of_any(infectivity * x[:, 0], groups.cv), 1 - 1e-16)
    introduced = min((introduction_shares(groups) * takes_off).sum(), 1 - 1e-16)
    log_none = groups.infected @ np.log1p(-takes_off[UNVACCINATED]) + groups.introductions * math.log1p(-introduced)
    from_outside = (share * -np.expm1(-susceptibility * groups.community_hazard) * takes_off).sum(axis=0)
    return -math.expm1(log_none + groups.at_risk @ np.log1p(-from_outside))
