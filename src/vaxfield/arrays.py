"""Names for the array types that pass between the layers, and the numbering of codes that all of them need."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def among(codes: Ints, chosen: Sequence[int]) -> Bools:
    """Which codes are one of a few. NumPy's own choice of method for whole numbers takes thirty times as long."""
    return np.isin(codes, chosen, kind="sort")


def sums_by(codes: Ints, amounts: Floats | Bools) -> Floats:
    """The sum for each code from 0. A tally is slowest where all are 0, as in a study without strata."""
    return np.bincount(codes, amounts).astype(float) if codes.any() else np.array([amounts.sum()], dtype=float)


def renumbered(codes: Ints) -> Ints:
    """Each code's place among the distinct codes, in their order. Codes of a narrow range need no sort.

    >>> renumbered(np.array([3, -1, 3, 0])).tolist()
    [2, 0, 2, 1]
    """
    if not codes.size or int(codes.max()) - int(codes.min()) > 4 * codes.size:
        return np.unique(codes, return_inverse=True)[1]
    from_zero = codes.astype(np.int64) - int(codes.min())
    places: Ints = np.cumsum(np.bincount(from_zero) > 0) - 1
    return places[from_zero]
