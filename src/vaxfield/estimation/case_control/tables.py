"""Two-by-two tables of cases and controls, and the estimators that need no search."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vaxfield.arrays import Bools, Floats
from vaxfield.estimation.interval import Interval, log_wald


class Tables(NamedTuple):
    """Counts by (replicate, stratum). `copies` says how many strata have that very table."""

    vaccinated_cases: Floats
    unvaccinated_cases: Floats
    vaccinated_controls: Floats
    unvaccinated_controls: Floats
    copies: Floats

    @classmethod
    def of(
        cls,
        *,
        vaccinated_cases: ArrayLike,
        unvaccinated_cases: ArrayLike,
        vaccinated_controls: ArrayLike,
        unvaccinated_controls: ArrayLike,
    ) -> "Tables":
        """From numbers, or arrays by stratum, or arrays by replicate and stratum."""
        counts = vaccinated_cases, unvaccinated_cases, vaccinated_controls, unvaccinated_controls, 1
        return cls._make(np.broadcast_arrays(*(np.atleast_2d(np.asarray(each, dtype=float)) for each in counts)))

    def crude(self) -> "Tables":
        """The strata added up."""
        sums = [(each * self.copies).sum(axis=1, keepdims=True) for each in self[:4]]
        return Tables._make([*sums, np.ones_like(sums[0])])

    def merged(self) -> "Tables":
        """One replicate's informative strata, with like tables as one. Matched sets then come to a few dozen."""
        used = self.informative()[0]
        counts = np.array(self[:4])[:, 0, used]
        order = np.lexsort(counts)
        starts = np.flatnonzero(np.diff(counts[:, order], prepend=-1).any(axis=0))
        copies = np.add.reduceat(self.copies[0, used][order], starts)
        return Tables._make([*counts[:, None, order[starts]], copies[None]])

    def informative(self) -> Bools:
        """Where a table has cases and controls, and vaccinated and unvaccinated."""
        a, b, c, d, _ = self
        return (a + b > 0) & (c + d > 0) & (a + c > 0) & (b + d > 0)


def mantel_haenszel(tables: Tables, level: float) -> Interval:
    """The odds ratio, with the interval of Robins, Breslow and Greenland (1986). At 0 or infinity there is none.

    For one table it is the cross-product ratio with Woolf's interval.

    >>> tables = Tables.of(vaccinated_cases=10, unvaccinated_cases=40, vaccinated_controls=50, unvaccinated_controls=50)
    >>> [round(x, 3) for x in mantel_haenszel(tables, 0.95).at(0)[:3]]
    [0.25, 0.113, 0.554]
    """
    a, b, c, d, copies = tables
    people = np.maximum(a + b + c + d, 1)
    r, s, p = copies * a * d / people, copies * b * c / people, (a + d) / people
    all_r, all_s = r.sum(axis=1), s.sum(axis=1)
    with np.errstate(all="ignore"):
        variance = (
            (p * r).sum(axis=1) / all_r**2
            + (p * s + (1 - p) * r).sum(axis=1) / (all_r * all_s)
            + ((1 - p) * s).sum(axis=1) / all_s**2
        ) / 2
        return log_wald(all_r / all_s, np.sqrt(variance), level)
