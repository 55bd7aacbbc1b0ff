"""Thresholds and outbreak sizes in a large community of households (Becker and Britton 2003, section 7)."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vaxfield.arrays import Floats
from vaxfield.model.groups import with_unvaccinated
from vaxfield.model.households import Households
from vaxfield.numerics.fixed_point import largest_solution
from vaxfield.theory.final_size import FinalSize
from vaxfield.theory.susceptibility_sets import SusceptibilitySets


class Community:
    """One campaign. Arrays are (type, household size, susceptibility set), with type 0 the unvaccinated.

    A contact from outside reaches a person through anyone in their set, so the set's summed
    susceptibility plays the part that a person's own plays under uniform mixing.
    """

    def __init__(self, homes: Households, sets: list[SusceptibilitySets] | None = None) -> None:
        self.homes = homes
        share, self._susceptibility, infectivity = with_unvaccinated(homes.responses, 1.0)
        dose = homes.within_rate * homes.period
        self._sets = sets or [SusceptibilitySets(homes, a * dose) for a in self._susceptibility.tolist()]
        self._contacts = homes.between_rate * homes.period
        self._infectivity = infectivity[:, None, None]
        self._reach = (self._susceptibility[:, None] + self._sets[0].susceptibility)[:, None]
        self._within_arm = np.concatenate([[1.0], share[1:]])[:, None, None] * np.array(
            [
                [self._set_chances(sets, size, kind > 0) for size in homes.sizes.tolist()]
                for kind, sets in enumerate(self._sets)
            ]
        )
        self.people = homes.at_risk * np.stack([1 - homes.coverage, homes.coverage])
        arm = np.minimum(np.arange(share.size), 1)
        self._weights = self._within_arm * (self.people[arm] / self.people.sum())[..., None]
        self._direct = (self._weights.sum(axis=2) * self._susceptibility[:, None]).sum(axis=0)  # by size

    def with_campaign(self, allocation: str, coverage: float) -> "Community":
        """The same vaccine, given in another way or to another share."""
        homes, numbers = self.homes, np.arange(self.homes.sizes.max() + 1)
        if allocation == "fixed":
            reached = np.minimum(numbers[:, None], homes.sizes) @ homes.shares / (homes.sizes @ homes.shares)
            coverage = float(np.interp(coverage, reached, numbers))
        return Community(replace(homes, allocation=allocation, level=coverage), self._sets)

    def reproduction_number(self) -> float:
        """The paper's equation 11."""
        return self._contacts * float((self._weights * self._reach * self._infectivity).sum())

    def early_cases(self) -> Floats:
        """Cases by (arm, size), in the proportions that small outbreaks have. Equation 12 follows from them."""
        return _by_arm(self._weights * self._reach)

    def household_outbreaks(self) -> Floats:
        """The mean cases in a household of each size, once one member is infected from outside."""
        with np.errstate(invalid="ignore"):
            means: Floats = self.early_cases().sum(axis=0) / self._direct
        return means

    def final_size(self) -> FinalSize:
        """The attack rates of a major outbreak."""
        weights, reach = (
            x.reshape(-1, 1, 1) for x in np.broadcast_arrays(self._weights * self._infectivity, self._reach)
        )
        base = np.full((1, 1), self.homes.community_hazard)
        exposure = largest_solution(np.full((1, 1, 1), self._contacts), base, weights, reach)[0, 0]
        return FinalSize(self.people, _by_arm(self._within_arm * -np.expm1(-exposure * self._reach)))

    def outbreak_probability(self) -> float:
        """The chance that the first cases start endless chains of households."""
        from scipy.optimize import brentq

        if self.reproduction_number() <= 1 + 1e-9:
            return 0.0
        # x is the mean number of endless chains that an unvaccinated case starts by outside contacts.
        most = self._contacts * self._direct.sum()
        x = brentq(
            lambda x: most * self._chance_of_reaching(x, 0.0) / x - 1, 1e-13, most * (1 + 1e-9), rtol=1e-12, xtol=1e-18
        )
        from_outside = self.homes.community_hazard * self.people.sum() * x / self._contacts
        return 1 - float(max(1 - x / most, 0) ** self.homes.introductions * math.exp(-from_outside))

    def small_outbreak(self) -> tuple[float, float]:
        """The mean and variance of the cases that follow the introductions, where R is below 1."""
        if not self._direct.any():
            return 0.0, 0.0
        r, infected = self.reproduction_number(), self._contacts * float(self._direct.sum())
        mean = float(self.early_cases().sum() / self._direct.sum()) / (1 - r)
        # Z is the first household's cases plus the mean that they lead to elsewhere. Its second moment
        # is the second difference of its Laplace transform.
        step = 2e-4 / (mean * (1 + infected) * (1 + self.homes.cv))
        square = -sum(self._chance_of_reaching(h * mean * infected, h) for h in (step, -step)) / step**2
        variance = max(square - mean**2 + r * mean**2, 0) / (1 - r)
        return self.homes.introductions * mean, self.homes.introductions * variance

    def _chance_of_reaching(self, dose: float, toll: float) -> float:
        """1 - E exp(-dose × severity - toll × cases) for the outbreak in a newly infected household."""
        sets, homes = SusceptibilitySets(self.homes, dose, toll), self.homes
        total = sum(
            share * chance * sets.chances(size - vaccinated, vaccinated) @ sets.susceptibility
            for size, share in zip(homes.sizes.tolist(), homes.shares, strict=True)
            for vaccinated, chance in self._vaccinated(size)
        )
        return float(total / (homes.sizes @ homes.shares) / self._direct.sum())

    def _vaccinated(self, size: int) -> Iterator[tuple[int, float]]:
        """The numbers vaccinated in a household, with their chances."""
        level = self.homes.level
        if self.homes.allocation == "random":
            yield from ((n, math.comb(size, n) * level**n * (1 - level) ** (size - n)) for n in range(size + 1))
        elif self.homes.allocation == "households":
            yield from ((0, 1 - level), (size, level))
        else:
            yield from ((min(int(level), size), 1 - level % 1), (min(int(level) + 1, size), level % 1))

    def _set_chances(self, sets: SusceptibilitySets, size: int, vaccinated: bool) -> Floats:
        """Over the housemates that a person of one arm has. A lone member of an empty arm lives with the other."""
        weights = [(n - vaccinated, chance * (n if vaccinated else size - n)) for n, chance in self._vaccinated(size)]
        weights = [(n, weight) for n, weight in weights if weight > 0] or [(0 if vaccinated else size - 1, 1.0)]
        mixed: Floats = np.average(
            [sets.chances(size - 1 - n, n) for n, _ in weights], axis=0, weights=[w for _, w in weights]
        )
        return mixed


def _by_arm(values: Floats) -> Floats:
    return np.stack([values[0].sum(axis=1), values[1:].sum(axis=(0, 2))])
