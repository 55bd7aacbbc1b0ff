"""Who in a household would infect a given person, directly or through others, if they were infected.

That set decides everything about the person: they are infected if anyone in it is infected from
outside (Ball and Neal's susceptibility set). Its distribution comes from a triangular system whose
subtractions lose a digit or so for each member, and which is therefore solved in long decimals.
"""

import math
from decimal import Decimal, localcontext
from functools import cached_property
from itertools import product

import numpy as np

from vaxfield.arrays import Floats
from vaxfield.errors import InputError
from vaxfield.model.households import Households
from vaxfield.model.responses import RESPONSES, SHARE, SUSCEPTIBILITY, UNVACCINATED, VACCINATED, with_unvaccinated

_MOST_TERMS = 400_000


def is_tractable(homes: Households) -> bool:
    """Whether the triangular system is small enough to solve in seconds."""
    type_count = 1 + np.count_nonzero(homes.responses[SHARE] * homes.responses[SUSCEPTIBILITY])
    return math.comb(int(homes.sizes.max()) + 2 * int(type_count), 2 * int(type_count)) <= _MOST_TERMS


class SusceptibilitySets:
    """The sets of a target whom an unvaccinated case exposes to the mean hazard `dose`.

    With a `case_penalty`, each case also reaches the target outright with chance 1 - exp(-case_penalty),
    which turns the chance of staying out of the set into a generating function of the outbreak's size.
    """

    def __init__(self, homes: Households, dose: float, case_penalty: float = 0.0) -> None:
        if not is_tractable(homes):
            raise InputError(
                f"Households of {homes.sizes.max()} with so many vaccine responses are beyond exact calculation. "
                "Use fewer responses or smaller households, or vaxfield simulate."
            )
        types = with_unvaccinated(homes.responses, 1.0)
        can_catch = np.concatenate([[True], types[SHARE, RESPONSES] * types[SUSCEPTIBILITY, RESPONSES] > 0])
        self._homes, self._dose, self._case_penalty = homes, dose, case_penalty
        self._share, self._susceptibility, self._infectivity = types[:, can_catch]
        self._members = _compositions(len(self._share), int(homes.sizes.max()))
        self._counts = np.array(self._members)
        self._known: dict[tuple[int, int], Floats] = {}

    @cached_property
    def susceptibility(self) -> Floats:
        """The summed susceptibility of the housemates in each possible set."""
        total: Floats = self._counts @ self._susceptibility
        return total

    def chances(self, unvaccinated: int, vaccinated: int) -> Floats:
        """The chance of each set, for a target with these housemates, whose responses are drawn at random."""
        if (unvaccinated, vaccinated) not in self._known:
            connected, misses = self._solution
            left_out = np.stack(
                [unvaccinated - self._counts[:, UNVACCINATED], vaccinated - self._counts[:, RESPONSES].sum(axis=1)]
            )
            possible = (left_out >= 0).all(axis=0)
            left_out = np.maximum(left_out, 0)
            factorial = np.cumprod(np.maximum(np.arange(self._counts.max() + 1.0), 1))
            ways = (
                factorial[unvaccinated]
                * factorial[vaccinated]
                / factorial[self._counts].prod(axis=1)
                / factorial[left_out].prod(axis=0)
            )
            inside = (self._share[RESPONSES] ** self._counts[:, RESPONSES]).prod(axis=1)
            vaccinated_misses = 1 - (1 - misses[:, RESPONSES]) @ self._share[RESPONSES]
            outside = misses[:, UNVACCINATED] ** left_out[UNVACCINATED] * vaccinated_misses ** left_out[VACCINATED]
            self._known[unvaccinated, vaccinated] = possible * ways * inside * connected * outside
        return self._known[unvaccinated, vaccinated]

    @cached_property
    def _solution(self) -> tuple[Floats, Floats]:
        """For each set: the chance that all its members reach the target, and that one of each type misses them all."""
        homes, most = self._homes, int(self._homes.sizes.max())
        connected: dict[tuple[int, ...], Decimal] = {}
        powers: dict[tuple[int, ...], list[list[Decimal]]] = {}
        all_misses = []
        with localcontext(prec=40 + 2 * most):
            within, cv2 = Decimal(homes.within_rate * homes.period), Decimal(homes.cv) ** 2
            susceptibility, infectivity = (
                [Decimal(x) for x in values.tolist()] for values in (self._susceptibility, self._infectivity)
            )
            spared = Decimal(-self._case_penalty).exp()
            for members in self._members:
                dose = Decimal(self._dose) + within * sum(n * x for n, x in zip(members, susceptibility, strict=True))
                misses = [spared * _escape_chance(x, dose, cv2) for x in infectivity]
                all_misses.append(misses)
                powers[members] = [[Decimal(1), *(x**n for n in range(1, most - sum(members) + 2))] for x in misses]
                rest = Decimal(0)
                for fewer in list(product(*(range(n + 1) for n in members)))[:-1]:
                    term = connected[fewer] * math.prod(map(math.comb, members, fewer))
                    for n, k, power in zip(members, fewer, powers[fewer], strict=True):
                        term *= power[n - k]
                    rest += term
                connected[members] = 1 - rest
        return np.array(list(connected.values()), float), np.array(all_misses, float)


def _escape_chance(infectivity: Decimal, dose: Decimal, cv2: Decimal) -> Decimal:
    """The chance of escaping one case, whose infectious period has the squared coefficient of variation `cv2`."""
    if cv2:
        return (-(1 + cv2 * infectivity * dose).ln() / cv2).exp()
    return (-infectivity * dose).exp()


def _compositions(type_count: int, most: int) -> list[tuple[int, ...]]:
    """Every way to have at most so many people of some types, each after all that it contains."""
    if not type_count:
        return [()]
    return [(n, *rest) for n in range(most + 1) for rest in _compositions(type_count - 1, most - n)]
