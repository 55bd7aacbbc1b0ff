"""The season that `averted` is given, and what it finds of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vaxfield.arrays import Floats, Ints
from vaxfield.comparison.fitting.timelines import Periods
from vaxfield.estimation.impact.programme import ByStatus
from vaxfield.findings.findings import Findings
from vaxfield.study_data import Account

HEADLINE = "cases_averted"


@dataclass(frozen=True, kw_only=True)
class Season:
    """An array has a value for each cell, which is one series in one period. Cells are in order of series and time.

    A series is the rows that follow one group of people, such as an age group in a district.
    """

    cases: Floats
    coverage: Floats  # by cell and vaccinated arm, the share whose doses count
    reached: Floats  # the share with any dose, whether or not it counts yet
    population: Floats | None = None
    by_status: ByStatus | None = None
    ve: Floats | None = None  # the estimate and its two limits, each by cell and arm, if it is known from elsewhere
    lag: int = 0
    series: Ints = field(default_factory=lambda: np.zeros(1, dtype=int))
    group: Ints = field(default_factory=lambda: np.zeros(1, dtype=int))
    groups: Sequence[str] = ()
    periods: Periods | None = None  # whose `of_row` is by cell
    has_long_periods: bool = False  # so long that vaccination may begin again in each
    coverage_table: Mapping[str, Any] | None = None  # what the JSON records about it
    account: Account = field(default_factory=Account)

    @property
    def period(self) -> Ints:
        return self.periods.of_row if self.periods else np.zeros_like(self.series)

    @property
    def groups_to_fit(self) -> Sequence[str]:
        return () if self.account.is_second_reading else self.groups

    @property
    def has_ve_limits(self) -> bool:
        return self.ve is not None and bool((self.ve[1] < self.ve[2]).any())


@dataclass(frozen=True, kw_only=True)
class AvertedFindings(Findings):
    season: Season
    target: float | None
    averted: Floats  # in each cell
    weights: Floats  # of each cell in a mean coverage
