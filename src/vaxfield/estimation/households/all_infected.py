"""The chance that all the cases of a household are infected among themselves, as sums of positive terms.

In the general sum, the community and the index cases infect first. Then each case takes a turn, the lowest slot first.
`states` has a block for each set of cases who have had their turn, and in it the chance of each set of the others being
infected and waiting. A set is a number with a digit for each slot, and the last slot is the last digit. The last axis
of every array of chances is the row of parameters, so that many rows are worked out side by side.

For people of two kinds, three sums are quicker. They suit equal susceptibility, a fixed period, and a gamma period.
"""

import math

import numpy as np

from vaxfield.arrays import Floats, Ints
from vaxfield.estimation.households.chain import fill_outcomes
from vaxfield.estimation.households.kinds import FROM_COMMUNITY, FROM_UNVACCINATED, SOURCE_COUNT
from vaxfield.model.keys import LARGEST_HOUSEHOLD
from vaxfield.numerics.compiled import helper, kernel, long_helper

_HIT, _MISS = range(2)
_COMMUNITY = 2  # the source after the two slots
_COUNTS = range(LARGEST_HOUSEHOLD + 1)
_WAYS = np.array([[math.comb(infected + escaped, escaped) for escaped in _COUNTS] for infected in _COUNTS], dtype=float)
"""In how many ways so many can be infected, and so many escape."""


@kernel
def all_infected(
    cases: Ints,
    index_cases: Ints,
    community: Floats,
    housemate: Floats,
    strength: Floats,
    points: Floats,
    weights: Floats,
) -> Floats:
    """By household and row. Counts are by household and slot, hazards by those and row, `points` by node and row."""
    homes, slots, rows = community.shape
    most_sets, most_states = 1, 1
    for home in range(homes):
        sets, states_needed = 1, 1
        for slot in range(slots):
            sets *= cases[home, slot] + 1
            states_needed *= (cases[home, slot] + 1) * (cases[home, slot] + 2) // 2
        most_sets, most_states = max(most_sets, sets), max(most_states, states_needed)
    states, during, spare = np.empty((most_states, rows)), np.empty((most_sets, rows)), np.empty((most_sets, rows))
    # The source after the last slot is the community, which has no period.
    risks, certain = np.empty((slots + 1, weights.size, slots, 2, rows)), np.ones(1)
    block_starts, left = np.zeros(most_sets, np.int64), np.empty(slots, np.int64)
    chances = np.empty((homes, rows))
    for home in range(homes):
        _fill_risks(risks, cases[home], index_cases[home], community[home], housemate[home], strength[home], points)
        sets = _count_left(left, cases[home], 0)

        block = states[:sets]
        spare[0] = 1
        block[:] = 0
        _take_turn(spare[:1], block, during, left, risks[slots], certain)
        for source in range(slots):
            for _ in range(index_cases[home, source]):
                for each in range(sets):
                    for row in range(rows):
                        spare[each, row], block[each, row] = block[each, row], 0
                _take_turn(spare[:sets], block, during, left, risks[source], weights)

        # Each further block comes from those with one case fewer done, in which that case was the first who waited.
        for done in range(1, sets):
            block_starts[done] = block_starts[done - 1] + len(block)
            block = states[block_starts[done] : block_starts[done] + _count_left(left, cases[home], done)]
            block[:] = 0
            done_place, waiting_place = 1, 1
            for source in range(slots - 1, -1, -1):
                if left[source] < cases[home, source]:
                    start = block_starts[done - done_place] + waiting_place
                    waiting = states[start : start + waiting_place * (left[source] + 1)]
                    _take_turn(waiting, block, during, left, risks[source], weights)
                done_place *= cases[home, source] + 1
                waiting_place *= left[source] + 1
        for row in range(rows):
            chances[home, row] = block[0, row]
    return chances


@helper
def _count_left(left: Ints, cases: Ints, done: int) -> int:
    """Fill in the cases of each slot who are not in the set `done`, and return how many sets they make."""
    sets = 1
    for slot in range(cases.size - 1, -1, -1):
        left[slot] = cases[slot] - done % (cases[slot] + 1)
        done //= cases[slot] + 1
        sets *= left[slot] + 1
    return sets


@helper
def _fill_risks(
    risks: Floats,
    cases: Ints,
    index_cases: Ints,
    community: Floats,
    housemate: Floats,
    strength: Floats,
    points: Floats,
) -> None:
    """By source, node and target: the chances of a hit and of a miss. One exponential gives both, the smaller first."""
    slots = cases.size
    for source in range(slots + 1):
        is_community = source == slots
        for target in range(slots):
            if not cases[target] or not (is_community or cases[source] + index_cases[source] > (source == target)):
                continue
            for node in range(1 if is_community else len(points)):
                for row in range(points.shape[1]):
                    if is_community:
                        hazard = community[target, row]
                    else:
                        hazard = strength[source, row] * housemate[target, row] * points[node, row]
                    if hazard < 1:
                        hit = -math.expm1(-hazard)
                        miss = 1 - hit
                    else:
                        miss = math.exp(-hazard)
                        hit = 1 - miss
                    risks[source, node, target, _HIT, row], risks[source, node, target, _MISS, row] = hit, miss


