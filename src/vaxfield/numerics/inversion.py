"""The angles at which to sum the characteristic function of a count, to get its chances back.

The count must be a sum of independent yes-or-no draws, as a noncentral hypergeometric one is. With variance V, it has
no chance worth adding beyond 8 √V + 12 of its mean, and its characteristic function at angle t is no larger than
exp(-V (1 - cos t)). The first bound sets the angles' spacing, and the second shows that only the first few count.
"""

from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Floats

_NEGLIGIBLE = 34.0  # exp(-34) is below rounding error


def reach(variance: Floats) -> Floats:
    """How far from its mean the count can lie."""
    return np.asarray(np.ceil(8 * np.sqrt(variance) + 12))


def widest_angle(variance: Floats) -> Floats:
    """Beyond this, the characteristic function is 0 to rounding error."""
    return np.arccos(np.maximum(1 - _NEGLIGIBLE / np.maximum(variance, 1e-9), -1))


class Angles(NamedTuple):
    """By angle and count. The real part of Σ weights × φ(values) × exp(-i values k) is the chance of k, near the mean.

    Each angle but 0 stands for its negative too. π is never one, since a factor of φ can be 0 there.
    """

    values: Floats
    weights: Floats

    @classmethod
    def of(cls, *, variance: Floats, span: Floats) -> "Angles":
        """For counts from 0 to `span`."""
        around = np.minimum(reach(variance), span + 1) // 2 * 2 + 1
        last = np.minimum(around // 2, np.ceil(widest_angle(variance) * around / (2 * np.pi)))
        steps = np.arange(last.max() + 1)[:, None]
        used = steps <= last
        return cls(used * steps * 2 * np.pi / around, used * np.where(steps, 2, 1) / around)
