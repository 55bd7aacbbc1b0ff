"""Thresholds and outbreak sizes in a large community of households (Becker and Britton 2003, section 7)."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vaxfield.arrays import Floats
from vaxfield.model.households import Households
from vaxfield.model.responses import RESPONSES, UNVACCINATED, with_unvaccinated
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
        self._set_susceptibility = (self._susceptibility[:, None] + self._sets[0].susceptibility)[:, None]
        self._within_arm = np.concatenate([[1.0], share[RESPONSES]])[:, None, None] * np.array(
            [
                [self._set_chances(sets, size, vaccinated=kind != UNVACCINATED) for size in homes.sizes.tolist()]
                for kind, sets in enumerate(self._sets)
            ]
        )
        self.people = homes.at_risk * np.stack([1 - homes.coverage, homes.coverage])
        arm = np.minimum(np.arange(share.size), 1)
        self._weights = self._within_arm * (self.people[arm] / self.people.sum())[..., None]
        self._direct = (self._weights.sum(axis=2) * self._susceptibility[:, None]).sum(axis=0)  # by size

    def with_campaign(self, allocation: str, coverage: float) -> "Community":
        """The same vaccine, given in another way or to another share."""
        homes = replace(self.homes, allocation=allocation, overall_coverage=coverage, vaccinated_per_household=0.0)
        if allocation == "fixed":
            numbers = np.arange(homes.sizes.max() + 1)
            coverages = np.minimum(numbers[:, None], homes.sizes) @ homes.shares / (homes.sizes @ homes.shares)
            number = float(np.interp(coverage, coverages, numbers))
            homes = replace(homes, overall_coverage=0.0, vaccinated_per_household=number)
        return Community(homes, self._sets)

    def reproduction_number(self) -> float:
        """The paper's equation 11."""
        return self._contacts * float((self._weights * self._set_susceptibility * self._infectivity).sum())

    def early_cases(self) -> Floats:
        """Cases by (arm, size), in the proportions that small outbreaks have. Equation 12 follows from them."""
        return _by_arm(self._weights * self._set_susceptibility)

    def household_outbreaks(self) -> Floats:
        """The mean cases in a household of each size, once one member is infected from outside."""
        with np.errstate(invalid="ignore"):
            means: Floats = self.early_cases().sum(axis=0) / self._direct
        return means

    def final_size(self) -> FinalSize:
        """The attack rates of a major outbreak."""
        weights, set_susceptibility = (
            x.reshape(-1, 1, 1)
            for x in np.broadcast_arrays(self._weights * self._infectivity, self._set_susceptibility)
        )
        matrix = np.full((1, 1, 1), self._contacts)
        base = np.full((1, 1), self.homes.community_hazard)
        exposure = largest_solution(matrix=matrix, base=base, weights=weights, rates=set_susceptibility).item()
        return FinalSize(self.people, _by_arm(self._within_arm * -np.expm1(-exposure * self._set_susceptibility)))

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

    def _chance_of_reaching(self, dose: float, case_penalty: float) -> float:
        """1 - E exp(-dose × severity - case_penalty × cases) for the outbreak in a newly infected household."""
        sets, homes = SusceptibilitySets(self.homes, dose, case_penalty), self.homes
        total = sum(
            share * chance * sets.chances(size - vaccinated, vaccinated) @ sets.susceptibility
            for size, share in zip(homes.sizes.tolist(), homes.shares, strict=True)
            for vaccinated, chance in self._vaccinated(size)
        )
        return float(total / (homes.sizes @ homes.shares) / self._direct.sum())

    def _vaccinated(self, size: int) -> Iterator[tuple[int, float]]:
        """The numbers vaccinated in a household, with their chances."""
        coverage = self.homes.overall_coverage
        if self.homes.allocation == "random":
            for n in range(size + 1):
                yield n, math.comb(size, n) * coverage**n * (1 - coverage) ** (size - n)
        elif self.homes.allocation == "households":
            yield 0, 1 - coverage
            yield size, coverage
        else:
            whole, fraction = divmod(self.homes.vaccinated_per_household, 1)
            yield min(int(whole), size), 1 - fraction
            yield min(int(whole) + 1, size), fraction

    def _set_chances(self, sets: SusceptibilitySets, size: int, *, vaccinated: bool) -> Floats:
        """Over the housemates that a person of one arm has. A lone member of an empty arm lives with the other."""
        weights = []  # the number of vaccinated housemates, and how many people of the arm have that number
        for n, chance in self._vaccinated(size):
            housemates, in_arm = (n - 1, n) if vaccinated else (n, size - n)
            if chance * in_arm > 0:
                weights.append((housemates, chance * in_arm))
        if not weights:
            weights.append((0 if vaccinated else size - 1, 1.0))
        mixed: Floats = np.average(
            [sets.chances(size - 1 - n, n) for n, _ in weights], axis=0, weights=[w for _, w in weights]
        )
        return mixed


def _by_arm(values: Floats) -> Floats:
    return np.stack([values[UNVACCINATED].sum(axis=1), values[RESPONSES].sum(axis=(0, 2))])
