"""Relative exposure of the vaccinated, from who meets whom."""

import numpy as np

from vaxfield.arrays import Floats


def exposure_ratio(contacts: Floats, infected_share: Floats) -> Floats:
    """Rahman's D1 / D0 in each group, where D = Σ contacts × share infected.

    `contacts[g, a, h, b]` is the rate at which a person of group g and arm a (0 is unvaccinated)
    meets people of group h and arm b, and `infected_share` is (replicates, groups, arms). The ratio
    is 1 where neither arm was exposed, and 0 or infinite where only one was.
    """
    exposure = np.einsum("gahb,rhb->rga", contacts, infected_share)
    unvaccinated, vaccinated = np.moveaxis(exposure, -1, 0)
    with np.errstate(all="ignore"):
        return np.where(exposure.sum(axis=2) > 0, vaccinated / unvaccinated, 1.0)