@long_helper
def _take_turn(before: Floats, after: Floats, during: Floats, left: Ints, risks: Floats, weights: Floats) -> None:
    """Add to the block `after` what one source makes of `before`, which has only the sets that are possible."""
    rows = after.shape[1]
    for node in range(weights.size):
        for each in range(len(after)):
            for row in range(rows):
                during[each, row] = before[each, row] if each < len(before) else 0.0
        place = 1
        for target in range(left.size - 1, -1, -1):
            span = place * (left[target] + 1)
            if span > place:
                for start in range(0, max(len(before), span), span):
                    for nobody in range(start, start + place):
                        _expose(during, nobody, place, left[target], risks[node, target])
            place = span
        for each in range(len(after)):
            for row in range(rows):
                after[each, row] += weights[node] * during[each, row]


@helper
def _expose(chances: Floats, nobody: int, place: int, people: int, risk: Floats) -> None:
    """Infect those of one slot who are not yet. With j of them infected, the set's number is `nobody` + j `place`.

    By Horner's rule, this gives the coefficients of Σ chance(j) x^j (miss + hit x)^(people - j).
    """
    hit, miss = risk[_HIT], risk[_MISS]
    for highest in range(nobody + place, nobody + people * place + 1, place):
        for row in range(hit.size):
            chances[highest, row] += hit[row] * chances[highest - place, row]
        for each in range(highest - place, nobody, -place):
            for row in range(hit.size):
                chances[each, row] = miss[row] * chances[each, row] + hit[row] * chances[each - place, row]
        for row in range(hit.size):
            chances[nobody, row] *= miss[row]


@helper
def _fill_escapes(escapes: Floats, people: int, hazard: float) -> None:
    """`escapes[r]` is the chance that r given people escape a hazard, and the rest of the `people` do not."""
    hit, miss, all_hit = -math.expm1(-hazard), math.exp(-hazard), 1.0
    escapes[0] = 1
    for escaped in range(people):
        escapes[escaped + 1] = escapes[escaped] * miss
    for escaped in range(people, -1, -1):
        escapes[escaped] *= all_hit
        all_hit *= hit


@long_helper
def _fill_left_after(left_after: Floats, escapes: Floats, people: int, hazards: Floats, weights: Floats) -> None:
    """`left_after[n, r]` is the chance that r of n people escape one source, whose hazard is by node."""
    for escaped in range(people + 1):
        left_after[people, escaped] = 0
    for node in range(weights.size):
        _fill_escapes(escapes, people, hazards[node])
        for escaped in range(people + 1):
            left_after[people, escaped] += weights[node] * escapes[escaped]
    # These are for given people. With one person fewer, add the chances that that one was infected and escaped.
    for exposed in range(people - 1, -1, -1):
        for escaped in range(exposed + 1):
            left_after[exposed, escaped] = left_after[exposed + 1, escaped] + left_after[exposed + 1, escaped + 1]
    for exposed in range(people + 1):
        for escaped in range(exposed + 1):
            left_after[exposed, escaped] *= _WAYS[exposed - escaped, escaped]


@kernel
def all_infected_alike(
    cases: Ints,
    index_cases: Ints,
    community: Floats,
    housemate: Floats,
    strength: Floats,
    points: Floats,
    weights: Floats,
) -> Floats:
    """As `all_infected`, for two slots whose `community` and `housemate` hazards are the same.

    That holds for the unvaccinated and those whom an all-or-nothing vaccine left unprotected. They are infected in a
    random order, so the sum need only count the infected. A case's kind is drawn when their turn comes, from those who
    have had none. It is the sum of `all_infected` with one axis fewer.
    """
    homes, _, rows = community.shape
    size = 1
    for home in range(homes):
        size = max(size, cases[home, 0] + cases[home, 1] + 1)
    left_after, escapes = np.empty((3, size, size)), np.empty(size)
    hazards, certain = np.empty(weights.size), np.ones(1)
    states, chances = np.empty((size, size, size)), np.empty((homes, rows))
    for home in range(homes):
        people = cases[home, 0] + cases[home, 1]
        for row in range(rows):
            hazards[0] = community[home, 0, row]
            _fill_left_after(left_after[_COMMUNITY], escapes, people, hazards, certain)
            for source in range(2):
                for node in range(weights.size):
                    hazards[node] = strength[home, source, row] * housemate[home, 0, row] * points[node, row]
                _fill_left_after(left_after[source], escapes, people, hazards, weights)
            chances[home, row] = _chance_that_none_is_left(states, left_after, cases[home], index_cases[home])
    return chances


