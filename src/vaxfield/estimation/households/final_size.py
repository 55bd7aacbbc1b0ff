"""The likelihood of final sizes (Longini and Koopman, after Hernandez-Suarez and Castillo-Chavez), with vaccination."""

from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Floats, Ints
from vaxfield.estimation.households.chain import final_size_chances
from vaxfield.numerics.chi_square import chi_square_tail
from vaxfield.numerics.quadrature import gamma_nodes

_LEAST_EXPECTED = 5


class Outcomes(NamedTuple):
    """Households by (replicate, outcome). Like households share one term, however many they are.

    A kind is the unvaccinated and vaccinated at risk, then the unvaccinated and vaccinated index cases.
    """

    kinds: Ints
    starts: Ints
    households: Floats

    @classmethod
    def of(cls, replicate: Ints, members: Ints, households: Floats, replicates: int) -> "Outcomes":
        """From rows of a kind's four numbers, followed by the unvaccinated and vaccinated cases among those at risk."""
        base = int(members.max()) + 1
        codes, kind = np.unique(members[:, :4] @ base ** np.arange(4), return_inverse=True)
        kinds = codes[:, None] // base ** np.arange(4) % base
        starts = np.concatenate([[0], ((kinds[:, 0] + 1) * (kinds[:, 1] + 1)).cumsum()])
        outcome = starts[kind] + members[:, 4] * (members[:, 1] + 1) + members[:, 5]
        table = np.bincount(replicate * starts[-1] + outcome, households, replicates * starts[-1])
        return cls(kinds, starts, table.reshape(replicates, -1).astype(float))

    def describe(self) -> Ints:
        """For each outcome, the six numbers that `of` takes."""
        kind = np.repeat(np.arange(len(self.kinds)), np.diff(self.starts))
        cases = np.divmod(np.arange(kind.size) - self.starts[kind], self.kinds[kind, 1] + 1)
        return np.column_stack([self.kinds[kind], *cases])


class FinalSizeModel:
    """With `with_case`, households without a case were never seen, and the rest are conditioned on that."""

    def __init__(self, outcomes: Outcomes, *, cv: float, with_case: bool) -> None:
        self.outcomes, self.cv, self._with_case = outcomes, cv, with_case
        self.replicates = len(outcomes.households)
        self._nodes = gamma_nodes(cv)

    def chances(self, parameters: Floats) -> Floats:
        """The chance of each outcome, given its kind of household and how households were found."""
        kinds, starts, _ = self.outcomes
        chances = final_size_chances(parameters, kinds, starts, *self._nodes)
        if self._with_case:
            chances[:, starts[:-1]] = 0
            seen = np.maximum(np.add.reduceat(chances, starts[:-1], axis=1), 1e-300)
            chances /= seen.repeat(np.diff(starts), axis=1)
        return chances

    def log_likelihood(self, parameters: Floats, rows: Ints) -> Floats:
        """For each row of parameters, on the replicate that `rows` names."""
        total, chunk = np.empty(rows.size), max(2**20 // int(self.outcomes.starts[-1]), 1)
        for start in range(0, rows.size, chunk):
            part = slice(start, start + chunk)
            logs = np.log(np.maximum(self.chances(parameters[part]), 1e-300))
            total[part] = np.einsum("ro,ro->r", self.outcomes.households[rows[part]], logs)
        return total

    def score_variance(self, parameters: Floats) -> None:
        """The model has its own variation between cases, so its information is taken as it is."""


class SizeTable(NamedTuple):
    """Observed and expected households. `labels` has their size, index cases, and cases with the index cases."""

    labels: Ints
    observed: Floats
    expected: Floats


def observed_and_expected(model: FinalSizeModel, parameters: Floats, row: int) -> SizeTable:
    """One replicate's households by size and cases, over all that the fitted model allows."""
    _, starts, households = model.outcomes
    of_kind = np.add.reduceat(households[row], starts[:-1]).repeat(np.diff(starts))
    expected, numbers = of_kind * model.chances(parameters[None])[0], model.outcomes.describe()
    index_cases, kept = numbers[:, 2:4].sum(axis=1), (of_kind > 0) & ((expected > 0) | (households[row] > 0))
    labels = np.column_stack([numbers[:, :4].sum(axis=1), index_cases, index_cases + numbers[:, 4:].sum(axis=1)])
    cells, cell = np.unique(labels[kept], axis=0, return_inverse=True)
    return SizeTable(cells, *(np.bincount(cell.ravel(), x[kept]).astype(float) for x in (households[row], expected)))


class FitTest(NamedTuple):
    """Pearson's test."""

    chi_square: float
    degrees_of_freedom: int
    p_value: float


def goodness_of_fit(table: SizeTable, fitted: int) -> FitTest | None:
    """Neighbouring outcomes of one size are joined until each expects 5 households. None if too few are left."""
    statistic, freedom = 0.0, -fitted
    for size in np.unique(table.labels[:, :2], axis=0):
        own = (table.labels[:, :2] == size).all(axis=1)
        cells = [np.zeros(2)]
        for pair in np.column_stack([table.observed[own], table.expected[own]]):
            cells[-1] += pair
            cells += [np.zeros(2)] * bool(cells[-1][1] >= _LEAST_EXPECTED)
        if len(cells) > 1:
            cells[-2] += cells[-1]
            statistic += sum((seen - mean) ** 2 / mean for seen, mean in cells[:-1])
            freedom += len(cells) - 2
    return FitTest(float(statistic), freedom, chi_square_tail(statistic, freedom)) if freedom > 0 else None
