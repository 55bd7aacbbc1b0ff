"""Fit a household likelihood, with a profile interval for each quantity that the data can identify."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy.special import expit

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.estimation.households import kinds
from vaxfield.estimation.households.profile import TOLERANCE, Profile
from vaxfield.estimation.interval import Interval
from vaxfield.numerics.fixed_point import chance_of_any
from vaxfield.numerics.maxima import Maximum, maximise, maximise_quickly

# Each quantity is a sum of the logarithms of the community's hazard, a housemate's hazard, and the
# relative susceptibility and infectivity of the vaccinated.
QUANTITIES = {
    "cpi": (1, 0, 0, 0),
    "sar": (0, 1, 0, 0),
    "ve_susceptibility": (0, 0, 1, 0),
    "ve_infectiousness": (0, 0, 0, 1),
    "ve_total": (0, 0, 1, 1),
}
ALL_OR_NOTHING = "ve_susceptibility_all_or_nothing"
"""Takes the place of `ve_susceptibility` where the model's vaccine is all-or-nothing."""
CV = "cv"
_FIRST_START = np.log([0.1, 0.2, 0.6, 0.8])
_OTHER_STARTS = np.log([[0.01, 1.0, 1.0, 0.2], [0.5, 0.02, 0.2, 3.0]])
_FIRST_VARIANCE = 0.5
_NO_INFORMATION = 1e-3
LEAST_INFORMATION = 0.25  # in every direction, for a likelihood to count as regular
MOST_ATTEMPTS = 3


class Model(Protocol):
    replicates: int
    parameter_count: int
    cv: float | None  # of a case's infectiousness; None if it is the last parameter

    def log_likelihood(self, parameters: Floats, rows: Ints) -> Floats: ...

    def score_variance(self, parameters: Floats) -> Floats | None:
        """The observed variance of the score in the logarithms, if the intervals are to allow for it."""
        ...


def ve_from_logs(logs: Interval) -> Interval:
    ratio = logs.transformed(np.exp)
    return ratio._replace(se=ratio.value * logs.se).complement()


def weights_of(name: str, parameter_count: int) -> Floats:
    """The power of each parameter in a quantity."""
    if name == CV:
        return np.append(np.zeros(parameter_count - 1), 1.0)
    first_four = QUANTITIES["ve_susceptibility" if name == ALL_OR_NOTHING else name]
    return np.pad(np.array(first_four, float), (0, parameter_count - kinds.PARAMETER_COUNT))


def on_natural_scale(name: str, logs: Interval, cv: float | None = None) -> Interval:
    """From a logarithm to a VE, a cv, or the chance that a hazard infects. `cv` is the model's, if it was given."""
    if name == ALL_OR_NOTHING:
        unprotected = logs.transformed(expit)
        return unprotected._replace(se=unprotected.value * (1 - unprotected.value) * logs.se).complement()
    if name.startswith("ve_"):
        return ve_from_logs(logs)
    parameter = logs.transformed(np.exp)
    if name == CV:
        value, low, high, _ = parameter.transformed(lambda x: np.sqrt(kinds.variance_of(x)))
        se = value * (1 - (value / kinds.LARGEST_CV) ** 2) * logs.se / 2
        return Interval(value, low, np.where(logs.high == np.inf, np.inf, high), se)
    variation = cv if name == "sar" and cv else 0.0  # the community has no infectious period
    chance = parameter.transformed(lambda x: chance_of_any(x, variation))
    with np.errstate(invalid="ignore"):
        slope = (1 - chance.value) * parameter.value / (1 + variation**2 * parameter.value)
        return chance._replace(se=slope * logs.se)


class _BestPoints:
    """The most likely point that any search has met, for each replicate."""

    def __init__(self, start: Floats, replicates: int) -> None:
        self.point: Floats = np.tile(start, (replicates, 1))
        self.log_likelihood: Floats = np.full(replicates, -np.inf)

    def record(self, rows: Ints, points: Floats, log_likelihood: Floats) -> None:
        better = log_likelihood > self.log_likelihood[rows]
        self.point[rows[better]] = points[better]
        self.log_likelihood[rows[better]] = log_likelihood[better]


