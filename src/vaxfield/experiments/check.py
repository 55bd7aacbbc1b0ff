"""An estimator beside its truth, and the sums from which its performance follows."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Floats
from vaxfield.estimation.interval import Interval

_ROUNDING = 1e-12


class Check(NamedTuple):
    """An estimator, to be run only if it is wanted. The truth may differ between runs."""

    estimator: str
    group: str | None
    truth: Floats | float
    run: Callable[[], Interval]


@dataclass(frozen=True)
class Sums:
    """What `performance` needs from some runs, in a form that adds up.

    The numbers are NumPy's, so that a division by a count of 0 gives NaN.
    """

    runs: np.int64
    truths: np.float64
    answered: np.int64  # runs with an interval
    covered: np.int64
    finite: np.int64  # runs with a finite estimate, over which the next five are added
    estimates: np.float64
    errors: np.float64
    errors_squared: np.float64
    errors_cubed: np.float64
    errors_to_fourth: np.float64
    bounded: np.int64  # runs with two finite limits, over which the next two are added
    widths: np.float64
    widths_squared: np.float64

    @classmethod
    def of(cls, interval: Interval, truth: Floats | float) -> "Sums":
        """The sums of one batch."""
        truths = np.broadcast_to(truth, interval.value.shape)
        covered = (interval.low - _ROUNDING <= truths) & (truths <= interval.high + _ROUNDING)
        finite = np.isfinite(interval.value)
        error = interval.value[finite] - np.where(np.isfinite(truths), truths, 0)[finite]
        square = error * error
        bounded = np.isfinite(interval.low) & np.isfinite(interval.high)
        width = interval.high[bounded] - interval.low[bounded]
        return cls(
            runs=np.int64(truths.size),
            truths=truths.sum(),
            answered=(~np.isnan(interval.low)).sum(),
            covered=covered.sum(),
            finite=finite.sum(),
            estimates=interval.value[finite].sum(),
            errors=error.sum(),
            errors_squared=square.sum(),
            errors_cubed=np.dot(square, error),
            errors_to_fourth=np.dot(square, square),
            bounded=bounded.sum(),
            widths=width.sum(),
            widths_squared=np.dot(width, width),
        )

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))


def performance(sums: Sums) -> dict[str, float]:
    """Each measure with its Monte Carlo standard error, NaN where the runs are too few.

    Coverage is among the runs with an interval, the mean and spread among those with a finite
    estimate, and the width among those with two finite limits.
    """
    with np.errstate(all="ignore"):
        truth = sums.truths / sums.runs
        bias = sums.errors / sums.finite
        variance = np.maximum(sums.errors_squared - sums.errors * bias, 0) / (sums.finite - 1)
        mean_se = np.sqrt(variance / sums.finite)
        fourth_moment = (
            sums.errors_to_fourth - 4 * bias * sums.errors_cubed + 6 * bias**2 * sums.errors_squared
        ) / sums.finite - 3 * bias**4
        sd_se = np.sqrt(np.maximum(fourth_moment - variance**2, 0) / (4 * sums.finite * variance))
        width = sums.widths / sums.bounded
        width_variance = np.maximum(sums.widths_squared - sums.widths * width, 0) / (sums.bounded - 1)
        measures = {
            "mean": (sums.estimates / sums.finite, mean_se),
            "bias": (bias, mean_se) if np.isfinite(truth) else (math.nan, math.nan),
            "sd": (np.sqrt(variance), sd_se),
            "coverage": (math.nan, math.nan) if np.isnan(truth) else _share(sums.covered, sums.answered),
            "width": (width, np.sqrt(width_variance / sums.bounded)),
            "no_answer": _share(sums.runs - sums.answered, sums.runs),
            "unbounded": _share(sums.answered - sums.bounded, sums.runs),
        }
    columns = {"truth": float(truth)}
    for name, (value, se) in measures.items():
        columns[name] = float(value)
        columns[f"{name}_se"] = float(se)
    return columns


def _share(part: np.int64, whole: np.int64) -> tuple[float, float]:
    """A share and its binomial standard error."""
    share = part / whole
    return share, np.sqrt(share * (1 - share) / whole)
