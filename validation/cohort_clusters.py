"""The coverage of `cohort`'s intervals where people come in clusters, with `--cluster` and without."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Floats
from vaxfield.estimation.cohort.clustered import ClusteredEstimates, ClusterParts
from vaxfield.estimation.cohort.counts import Cohorts
from vaxfield.estimation.cohort.estimators import CohortEstimates

THETA, PEOPLE, EXPOSURE = 0.4, 400, 0.2


class Coverage(NamedTuple):
    """The shares of runs whose interval held the truth."""

    setting: str
    estimator: str
    plain: float
    clustered: float


def measure(runs: int, seed: int) -> list[Coverage]:
    """Each estimator meets a vaccine of its own action."""
    rng, rows = np.random.default_rng(seed), []
    for estimator in ("ve_all_or_nothing", "ve_leaky"):
        for setting, clusters, by_cluster in _settings(rng, runs, leaky=estimator == "ve_leaky"):
            cohorts = clusters if by_cluster else clusters.crude()
            replicate, cluster = (each.ravel() for each in np.indices(clusters.c1.shape))
            group = cluster if by_cluster else np.zeros_like(cluster)
            parts = ClusterParts(replicate, group, cluster, clusters.each_group())
            fits = CohortEstimates(cohorts, 0.95), ClusteredEstimates(cohorts, parts, 0.95)
            intervals = [fit[estimator] for fit in fits]
            plain, widened = (np.mean((each.low <= 1 - THETA) & (each.high >= 1 - THETA)) for each in intervals)
            rows.append(Coverage(setting, estimator, float(plain), float(widened)))
    return rows


def _settings(rng: np.random.Generator, runs: int, *, leaky: bool) -> Iterator[tuple[str, Cohorts, bool]]:
    """Each setting, its counts by run and cluster, and whether the arms are compared within clusters."""

    def counts(vaccinated: Floats, exposure: Floats, theta: Floats | float) -> Cohorts:
        risk = -np.expm1(-exposure)
        protected_risk = -np.expm1(-theta * exposure) if leaky else np.minimum(theta * risk, 1)
        n1 = np.broadcast_to(vaccinated, exposure.shape).astype(int)
        return Cohorts.of(
            vaccinated_cases=rng.binomial(n1, protected_risk),
            vaccinated_total=n1,
            unvaccinated_cases=rng.binomial(PEOPLE - n1, risk),
            unvaccinated_total=PEOPLE - n1,
        )

    for villages in (10, 20, 60):
        exposure = rng.gamma(4, EXPOSURE / 4, (runs, villages))
        yield f"{villages} villages randomised", counts(np.arange(villages) % 2 * PEOPLE, exposure, THETA), False
    even, half = np.full((runs, 10), EXPOSURE), np.array(PEOPLE / 2)
    yield "10 sites that differ in VE", counts(half, even, THETA * rng.lognormal(-0.125, 0.5, even.shape)), True
    yield "10 sites that are alike", counts(half, even, THETA), True
