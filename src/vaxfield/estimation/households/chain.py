"""Final-size probabilities in a household with two kinds of member, as sums of positive terms.

Longini and Koopman's formula gets the chance that everyone is infected by subtraction, which loses
every digit in a large household. Here infection from the community comes first, and then each case
in turn infects a binomial number of those who are left.

With 0 for the unvaccinated and 1 for the vaccinated, s people are at risk and j are infected. One
source infects k more, and r escape it. `joint[source, k0, r0, k1, r1]` is the chance of that.

Every table has a last axis for a block of rows of parameters. Their sums take the same steps, so the
processor does several at once.
"""

import math

import numpy as np

from vaxfield.arrays import Floats, Ints
from vaxfield.estimation.households.kinds import FROM_COMMUNITY, FROM_UNVACCINATED, FROM_VACCINATED, SOURCE_COUNT
from vaxfield.estimation.households.people import (
    UNVACCINATED_AT_RISK,
    UNVACCINATED_INDEX,
    VACCINATED_AT_RISK,
    VACCINATED_INDEX,
)
from vaxfield.numerics.compiled import helper, kernel

LEAST_CHANCE = 1e-300
_FEW_ROWS = 4
_MOST_ROWS = 128  # in a block, whose tables should stay in the processor's cache
_MOST_NUMBERS = 2**20  # in one table, unless a single row needs more


@helper
def _binomials(hazard: Floats, factor: Floats, table: Floats) -> None:
    """table[k, r] is the chance that the hazard times the factor infects k of k + r people."""
    most = table.shape[0]
    for row in range(hazard.size):
        table[0, 0, row] = 1
        if most > 1:
            table[1, 0, row] = -math.expm1(-hazard[row] * factor[row])
            table[0, 1, row] = math.exp(-hazard[row] * factor[row])
    for people in range(2, most):
        for k in range(people + 1):
            r = people - k
            for row in range(hazard.size):
                last_infected = table[k - 1, r, row] * table[1, 0, row] if k else 0.0
                last_escapes = table[k, r - 1, row] * table[0, 1, row] if r else 0.0
                table[k, r, row] = last_infected + last_escapes


@helper
def _add_joint(unvaccinated: Floats, vaccinated: Floats, weight: float, largest: int, joint: Floats, node: int) -> None:
    """Add the product of both arms' `_binomials`, for up to `largest` people at risk. Node 0 starts the sum."""
    for k0 in range(unvaccinated.shape[0]):
        for r0 in range(unvaccinated.shape[0] - k0):
            room = min(vaccinated.shape[0], largest + 1 - k0 - r0)
            for k1 in range(room):
                for r1 in range(room - k1):
                    for row in range(joint.shape[-1]):
                        chance = weight * unvaccinated[k0, r0, row] * vaccinated[k1, r1, row]
                        joint[k0, r0, k1, r1, row] = joint[k0, r0, k1, r1, row] + chance if node else chance


@helper
def _infect(chance: Floats, joint: Floats, s0: int, s1: int, j0: int, j1: int, into: Floats) -> None:
    """Spread the chance of having (j0, j1) cases over what one more source makes of it."""
    if chance.size < _FEW_ROWS:  # starting a loop over so few would take longer than its work
        for row in range(chance.size):
            of_row = chance[row]
            for k0 in range(s0 - j0 + 1):
                for k1 in range(s1 - j1 + 1):
                    into[j0 + k0, j1 + k1, row] += of_row * joint[k0, s0 - j0 - k0, k1, s1 - j1 - k1, row]
        return
    for k0 in range(s0 - j0 + 1):
        for k1 in range(s1 - j1 + 1):
            for row in range(chance.size):
                into[j0 + k0, j1 + k1, row] += chance[row] * joint[k0, s0 - j0 - k0, k1, s1 - j1 - k1, row]


