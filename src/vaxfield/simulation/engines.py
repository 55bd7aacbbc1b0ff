"""A scenario made ready for an engine, and one block of its runs."""

import math
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.errors import InputError, choice
from vaxfield.model.groups import Groups, with_unvaccinated
from vaxfield.model.households import ALLOCATIONS, Households
from vaxfield.model.keys import ScenarioKeys
from vaxfield.model.scenario import CheckedScenario, keys_of, population_of

if TYPE_CHECKING:
    from vaxfield.simulation.kernels.households import People

ENGINES = ("generations", "gillespie", "sellke", "branching", "households")
EVENT_ENGINES = ("gillespie", "sellke")
CURVE_STEPS = 2000
_BLOCK_CELLS = 2**20
_MOST_IN_BLOCK = 4096


class Batch(NamedTuple):
    """Runs from `first` on. `people` and `cases` are (run, group, type), with type 0 the unvaccinated."""

    first: int
    people: Floats
    cases: Floats
    extras: dict[str, Floats]  # a number for each run
    curves: Floats | None = None
    persons: "People | None" = None

    def four_counts(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Vaccinated cases and total, and unvaccinated cases and total, as (run, group)."""
        cases, people = (sum(x[..., k] for k in range(2, x.shape[2])) + x[..., 1] for x in (self.cases, self.people))
        return cases, people, self.cases[..., 0], self.people[..., 0]

    def take(self, runs: Ints) -> "Batch":
        """The counts and persons of some of the runs."""
        persons = type(self.persons)._make(x[runs] for x in self.persons) if self.persons else None
        return Batch(self.first, self.people[runs], self.cases[runs], {}, persons=persons)

    def total_cases(self) -> Floats:
        """Each run's size."""
        totals: Floats = np.einsum("rgk->r", self.cases)
        return totals


@dataclass(frozen=True)
class Job:
    """All that is needed to draw any block. A block's random numbers depend only on the seed, stream and block."""

    keys: ScenarioKeys
    population: Groups | Households
    engine: str
    runs: int
    seed: int
    stream: int = 0
    cap: float = math.inf
    curve_step: float = 0.0

    @cached_property
    def block_size(self) -> int:
        """Enough runs to dwarf a block's overhead, and few enough to share out. It never depends on the workers."""
        cells = len(self.population.names) * (self.population.responses.shape[1] + 1)
        if self.engine in ("generations", "branching"):
            cells *= 8
        else:
            cells += int(self.population.at_risk.sum()) + bool(self.curve_step) * CURVE_STEPS * cells
        return max(min(_BLOCK_CELLS // cells, _MOST_IN_BLOCK), 1)

    @property
    def blocks(self) -> int:
        """The number of blocks."""
        return -(-self.runs // self.block_size)

    def draw(self, block: int, halt: Ints) -> Batch:
        """Simulate one block. The block after the last is empty, which serves to compile the kernel."""
        first = block * self.block_size
        runs = max(min(self.block_size, self.runs - first), 0)
        random = np.random.Generator(np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=(self.stream, block))))
        if isinstance(self.population, Households):
            return _draw_households(self, self.population, random, first, runs, halt)
        return _draw_groups(self, self.population, random, first, runs, halt)


def prepare(
    scenario: CheckedScenario,
    runs: int,
    seed: int,
    engine: str | None = None,
    *,
    stream: int = 0,
    cap: float | None = None,
    curve_step: float = 0.0,
) -> Job:
    """Choose the fastest engine that can do the scenario, or check the one that was asked for."""
    keys, population = keys_of(scenario), population_of(scenario)
    timed = bool(curve_step) or min(keys.stop.time, keys.stop.severity, keys.stop.cases) < math.inf
    markov = keys.disease.infectious_period.cv == 1 and keys.disease.latent_period is None
    if isinstance(population, Households):
        if engine not in (None, "households") or curve_step:
            raise InputError("Households have an engine of their own, without curves. Leave out --engine and --curves.")
        engine = "households"
    elif engine is None:
        engine = "generations" if not timed else "gillespie" if markov else "sellke"
    elif choice("engine", engine, ENGINES[:4]) == "gillespie" and not markov:
        raise InputError(
            "The gillespie engine needs an exponential infectious period (cv = 1) and no latent period. "
            "Use --engine sellke."
        )
    elif timed and engine not in EVENT_ENGINES:
        raise InputError(
            f"The {engine} engine has no clock, so it cannot stop early or give curves. "
            "Use --engine sellke or gillespie."
        )
    if cap is not None and engine != "branching":
        raise InputError("--cap is for --engine branching. To stop another engine, set stop.cases in the scenario.")
    default_cap = min(10_000.0, float(population.at_risk.sum())) if engine == "branching" else math.inf
    return Job(keys, population, engine, runs, seed, stream, default_cap if cap is None else cap, curve_step)


def _latency(keys: ScenarioKeys) -> tuple[float, float]:
    latent = keys.disease.latent_period
    return (float(latent.mean), float(latent.cv)) if latent else (0.0, 0.0)


def _nearest(amounts: Floats) -> Floats:
    rounded: Floats = np.floor(amounts + 0.5)
    return rounded


def _draw_groups(job: Job, groups: Groups, random: np.random.Generator, first: int, runs: int, halt: Ints) -> Batch:
    from vaxfield.simulation.kernels.start import Runs, Setup

    vaccinated, stop = _nearest(groups.at_risk * groups.coverage), job.keys.stop
    share, susceptibility, infectivity = np.ascontiguousarray(with_unvaccinated(groups.responses, 1.0).swapaxes(1, 2))
    latent_mean, latent_cv = _latency(job.keys)
    setup = Setup(
        unvaccinated=groups.at_risk - vaccinated,
        vaccinated=vaccinated,
        infected=groups.infected,
        share=share,
        susceptibility=susceptibility,
        infectivity=infectivity,
        own_susceptibility=groups.susceptibility,
        community_hazard=groups.community_hazard,
        pressure=np.ascontiguousarray(groups.pressure.T),
        period=groups.period,
        cv=groups.cv,
        latent_mean=latent_mean,
        latent_cv=latent_cv,
        introductions=groups.introductions,
        stop_time=stop.time,
        stop_severity=stop.severity,
        stop_cases=float(min(stop.cases, job.cap)),
        curve_step=job.curve_step,
    )
    curves = np.zeros((runs, CURVE_STEPS * bool(job.curve_step), len(groups.names), 2))
    people, cases = np.zeros((2, runs, *share.shape))
    out = Runs(people, cases, np.zeros(runs), np.zeros(runs), np.zeros(runs), curves)
    module = import_module(f"vaxfield.simulation.kernels.{'generations' if job.engine == 'branching' else job.engine}")
    getattr(module, job.engine)(random, setup, out, halt)
    extras = {"severity": out.severity}
    if job.engine in EVENT_ENGINES:
        extras["duration"] = out.duration
    if job.engine != "generations":
        extras["stopped"] = out.stopped
    return Batch(first, out.people, out.cases, extras, curves if job.curve_step else None)


def _draw_households(
    job: Job, homes: Households, random: np.random.Generator, first: int, runs: int, halt: Ints
) -> Batch:
    from vaxfield.simulation.kernels.households import People, Setup, households

    members, allocation = homes.counts * homes.sizes, ALLOCATIONS.index(homes.allocation)
    share, susceptibility, infectivity = np.ascontiguousarray(with_unvaccinated(homes.responses, 1.0))
    latent_mean, latent_cv = _latency(job.keys)
    setup = Setup(
        sizes=homes.sizes,
        counts=homes.counts,
        vaccinated=_nearest(homes.level * (members, homes.counts, np.ones_like(members))[allocation]).astype(np.int64),
        allocation=allocation,
        share=share,
        susceptibility=susceptibility,
        infectivity=infectivity,
        within_rate=homes.within_rate,
        between_rate=homes.between_rate,
        period=homes.period,
        cv=homes.cv,
        latent_mean=latent_mean,
        latent_cv=latent_cv,
        community_hazard=homes.community_hazard,
        community_period=homes.community_period,
        index_case=homes.index_case,
        introductions=homes.introductions,
        stop_time=job.keys.stop.time,
    )
    shape, types = (runs, int(members.sum())), setup.share.size
    out = People(np.zeros(shape, np.int8), np.zeros(shape), np.zeros(shape, np.int8))
    households(random, setup, out, halt)
    # Index cases, like those infectious at the start of a group's outbreak, are in no count.
    cell = (np.arange(runs)[:, None] * members.size + np.repeat(np.arange(members.size), members)) * types + out.kind
    people, cases = (
        np.bincount(cell[chosen & (out.index_case == 0)], minlength=runs * members.size * types)
        .reshape(runs, members.size, types)
        .astype(float)
        for chosen in (True, np.isfinite(out.onset))
    )
    return Batch(first, people, cases, {}, persons=out)


def household_sizes(homes: Households) -> Ints:
    """The size of each household, in the order in which its members are numbered."""
    return np.repeat(homes.sizes, homes.counts)


def by_household(homes: Households, values: Ints | Bools) -> Ints:
    """Add up (run, person) into (run, household)."""
    sizes = household_sizes(homes)
    return np.add.reduceat(values.astype(np.int64), sizes.cumsum() - sizes, axis=1)