@long_helper
def _chance_that_none_is_left(states: Floats, left_after: Floats, cases: Ints, index_cases: Ints) -> float:
    """`states[a, b, r]` is the chance that a and b of the two kinds have had no turn, and r of those are uninfected."""
    people = cases[0] + cases[1]
    start = states[cases[0], cases[1]]
    for left in range(people + 1):
        start[left] = left_after[_COMMUNITY, people, left]
    for source in range(2):
        for _ in range(index_cases[source]):
            for left in range(people + 1):
                chance, start[left] = start[left], 0.0
                for after in range(left + 1):
                    start[after] += chance * left_after[source, left, after]

    for first in range(cases[0], -1, -1):
        for second in range(cases[1], -1, -1):
            unturned = first + second
            if unturned == people:
                continue
            state = states[first, second]
            for left in range(unturned + 1):
                state[left] = 0
            # The last turn was of either kind. It took a case who was waiting, so not all were left before it.
            for source, before_first, before_second in ((0, first + 1, second), (1, first, second + 1)):
                if before_first <= cases[0] and before_second <= cases[1]:
                    share = (before_second if source else before_first) / (unturned + 1)
                    for left in range(unturned + 1):
                        chance = share * states[before_first, before_second, left]
                        for after in range(left + 1):
                            state[after] += chance * left_after[source, left, after]
    return float(states[0, 0, 0])


@kernel
def all_infected_by_bursts(
    cases: Ints,
    index_cases: Ints,
    community: Floats,
    housemate: Floats,
    strength: Floats,
    points: Floats,
    weights: Floats,
) -> Floats:
    """As `all_infected`, for two slots and one node.

    Each turn of a case of the second kind sets off a burst of cases among the first. With a fixed period, the second
    kind feels that burst only through its size. So the sum steps from burst to burst, and no case of the first kind is
    ever waiting in it.
    """
    homes, _, rows = community.shape
    size = 1
    for home in range(homes):
        size = max(size, cases[home, 0] + 1, cases[home, 1] + 1)
    # By the first kind's uninfected and the second's, before and after a burst.
    before, after = np.empty((size, size)), np.empty((size, size))
    finishing, bursts, left_after = np.empty((size, size)), np.empty((size, size)), np.empty((size, size, size))
    escapes, hazard, chances = np.empty(size), np.empty(1), np.empty((homes, rows))
    for home in range(homes):
        first, second = cases[home, 0], cases[home, 1]
        for row in range(rows):
            on_first, on_second = housemate[home, 0, row] * points[0, row], housemate[home, 1, row] * points[0, row]
            of_first, of_second = strength[home, 0, row], strength[home, 1, row]
            of_index = index_cases[home, 0] * of_first + index_cases[home, 1] * of_second
            hazard[0] = of_first * on_first
            _fill_left_after(left_after[0], escapes, first, hazard, weights)
            _fill_finishing(finishing, left_after[0], first)
            _clear(before, first, second)
            before[first, second] = 1
            # The first burst comes from the community and the index cases, and each of the rest from one case.
            for turn in range(second + 1):
                if turn < 2:
                    source, outside = (of_second, 0.0) if turn else (of_index, 1.0)
                    hazard[0] = outside * community[home, 0, row] + source * on_first
                    _fill_left_after(left_after[0], escapes, first, hazard, weights)
                    _fill_bursts(bursts, left_after[0], finishing, first, hazard[0], of_first * on_first)
                    for burst in range(first + 1):
                        hazard[0] = outside * community[home, 1, row] + (source + burst * of_first) * on_second
                        _fill_left_after(left_after[burst], escapes, second, hazard, weights)
                _add_burst(before, after, bursts, left_after, first, second - turn)
                before, after = after, before
            chances[home, row] = before[0, 0]
    return chances


@long_helper
def _clear(chances: Floats, first: int, second: int) -> None:
    for first_left in range(first + 1):
        for second_left in range(second + 1):
            chances[first_left, second_left] = 0


@long_helper
def _fill_finishing(finishing: Floats, left_after: Floats, people: int) -> None:
    """`finishing[n, r]` is the chance that r people are all infected by n - r waiting cases, and by each other."""
    finishing[0, 0] = 1
    for unturned in range(1, people + 1):
        finishing[unturned, unturned] = 0
        for left in range(unturned):
            chance = 0.0
            for later in range(left + 1):
                chance += left_after[left, later] * finishing[unturned - 1, later]
            finishing[unturned, left] = chance


