"""Final-size probabilities in a household with two kinds of member, as sums of positive terms.

Longini and Koopman's formula gets the chance that everyone is infected by subtraction, which loses
every digit in a large household. Here infection from the community comes first, and then each case
in turn infects a binomial number of those who are left.
"""

import math

import numpy as np

from vaxfield.arrays import Floats, Ints
from vaxfield.numerics.compiled import helper, kernel


@helper
def _binomials(hazard: float, table: Floats) -> None:
    """table[k, r] is the chance that the hazard infects k of k + r people."""
    hit, miss, most = -math.expm1(-hazard), math.exp(-hazard), table.shape[0]
    for k in range(most):
        for r in range(most - k):
            table[k, r] = (k + r == 0) + (table[k - 1, r] * hit if k else 0.0) + (table[k, r - 1] * miss if r else 0.0)


@helper
def _add_joint(first: Floats, second: Floats, weight: float, largest: int, joint: Floats) -> None:
    for k0 in range(first.shape[0]):
        for r0 in range(first.shape[0] - k0):
            room, chance = min(second.shape[0], largest + 1 - k0 - r0), weight * first[k0, r0]
            for k1 in range(room):
                for r1 in range(room - k1):
                    joint[k0, r0, k1, r1] += chance * second[k1, r1]


@helper
def _infect(chance: float, joint: Floats, s0: int, s1: int, j0: int, j1: int, into: Floats) -> None:
    """Spread the chance of having (j0, j1) cases over what one more source makes of it."""
    for k0 in range(s0 - j0 + 1):
        for k1 in range(s1 - j1 + 1):
            into[j0 + k0, j1 + k1] += chance * joint[k0, s0 - j0 - k0, k1, s1 - j1 - k1]


@helper
def _household(kind: Ints, joint: Floats, state: Floats, out: Floats) -> None:
    """state[d0, d1, j0, j1]: j of each kind are infected, of whom d have had their turn."""
    s0, s1 = kind[0], kind[1]
    for d0 in range(s0 + 1):
        for d1 in range(s1 + 1):
            for j0 in range(d0, s0 + 1):
                for j1 in range(d1, s1 + 1):
                    state[d0, d1, j0, j1] = 0
    _infect(1.0, joint[2], s0, s1, 0, 0, state[0, 0])
    for index_case in range(kind[2] + kind[3]):
        for j0 in range(s0, -1, -1):
            for j1 in range(s1, -1, -1):
                chance, state[0, 0, j0, j1] = state[0, 0, j0, j1], 0
                _infect(chance, joint[0 if index_case < kind[2] else 1], s0, s1, j0, j1, state[0, 0])
    for d0 in range(s0 + 1):
        for d1 in range(s1 + 1):
            out[d0 * (s1 + 1) + d1] = state[d0, d1, d0, d1]
            for j0 in range(d0, s0 + 1):
                for j1 in range(d1, s1 + 1):
                    if j0 > d0:
                        _infect(state[d0, d1, j0, j1], joint[0], s0, s1, j0, j1, state[d0 + 1, d1])
                    elif j1 > d1:
                        _infect(state[d0, d1, j0, j1], joint[1], s0, s1, j0, j1, state[d0, d1 + 1])


@kernel
def final_size_chances(parameters: Floats, kinds: Ints, starts: Ints, points: Floats, weights: Floats) -> Floats:
    """The chance of every outcome of every kind of household, for each row of parameters.

    Parameters are the community's hazard, a housemate's mean hazard, and the relative susceptibility
    and infectivity of the vaccinated. A kind is its unvaccinated and vaccinated people at risk (s0,
    s1) and index cases. Its outcome (j0, j1) is at `start + j0 (s1 + 1) + j1`. `points` and `weights`
    are the distribution of the infectious period.
    """
    n0, n1, largest = kinds[:, 0].max() + 1, kinds[:, 1].max() + 1, (kinds[:, 0] + kinds[:, 1]).max()
    first, second = np.zeros((n0, n0)), np.zeros((n1, n1))
    joint = np.zeros((3, n0, n0, n1, n1))  # from each kind of case, and the community
    state = np.zeros((n0, n1, n0, n1))
    out = np.empty((parameters.shape[0], starts[-1]))
    for row in range(parameters.shape[0]):
        community, within, susceptibility, infectivity = parameters[row]
        joint.fill(0)
        for source in range(3):
            for node in range(points.size if source < 2 else 1):
                hazard = community if source == 2 else within * points[node] * (infectivity if source else 1.0)
                _binomials(hazard, first)
                _binomials(hazard * susceptibility, second)
                _add_joint(first, second, weights[node] if source < 2 else 1.0, largest, joint[source])
        for kind in range(kinds.shape[0]):
            _household(kinds[kind], joint, state, out[row, starts[kind] : starts[kind + 1]])
    return out
