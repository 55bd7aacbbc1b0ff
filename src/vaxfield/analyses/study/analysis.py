"""Bias and interval coverage of each estimator, against simulated truth."""

from typing import Unpack

import polars as pl

from vaxfield.analyses.shared.declaring import Command
from vaxfield.analyses.shared.entry import analysis
from vaxfield.analyses.shared.options import ScenarioSource
from vaxfield.analyses.shared.running import checked_runs, checked_seed, progress
from vaxfield.analyses.shared.scenario_files import open_scenario
from vaxfield.analyses.shared.scenarios import contact_notes, scenario_inputs, scenario_title
from vaxfield.analyses.study.layout import charts, kept_note, lay_out, study_notes
from vaxfield.analyses.study.methods import describe_methods
from vaxfield.analyses.study.options import StudyOptions
from vaxfield.cells.options import as_texts, given_count
from vaxfield.errors import InputError, choice
from vaxfield.experiments.check import performance
from vaxfield.experiments.designs import check_arms, check_design, suited_designs
from vaxfield.experiments.studies import Experiment, run_experiments
from vaxfield.findings.formats import counted
from vaxfield.model.sweep import settings
from vaxfield.output.result import Result, View
from vaxfield.simulation.budget import check_budget
from vaxfield.simulation.engines import prepare
from vaxfield.simulation.major import MajorRule, take_off_rule
from vaxfield.simulation.pools import open_pool

COMMAND = Command(
    summary="Check each estimator's bias and interval against simulated truth.",
    usage=("--example three-groups --runs 10000 --seed 1", "--example small-outbreaks --design screening"),
    methods=describe_methods,
)


@analysis(COMMAND)
def study(scenario: ScenarioSource = None, **options: Unpack[StudyOptions]) -> Result:
    """Simulate a scenario, run the analyses' own estimators on every outbreak, and compare them with the truth.

    >>> table = study(example="three-groups", runs=20_000, seed=1).tables["performance"]
    >>> means = dict(table.select("estimator", "mean").rows())
    >>> round(means["ve_leaky"], 2), round(means["ve_leaky_crude"], 2)
    (0.7, 0.66)

    The default recovers the true 70%. Ignoring the groups loses four points.
    """
    level, estimator = options["level"], options["estimator"]
    opened, file = open_scenario(scenario)
    runs, seed, experiments = checked_runs(options["runs"]), checked_seed(options["seed"]), {}
    for stream, (label, setting) in enumerate(settings(opened).items()):
        job = prepare(setting, runs, seed, stream=stream)
        check_arms(job)
        rule = take_off_rule(job)
        if options["min_cases"] is not None:
            rule = MajorRule(int(given_count("--min-cases", options["min_cases"])), "as --min-cases says")
        designs = [check_design(job, name) for name in as_texts(options["design"])] or suited_designs(job)
        experiments[label] = Experiment(job, designs, as_texts(estimator), level, rule)
    every = list(experiments.values())
    with open_pool(options["workers"], options["scheduler"]) as pool:
        check_budget(
            [x.job for x in every], pool.cores, local=pool.local, extra_seconds=max(x.seconds_per_run() for x in every)
        )
        offered = [key[1] for x in every for key in x.on_offer()]
        for name in as_texts(estimator):
            choice("estimator", name, list(dict.fromkeys(offered)))
        with progress("Studying", sum(x.job.blocks for x in every)) as advance:
            totals = run_experiments(every, pool, advance)
    rows = [
        {
            "setting": label or None,
            "design": key[0],
            "estimator": key[1],
            "group": key[2],
            **performance(found),
            "kept": kept,
            "runs": runs,
        }
        for label, (kept, measured) in zip(experiments, totals, strict=True)
        for key, found in measured.items()
    ]
    if not rows:
        raise InputError(
            f"None of the {runs:,} runs reached {counted(every[0].kept.cases, 'case')}. "
            "Lower --min-cases, or raise --runs."
        )
    table = pl.DataFrame(rows, schema_overrides=dict.fromkeys(("setting", "group"), pl.String)).fill_nan(None)
    kept_runs = [kept for kept, _ in totals]
    notes = [
        kept_note(every, kept_runs),
        *study_notes(table, level, [x for x, n in zip(experiments, kept_runs, strict=True) if not n]),
    ]
    inputs = scenario_inputs(opened, file) | {"seed": seed, "runs": runs}
    view = View(
        scenario_title("Estimators against the truth", file), list(lay_out(table, level, runs, seed)), charts=charts
    )
    return Result("study", level, inputs, [], [*notes, *contact_notes(opened)], {"performance": table}, view)