class HouseholdFit:
    """`intervals` has NaN where a quantity is not identified, and in all of a replicate that did not converge.

    A point is the logarithms of the parameters that are free: the housemate's hazard always, the community's
    with `community`, the vaccine's two with `vaccine`, and all that follow those.
    """

    def __init__(
        self,
        model: Model,
        names: Sequence[str],
        level: float,
        *,
        community: bool,
        vaccine: bool,
        only: Ints | None = None,  # the replicates to fit, if not all
    ) -> None:
        self._model, self._level = model, level
        count, replicates = model.parameter_count, model.replicates
        self._free = np.array([community, True, vaccine, vaccine] + [True] * (count - kinds.PARAMETER_COUNT))
        self._names = [name for name in names if not weights_of(name, count)[~self._free].any()]
        self.converged: Bools = np.zeros(replicates, dtype=bool)
        self.parameters: Floats = np.zeros((replicates, count))
        self.log_likelihood: Floats = np.full(replicates, np.nan)
        self.log_se: Floats = np.full((replicates, count), np.nan)  # of each parameter that the data pin down
        self.dispersion = np.ones(replicates)  # how much households differ in spread, over what the model expects
        self._logs = {name: Interval.empty(replicates) for name in self._names}
        self._best = _BestPoints(self._start(_FIRST_START), replicates)
        rows: Ints = np.arange(replicates) if only is None else only
        for _ in range(MOST_ATTEMPTS):  # a profile that beats the maximum restarts the fit from there
            if rows.size:
                rows = self._fit(rows)
        self.intervals = {name: self._on_natural_scale(name) for name in self._names}

    def _start(self, first_four: Floats) -> Floats:
        """A point at which no covariate has an effect."""
        logs = np.pad(first_four, (0, self._free.size - kinds.PARAMETER_COUNT))
        if self._model.cv is None:
            logs[-1] = np.log(_FIRST_VARIANCE)
        start: Floats = logs[self._free]
        return start

    def _parameters_at(self, points: Floats) -> Floats:
        parameters = np.ones((len(points), self._free.size))
        parameters[:, kinds.COMMUNITY_HAZARD] = 0
        parameters[:, self._free] = np.exp(points)
        return parameters

    def _maximise_and_record(
        self, rows: Ints, *, origin: Floats, axes: Floats, start: Floats, information: Floats | None = None
    ) -> Maximum:
        """Maximise over origin + x @ axes, and record the result among the best points."""

        def log_likelihood(x: Floats, at: Ints) -> Floats:
            return self._model.log_likelihood(self._parameters_at(origin[at] + x @ axes), rows[at])

        is_profile = len(axes) < origin.shape[1]
        maximum = (
            maximise_quickly(log_likelihood, start, information) if is_profile else maximise(log_likelihood, start)
        )
        self._best.record(rows, origin + maximum.point @ axes, maximum.log_likelihood)
        return maximum

    def _search_and_record(self, rows: Ints, start: Floats) -> Maximum:
        return self._maximise_and_record(rows, origin=np.zeros_like(start), axes=np.eye(start.shape[1]), start=start)

    def _fit(self, rows: Ints) -> Ints:
        """Fill in the results of some replicates, and return those that have to be fitted again."""
        maximum = self._search_and_record(rows, self._best.point[rows])
        regular = self._is_regular(maximum)
        if not regular.all():  # a weak likelihood may have another maximum
            weak = rows[~regular]
            for start in _OTHER_STARTS:
                self._search_and_record(weak, np.tile(self._start(start), (weak.size, 1)))
            maximum.overwrite(~regular, self._search_and_record(weak, self._best.point[weak]))
        maximum = maximum._replace(information=self._invertible(maximum.information))
        self.converged[rows] = maximum.converged
        self.parameters[rows] = self._parameters_at(maximum.point)
        self.log_likelihood[rows] = maximum.log_likelihood

        observed = self._model.score_variance(self.parameters)
        score_variance = maximum.information if observed is None else observed[np.ix_(rows, self._free, self._free)]
        housemate = np.count_nonzero(self._free[: kinds.HOUSEMATE_HAZARD])  # its position in a point
        self.dispersion[rows[regular]] = (
            score_variance[regular, housemate, housemate] / maximum.information[regular, housemate, housemate]
        )
        self.log_se[np.ix_(rows, self._free)] = _standard_errors(maximum.information, score_variance)

        for name in self._names:
            weights = weights_of(name, self._free.size)[self._free]
            is_sharp = regular & (self.log_se[rows, -1] < LEAST_INFORMATION**-0.5) if name == CV else regular
            profile = Profile(self._maximise_and_record, rows=rows, maximum=maximum, regular=is_sharp, weights=weights)
            self._logs[name].fill(rows, profile.interval(self._level, score_variance))
            self.converged[rows[profile.failed]] = False
        beaten: Ints = rows[self._best.log_likelihood[rows] > maximum.log_likelihood + 10 * TOLERANCE]
        self.converged[beaten] = False
        return beaten

    def _is_regular(self, maximum: Maximum) -> Bools:
        """Whether the first four parameters are well determined, net of the others. Those need not be."""
        main = np.count_nonzero(self._free[: kinds.PARAMETER_COUNT])
        information = self._invertible(maximum.information)
        explained = information[:, :main, main:] @ np.linalg.solve(
            information[:, main:, main:], information[:, main:, :main]
        )
        least = np.linalg.eigvalsh(information[:, :main, :main] - explained).min(axis=1)
        regular: Bools = maximum.converged & (least > LEAST_INFORMATION)
        return regular

    def _invertible(self, information: Floats) -> Floats:
        """A covariate's term may tell nothing, as where nobody in a band fell ill. It gets a trace of information."""
        main = np.count_nonzero(self._free[: kinds.PARAMETER_COUNT])
        values, vectors = np.linalg.eigh(information[:, main:, main:])
        raised = information.copy()
        raised[:, main:, main:] = np.einsum("rik,rk,rjk->rij", vectors, np.maximum(values, _NO_INFORMATION), vectors)
        return raised

    def _on_natural_scale(self, name: str) -> Interval:
        logs = Interval._make(np.where(self.converged, x, np.nan) for x in self._logs[name])
        return on_natural_scale(name, logs, self._model.cv)


def _standard_errors(information: Floats, score_variance: Floats) -> Floats:
    """The model's or the sandwich one, whichever is larger. NaN where the data say next to nothing."""
    values, vectors = np.linalg.eigh(information)
    covariance = np.einsum("rik,rk,rjk->rij", vectors, 1 / np.maximum(values, _NO_INFORMATION), vectors)
    own = np.einsum("rii->ri", covariance)
    sandwich = np.einsum("rij,rjk,rki->ri", covariance, score_variance, covariance)
    return np.where(own < 0.05 / _NO_INFORMATION, np.sqrt(np.maximum(own, sandwich)), np.nan)
