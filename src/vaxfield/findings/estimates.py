"""A quantity with its interval."""

import math
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Estimate:
    """One quantity with its interval. Shares are fractions.

    None stands for no answer, and an infinity for no bound. `group` and `arm` are None where the
    estimate covers all groups or all arms.
    """

    name: str
    group: str | None
    arm: str | None
    value: float | None
    low: float | None
    high: float | None
    se: float | None
    method: str


def estimate(
    name: str, numbers: float | Sequence[float], method: str, group: str | None = None, arm: str | None = None
) -> Estimate:
    """An `Estimate` from a value alone, or from value, low, high and se, with NaN where there is none."""
    given = list(numbers) if isinstance(numbers, Sequence) else [numbers]
    given += [math.nan] * (4 - len(given))
    value, low, high, se = (None if math.isnan(x) else float(x) + 0.0 for x in given)  # adding 0.0 turns -0.0 to 0.0
    if se == math.inf:
        se = None
    return Estimate(name=name, group=group, arm=arm, value=value, low=low, high=high, se=se, method=method)
