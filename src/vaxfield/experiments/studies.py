"""Simulate, estimate and compare, block by block."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vaxfield.arrays import Floats, Ints
from vaxfield.experiments.check import Check, sums
from vaxfield.experiments.designs import checks
from vaxfield.model.groups import Groups
from vaxfield.simulation.engines import Batch, Job
from vaxfield.simulation.major import MajorRule
from vaxfield.simulation.pools import Pool, not_halted

Key = tuple[str, str, str | None]
"""A design, an estimator and a group."""


@dataclass(frozen=True)
class Experiment:
    """One setting. No `estimators` means all of the designs'."""

    job: Job
    designs: Sequence[str]
    estimators: Sequence[str]
    level: float
    kept: MajorRule

    def checks(self, block: Batch) -> Iterator[tuple[Key, Check]]:
        """The wanted estimators on a block."""
        for design in self.designs:
            for check in checks(self.job, design, block, self.level):
                if check.estimator in self.estimators or not self.estimators:
                    yield (design, check.estimator, check.group), check

    def on_offer(self) -> dict[Key, Check]:
        """Every estimator of the designs, on an empty block. That compiles the engine where Ctrl-C can reach it."""
        return dict(replace(self, estimators=()).checks(self.job.draw(self.job.blocks, not_halted())))

    def seconds_per_run(self) -> float:
        """A rough cost of the estimators."""
        population = self.job.population
        if isinstance(population, Groups):
            return 1e-5 * len(population.names)
        return len(self.estimators or range(8)) * (
            2e-3 * (int(population.sizes.max()) / 5) ** 4 + 1e-6 * float(population.at_risk.sum())
        )


def _measure(experiment: Experiment, number: int, halt: Ints) -> tuple[int, dict[Key, Floats]]:
    block = experiment.job.draw(number, halt)
    kept = np.flatnonzero(experiment.kept.met(block))
    measured = experiment.checks(block.take(kept)) if kept.size else ()
    return kept.size, {key: sums(check.run(), check.truth) for key, check in measured if not halt[0]}


def run_experiments(
    experiments: Sequence[Experiment], pool: Pool, advance: Callable[[int], None]
) -> list[tuple[int, dict[Key, Floats]]]:
    """For each experiment, the number of runs kept and each estimator's sums."""
    owners = [(i, number) for i, experiment in enumerate(experiments) for number in range(experiment.job.blocks)]
    totals: list[tuple[int, dict[Key, Floats]]] = [(0, {})] * len(experiments)
    results = pool.results(partial(_measure, experiments[i], number) for i, number in owners)
    for (i, _), (kept, found) in zip(owners, results, strict=True):
        before, so_far = totals[i]
        totals[i] = (before + kept, so_far | {key: so_far.get(key, 0) + x for key, x in found.items()})
        advance(1)
    return totals
