import numpy as np
from helpers import near

from vaxfield.numerics.roots import search


def test_the_root_finder_copes_with_flat_tails_and_no_root():
    shift = np.array([3.0, -25.0, 100.0, -100.0])
    roots = search(lambda x, rows: np.tanh(5 * (x - shift[rows])), np.arange(4), np.zeros(4))
    assert roots == near([3, -25, np.inf, -np.inf], 1e-9)
