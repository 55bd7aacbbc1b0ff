"""Profile likelihood intervals that tell an interior maximum from a boundary and from a ridge."""

from collections.abc import Callable

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.estimation.interval import Interval, boundary_quantile, normal_quantile
from vaxfield.numerics.maxima import Summit
from vaxfield.numerics.roots import likelihood_limit, search

_FAR = 20.0  # a logarithm that stands for 0 or infinity
_STRIDE = 2.5
_HOPELESS = 30.0  # a fall in log-likelihood beyond any interval
LEVEL = 1e-4  # log-likelihoods closer than this count as equal

Climb = Callable[[Ints, Floats, Floats, Floats], Summit]
"""Given replicates, an origin for each, axes and starts, the maxima over origin + x @ axes."""


class Profile:
    """The log-likelihood along one quantity, with the other parameters at their best."""

    def __init__(self, climb: Climb, rows: Ints, top: Summit, regular: Bools, weights: Floats) -> None:
        self._climb, self._rows, self._top, self._regular = climb, rows, top, regular
        # Hold the quantity with its last parameter, and let the others move.
        held = int(np.flatnonzero(weights)[-1])
        self._others, self._unit = np.arange(weights.size) != held, np.eye(weights.size)[held]
        self._axes = (np.eye(weights.size) - np.outer(weights, self._unit))[self._others]
        self._peak: Floats = top.place @ weights
        covariance = np.linalg.inv(np.where(regular[:, None, None], top.curvature, np.eye(weights.size))) @ weights
        self._covariance = covariance
        self._se = np.where(regular, np.sqrt(np.abs(covariance @ weights)), np.nan)
        self._drift = (covariance / (covariance @ weights)[:, None])[:, self._others] * regular[:, None]
        self.failed = np.zeros(rows.size, dtype=bool)
        self._reset()

    def height(self, value: Floats, at: Ints) -> Floats:
        """The profile log-likelihood, or that of a point on the way which is already far too low.

        It is reached in strides, since after a leap every chance could round to 0 and leave no slope.
        """
        value, heights, going = np.clip(value, -_FAR, _FAR), np.empty(at.size), np.arange(at.size)
        while going.size:
            rows = at[going]
            stride = np.clip(value[going] - self._last_at[rows], -_STRIDE, _STRIDE)
            heights[going] = self._advance(stride, rows)
            outwards = (self._last_at[rows] - self._peak[rows]) * stride > 0
            hopeless = outwards & (heights[going] < self._top.height[rows] - _HOPELESS)
            going = going[(np.abs(stride) == _STRIDE) & ~hopeless]
        return heights

    def _advance(self, stride: Floats, at: Ints) -> Floats:
        self._last_at[at] += stride
        origin, start = self._last_at[at, None] * self._unit, self._last[at] + self._drift[at] * stride[:, None]
        found = self._climb(self._rows[at], origin, self._axes, start)
        # Far out a likelihood is so flat that a climb would never find its way back.
        inland = np.clip(start, -5, 1.5)
        if (far := np.flatnonzero((inland != start).any(axis=1) & ~self._regular[at])).size:
            again = self._climb(self._rows[at[far]], origin[far], self._axes, inland[far])
            better = again.height > found.height[far]
            for whole, part in zip(found, again, strict=True):
                whole[far[better]] = part[better]
        self._last[at] = found.place
        self.failed[at] |= ~found.converged & (found.height > self._top.height[at] - _HOPELESS)
        return found.height

    def interval(self, level: float, score_variance: Floats) -> Interval:
        """The logarithm of the quantity: infinite on a boundary, and NaN on a ridge or where no value is ruled out.

        Where the sandwich variance exceeds the model's, the log-likelihood is divided by their ratio.
        """
        sandwich = np.einsum("pi,pij,pj->p", self._covariance, score_variance, self._covariance)
        inflation = np.fmax(sandwich / self._se**2, 1)
        size, top = self._rows.size, self._top.height
        weak, edges = np.flatnonzero(~self._regular & self._top.converged), np.zeros((2, size), dtype=bool)
        for edge, side in zip(edges, (-1.0, 1.0), strict=True):
            edge[weak] = self._fresh(np.full(weak.size, side * _FAR), weak) > top[weak] - LEVEL
        found, z = Interval.empty(size), normal_quantile(level)
        inside = np.flatnonzero(self._top.converged & ~edges.any(axis=0))
        found.value[inside], found.se[inside] = self._peak[inside], (self._se * np.sqrt(inflation))[inside]
        for limit, side in ((found.low, -1.0), (found.high, 1.0)):
            self._reset()
            reach = side * np.fmin(z * found.se[inside], 2.0)
            limit[inside] = likelihood_limit(
                lambda x, at: self.height(x, at) / inflation[at],
                inside,
                self._peak[inside],
                (top / inflation)[inside],
                reach,
                z,
            )
        for i, (side, near, far) in enumerate(((1.0, found.low, found.high), (-1.0, found.high, found.low))):

            def beyond(x: Floats, at: Ints, side: float = side) -> Floats:
                root: Floats = np.sqrt(2 * np.maximum(top[at] - self.height(x, at), 0))
                return side * (root - boundary_quantile(level))

            at = np.flatnonzero(edges[i] & ~edges[1 - i])
            self._reset()
            found.value[at] = near[at] = -side * np.inf
            far[at] = search(beyond, at, np.zeros(at.size))
        unanswered = self._on_ridge(found, weak[found.value[weak] < np.inf]) | (
            np.isinf(found.low) & np.isinf(found.high)
        )
        return Interval(*(np.where(unanswered, np.nan, x) for x in found))

    def _on_ridge(self, found: Interval, at: Ints) -> Bools:
        """Whether the likelihood is still level a tenth of the way to a limit, so that the maximum is not one point."""
        ridge, value = np.zeros(self._rows.size, dtype=bool), found.value[at]
        for limit in (found.low[at], found.high[at]):
            with np.errstate(invalid="ignore"):
                probe = np.where(np.isinf(value), limit - np.log(10), value + np.clip((limit - value) / 10, -0.5, 0.5))
            some = np.isfinite(probe)
            ridge[at[some]] |= self._fresh(probe[some], at[some]) > self._top.height[at[some]] - LEVEL / 20
        return ridge

    def _fresh(self, value: Floats, at: Ints) -> Floats:
        self._reset()
        return self.height(value, at)

    def _reset(self) -> None:
        self._last: Floats = self._top.place[:, self._others]
        self._last_at: Floats = self._peak.copy()
