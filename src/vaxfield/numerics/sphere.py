"""The range of a quantity over a sphere of two or three normal scores, for many problems at once."""

from collections.abc import Callable
from functools import partial

import numpy as np

from vaxfield.arrays import Floats


def range_on_sphere(
    quantity: Callable[..., Floats], *, scores: int, radius: float, problems: int
) -> tuple[Floats, Floats, Floats]:
    """A quantity at scores of 0, and its least and greatest on the sphere. It must rise with all but the first."""

    def signed(side: float, angles: Floats) -> Floats:
        return side * quantity(*(side * radius * x for x in _unit_vector(angles)))

    centre = quantity(*np.zeros((scores, problems)))
    start = np.tile(np.array([[np.pi / 2], [np.pi / 4]])[: scores - 1], problems)
    least = -np.maximum(_compass_search(partial(signed, -1.0), start), -centre)
    greatest = np.maximum(_compass_search(partial(signed, 1.0), start), centre)
    return centre, least, greatest


def _unit_vector(angles: Floats) -> list[Floats]:
    """The point of a circle at one angle, or of a sphere at two."""
    if len(angles) == 1:
        (polar,) = angles
        return [np.cos(polar), np.sin(polar)]
    polar, azimuth = angles
    return [np.cos(polar), np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth)]


def _compass_search(function: Callable[[Floats], Floats], start: Floats) -> Floats:
    """The greatest value, by shrinking steps along each axis, which infinite values do not upset."""
    point, axes = start, np.eye(len(start))
    best = np.fmax(function(point), -np.inf)
    for step in np.pi / 3 * 0.6 ** np.arange(13):
        for direction in np.concatenate([axes, -axes]):
            trial = point + step * direction[:, None]
            value = function(trial)
            better = value > best
            point = np.where(better, trial, point)
            best = np.where(better, value, best)
    return best
