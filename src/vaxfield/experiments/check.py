"""An estimator beside its truth, and the sums from which its performance follows."""

import math
from collections.abc import Callable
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


def sums(found: Interval, truth: Floats | float) -> Floats:
    """What `performance` needs from some runs, in a form that adds up."""
    truths = np.broadcast_to(truth, found.value.shape)
    answered, finite = ~np.isnan(found.low), np.isfinite(found.value)
    covered = (found.low - _ROUNDING <= truths) & (truths <= found.high + _ROUNDING)
    error = found.value[finite] - np.where(np.isfinite(truths), truths, 0)[finite]
    bounded = np.isfinite(found.low) & np.isfinite(found.high)
    width, square = found.high[bounded] - found.low[bounded], error * error
    counts = (truths.size, truths.sum(), answered.sum(), covered.sum(), finite.sum(), found.value[finite].sum())
    return np.array(
        [*counts, error.sum(), square.sum(), square @ error, square @ square, width.size, width.sum(), width @ width]
    )


def performance(totals: Floats) -> dict[str, float]:
    """Each measure with its Monte Carlo standard error, NaN where the runs are too few.

    Coverage is among the runs with an interval, the mean and spread among those with a finite
    estimate, and the width among those with two finite limits.
    """
    kept, truths, answered, covered, finite, values, e1, e2, e3, e4, bounded, w1, w2 = totals
    with np.errstate(all="ignore"):
        truth, bias, width = truths / kept, e1 / finite, w1 / bounded
        variance = np.maximum(e2 - e1 * bias, 0) / (finite - 1)
        fourth = (e4 - 4 * bias * e3 + 6 * bias**2 * e2) / finite - 3 * bias**4
        measures = {
            "mean": (values / finite, np.sqrt(variance / finite)),
            "bias": (bias, np.sqrt(variance / finite)) if np.isfinite(truth) else (math.nan, math.nan),
            "sd": (np.sqrt(variance), np.sqrt(np.maximum(fourth - variance**2, 0) / (4 * finite * variance))),
            "coverage": _share(covered, answered),
            "width": (width, np.sqrt(np.maximum(w2 - w1 * width, 0) / (bounded - 1) / bounded)),
            "no_answer": _share(kept - answered, kept),
            "unbounded": _share(answered - bounded, kept),
        }
    pairs = (zip((name, f"{name}_se"), map(float, pair), strict=True) for name, pair in measures.items())
    return {"truth": float(truth), **{name: value for pair in pairs for name, value in pair}}


def _share(part: float, whole: float) -> tuple[float, float]:
    return part / whole, np.sqrt(part / whole * (1 - part / whole) / whole)
