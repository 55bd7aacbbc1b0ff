"""The members of households, as the estimators take them."""

from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.estimation.households.outcomes import MemberCounts, Outcomes


class People(NamedTuple):
    """An entry for each person, in order of household. Households are numbered from 0 over all replicates."""

    replicate: Ints
    household: Ints
    vaccinated: Ints  # 1, 0, or -1 for unknown
    case: Bools
    index_case: Bools
    onset: Floats  # NaN for a non-case
    start: Floats  # the first day at risk from the community
    end: Floats  # the last day on which an onset would have been seen

    def take(self, chosen: Bools) -> "People":
        """Some of the people, with their households numbered anew."""
        some = People._make(x[chosen] for x in self)
        return some._replace(household=np.cumsum(np.diff(some.household, prepend=some.household[:1]) != 0))

    def firsts(self) -> Ints:
        """The position of each household's first member."""
        return np.flatnonzero(np.diff(self.household, prepend=-1))

    def in_household(self, chosen: Bools) -> Ints:
        """How many of the chosen live in each household."""
        return np.bincount(self.household[chosen], minlength=int(self.household[-1]) + 1)

    def earliest_onset(self, among: Bools) -> Floats:
        """For each person, the first onset among the chosen in their household, or infinity."""
        earliest: Floats = np.minimum.reduceat(np.where(among & self.case, self.onset, np.inf), self.firsts())
        return earliest[self.household]

    def primary_onset(self) -> Floats:
        """For each person, the onset of their household's index case, or without one of its first case."""
        return self.earliest_onset(self.index_case | (self.in_household(self.index_case) == 0)[self.household])

    def first_of(self, chosen: Bools) -> Bools:
        """Of the chosen in each household, the one who stands first."""
        first = np.zeros_like(chosen)
        first[np.flatnonzero(chosen)[np.unique(self.household[chosen], return_index=True)[1]]] = True
        return first

    def outcomes(self, replicates: int) -> Outcomes:
        """The households' final sizes."""
        unvaccinated, vaccinated = self.vaccinated == 0, self.vaccinated == 1
        at_risk = ~self.index_case
        members = MemberCounts(
            unvaccinated_at_risk=self.in_household(unvaccinated & at_risk),
            vaccinated_at_risk=self.in_household(vaccinated & at_risk),
            unvaccinated_index=self.in_household(unvaccinated & self.index_case),
            vaccinated_index=self.in_household(vaccinated & self.index_case),
            unvaccinated_cases=self.in_household(unvaccinated & at_risk & self.case),
            vaccinated_cases=self.in_household(vaccinated & at_risk & self.case),
        )
        replicate = self.replicate[self.firsts()]
        return Outcomes.from_counts(
            members, replicate=replicate, households=np.ones(replicate.size), replicates=replicates
        )