@helper
def fill_outcomes(kind: Ints, joint: Floats, state: Floats, chance: Floats, community: bool) -> None:
    """In state[d0, d1, j0, j1], j of each kind are infected, of whom d have had their turn.

    So an outcome's chance is left in state[j0, j1, j0, j1]. `chance` is room for a number for each row. The first
    source finds nobody infected, and so takes the least work. Without a hazard from the `community`, that is none.
    """
    s0, s1, rows = kind[UNVACCINATED_AT_RISK], kind[VACCINATED_AT_RISK], chance.size
    for d0 in range(s0 + 1):
        for d1 in range(s1 + 1):
            for j0 in range(d0, s0 + 1):
                for j1 in range(d1, s1 + 1):
                    for row in range(rows):
                        state[d0, d1, j0, j1, row] = 0
    for row in range(rows):
        state[0, 0, 0, 0, row] = 1
    most0, most1 = 0, 0
    for turn in range(-1 if community else 0, kind[UNVACCINATED_INDEX] + kind[VACCINATED_INDEX]):
        index_case = FROM_UNVACCINATED if turn < kind[UNVACCINATED_INDEX] else FROM_VACCINATED
        source = FROM_COMMUNITY if turn < 0 else index_case
        for j0 in range(most0, -1, -1):
            for j1 in range(most1, -1, -1):
                for row in range(rows):
                    chance[row], state[0, 0, j0, j1, row] = state[0, 0, j0, j1, row], 0
                _infect(chance, joint[source], s0, s1, j0, j1, state[0, 0])
        most0, most1 = s0, s1
    for d0 in range(s0 + 1):
        for d1 in range(s1 + 1):
            for j0 in range(d0, s0 + 1):
                for j1 in range(d1, s1 + 1):
                    if j0 > d0:
                        _infect(state[d0, d1, j0, j1], joint[FROM_UNVACCINATED], s0, s1, j0, j1, state[d0 + 1, d1])
                    elif j1 > d1:
                        _infect(state[d0, d1, j0, j1], joint[FROM_VACCINATED], s0, s1, j0, j1, state[d0, d1 + 1])


@kernel
def final_size_chances(parameters: Floats, kinds: Ints, starts: Ints, points: Floats, weights: Floats) -> Floats:
    """By outcome of every kind of household, and by row of parameters, its chance.

    `kinds` and `starts` are those of `Outcomes`. `points` and `weights` are those of `Periods`.
    """
    s0, s1 = kinds[:, UNVACCINATED_AT_RISK], kinds[:, VACCINATED_AT_RISK]
    n0, n1, largest = s0.max() + 1, s1.max() + 1, (s0 + s1).max()
    blocks = math.ceil(len(parameters) / min(_MOST_ROWS, max(_MOST_NUMBERS // (n0 * n1) ** 2, 1)))
    rows = math.ceil(len(parameters) / blocks)
    unvaccinated, vaccinated = np.zeros((n0, n0, rows)), np.zeros((n1, n1, rows))
    joint = np.empty((SOURCE_COUNT, n0, n0, n1, n1, rows))
    state, chance = np.empty((n0, n1, n0, n1, rows)), np.empty(rows)
    out, from_outside = np.empty((starts[-1], len(parameters))), parameters[:, 0].max() != 0
    unchanged, hazard = np.ones(rows), np.empty(rows)
    for first in range(0, len(parameters), rows):
        block = parameters[first : first + rows]
        community, within, susceptibility, infectivity = block[:, 0], block[:, 1], block[:, 2], block[:, 3]
        if from_outside:
            _binomials(community, unchanged, unvaccinated)
            _binomials(community, susceptibility, vaccinated)
            _add_joint(unvaccinated, vaccinated, 1.0, largest, joint[FROM_COMMUNITY], 0)
        for source in (FROM_UNVACCINATED, FROM_VACCINATED):
            for node in range(weights.size):
                for row in range(len(block)):
                    relative = infectivity[row] if source == FROM_VACCINATED else 1.0
                    hazard[row] = within[row] * points[first + row, node] * relative
                _binomials(hazard[: len(block)], unchanged, unvaccinated)
                _binomials(hazard[: len(block)], susceptibility, vaccinated)
                _add_joint(unvaccinated, vaccinated, weights[node], largest, joint[source], node)
        for kind in range(kinds.shape[0]):
            fill_outcomes(kinds[kind], joint, state, chance, from_outside)
            for outcome in range(starts[kind + 1] - starts[kind]):
                j0, j1 = divmod(outcome, s1[kind] + 1)
                ended, of_block = state[j0, j1, j0, j1], out[starts[kind] + outcome, first:]
                for row in range(len(block)):
                    of_block[row] = ended[row]
    return out


@kernel
def log_likelihoods(chances: Floats, households: Floats, replicates: Ints) -> Floats:
    """From `chances` by outcome and row, on each row's replicate of `households`. Only those seen need a logarithm."""
    totals = np.zeros(replicates.size)
    for row in range(replicates.size):
        seen, total = households[replicates[row]], 0.0
        for outcome in range(seen.size):
            if seen[outcome]:
                total += seen[outcome] * math.log(max(chances[outcome, row], LEAST_CHANCE))
        totals[row] = total
    return totals
