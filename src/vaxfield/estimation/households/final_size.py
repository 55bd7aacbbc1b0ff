"""The likelihood of final sizes (Longini and Koopman, after Hernandez-Suarez and Castillo-Chavez), with vaccination."""

import numpy as np

from vaxfield.arrays import Floats, Ints
from vaxfield.estimation.households.chain import final_size_chances
from vaxfield.estimation.households.goodness_of_fit import SizeTable
from vaxfield.estimation.households.outcomes import Outcomes
from vaxfield.numerics.quadrature import gamma_nodes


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


def observed_and_expected(model: FinalSizeModel, parameters: Floats, rows: Ints) -> SizeTable:
    """The households of some replicates by size and cases. `parameters` has a row for every replicate."""
    _, starts, households = model.outcomes
    of_kind = np.add.reduceat(households[rows], starts[:-1], axis=1).repeat(np.diff(starts), axis=1)
    observed = households[rows].sum(axis=0)
    expected = (of_kind * model.chances(parameters[rows])).sum(axis=0)
    kept = of_kind.any(axis=0) & ((expected > 0) | (observed > 0))
    members = model.outcomes.members()
    labels = np.column_stack([members.size, members.index_cases, members.all_cases])
    cells, cell = np.unique(labels[kept], axis=0, return_inverse=True)
    return SizeTable(
        labels=cells,
        observed=np.bincount(cell.ravel(), observed[kept]).astype(float),
        expected=np.bincount(cell.ravel(), expected[kept]).astype(float),
    )
