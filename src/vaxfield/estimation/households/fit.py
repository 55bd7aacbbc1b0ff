"""Fit a household likelihood, with a profile interval for each quantity that the data can identify."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.estimation.households.parameters import HOUSEMATE_HAZARD, PARAMETER_COUNT
from vaxfield.estimation.households.profile import TOLERANCE, Profile
from vaxfield.estimation.interval import Interval
from vaxfield.numerics.fixed_point import chance_of_any
from vaxfield.numerics.maxima import Maximum, maximise

# Each quantity is a sum of the logarithms of the community's hazard, a housemate's hazard, and the
# relative susceptibility and infectivity of the vaccinated.
QUANTITIES = {
    "cpi": (1, 0, 0, 0),
    "sar": (0, 1, 0, 0),
    "ve_susceptibility": (0, 0, 1, 0),
    "ve_infectiousness": (0, 0, 0, 1),
    "ve_total": (0, 0, 1, 1),
}
_FIRST_START = np.log([0.1, 0.2, 0.6, 0.8])
_OTHER_STARTS = np.log([[0.01, 1.0, 1.0, 0.2], [0.5, 0.02, 0.2, 3.0]])
LEAST_INFORMATION = 0.25  # in every direction, for a likelihood to count as regular
MOST_ATTEMPTS = 3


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


def ve_from_logs(logs: Interval) -> Interval:
    """From the logarithm of a ratio to one minus the ratio."""
    ratio = logs.transformed(np.exp)
    return ratio._replace(se=ratio.value * logs.se).complement()


class _BestPoints:
    """The most likely point that any search has met, for each replicate."""

    def __init__(self, start: Floats, replicates: int) -> None:
        self.point: Floats = np.tile(start, (replicates, 1))
        self.log_likelihood: Floats = np.full(replicates, -np.inf)

    def record(self, rows: Ints, points: Floats, log_likelihood: Floats) -> None:
        """Keep those of the points that are better."""
        better = log_likelihood > self.log_likelihood[rows]
        self.point[rows[better]] = points[better]
        self.log_likelihood[rows[better]] = log_likelihood[better]


class HouseholdFit:
    """`intervals` has NaN where a quantity is not identified, and in all of a replicate that did not converge.

    A point is the logarithms of the parameters that are free: the housemate's hazard always, the community's
    with `community`, and the vaccine's two with `vaccine`.
    """

    def __init__(self, model: Model, names: Sequence[str], level: float, *, community: bool, vaccine: bool) -> None:
        self._model, self._level = model, level
        self._free = np.array([community, True, vaccine, vaccine])
        self._names = [name for name in names if not np.array(QUANTITIES[name])[~self._free].any()]
        self.converged: Bools = np.zeros(model.replicates, dtype=bool)
        self.parameters: Floats = np.zeros((model.replicates, PARAMETER_COUNT))
        self.dispersion = np.ones(model.replicates)  # how much households differ in spread, over what the model expects
        self._logs = {name: Interval.empty(model.replicates) for name in self._names}
        self._best = _BestPoints(_FIRST_START[self._free], model.replicates)
        rows: Ints = np.arange(model.replicates)
        for _ in range(MOST_ATTEMPTS):  # a profile that beats the maximum restarts the fit from there
            if rows.size:
                rows = self._fit(rows)
        self.intervals = {name: self._on_natural_scale(name) for name in self._names}

    def _parameters_at(self, points: Floats) -> Floats:
        parameters = np.tile([0.0, 0.0, 1.0, 1.0], (len(points), 1))  # no hazard, and no effect of the vaccine
        parameters[:, self._free] = np.exp(points)
        return parameters

    def _maximise_and_record(self, rows: Ints, *, origin: Floats, axes: Floats, start: Floats) -> Maximum:
        """Maximise over origin + x @ axes, and record the result among the best points."""

        def log_likelihood(x: Floats, at: Ints) -> Floats:
            return self._model.log_likelihood(self._parameters_at(origin[at] + x @ axes), rows[at])

        maximum = maximise(log_likelihood, start)
        self._best.record(rows, origin + maximum.point @ axes, maximum.log_likelihood)
        return maximum

    def _search_and_record(self, rows: Ints, start: Floats) -> Maximum:
        """`_maximise_and_record` with nothing held."""
        return self._maximise_and_record(rows, origin=np.zeros_like(start), axes=np.eye(start.shape[1]), start=start)

    def _fit(self, rows: Ints) -> Ints:
        """Fill in the results of some replicates, and return those that have to be fitted again."""
        maximum = self._search_and_record(rows, self._best.point[rows])
        regular = maximum.converged & (np.linalg.eigvalsh(maximum.information).min(axis=1) > LEAST_INFORMATION)
        if not regular.all():  # a weak likelihood may have another maximum
            weak = rows[~regular]
            for start in _OTHER_STARTS[:, self._free]:
                self._search_and_record(weak, np.tile(start, (weak.size, 1)))
            maximum.overwrite(~regular, self._search_and_record(weak, self._best.point[weak]))
        self.converged[rows] = maximum.converged
        self.parameters[rows] = self._parameters_at(maximum.point)

        observed = self._model.score_variance(self.parameters)
        score_variance = maximum.information if observed is None else observed[np.ix_(rows, self._free, self._free)]
        housemate = np.count_nonzero(self._free[:HOUSEMATE_HAZARD])  # its position in a point
        self.dispersion[rows[regular]] = (
            score_variance[regular, housemate, housemate] / maximum.information[regular, housemate, housemate]
        )

        for name in self._names:
            weights = np.array(QUANTITIES[name], float)[self._free]
            profile = Profile(self._maximise_and_record, rows=rows, maximum=maximum, regular=regular, weights=weights)
            self._logs[name].fill(rows, profile.interval(self._level, score_variance))
            self.converged[rows[profile.failed]] = False
        beaten: Ints = rows[self._best.log_likelihood[rows] > maximum.log_likelihood + 10 * TOLERANCE]
        self.converged[beaten] = False
        return beaten

    def _on_natural_scale(self, name: str) -> Interval:
        """From a logarithm to a VE, or to the chance that a hazard infects."""
        logs = Interval._make(np.where(self.converged, x, np.nan) for x in self._logs[name])
        if name.startswith("ve_"):
            return ve_from_logs(logs)
        cv = self._model.cv if name == "sar" else 0.0  # the community has no infectious period
        hazard = logs.transformed(np.exp)
        chance = hazard.transformed(lambda x: chance_of_any(x, cv))
        with np.errstate(invalid="ignore"):
            return chance._replace(se=(1 - chance.value) * hazard.value / (1 + cv**2 * hazard.value) * logs.se)
