"""How large a study must be."""

import math
from collections.abc import Iterator, Sequence
from typing import Unpack

import numpy as np
import polars as pl

from vaxfield.analyses.plan.charts import charts
from vaxfield.analyses.plan.layout import CAVEATS, lay_out
from vaxfield.analyses.plan.methods import describe_methods
from vaxfield.analyses.plan.notes import plan_notes
from vaxfield.analyses.plan.options import PlanOptions
from vaxfield.analyses.shared.checks import refuse
from vaxfield.analyses.shared.declaring import Command
from vaxfield.analyses.shared.entry import analysis
from vaxfield.analyses.shared.options import ScenarioSource
from vaxfield.analyses.shared.running import checked_runs, checked_seed, progress
from vaxfield.analyses.shared.scenario_files import Scenario, open_scenario
from vaxfield.analyses.shared.scenario_leads import contact_caveats, efficacy_notes
from vaxfield.analyses.shared.scenarios import scenario_inputs, scenario_title, unswept_notes
from vaxfield.cells.options import as_texts, given_share
from vaxfield.errors import InputError, choice
from vaxfield.estimation.interval import normal_quantile, wilson
from vaxfield.experiments.designs import check_arms, check_design, suited_designs, suited_estimator
from vaxfield.experiments.planning import LARGEST, Goal, Point, crossing, current_size, resized, search_sizes, try_size
from vaxfield.experiments.studies import Experiment
from vaxfield.findings.estimates import Estimate, estimate
from vaxfield.findings.formats import percent, shown
from vaxfield.model.groups import Groups
from vaxfield.output.result import Result, View
from vaxfield.simulation.budget import check_budget
from vaxfield.simulation.engines import Job, prepare
from vaxfield.simulation.major import MajorRule, take_off_rule
from vaxfield.simulation.pools import Pool, open_pool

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
    runs, seed = checked_runs(options["runs"]), checked_seed(options["seed"])
    goal = _goal(options)
    job = prepare(opened, runs, seed)
    design = _design(job, ", ".join(as_texts(options["design"])))
    estimator = _estimator(job, design, ", ".join(as_texts(options["estimator"])), goal)
    unit = _unit(job, design)
    with open_pool(options["workers"], options["scheduler"]) as pool:
        points = _search(opened, job, pool, design=design, estimator=estimator, goal=goal, level=level)

    estimates = {each.name: each for each in _sizes(points, goal, unit, level)}
    settings = {
        "seed": seed,
        "runs": runs,
        "design": design,
        "estimator": estimator,
        "power": goal.power,
        "unit": "cases" if unit == "introductions" else unit,
    }
    notes = [
        *plan_notes(estimates["size"], points, goal, level),
        *efficacy_notes([job.population], [estimator]),
        *unswept_notes(opened),
    ]
    view = View(scenario_title("Study size", file), caveats=CAVEATS | contact_caveats(notes), charts=charts)
    result = Result(
        "plan",
        level=level,
        inputs=scenario_inputs(opened, file) | settings,
        estimates=estimates.values(),
        notes=notes,
        tables={"power": _table(points, unit)},
        view=view,
    )
    view.blocks = list(lay_out(result, goal, level))
    return result


def _search(
    scenario: Scenario, base: Job, pool: Pool, *, design: str, estimator: str, goal: Goal, level: float
) -> list[Point]:
    """Simulate studies of the scenario at one size after another. `base` is its job at its own size."""
    unit = _unit(base, design)
    with progress("Planning", None) as advance:

        def attempt(size: int) -> Point:
            scaled = resized(scenario, unit, size)
            if unit == "introductions":
                job = prepare(scaled, base.runs, base.seed, engine="branching", stream=size, cap=1e12)
            else:
                job = prepare(scaled, base.runs, base.seed, stream=size)
            experiment = Experiment(job, designs=[design], estimators=[estimator], level=level, kept=take_off_rule(job))
            check_budget([job], pool.cores, local=pool.local, extra_seconds=experiment.seconds_per_run())
            advance(1)
            return try_size(size, experiment, goal, pool)

        start, least = current_size(scenario.to_dict(), unit)
        most = LARGEST[unit] if base.engine in ("generations", "households") else 10**6
        return search_sizes(attempt, start=start, least=least, most=most, power=goal.power)


