"""The chi-square's upper tail. Importing `scipy.special` for it would add a third to a command's time."""

import math

import numpy as np


def chi_square_tail(statistic: float, freedom: float) -> float:
    """P(X > statistic), for any positive degrees of freedom."""
    a, x = freedom / 2, statistic / 2
    if x <= 0:
        return 1.0
    scale = math.exp(a * math.log(x) - x - math.lgamma(a))
    terms = int(200 + 10 * math.sqrt(a))
    if x < a + 1:  # the lower tail's power series
        return max(1 - scale * float(1 + np.cumprod(x / (a + np.arange(1, terms))).sum()) / a, 0.0)
    fraction = 0.0  # Legendre's continued fraction, from its far end
    for n in range(terms, 0, -1):
        fraction = n * (a - n) / (x + 2 * n + 1 - a + fraction)
    return scale / (x + 1 - a + fraction)
