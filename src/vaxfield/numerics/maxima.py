"""The maxima of many small likelihoods at once, by Newton's method on finite differences.

SciPy's optimisers take one problem at a time, and a simulation study has tens of thousands.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints

LogLikelihood = Callable[[Floats, Ints], Floats]
"""Given rows of parameters and the problem that each belongs to, the log-likelihoods there."""

MOST_STEPS = 150
_DIFFERENCE = 1e-3
_LONGEST_STEP = 2.0
_PARAMETER_BOUND = 45.0


class Maximum(NamedTuple):
    """Where each search ended. `information` is minus the matrix of second derivatives."""

    point: Floats
    log_likelihood: Floats
    information: Floats
    converged: Bools

    def take(self, problems: Ints | Bools) -> "Maximum":
        """Some of the problems."""
        return Maximum._make(field[problems] for field in self)

    def overwrite(self, problems: Ints | Bools, other: "Maximum") -> None:
        """Put `other` in the place of the chosen problems."""
        for mine, theirs in zip(self, other, strict=True):
            mine[problems] = theirs


def maximise(function: LogLikelihood, start: Floats) -> Maximum:
    """Step until the expected gain is next to nothing, which also ends a search along an asymptote."""
    problems, size = start.shape
    best = Maximum(
        point=start.copy(),
        log_likelihood=function(start, np.arange(problems)),
        information=np.zeros((problems, size, size)),
        converged=np.full(problems, size == 0),
    )
    live = np.flatnonzero(~best.converged)
    for _ in range(MOST_STEPS):
        if not live.size:
            break
        score, best.information[live] = derivatives(function, best.point[live], best.log_likelihood[live], live)
        scale = np.maximum(np.abs(best.log_likelihood[live]), 100)  # rounding errors grow with the log-likelihood
        eigenvalues, eigenvectors = np.linalg.eigh(best.information[live])
        rotated_score = np.einsum("pij,pi->pj", eigenvectors, score)
        curvature = np.maximum(np.abs(eigenvalues), 2e-9 * scale[:, None])
        rotated_step = np.clip(rotated_score / curvature, -_LONGEST_STEP, _LONGEST_STEP)
        expected_gain = (rotated_score * rotated_step).sum(axis=1)
        close = expected_gain < 1e-7 + 1e-12 * scale
        steps = np.einsum("pij,pj->pi", eigenvectors, rotated_step)
        improved = _improve_in_place(best, function, live=live, steps=steps, last=close)
        best.converged[live] = close | (~improved & (expected_gain < 1e-5))
        live = live[improved & ~close]
    return best


def derivatives(function: LogLikelihood, point: Floats, at_point: Floats, problems: Ints) -> tuple[Floats, Floats]:
    """The score and the observed information, by central differences along each axis and each pair of axes."""
    size = point.shape[1]
    axes = np.eye(size)
    pairs = list(combinations(range(size), 2))
    forwards = _DIFFERENCE * np.array([*axes, *(axes[i] + axes[j] for i, j in pairs)])
    offsets = np.concatenate([forwards, -forwards])
    around = function((point[:, None] + offsets).reshape(-1, size), problems.repeat(len(offsets)))
    ahead, behind = np.split(around.reshape(len(point), -1) - at_point[:, None], 2, axis=1)
    curvature = -(ahead + behind) / _DIFFERENCE**2
    information = curvature[:, None, :size] * axes
    for pair, (i, j) in enumerate(pairs, size):
        information[:, i, j] = information[:, j, i] = (curvature[:, pair] - curvature[:, i] - curvature[:, j]) / 2
    score = (ahead - behind)[:, :size] / (2 * _DIFFERENCE)
    return score, information


def _improve_in_place(best: Maximum, function: LogLikelihood, *, live: Ints, steps: Floats, last: Bools) -> Bools:
    """Move `best` by each step, shortened until it gains, and say which did. A last step gets one try."""
    improved = np.zeros(live.size, dtype=bool)
    trying = np.arange(live.size)
    for shortening in 0.3 ** np.arange(10):
        problems = live[trying]
        point = np.clip(best.point[problems] + shortening * steps[trying], -_PARAMETER_BOUND, _PARAMETER_BOUND)
        log_likelihood = function(point, problems)
        gained = log_likelihood > best.log_likelihood[problems]
        best.point[problems[gained]] = point[gained]
        best.log_likelihood[problems[gained]] = log_likelihood[gained]
        improved[trying[gained]] = True
        trying = trying[~gained & ~last[trying]]
        if not trying.size:
            break
    return improved