@long_helper
def _fill_bursts(
    bursts: Floats, left_after: Floats, finishing: Floats, people: int, at_start: float, from_each: float
) -> None:
    """`bursts[m, r]` is the chance that a hazard `at_start` leads to m cases among m + r people."""
    for burst in range(people + 1):
        chance = 0.0
        for left in range(burst + 1):
            chance += left_after[burst, left] * finishing[burst, left]
        escape = math.exp(-at_start - burst * from_each)
        for escaped in range(people - burst + 1):
            bursts[burst, escaped] = _WAYS[burst, escaped] * chance
            chance *= escape


@long_helper
def _add_burst(before: Floats, after: Floats, bursts: Floats, left_after: Floats, first: int, second: int) -> None:
    """With more than `second` of the second kind uninfected, no case would have been waiting to set it off."""
    _clear(after, first, second)
    for burst in range(first + 1):
        for first_left in range(first - burst + 1):
            for left in range(second + 1):
                chance = bursts[burst, first_left] * before[first_left + burst, left]
                for later in range(left + 1):
                    after[first_left, later] += chance * left_after[burst, left, later]


@kernel
def all_infected_of_two_kinds(
    cases: Ints,
    index_cases: Ints,
    community: Floats,
    housemate: Floats,
    strength: Floats,
    points: Floats,
    weights: Floats,
) -> Floats:
    """As `all_infected`, for two slots. The first takes the place of the unvaccinated in `chain.py`.

    `all_infected` repeats every case's turn at each node of the period. Here the nodes give one source's effect on
    the whole household. Its effect on fewer people follows by summing over the outcomes of the others. The turns are
    then those of `chain.py`.
    """
    homes, _, rows = community.shape
    n0, n1 = 1, 1
    for home in range(homes):
        n0, n1 = max(n0, cases[home, 0] + 1), max(n1, cases[home, 1] + 1)
    joint, state = np.empty((SOURCE_COUNT, n0, n0, n1, n1)), np.empty((n0, n1, n0, n1, 1))
    as_one_row, chance = joint.reshape((SOURCE_COUNT, n0, n0, n1, n1, 1)), np.empty(1)
    hazards, escapes, certain = np.empty((weights.size, 2)), np.empty((2, max(n0, n1))), np.ones(1)
    kind, chances = np.empty(4, np.int64), np.empty((homes, rows))
    for home in range(homes):
        s0, s1 = cases[home, 0], cases[home, 1]
        kind[0], kind[1], kind[2], kind[3] = s0, s1, index_cases[home, 0], index_cases[home, 1]
        for row in range(rows):
            hazards[0, 0], hazards[0, 1] = community[home, 0, row], community[home, 1, row]
            _fill_joint(joint[FROM_COMMUNITY], escapes, s0, s1, hazards, certain)
            for source in range(2):
                for node in range(weights.size):
                    for target in range(2):
                        per_period = strength[home, source, row] * housemate[home, target, row]
                        hazards[node, target] = per_period * points[node, row]
                _fill_joint(joint[FROM_UNVACCINATED + source], escapes, s0, s1, hazards, weights)
            fill_outcomes(kind, as_one_row, state, chance, True)
            chances[home, row] = state[s0, s1, s0, s1, 0]
    return chances


@long_helper
def _fill_joint(joint: Floats, escapes: Floats, s0: int, s1: int, hazards: Floats, weights: Floats) -> None:
    """`joint[k0, r0, k1, r1]` as in `chain.py`, for one source whose hazards are by node and slot."""
    for r0 in range(s0 + 1):
        for r1 in range(s1 + 1):
            joint[s0 - r0, r0, s1 - r1, r1] = 0
    for node in range(weights.size):
        _fill_escapes(escapes[0], s0, hazards[node, 0])
        _fill_escapes(escapes[1], s1, hazards[node, 1])
        for r0 in range(s0 + 1):
            chance = weights[node] * escapes[0, r0]
            for r1 in range(s1 + 1):
                joint[s0 - r0, r0, s1 - r1, r1] += chance * escapes[1, r1]

    # These are for given people. With one person fewer, add the chances that that one was infected and escaped.
    for k0 in range(s0, -1, -1):
        for r0 in range(s0 - k0, -1, -1):
            for k1 in range(s1, -1, -1):
                for r1 in range(s1 - k1, -1, -1):
                    if k0 + r0 < s0:
                        joint[k0, r0, k1, r1] = joint[k0 + 1, r0, k1, r1] + joint[k0, r0 + 1, k1, r1]
                    elif k1 + r1 < s1:
                        joint[k0, r0, k1, r1] = joint[k0, r0, k1 + 1, r1] + joint[k0, r0, k1, r1 + 1]

    for k0 in range(s0 + 1):
        for r0 in range(s0 - k0 + 1):
            for k1 in range(s1 + 1):
                for r1 in range(s1 - k1 + 1):
                    joint[k0, r0, k1, r1] *= _WAYS[k0, r0] * _WAYS[k1, r1]
