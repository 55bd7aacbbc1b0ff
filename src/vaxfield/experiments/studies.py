"""Simulate, estimate and compare, batch by batch."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Ints
from vaxfield.experiments.check import Check, Sums
from vaxfield.experiments.designs import checks
from vaxfield.model.groups import Groups
from vaxfield.simulation.batch import Batch
from vaxfield.simulation.engines import Job
from vaxfield.simulation.major import MajorRule
from vaxfield.simulation.pools import Pool, not_halted


class Key(NamedTuple):
    """What a row of a study's results is about."""

    design: str
    estimator: str
    group: str | None


class Measured(NamedTuple):
    """The number of runs kept, and each estimator's sums over them."""

    kept: int
    sums: dict[Key, Sums]

    def joined(self, other: "Measured") -> "Measured":
        """Over the runs of both."""
        sums = dict(self.sums)
        for key, more in other.sums.items():
            sums[key] = sums[key] + more if key in sums else more
        return Measured(self.kept + other.kept, sums)


@dataclass(frozen=True)
class Experiment:
    """One setting. No `estimators` means all of the designs'."""

    job: Job
    designs: Sequence[str]
    estimators: Sequence[str]
    level: float
    kept: MajorRule

    def checks(self, batch: Batch) -> Iterator[tuple[Key, Check]]:
        """The wanted estimators on a batch."""
        for design in self.designs:
            for check in checks(self.job, design, batch, self.level):
                if check.estimator in self.estimators or not self.estimators:
                    yield Key(design, check.estimator, check.group), check

    def on_offer(self) -> dict[Key, Check]:
        """Every estimator of the designs, on an empty batch. That compiles the engine where Ctrl-C can reach it."""
        return dict(replace(self, estimators=()).checks(self.job.draw(self.job.batches, not_halted())))

    def seconds_per_run(self) -> float:
        """A rough cost of the estimators."""
        population = self.job.population
        if isinstance(population, Groups):
            return 1e-5 * len(population.names)
        estimators = len(self.estimators) or 8
        return estimators * (2e-3 * (int(population.sizes.max()) / 5) ** 4 + 1e-6 * float(population.at_risk.sum()))


def _measure(experiment: Experiment, number: int, halt: Ints) -> Measured:
    batch = experiment.job.draw(number, halt)
    kept = np.flatnonzero(experiment.kept.met(batch))
    sums = {}
    if kept.size:
        for key, check in experiment.checks(batch.take(kept)):
            if not halt[0]:
                sums[key] = Sums.of(check.run(), check.truth)
    return Measured(kept.size, sums)


def run_experiments(experiments: Sequence[Experiment], pool: Pool, advance: Callable[[int], None]) -> list[Measured]:
    """What was measured in each experiment. `advance` hears of every batch that is done."""
    batches = [(i, number) for i, experiment in enumerate(experiments) for number in range(experiment.job.batches)]
    totals = [Measured(0, {}) for _ in experiments]
    results = pool.results(partial(_measure, experiments[i], number) for i, number in batches)
    for (i, _), measured in zip(batches, results, strict=True):
        totals[i] = totals[i].joined(measured)
        advance(1)
    return totals
