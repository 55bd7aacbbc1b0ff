"""How large a study must be."""

import math
from collections.abc import Iterator, Sequence
from typing import Unpack

import numpy as np
import polars as pl

from vaxfield.analyses.plan.layout import charts, lay_out, plan_notes
from vaxfield.analyses.plan.methods import describe_methods
from vaxfield.analyses.plan.options import PlanOptions
from vaxfield.analyses.shared.checks import refuse
from vaxfield.analyses.shared.declaring import Command
from vaxfield.analyses.shared.entry import analysis
from vaxfield.analyses.shared.options import ScenarioSource
from vaxfield.analyses.shared.running import checked_runs, checked_seed, progress
from vaxfield.analyses.shared.scenario_files import open_scenario
from vaxfield.analyses.shared.scenarios import scenario_inputs, scenario_title, unswept_notes
from vaxfield.cells.options import as_texts, given_share
from vaxfield.errors import InputError, choice
from vaxfield.estimation.interval import normal_quantile
from vaxfield.experiments.designs import check_arms, check_design, suited_designs
from vaxfield.experiments.planning import LARGEST, Goal, Point, crossing, current_size, resized, search_sizes, try_size
from vaxfield.experiments.studies import Experiment
from vaxfield.findings.estimates import Estimate, estimate
from vaxfield.findings.formats import percent, shown
from vaxfield.model.groups import Groups
from vaxfield.output.result import Result, View
from vaxfield.simulation.budget import check_budget
from vaxfield.simulation.engines import Job, prepare
from vaxfield.simulation.major import MajorRule, take_off_rule
from vaxfield.simulation.pools import open_pool

COMMAND = Command(
    summary="Find how many people, households or cases a study needs.",
    usage=("--example trial --above 30% --power 90%", "--example small-outbreaks --width 0.1"),
    methods=describe_methods,
)


@analysis(COMMAND)
def plan(scenario: ScenarioSource = None, **options: Unpack[PlanOptions]) -> Result:
    """Find by simulation the people, households or cases that a study needs.

    A study succeeds if its interval for VE lies `above` a threshold, 0 by default, or if it is no
    wider than `width`. `power` is the share of studies that must succeed.

    >>> result = plan(example="trial", above=0.3, seed=1)
    >>> round(result["size"].value, -2)
    1500.0

    About 1,500 people give four chances in five of showing that VE is above 30%.
    """
    level = options["level"]
    opened, file = open_scenario(scenario)
    runs, seed, goal = (
        checked_runs(options["runs"]),
        checked_seed(options["seed"]),
        _goal(options["power"], options["above"], options["width"]),
    )
    base = prepare(opened, runs, seed)
    chosen, unit = _design(base, ", ".join(as_texts(options["design"])))
    name = _estimator(base, chosen, ", ".join(as_texts(options["estimator"])), goal)
    with open_pool(options["workers"], options["scheduler"]) as pool, progress("Planning", None) as advance:

        def attempt(size: int) -> Point:
            scaled = resized(opened, unit, size)
            job = (
                prepare(scaled, runs, seed, "branching", stream=size, cap=1e12)
                if unit == "introductions"
                else prepare(scaled, runs, seed, stream=size)
            )
            experiment = Experiment(job, [chosen], [name], level, take_off_rule(job))
            check_budget([job], pool.cores, local=pool.local, extra_seconds=experiment.seconds_per_run())
            advance(1)
            return try_size(size, experiment, goal, pool)

        most = LARGEST[unit] if base.engine in ("generations", "households") else 10**6
        points = search_sizes(attempt, *current_size(opened.to_dict(), unit), most, goal.power)
    estimates = list(_sizes(points, goal, unit, level))
    inputs = scenario_inputs(opened, file) | {
        "seed": seed,
        "runs": runs,
        "design": chosen,
        "estimator": name,
        "power": goal.power,
    }
    inputs["unit"] = "cases" if unit == "introductions" else unit
    view = View(scenario_title("Study size", file), charts=charts)
    result = Result(
        "plan", level, inputs, estimates, list(unswept_notes(opened)), {"power": _table(points, unit)}, view
    )
    result.notes[:0] = plan_notes(result, points, goal)
    view.blocks = list(lay_out(result, goal, level))
    return result


