"""Susceptibility sets for a vaccine with many responses, which differ in susceptibility alone.

Whether a housemate joins a set then does not depend on their own response, and a set acts only through its summed
susceptibility. So a set is a number of unvaccinated members and a sum over the vaccinated ones. That sum is kept on a
grid, and a value between points is spread over the nearest six by Lagrange's weights, some of which are negative.
The triangular system is that of `susceptibility_sets`, with a row over the grid in place of each number.
"""

import math
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from vaxfield.arrays import Floats, Ints
from vaxfield.model.households import Households
from vaxfield.model.responses import UNVACCINATED, VACCINATED
from vaxfield.numerics.fixed_point import log_chance_of_none

LARGEST_SUMMED = 15  # members of a household: the subtractions are in floats
_FEWEST_RESPONSES = 4  # with fewer, the exact sums are quick
_STEP = 0.1  # between the logarithms of neighbouring sums
_STENCIL = 6
_EVEN_BELOW = 1e-3  # of the mean susceptibility: the grid's steps are even from there down to 0


def can_be_summed(homes: Households) -> bool:
    """Whether these sets serve, and are the better choice."""
    share, susceptibility, infectivity = homes.responses
    infectivities = infectivity[share * susceptibility > 0]
    many_and_alike = infectivities.size >= _FEWEST_RESPONSES and np.ptp(infectivities) == 0
    return bool(many_and_alike and not homes.kinds.names and homes.sizes.max() <= LARGEST_SUMMED)


class SummedSets:
    """As `SusceptibilitySets`, for members of one kind. Inside, a set is (unvaccinated members, point of the grid)."""

    def __init__(self, homes: Households, dose: float, case_penalty: float = 0.0, *, outside: bool = False) -> None:
        share, susceptibility, infectivity = homes.responses
        self._most = int(homes.sizes.max()) if outside else int(homes.sizes.max()) - 1
        sums, self._add_members = _grid(tuple(share.tolist()), tuple(susceptibility.tolist()), self._most)
        summed = np.arange(self._most + 1)[:, None] + sums
        self.susceptibility: Floats = summed.ravel()
        hazard = dose + homes.within_rate * homes.period * summed
        # The logarithm of the chance that a case of each arm misses the target and the whole set
        self._log_miss_unvaccinated = log_chance_of_none(hazard, homes.cv) - case_penalty
        of_vaccinated = infectivity[(share * susceptibility).argmax()]
        self._log_miss_vaccinated = log_chance_of_none(of_vaccinated * hazard, homes.cv) - case_penalty

    def chances(self, housemates: Ints) -> Floats:
        """As (row, set), for a target with each row's housemates by (kind, arm)."""
        rows = [
            self._by_members(counts[UNVACCINATED], counts[VACCINATED], self._connected).sum(axis=0).ravel()
            for counts in housemates[:, 0].tolist()
        ]
        return np.array(rows)

    def _by_members(self, unvaccinated: int, vaccinated: int, connected: Floats) -> Floats:
        """The chance of each set among these housemates, as (vaccinated members, unvaccinated members, sum)."""
        numbers = np.arange(self._most + 1)
        unvaccinated_out = np.maximum(unvaccinated - numbers, 0)[:, None]
        vaccinated_out = (vaccinated - numbers[: vaccinated + 1])[:, None, None]
        all_miss = np.exp(unvaccinated_out * self._log_miss_unvaccinated + vaccinated_out * self._log_miss_vaccinated)
        ways = np.outer(
            [math.comb(vaccinated, n) for n in range(vaccinated + 1)], [math.comb(unvaccinated, n) for n in numbers]
        )
        chances: Floats = ways[..., None] * connected[: vaccinated + 1] * all_miss
        return chances

    @cached_property
    def _connected(self) -> Floats:
        """As (vaccinated, unvaccinated, sum): the chance that so many people all reach the target, with that sum."""
        numbers = range(self._most + 1)
        connected = np.zeros((len(numbers), *self._log_miss_unvaccinated.shape))
        for vaccinated, unvaccinated in product(numbers, numbers):
            if not 0 < vaccinated + unvaccinated <= self._most:
                continue
            # The empty set is taken by itself, so that no digit is lost at a small dose.
            log_empty = unvaccinated * self._log_miss_unvaccinated[0, 0] + vaccinated * self._log_miss_vaccinated[0, 0]
            not_empty = -math.expm1(log_empty) * self._add_members[vaccinated, 0]
            smaller = self._by_members(unvaccinated, vaccinated, connected).sum(axis=1)
            with_the_rest = (smaller[:, None] @ self._add_members[vaccinated::-1]).sum(axis=(0, 1))
            connected[vaccinated, unvaccinated] = not_empty - with_the_rest
        connected[0, 0, 0] = 1
        return connected


@lru_cache(maxsize=2)
def _grid(share: tuple[float, ...], susceptibility: tuple[float, ...], most: int) -> tuple[Floats, Floats]:
    """The sums, and as [n, from, to] how n more vaccinated members move a sum."""
    scale = _EVEN_BELOW * np.dot(share, susceptibility)
    points = math.ceil(math.log1p(max(most, 1) * max(susceptibility) / scale) / _STEP) + _STENCIL
    sums = scale * np.expm1(_STEP * np.arange(points))
    moved = np.minimum(sums[:, None] + susceptibility, sums[-1])  # (from, response)
    first = np.clip(np.searchsorted(sums, moved) - _STENCIL // 2, 0, points - _STENCIL)
    add_one = np.zeros((points, points))
    for own in range(_STENCIL):
        weights = np.broadcast_to(share, moved.shape)
        for other in range(_STENCIL):
            if other != own:
                weights = weights * (moved - sums[first + other]) / (sums[first + own] - sums[first + other])
        np.add.at(add_one, (np.arange(points)[:, None], first + own), weights)
    powers = [np.eye(points)]
    for _ in range(most):
        powers.append(powers[-1] @ add_one)
    return sums, np.array(powers)
