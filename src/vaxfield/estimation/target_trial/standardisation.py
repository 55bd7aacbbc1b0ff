"""The risks of the vaccinated with their dose and without it, by g-computation after Wu and Benkeser.

One Cox model is of the reference arm's time on calendar days. The other is of the vaccinated, on days since time zero,
with the date of the dose as a further term. Each vaccinated person gets a risk under both, over the same days: those
on which both arms have somebody at risk in their stratum. On any other day one of the models knows no hazard, and
counting it under the other alone would bias the ratio.

Like people are tallied once, so a resample is only new weights for the same risk sets.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints, renumbered
from vaxfield.estimation.clusters import t_quantile
from vaxfield.estimation.follow_up.cox import Cox, Status
from vaxfield.estimation.follow_up.risk_sets import Register, RiskSets
from vaxfield.estimation.regression.fit import maximise
from vaxfield.estimation.regression.sample import Covariate, columns_of, joined_codes, line, quantile_knots, spline
from vaxfield.estimation.target_trial.trial import Margins, Risks, Trial
from vaxfield.numerics.one_thread import one_thread

SPLINE_FROM = 100  # vaccinated cases; with fewer, a spline in the date diverges in resamples
_RESAMPLE_TOLERANCE = 1e-2  # of the gain in log-likelihood before the last step, which then leaves about its square
_BATCH_CELLS = 2**18


class _Tally(NamedTuple):
    """Some `rows` of a trial by their `kind`, with one row as the `example` of each kind."""

    rows: Ints
    kind: Ints
    example: Ints

    @classmethod
    def of(cls, chosen: Bools, keys: Sequence[Ints | Bools]) -> "_Tally":
        rows = np.flatnonzero(chosen)
        kind = renumbered(joined_codes([key[rows].astype(np.int64) for key in keys]))
        example = np.zeros(kind.max(initial=-1) + 1, dtype=np.int64)
        example[kind] = rows
        return cls(rows, kind, example)

    def people(self, of_rows: Floats) -> Floats:
        return np.asarray(np.bincount(self.kind, of_rows[self.rows], self.example.size), dtype=float)


def _traits(trial: Trial) -> list[Ints]:
    return [trial.sample.stratum, *(each.codes for each in trial.sample.covariates)]


class _Arm:
    """Cox's model of the `chosen` rows, which are at risk from their `first` to their `last` day on its own scale."""

    def __init__(self, trial: Trial, chosen: Bools, first: Ints, last: Ints, cases: Floats) -> None:
        self._tally = _Tally.of(chosen, [*_traits(trial), first, last, cases > 0])
        rows, people = self._tally.example, self._tally.people(trial.sample.people)
        sample = trial.sample.take(rows)._replace(people=people, cases=self._tally.people(cases), arm=0 * rows)
        self.sets = RiskSets(Register(sample, first[rows], last[rows]), arms=1)
        self._model = Cox(self.sets, Status(np.zeros((0, 1)), np.ones(1, dtype=bool)))
        self._coefficients = maximise(self._model, self._model.start()).coefficients

    def hazards(self, columns: Floats, resample: Floats | None) -> tuple[Floats, Floats]:
        """The relative hazard at some covariates' columns, and the baseline in each risk set."""
        if resample is None:
            return self._model.hazards(self._coefficients, columns)
        model = self._model.reweighted(self.sets.with_people(self._tally.people(resample)))
        return model.hazards(maximise(model, self._coefficients, tolerance=_RESAMPLE_TOLERANCE).coefficients, columns)

    def on_days(self, stratum: Ints, days: Ints) -> tuple[Bools, Ints]:
        """For days in strata: whether anybody is at risk, and the risk set, or -1 if there is no case."""
        register = self.sets.register
        own = register.sample.stratum
        shape = int(max(stratum.max(), own.max())) + 1, int(max(days.max(), register.last.max())) + 2
        entering, risk_set = np.zeros(shape, dtype=np.int32), np.full(shape, -1, dtype=np.int32)
        np.add.at(entering, (own, register.first), 1)
        np.subtract.at(entering, (own, register.last + 1), 1)
        risk_set[self.sets.strata, self.sets.days] = np.arange(self.sets.days.size)
        return (entering.cumsum(axis=1) > 0)[stratum, days], risk_set[stratum, days]