def _goal(power: float | str, above: float | str | None, width: float | str | None) -> Goal:
    if width is not None:
        refuse({"above": above}, "together with --width")
    goal = Goal(
        given_share("--above", above or 0),
        None if width is None else given_share("--width", width),
        given_share("--power", power),
    )
    if not 0.1 <= goal.power <= 0.999 or goal.width == 0:
        raise InputError("--power must be from 0.1 to 0.999, and --width above 0.")
    return goal


def _design(job: Job, given: str) -> tuple[str, str]:
    """The design, and what it counts."""
    check_arms(job)
    seeded = isinstance(job.population, Groups) and job.population.infected.any()
    suited = [name for name in suited_designs(job) if not (seeded and name == "screening")]
    design = check_design(job, given or suited[0])
    if design == "screening" and design not in suited:
        raise InputError(
            "--design screening is planned for groups that start from introductions alone, "
            "with R under vaccination below 1."
        )
    return (
        design,
        "households" if job.engine == "households" else "introductions" if design == "screening" else "people",
    )


def _estimator(job: Job, design: str, given: str, goal: Goal) -> str:
    """The VE to plan for. Unless all respond alike, the leaky estimator is too high and flatters the power."""
    every = Experiment(job, [design], (), 0.95, MajorRule(0, "")).on_offer()
    offered = {name: check for (_, name, group), check in every.items() if name.startswith("ve") and not group}
    if not offered:
        raise InputError("plan needs a design that estimates VE, and a scenario in which someone is vaccinated.")
    share, susceptibility, _ = job.population.responses
    alike = np.allclose(share * (susceptibility - (share * susceptibility).sum(axis=0)), 0)
    default = "ve_all_or_nothing" if not alike and "ve_all_or_nothing" in offered else next(iter(offered))
    name = choice("estimator", given or default, list(offered))
    if goal.width is None and not (truth := float(np.mean(offered[name].truth))) > goal.above + 1e-9:
        raise InputError(
            f"The true {name} is {shown(truth)}, so no study can show that it is "
            f"above {percent(goal.above)}. Lower --above."
        )
    return name


def _sizes(points: Sequence[Point], goal: Goal, unit: str, level: float) -> Iterator[Estimate]:
    def whole(sizes: list[float], factor: float = 1) -> list[float]:
        return [math.nan] if math.isinf(sizes[0]) else np.ceil(np.array(sizes) * factor - 1e-9).tolist()

    z, method = normal_quantile(level), "simulation; Monte Carlo interval"
    sizes = crossing(points, goal.power, z, if_major=False)
    if unit == "introductions":
        yield estimate("size", whole(sizes, points[-1].cases / points[-1].runs / points[-1].size), method)
        yield estimate("introductions", whole(sizes), method)
    else:
        yield estimate("size", whole(sizes), method)
    if points[-1].major < points[-1].runs:
        yield estimate("size_if_major", whole(crossing(points, goal.power, z, if_major=True)), method)
        yield estimate("outbreak_probability", points[-1].major / points[-1].runs, "share of runs at the largest size")


def _table(points: Sequence[Point], unit: str) -> pl.DataFrame:
    rows = [
        {
            "size": round(point.cases / point.runs) if unit == "introductions" else point.size,
            "power": point.power(),
            "power_se": math.sqrt(point.power() * (1 - point.power()) / point.runs),
            "power_if_major": point.power(True),
            "mean_cases": point.cases / point.runs,
        }
        for point in points
    ]
    return pl.DataFrame(rows)
