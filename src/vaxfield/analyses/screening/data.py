"""The cases and coverage of each group, as the screening method takes them."""

from dataclasses import dataclass, field

import numpy as np

from vaxfield.arrays import Floats
from vaxfield.errors import quote
from vaxfield.estimation.interval import normal_quantile, wilson
from vaxfield.estimation.screening import Cases
from vaxfield.records.records import Records


@dataclass
class Surveillance:
    """Arrays by group. `facts` has the coverage and whatever else is known, under the options' names."""

    groups: list[str]
    counts: Floats  # (group, status): unvaccinated, vaccinated, unknown
    imported: Floats
    outbreaks: Floats  # the rows of counts that had cases, or 1
    set_aside: Floats  # cases that count towards R alone: the partly vaccinated, and those without a coverage
    facts: dict[str, Floats] = field(default_factory=dict)
    introductions: float | None = None  # where only their total is known
    coverage_table: Records | None = None

    @property
    def grouped(self) -> bool:
        """Whether there are groups."""
        return self.groups != [""]

    @property
    def all_cases(self) -> Floats:
        """Every case, whether or not it counts towards VE."""
        total: Floats = self.counts.sum(axis=1) + self.imported + self.set_aside
        return total

    def where(self, at: int) -> str:
        """A group's name for a message."""
        return f" in group {quote(self.groups[at])}" if self.grouped else ""

    def cases(self, level: float) -> Cases:
        """What the estimators take. A group without cases gets a coverage that has no effect."""
        coverage = low = high = np.nan_to_num(self.facts["coverage"], nan=0.5)
        if "coverage_n" in self.facts:
            size = np.nan_to_num(self.facts["coverage_n"], nan=1.0)
            low, high = (
                wilson(coverage * size, size, np.array(z)) for z in (-normal_quantile(level), normal_quantile(level))
            )
        elif "coverage_low" in self.facts:
            low, high = (np.nan_to_num(self.facts[key], nan=0.5) for key in ("coverage_low", "coverage_high"))
        return Cases(*(x[None] for x in (self.counts[:, 1], self.counts[:, 0], coverage, low, high)))
