"""Whether R is so near 1, for the population's size, that small and major outbreaks run into each other.

The branching process supposes that a small outbreak uses nobody up, and the final-size equations that chance has no
part in a major one. Both fail within about N^(-1/3) of R = 1 (Martin-Löf 1998).
"""

import math

import numpy as np

from vaxfield.model.groups import Groups
from vaxfield.model.households import Households
from vaxfield.model.responses import mean_susceptibility, mean_transmission

_LARGEST_OVERLAP = 0.2  # set against simulation: see docs/predict.md


def is_near_threshold(population: Groups | Households, r: float) -> bool:
    """`r` is the population's reproduction number."""
    return overlap(population, r) > _LARGEST_OVERLAP


def overlap(population: Groups | Households, r: float) -> float:
    """The cases that chance and the introductions bring, over the cases that would move R by its distance from 1.

    With d that distance, v the variance of the number whom a case infects and k introductions, it is
    (v / d² + k R / d) / (d N). People infected at the start or from outside drive an outbreak even at R = 1, and so
    add to the distance.
    """
    if r == 0:
        return 0.0
    seeds = float((population.at_risk * -np.expm1(-population.community_hazard)).sum())
    if isinstance(population, Groups):
        size, seeds = _effective_size(population), seeds + float(population.infected.sum())
    else:
        size = float((population.at_risk / population.sizes).sum())  # it is households that infect each other
    distance = math.sqrt((r - 1) ** 2 + 2 * r * seeds / float(population.at_risk.sum()))
    if distance == 0:
        return math.inf
    variance = r + (population.cv * r) ** 2
    return (variance / distance**2 + population.introductions * r / distance) / (distance * size)


def _effective_size(groups: Groups) -> float:
    """The number of identical people whom an outbreak would use up as fast. A pocket that drives it counts alone."""
    share, susceptibility, _ = groups.types
    spread = (share * susceptibility**2).sum(axis=0)
    people = groups.size * mean_susceptibility(groups.types) ** 2 / np.maximum(spread, 1e-300)
    matrix = (groups.size * mean_transmission(groups.types))[:, None] * groups.pressure * groups.period
    cases, influence = (
        np.abs(vectors[:, values.real.argmax()]) for values, vectors in map(np.linalg.eig, (matrix, matrix.T))
    )
    if influence @ cases < 1e-9:  # groups with the same R that do not all reach each other
        return float(people[people > 0].min())
    cases /= cases.sum()
    influence /= influence @ cases
    depletion = (influence * cases**2 / np.maximum(people, 1e-12)).sum()
    return float(1 / (depletion * (influence**2 @ cases)))
