"""A gamma distribution as a few dozen points with positive weights."""

import numpy as np
from scipy.special import expit, gammainccinv, gammaincinv

from vaxfield.arrays import Floats


def gamma_nodes(cv: float, step: float = 0.1) -> tuple[Floats, Floats]:
    """Points of mean 1, and their weights, by the tanh-sinh rule on the quantiles. cv 0 is one point."""
    if cv == 0:
        return np.ones(1), np.ones(1)
    t = np.arange(-round(3.2 / step), round(3.2 / step) + 1) * step
    below, above = expit(np.pi * np.sinh(t)), expit(-np.pi * np.sinh(t))
    points = np.where(t < 0, gammaincinv(cv**-2, below), gammainccinv(cv**-2, above)) * cv**2
    weights = np.cosh(t) * below * above
    return points, weights / weights.sum()
