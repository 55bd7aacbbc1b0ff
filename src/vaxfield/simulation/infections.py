"""When each case of a batch was infected, and how long each run was watched."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.model.keys import ScenarioKeys
from vaxfield.model.responses import UNVACCINATED

if TYPE_CHECKING:
    from vaxfield.simulation.kernels.start import GroupSetup, Runs


class Infections(NamedTuple):
    """An entry for each case, in no order. But `end`, the time at which observation ended, is by run."""

    run: Ints
    group: Ints
    vaccinated: Bools
    time: Floats
    end: Floats

    def take(self, runs: Ints) -> "Infections":
        """Those of some runs, which are numbered anew."""
        number = np.full(self.end.size, -1)
        number[runs] = np.arange(runs.size)
        kept = number[self.run] >= 0
        return Infections(
            run=number[self.run[kept]],
            group=self.group[kept],
            vaccinated=self.vaccinated[kept],
            time=self.time[kept],
            end=self.end[runs],
        )


def times_at_constant_hazard(hazard: Floats, random: np.random.Generator) -> Floats:
    """For cases who each met their own `hazard` in all, the share of the period that had passed at their infection."""
    return np.asarray(-np.log1p(random.random(hazard.size) * np.expm1(-hazard)) / hazard)


def infections_of(runs: "Runs", setup: "GroupSetup", keys: ScenarioKeys, random: np.random.Generator) -> Infections:
    """From what an event engine recorded.

    The engines take all infections from outside to have happened by their time 0. Here those are spread over the
    infectious period before it, at a constant hazard, and time counts from the start of that period.
    """
    types = setup.share.shape[1]
    lead_in = keys.disease.infectious_period.mean if setup.community_hazard.any() else 0.0
    by_run_and_cell = np.arange(runs.from_outside.size).repeat(runs.from_outside.ravel().astype(np.int64))
    outside_run, outside_cell = np.divmod(by_run_and_cell, setup.share.size)
    hazard = (setup.community_hazard[:, None] * setup.susceptibility).ravel()[outside_cell]
    outside_time = lead_in * times_at_constant_hazard(hazard, random)

    recorded = np.arange(runs.times.shape[1]) < runs.recorded[:, None]
    group, kind = np.divmod(np.concatenate([outside_cell, runs.cells[recorded]]), types)
    return Infections(
        run=np.concatenate([outside_run, np.arange(runs.recorded.size).repeat(runs.recorded)]),
        group=group,
        vaccinated=kind != UNVACCINATED,
        time=np.concatenate([outside_time, lead_in + runs.times[recorded]]),
        end=lead_in + _end_of_observation(runs, keys.stop.time),
    )


def _end_of_observation(runs: "Runs", stop_time: float) -> Floats:
    """The stop that ended a run. One that died out is watched to the stop's time, or without one to its last case."""
    if_died_out = stop_time if math.isfinite(stop_time) else runs.times.max(axis=1, initial=0)
    return np.where(runs.stopped > 0, runs.duration, if_died_out)
