"""The maxima of many small likelihoods at once, by Newton's method on finite differences.

SciPy's optimisers take one problem at a time, and a simulation study has tens of thousands.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints

Surface = Callable[[Floats, Ints], Floats]
"""Given rows of coordinates and the problem that each belongs to, the heights there."""

MOST_STEPS = 150
_DIFFERENCE = 1e-3
_LONGEST_STEP = 2.0
_BOX = 45.0


class Summit(NamedTuple):
    """Where each climb ended. `curvature` is minus the matrix of second derivatives."""

    place: Floats
    height: Floats
    curvature: Floats
    converged: Bools


def climb(surface: Surface, start: Floats) -> Summit:
    """Climb until the next step promises next to nothing, which also ends a climb towards an asymptote."""
    problems, size = start.shape
    found = Summit(
        start.copy(), surface(start, np.arange(problems)), np.zeros((problems, size, size)), np.full(problems, not size)
    )
    live = np.flatnonzero(~found.converged)
    for _ in range(MOST_STEPS):
        if not live.size:
            break
        slope, found.curvature[live] = _derivatives(surface, found.place[live], found.height[live], live)
        scale = np.maximum(np.abs(found.height[live]), 100)  # rounding errors grow with the height
        values, vectors = np.linalg.eigh(found.curvature[live])
        along = np.einsum("pij,pi->pj", vectors, slope)
        moves = np.clip(along / np.maximum(np.abs(values), 2e-9 * scale[:, None]), -_LONGEST_STEP, _LONGEST_STEP)
        promise = (along * moves).sum(axis=1)
        close = promise < 1e-7 + 1e-12 * scale
        improved = _step(surface, found, live, np.einsum("pij,pj->pi", vectors, moves), close)
        found.converged[live] = close | (~improved & (promise < 1e-5))
        live = live[improved & ~close]
    return found


def _derivatives(surface: Surface, place: Floats, height: Floats, problems: Ints) -> tuple[Floats, Floats]:
    size, axes = place.shape[1], np.eye(place.shape[1])
    pairs = list(combinations(range(size), 2))
    forwards = _DIFFERENCE * np.array([*axes, *(axes[i] + axes[j] for i, j in pairs)])
    offsets = np.concatenate([forwards, -forwards])
    around = surface((place[:, None] + offsets).reshape(-1, size), problems.repeat(len(offsets)))
    ahead, behind = np.split(around.reshape(len(place), -1) - height[:, None], 2, axis=1)
    bend = -(ahead + behind) / _DIFFERENCE**2
    curvature = bend[:, None, :size] * axes
    for at, (i, j) in enumerate(pairs, size):
        curvature[:, i, j] = curvature[:, j, i] = (bend[:, at] - bend[:, i] - bend[:, j]) / 2
    return (ahead - behind)[:, :size] / (2 * _DIFFERENCE), curvature


def _step(surface: Surface, found: Summit, live: Ints, moves: Floats, last: Bools) -> Bools:
    """Take each step, shortened until it goes up, and say which did. A last step gets one try."""
    improved, trying = np.zeros(live.size, dtype=bool), np.arange(live.size)
    for shortening in 0.3 ** np.arange(10):
        place = np.clip(found.place[live[trying]] + shortening * moves[trying], -_BOX, _BOX)
        height = surface(place, live[trying])
        up = height > found.height[live[trying]]
        found.place[live[trying[up]]] = place[up]
        found.height[live[trying[up]]] = height[up]
        improved[trying[up]] = True
        trying = trying[~up & ~last[trying]]
        if not trying.size:
            break
    return improved