def _goal(options: PlanOptions) -> Goal:
    above, width = options["above"], options["width"]
    if width is not None:
        refuse({"above": above}, "together with --width")
    goal = Goal(
        above=given_share("--above", above or 0),
        width=None if width is None else given_share("--width", width),
        power=given_share("--power", options["power"]),
    )
    if not 0.1 <= goal.power <= 0.999 or goal.width == 0:
        raise InputError("--power must be from 0.1 to 0.999, and --width above 0.")
    return goal


def _design(job: Job, given: str) -> str:
    """The design that was asked for, or else the most natural."""
    check_arms(job)
    seeded = isinstance(job.population, Groups) and job.population.infected.any()
    suited = [name for name in suited_designs(job) if not (seeded and name == "screening")]
    design = check_design(job, given or suited[0])
    if design == "screening" and design not in suited:
        raise InputError(
            "--design screening is planned for groups that start from introductions alone, "
            "with R under vaccination below 1."
        )
    return design


def _unit(job: Job, design: str) -> str:
    """What a study's size is counted in."""
    if job.engine == "households":
        return "households"
    return "introductions" if design == "screening" else "people"


def _estimator(job: Job, design: str, given: str, goal: Goal) -> str:
    """The VE to plan for."""
    every = Experiment(job, designs=[design], estimators=(), level=0.95, kept=MajorRule(0, "")).on_offer()
    offered = {key.estimator: check for key, check in every.items() if key.estimator.startswith("ve") and not key.group}
    if not offered:
        raise InputError("plan needs a design that estimates VE, and a scenario in which someone is vaccinated.")
    name = choice("estimator", given or suited_estimator(job, list(offered)), list(offered))
    if goal.width is None:
        truth = float(np.mean(offered[name].truth))
        if math.isnan(truth) or truth <= goal.above + 1e-9:
            raise InputError(
                f"The true {name} is {shown(truth)}, so no study can show that it is "
                f"above {percent(goal.above)}. Lower --above."
            )
    return name


def _sizes(points: Sequence[Point], goal: Goal, unit: str, level: float) -> Iterator[Estimate]:
    z, method = normal_quantile(level), "simulation; Monte Carlo interval"
    largest = points[-1]
    sizes = crossing(points, goal.power, z, if_major=False)
    if unit == "introductions":
        cases_per_introduction = largest.cases / largest.runs / largest.size
        yield estimate("size", _rounded_up(sizes, factor=cases_per_introduction), method)
        yield estimate("introductions", _rounded_up(sizes), method)
    else:
        yield estimate("size", _rounded_up(sizes), method)
    if largest.major < largest.runs:
        yield estimate("size_if_major", _rounded_up(crossing(points, goal.power, z, if_major=True)), method)
        chance = wilson(np.array([largest.major]), np.array([largest.runs]), np.array([0, -z, z]))
        yield estimate("outbreak_probability", chance.tolist(), "share of runs at the largest size")


def _rounded_up(size_and_limits: list[float], *, factor: float = 1) -> list[float]:
    """Whole numbers, or no estimate where no size is enough."""
    size, _, _ = size_and_limits
    if math.isinf(size):
        return [math.nan]
    return [float(whole) for whole in np.ceil(np.array(size_and_limits) * factor - 1e-9)]


def _table(points: Sequence[Point], unit: str) -> pl.DataFrame:
    rows = [
        {
            "size": round(point.cases / point.runs) if unit == "introductions" else point.size,
            "power": point.power(),
            "power_se": math.sqrt(point.power() * (1 - point.power()) / point.runs),
            "power_if_major": point.power(if_major=True),
            "mean_cases": point.cases / point.runs,
        }
        for point in points
    ]
    return pl.DataFrame(rows)
