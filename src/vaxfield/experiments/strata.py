"""Within which groups a simulated study compares the arms."""

import numpy as np

from vaxfield.arrays import Ints
from vaxfield.experiments.truths import with_both_arms
from vaxfield.model.groups import Groups


def groups_by_stratum(groups: Groups) -> Ints:
    """A row for each stratum: a group, or a pair of groups. If no group has both arms, all are one stratum."""
    if groups.strata:
        return np.array(list(groups.strata.values()))
    every = np.arange(len(groups.names))
    return every[:, None] if with_both_arms(groups).any() else every[None, :]
