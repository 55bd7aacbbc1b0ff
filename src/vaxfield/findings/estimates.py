"""A quantity with its interval."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vaxfield.arrays import Floats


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


def estimates_by_group(
    name: str, numbers: Sequence[Floats], methods: Sequence[str], groups: Sequence[str | None], arm: str | None
) -> Iterator[Estimate]:
    """As `estimate`, for many groups at once: `numbers` are the arrays of value, low, high and se."""
    value, low, high, se = numbers
    arrays = value, low, high, np.where(np.isinf(se), np.nan, se)
    columns = [np.where(np.isnan(each), None, each + 0.0).tolist() for each in arrays]  # type: ignore[call-overload]
    for group, method, *row in zip(groups, methods, *columns, strict=True):
        yield Estimate(name, group, arm, row[0], row[1], row[2], row[3], method)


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
