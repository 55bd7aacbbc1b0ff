"""A simulation in the order that a reader needs it."""

import math
from collections.abc import Iterator

from vaxfield.analyses.simulate.runs import Runs
from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.findings.formats import count, counted, level_name, number, percent, shown, with_interval
from vaxfield.output.result import Result
from vaxfield.simulation.engines import Job
from vaxfield.simulation.major import MajorRule
from vaxfield.simulation.summary import Summary


def lay_out(result: Result, job: Job, runs: Runs, rule: MajorRule) -> Iterator[Block]:
    """The two kinds of outbreak, the rule between them, and the groups."""
    yield Paragraph(
        f"{counted(job.runs, 'simulated outbreak')} among {count(job.population.at_risk.sum())} people, "
        f"by the {job.engine} engine with seed {job.seed}. "
        f"An outbreak counts as major from {counted(rule.cases, 'case')}, which is {rule.reason}."
    )
    yield _minor_and_major(result, job, runs.summary)
    chance = with_interval(result["outbreak_probability"])
    text = f"The chance of a major outbreak is {chance}. These intervals narrow with more runs."
    for name in ("severity", "duration"):
        if name in runs.extras:
            text += f" The mean {name} was {number(runs.extras[name] / job.runs)}."
    yield Paragraph(text)
    if "attack_rate" in result:
        yield _attack_rates(result, job)


def _minor_and_major(result: Result, job: Job, summary: Summary) -> Grid:
    def row(label: str, name: str, runs: float) -> tuple[str, ...]:
        mean, sd = "-", "-"
        if name in result:
            mean = with_interval(result[name], number)
            if (se := result[name].se) is not None:
                sd = number(se * math.sqrt(runs))
        return label, count(runs), percent(runs / job.runs), mean, sd

    rows = [
        row("Minor", "cases_minor", summary.minor.runs),
        row("Major", "cases", summary.major.runs),
        row("All", "cases_all_runs", summary.all_runs.runs),
    ]
    return Grid("", ("Outbreaks", "Runs", "Share", f"Mean cases ({level_name(result.level or 0)})", "SD"), rows)


def _attack_rates(result: Result, job: Job) -> Grid:
    def cell(group: str, arm: str | None) -> str:
        key = ("attack_rate", group, arm)
        return shown(result[key].value) if key in result else "-"

    rows = [
        (group, cell(group, "unvaccinated"), cell(group, "vaccinated"), cell(group, None))
        for group in job.population.names
    ]
    return Grid("Attack rates in major outbreaks", ("Group", "Unvaccinated", "Vaccinated", "All"), rows)
