"""Totals over runs that take the same memory however many runs there are."""

import math
from dataclasses import dataclass, fields

import numpy as np

from vaxfield.arrays import Bools, Floats
from vaxfield.model.households import Households
from vaxfield.simulation.engines import Batch, Job, by_household, household_sizes

_EXACT_SIZES = 1000


def size_edges(job: Job) -> Floats:
    """The least size in each bin of the histogram: every small size, and then a thousand even bins."""
    top = job.cap if job.engine == "branching" else math.ceil(job.population.at_risk.sum()) + 100
    even = np.ceil(np.linspace(_EXACT_SIZES, max(top, _EXACT_SIZES), 1001))
    return np.unique(np.concatenate([np.arange(_EXACT_SIZES), even]))


@dataclass
class Summary:
    """Sums over the runs so far. The first axis of `moments` and of `arms` is minor, then major."""

    moments: Floats  # the number of runs, and the sums of their sizes and of the squares
    arms: Floats  # the four counts by group
    histogram: Floats
    extras: Floats  # the sum of each of a block's extras
    households: Floats  # by size and cases

    @classmethod
    def of(cls, job: Job, block: Batch, major: Bools, edges: Floats) -> "Summary":
        """The sums of one block."""
        sizes = block.total_cases()
        kinds = np.stack([~major, major]).astype(float)
        households: Floats = np.zeros(0)
        if isinstance(job.population, Households) and block.persons:
            width = int(job.population.sizes.max()) + 1
            cells = household_sizes(job.population) * width + by_household(
                job.population, np.isfinite(block.persons.onset)
            )
            households = np.bincount(cells.ravel(), minlength=width**2).reshape(width, width).astype(float)
        return cls(
            np.einsum("kr,mr->km", kinds, np.stack([np.ones_like(sizes), sizes, sizes**2])),
            np.stack([np.einsum("kr,rg->kg", kinds, x) for x in block.four_counts()], axis=1),
            np.bincount(np.searchsorted(edges, sizes, side="right") - 1, minlength=edges.size).astype(float),
            np.array([x.sum() for x in block.extras.values()]),
            households,
        )

    def __add__(self, other: "Summary") -> "Summary":
        return Summary(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))
