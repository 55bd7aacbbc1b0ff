"""Fit a household likelihood, with a profile interval for each quantity that the data can identify."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.estimation.households.profile import LEVEL, Profile
from vaxfield.estimation.interval import Interval
from vaxfield.numerics.fixed_point import chance_of_any
from vaxfield.numerics.maxima import Summit, climb

# Each quantity is a sum of the logarithms of the community's hazard, a housemate's hazard, and the
# relative susceptibility and infectivity of the vaccinated.
QUANTITIES = {
    "cpi": (1, 0, 0, 0),
    "sar": (0, 1, 0, 0),
    "ve_susceptibility": (0, 0, 1, 0),
    "ve_infectiousness": (0, 0, 0, 1),
    "ve_total": (0, 0, 1, 1),
}
_STARTS = np.log([[0.1, 0.2, 0.6, 0.8], [0.01, 1.0, 1.0, 0.2], [0.5, 0.02, 0.2, 3.0]])


class Model(Protocol):
    """A likelihood over replicates."""

    replicates: int
    cv: float

    def log_likelihood(self, parameters: Floats, rows: Ints) -> Floats:
        """For each row of the four parameters, on the replicate that `rows` names."""
        ...

    def score_variance(self, parameters: Floats) -> Floats | None:
        """The observed variance of the score in the logarithms, if the intervals are to allow for it."""
        ...


class HouseholdFit:
    """`intervals` has NaN where a quantity is not identified, and in all of a replicate that did not converge."""

    def __init__(self, model: Model, names: Sequence[str], level: float, *, community: bool, vaccine: bool) -> None:
        self._model, self._level = model, level
        self._free = np.array([community, True, vaccine, vaccine])
        self._names = [name for name in names if not np.array(QUANTITIES[name])[~self._free].any()]
        self.converged: Bools = np.zeros(model.replicates, dtype=bool)
        self.parameters: Floats = np.zeros((model.replicates, 4))
        self.dispersion = np.ones(model.replicates)  # how much households differ in spread, over what the model expects
        self._logs = {name: Interval.empty(model.replicates) for name in self._names}
        self._best = np.tile(_STARTS[0, self._free], (model.replicates, 1))
        self._record = np.full(model.replicates, -np.inf)
        rows: Ints = np.arange(model.replicates)
        for _ in range(3):  # a profile that finds a higher point than the maximum restarts the fit from there
            if rows.size:
                rows = self._fit(rows)
        self.intervals = {name: self._natural(name) for name in self._names}

    def _expanded(self, logs: Floats) -> Floats:
        parameters = np.tile([0.0, 0.0, 1.0, 1.0], (len(logs), 1))
        parameters[:, self._free] = np.exp(logs)
        return parameters

    def _climb(self, rows: Ints, origin: Floats, axes: Floats, start: Floats) -> Summit:
        """Maximise over origin + x @ axes, and keep the highest point ever seen."""
        found = climb(lambda x, at: self._model.log_likelihood(self._expanded(origin[at] + x @ axes), rows[at]), start)
        higher = found.height > self._record[rows]
        self._best[rows[higher]] = (origin + found.place @ axes)[higher]
        self._record[rows[higher]] = found.height[higher]
        return found

    def _fit(self, rows: Ints) -> Ints:
        """Fit some replicates, and return those that have to be fitted again."""
        size = int(self._free.sum())
        origin, axes = np.zeros((rows.size, size)), np.eye(size)
        top = self._climb(rows, origin, axes, self._best[rows])
        regular = top.converged & (np.linalg.eigvalsh(top.curvature)[:, 0] > 0.25)
        if not regular.all():  # a weak likelihood may have another peak
            for start in _STARTS[1:, self._free]:
                self._climb(rows[~regular], origin[~regular], axes, np.tile(start, ((~regular).sum(), 1)))
            for part, again in zip(
                top, self._climb(rows[~regular], origin[~regular], axes, self._best[rows[~regular]]), strict=True
            ):
                part[~regular] = again
        self.converged[rows], self.parameters[rows] = top.converged, self._expanded(top.place)
        spread = self._model.score_variance(self.parameters)
        spread = top.curvature if spread is None else spread[np.ix_(rows, self._free, self._free)]
        within = int(self._free[0])
        self.dispersion[rows[regular]] = spread[regular, within, within] / top.curvature[regular, within, within]
        for name in self._names:
            profile = Profile(self._climb, rows, top, regular, np.array(QUANTITIES[name], float)[self._free])
            for whole, part in zip(self._logs[name], profile.interval(self._level, spread), strict=True):
                whole[rows] = part
            self.converged[rows[profile.failed]] = False
        overtaken: Ints = rows[self._record[rows] > top.height + 10 * LEVEL]
        self.converged[overtaken] = False
        return overtaken

    def _natural(self, name: str) -> Interval:
        value, low, high, log_se = (np.where(self.converged, x, np.nan) for x in self._logs[name])
        ratio = Interval.of(np.exp(value), np.exp(low), np.exp(high))
        if name.startswith("ve_"):
            return ratio._replace(se=ratio.value * log_se).complement()
        cv = self._model.cv * (name == "sar")
        chance = Interval.of(*(chance_of_any(x, cv) for x in ratio[:3]))
        with np.errstate(invalid="ignore"):
            return chance._replace(se=(1 - chance.value) * ratio.value / (1 + cv**2 * ratio.value) * log_se)
