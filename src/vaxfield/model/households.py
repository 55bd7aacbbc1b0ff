"""A population of households."""

import math
from dataclasses import dataclass

import numpy as np

from vaxfield.arrays import Floats, Ints
from vaxfield.errors import InputError
from vaxfield.model.checking import check_shares, introductions_of
from vaxfield.model.keys import HouseholdKeys, PeriodKeys, ScenarioKeys
from vaxfield.model.responses import response_array
from vaxfield.model.vaccine import Vaccine

ALLOCATIONS = ("random", "households", "fixed")


@dataclass(frozen=True)
class Households:
    """Arrays over household sizes. Rates are those between unvaccinated people."""

    sizes: Ints
    shares: Floats  # of households
    counts: Ints  # the shares in whole households
    allocation: str
    overall_coverage: float  # of people or of whole households; 0 under fixed allocation
    vaccinated_per_household: float  # under fixed allocation, and otherwise 0
    within_rate: float  # on each housemate
    between_rate: float  # on the whole population
    period: float
    cv: float
    responses: Floats  # (share, susceptibility or infectivity; response)
    community_hazard: float
    community_period: float
    index_case: bool
    introductions: int

    @property
    def names(self) -> list[str]:
        """Each size is a group in the results."""
        return [f"size {size}" for size in self.sizes]

    @property
    def at_risk(self) -> Floats:
        """The people in households of each size."""
        people: Floats = self.counts.sum() * self.shares * self.sizes
        return people

    @property
    def coverage(self) -> Floats:
        """The share vaccinated in households of each size."""
        if self.allocation == "fixed":
            return np.minimum(self.vaccinated_per_household / self.sizes, 1.0)
        return np.full(self.sizes.size, self.overall_coverage)

    @property
    def anyone_vaccinated(self) -> bool:
        """Under whichever allocation."""
        return self.overall_coverage > 0 or self.vaccinated_per_household > 0


def build_households(keys: ScenarioKeys, homes: HouseholdKeys, vaccine: Vaccine) -> Households:
    """Check the rules that span several keys."""
    check_shares("households.sizes", list(homes.sizes.values()))
    if (homes.within_rate is None) == (homes.sar is None):
        raise InputError("households needs either sar or within_rate, and not both.")
    fixed = homes.allocation == "fixed"
    if fixed != (homes.vaccinated_per_household is not None) or (fixed and homes.coverage is not None):
        raise InputError(
            'households.vaccinated_per_household goes with allocation = "fixed", and takes the place of coverage.'
        )
    if (homes.vaccinated_per_household or homes.coverage) and not keys.vaccine:
        raise InputError("Some households are vaccinated, so the scenario needs a [vaccine] table.")
    if keys.disease.r0 is not None or keys.contacts:
        raise InputError(
            "disease.r0 and [contacts] are for groups. For households set between_rate; predict shows its R0."
        )
    if keys.stop.severity < math.inf or keys.stop.cases < math.inf:
        raise InputError("stop.severity and stop.cases are for groups. Households can stop at a time.")
    sizes = np.array(sorted(size for size, share in homes.sizes.items() if share))
    shares = np.array([homes.sizes[size] for size in sizes.tolist()]) / sum(homes.sizes.values())
    period = keys.disease.infectious_period
    seeded = homes.index_case or homes.community_risk > 0
    built = Households(
        sizes=sizes,
        shares=shares,
        counts=_whole(homes.count * shares),
        allocation=homes.allocation,
        overall_coverage=float(homes.coverage or 0),
        vaccinated_per_household=float(homes.vaccinated_per_household or 0),
        within_rate=_rate_from_sar(homes.sar or 0, period) if homes.within_rate is None else homes.within_rate,
        between_rate=homes.between_rate,
        period=period.mean,
        cv=period.cv,
        responses=response_array([vaccine])[..., 0],
        community_hazard=abs(math.log1p(-homes.community_risk)),
        community_period=homes.community_period,
        index_case=homes.index_case,
        introductions=introductions_of(keys, seeded=seeded),
    )
    if not seeded and not built.introductions:
        raise InputError("introductions is 0, so there is no first case. Set it, index_case or community_risk.")
    if built.introductions > built.counts @ built.sizes:
        raise InputError(f"introductions is {built.introductions}, which is more than the people at risk.")
    return built


def _rate_from_sar(sar: float, period: PeriodKeys) -> float:
    """The rate on a housemate that infects them with chance `sar`, over a gamma or fixed infectious period."""
    hazard = abs(math.log1p(-sar))
    if period.cv == 0:
        return hazard / period.mean
    return math.expm1(min(period.cv**2 * hazard, 600)) / period.cv**2 / period.mean


def _whole(amounts: Floats) -> Ints:
    """Round by largest remainder, which keeps the total."""
    whole: Ints = np.floor(amounts + 1e-9).astype(np.int64)
    whole[np.argsort(whole - amounts, kind="stable")[: round(amounts.sum()) - whole.sum()]] += 1
    return whole
