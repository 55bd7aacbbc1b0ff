"""A population of households."""

import math
from dataclasses import dataclass

import numpy as np

from vaxfield.arrays import Floats, Ints
from vaxfield.errors import InputError
from vaxfield.model.checking import check_shares
from vaxfield.model.groups import response_array
from vaxfield.model.keys import HouseholdKeys, ScenarioKeys
from vaxfield.model.vaccine import Vaccine

ALLOCATIONS = ("random", "households", "fixed")


@dataclass(frozen=True)
class Households:
    """Arrays over household sizes. Rates are those between unvaccinated people."""

    sizes: Ints
    shares: Floats  # of households
    counts: Ints  # the shares in whole households
    allocation: str
    level: float  # the coverage, or under fixed allocation the number vaccinated in each household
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
            return np.minimum(self.level / self.sizes, 1.0)
        return np.full(self.sizes.size, self.level)


def build_households(keys: ScenarioKeys, own: HouseholdKeys, vaccine: Vaccine) -> Households:
    """Check the rules that span several keys."""
    check_shares("households.sizes", list(own.sizes.values()))
    if (own.within_rate is None) == (own.sar is None):
        raise InputError("households needs either sar or within_rate, and not both.")
    fixed = own.allocation == "fixed"
    if fixed != (own.vaccinated_per_household is not None) or (fixed and own.coverage is not None):
        raise InputError(
            'households.vaccinated_per_household goes with allocation = "fixed", and takes the place of coverage.'
        )
    level = float(own.vaccinated_per_household or own.coverage or 0)
    if level and not keys.vaccine:
        raise InputError("Some households are vaccinated, so the scenario needs a [vaccine] table.")
    if keys.disease.r0 is not None or keys.contacts:
        raise InputError(
            "disease.r0 and [contacts] are for groups. For households set between_rate; predict shows its R0."
        )
    if keys.stop.severity < math.inf or keys.stop.cases < math.inf:
        raise InputError("stop.severity and stop.cases are for groups. Households can stop at a time.")
    sizes = np.array(sorted(size for size, share in own.sizes.items() if share))
    shares = np.array([own.sizes[size] for size in sizes.tolist()]) / sum(own.sizes.values())
    period, seeded = keys.disease.infectious_period, own.index_case or own.community_risk > 0
    hazard = abs(math.log1p(-(own.sar or 0)))
    dose = math.expm1(min(period.cv**2 * hazard, 600)) / period.cv**2 if period.cv else hazard
    built = Households(
        sizes=sizes,
        shares=shares,
        counts=_whole(own.count * shares),
        allocation=own.allocation,
        level=level,
        within_rate=dose / period.mean if own.within_rate is None else own.within_rate,
        between_rate=own.between_rate,
        period=period.mean,
        cv=period.cv,
        responses=response_array([vaccine])[..., 0],
        community_hazard=abs(math.log1p(-own.community_risk)),
        community_period=own.community_period,
        index_case=own.index_case,
        introductions=int(not seeded) if keys.introductions is None else keys.introductions,
    )
    if not seeded and not built.introductions:
        raise InputError("introductions is 0, so there is no first case. Set it, index_case or community_risk.")
    if built.introductions > built.counts @ built.sizes:
        raise InputError(f"introductions is {built.introductions}, which is more than the people at risk.")
    return built


def _whole(amounts: Floats) -> Ints:
    """Round by largest remainder, which keeps the total."""
    whole: Ints = np.floor(amounts + 1e-9).astype(np.int64)
    whole[np.argsort(whole - amounts, kind="stable")[: round(amounts.sum()) - whole.sum()]] += 1
    return whole