class _Prediction:
    """One arm's model applied to the kinds of vaccinated people. A cohort is those of one stratum and time zero."""

    def __init__(self, arm: _Arm, columns: Floats, cohort: Ints, risk_sets: Ints) -> None:
        """`risk_sets` are by cohort and day since the lag, and -1 where no hazard counts."""
        self._arm, self._columns, self._cohort, self._shape = arm, columns, cohort, risk_sets.shape
        self._cells = np.nonzero(risk_sets >= 0)
        self._risk_set = risk_sets[self._cells]

    def curve(self, shares: Floats) -> Floats:
        """The mean risk by day, of kinds that have these shares of the people."""
        relative, baseline = self._arm.hazards(self._columns, None)
        hazard = np.zeros(self._shape)
        hazard[self._cells] = baseline[self._risk_set]
        cumulative, risk = hazard.cumsum(axis=1), np.zeros(self._shape[1])
        for some in np.array_split(np.arange(shares.size), shares.size * risk.size // _BATCH_CELLS + 1):
            risk -= shares[some] @ np.expm1(-relative[some, None] * cumulative[self._cohort[some]])
        return risk

    def quick_curve(self, shares: Floats, resample: Floats) -> Floats:
        """A resample's curve. It is exact at the horizon, and on the way there follows the mean hazard."""
        (cohorts, days), (cohort, day) = self._shape, self._cells
        relative, baseline = self._arm.hazards(self._columns, resample)
        hazard = baseline[self._risk_set]
        risk = -shares @ np.expm1(-relative * np.bincount(cohort, hazard, cohorts)[self._cohort])
        mean = np.bincount(day, hazard * np.bincount(self._cohort, shares * relative, cohorts)[cohort], days).cumsum()
        return np.asarray(1 - max(1 - risk, 0) ** (mean / mean[-1])) if mean[-1] else np.zeros(days)


class Uncounted(NamedTuple):
    """By day since the lag, the shares of the vaccinated for whom that day counts under neither model."""

    after_study: Floats  # it comes after anyone's last day
    no_reference: Floats
    no_vaccinated: Floats


class Standardisation:
    """The trial must have people in both arms."""

    @one_thread()
    def __init__(self, trial: Trial) -> None:
        is_case = trial.sample.cases > 0
        days = [np.minimum(each, trial.last + 1) for each in (trial.joins, trial.next_dose, trial.time_zero)]
        self._original = trial
        self._alike = _Tally.of(trial.in_reference | trial.vaccinated, [*_traits(trial), *days, trial.last, is_case])
        people, trial = self._alike.people(trial.sample.people), trial.take(self._alike.example)
        sample = trial.sample._replace(people=people, cases=people * (trial.sample.cases > 0))
        self._trial = trial = trial._replace(sample=sample)

        self.date = _date_term(trial)
        dated = trial._replace(sample=sample._replace(covariates=[*sample.covariates, self.date]))
        since = np.minimum(trial.last - trial.time_zero, trial.horizon)
        vaccinated = _Arm(dated, trial.vaccinated, np.full(since.size, trial.lag), since, trial.vaccinated_cases)
        reference = _Arm(trial, trial.in_reference, trial.joins, trial.last_in_reference, trial.reference_cases)

        self._kinds = _Tally.of(trial.vaccinated, _traits(dated))
        kinds = dated.take(self._kinds.example)
        cohorts = _Tally.of(kinds.vaccinated, [kinds.sample.stratum, kinds.time_zero])
        stratum = kinds.sample.stratum[cohorts.example, None]
        calendar = kinds.time_zero[cohorts.example, None] + trial.days
        has_vaccinated, vaccinated_sets = vaccinated.on_days(stratum, trial.days)
        has_reference, reference_sets = reference.on_days(stratum, calendar)
        counts, columns = has_vaccinated & has_reference, columns_of(kinds.sample.covariates, kinds.last.size)
        self._predictions = (
            _Prediction(vaccinated, columns, cohorts.kind, np.where(counts, vaccinated_sets, -1)),
            _Prediction(
                reference, columns[: -len(self.date.terms)], cohorts.kind, np.where(counts, reference_sets, -1)
            ),
        )
        self.has_common_days = bool(counts.any())
        after_study = calendar > self._original.last.max()
        reasons = after_study, ~has_reference & ~after_study, has_reference & ~has_vaccinated
        self.uncounted = Uncounted(*(cohorts.people(self._shares(people)) @ each for each in reasons))

    def _shares(self, people: Floats) -> Floats:
        of_kinds = self._kinds.people(people)
        return np.asarray(of_kinds / max(of_kinds.sum(), 1))

    @one_thread()
    def risks(self) -> Risks:
        shares = self._shares(self._trial.sample.people)
        return Risks(*(each.curve(shares) for each in self._predictions))

    @one_thread()
    def margins(
        self,
        runs: int,
        random: np.random.Generator,
        level: float,
        *,
        clustered: bool = False,
        advance: Callable[[int], None] = lambda _: None,
    ) -> Margins:
        """From resamples of people, or else of clusters. Student's t allows for the number of either."""
        freedom, scale = runs - 1, 1.0
        if clustered:
            clusters = np.unique(self._original.sample.cluster[self._alike.rows]).size
            freedom, scale = min(freedom, clusters - 1), np.sqrt(clusters / max(clusters - 1, 1))
        curves = []
        for resample in self._of_clusters(runs, random) if clustered else self._of_people(runs, random):
            shares = self._shares(resample)
            curves.append([each.quick_curve(shares, resample) for each in self._predictions])
            advance(1)
        deviations = Risks(*map(_log_deviations, np.swapaxes(curves, 0, 1)))
        return Margins.of(deviations, scale * float(t_quantile(level, np.asarray(freedom))))

    def _of_people(self, runs: int, random: np.random.Generator) -> Iterator[Floats]:
        """Each person is drawn a Poisson number of times, so like people need only one draw between them."""
        return (random.poisson(self._trial.sample.people).astype(float) for _ in range(runs))

    def _of_clusters(self, runs: int, random: np.random.Generator) -> Iterator[Floats]:
        alike, sample = self._alike, self._original.sample
        clusters, cluster = np.unique(sample.cluster[alike.rows], return_inverse=True)
        people = sample.people[alike.rows]
        for _ in range(runs):
            times = np.bincount(random.integers(clusters.size, size=clusters.size), minlength=clusters.size)
            yield np.asarray(np.bincount(alike.kind, people * times[cluster]), dtype=float)


def _date_term(trial: Trial) -> Covariate:
    """Time zero as a covariate of the vaccinated."""
    vaccinated = trial.vaccinated
    dates, own_codes = np.unique(trial.time_zero[vaccinated], return_inverse=True)
    codes, values = np.zeros(vaccinated.size, dtype=np.int64), dates.astype(float)
    codes[vaccinated] = own_codes
    knots = quantile_knots(values, np.bincount(own_codes, trial.sample.people[vaccinated]).astype(float), pieces=4)
    if trial.vaccinated_cases.sum() < SPLINE_FROM or knots.size < 3:
        return line("", own_codes, values)._replace(codes=codes)
    return spline("", codes, values, knots, [""] * knots.size)


def _log_deviations(risks: Floats) -> Floats:
    """From risks by resample and day. On a day by which some resample has no case, the delta method serves."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.where((risks > 0).all(axis=0), np.log(risks), risks / risks.mean(axis=0))
    return np.asarray((logs - logs.mean(axis=0)) / np.sqrt(len(risks) - 1))
