"""What the runs show, with minor and major outbreaks apart."""

import math
from collections.abc import Iterator

import numpy as np
import polars as pl

from vaxfield.arrays import Floats
from vaxfield.estimation.interval import normal_quantile, wilson
from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.findings.estimates import Estimate, estimate
from vaxfield.findings.formats import count, counted, level_name, number, percent, shown, with_interval
from vaxfield.findings.notes import Note
from vaxfield.output.result import Result
from vaxfield.simulation.engines import Job
from vaxfield.simulation.major import MajorRule
from vaxfield.simulation.summary import Summary


def summary_estimates(job: Job, total: Summary, level: float) -> Iterator[Estimate]:
    """Means over runs, whose intervals are those of Monte Carlo error."""
    z, (minor, major) = normal_quantile(level), total.moments
    limits = wilson(major[:1], np.array([job.runs]), np.array([0, -z, z]))
    se = math.sqrt(limits[0] * (1 - limits[0]) / job.runs)
    yield estimate("outbreak_probability", [*limits, se], "share of runs; Wilson interval")
    means = {"cases_all_runs": minor + major, "cases_minor": minor} | (
        {"cases": major} if job.engine != "branching" else {}
    )
    for name, (runs, size, square) in means.items():
        if runs:
            se = math.sqrt(max(square - size**2 / runs, 0) / (runs - 1) / runs) if runs > 1 else math.nan
            yield estimate(
                name, (size / runs, max(size / runs - z * se, 0), size / runs + z * se, se), "mean over runs"
            )
    if major[0] and job.engine != "branching":
        for group, (c1, n1, c0, n0) in zip(
            [None, *job.population.names], [total.arms[1].sum(axis=1), *total.arms[1].T], strict=True
        ):
            for arm, cases, people in ((None, c1 + c0, n1 + n0), ("unvaccinated", c0, n0), ("vaccinated", c1, n1)):
                if people:
                    yield estimate("attack_rate", cases / people, "mean over major outbreaks", group, arm)


def summary_tables(total: Summary, edges: Floats) -> dict[str, pl.DataFrame]:
    """The histogram of sizes, and the households by size and cases over all runs."""
    ends = np.append(edges[1:] - 1, np.nan)
    sizes = pl.DataFrame({"cases_from": edges, "cases_to": ends, "runs": total.histogram}, nan_to_null=True)
    tables = {"sizes": sizes.filter(pl.col("runs") > 0).cast(pl.Int64)}
    if total.households.size:
        size, cases = np.nonzero(total.households)
        counts = total.households[size, cases].astype(int)
        tables["households"] = pl.DataFrame({"household_size": size, "cases": cases, "households": counts})
    return tables


def summary_notes(job: Job, extras: dict[str, float]) -> Iterator[Note]:
    """Runs that did not end by themselves."""
    if stopped := extras.get("stopped"):
        runs = f"{counted(stopped, 'run')} of {job.runs:,}"
        if job.engine == "branching":
            message = (
                f"{runs} reached the cap of {count(job.cap)} cases and ended with that generation, "
                "so their sizes and the mean over all runs are lower bounds."
            )
            yield Note("cap_reached", message)
        else:
            yield Note(
                "stopped_early",
                f"{runs} stopped while the outbreak was still going, as [stop] asks. Their counts are not final sizes.",
            )


def lay_out(result: Result, job: Job, total: Summary, rule: MajorRule, extras: dict[str, float]) -> Iterator[Block]:
    """The two kinds of outbreak, the rule between them, and the groups."""
    yield Paragraph(
        f"{counted(job.runs, 'simulated outbreak')} among {count(job.population.at_risk.sum())} people, "
        f"by the {job.engine} "
        f"engine with seed {job.seed}. An outbreak counts as major from "
        f"{counted(rule.cases, 'case')}, which is {rule.reason}."
    )
    rows = []
    for label, name, (runs, _, _) in zip(
        ("Minor", "Major", "All"),
        ("cases_minor", "cases", "cases_all_runs"),
        [*total.moments, total.moments.sum(axis=0)],
        strict=True,
    ):
        mean = next((each for each in result.estimates if each.name == name), None)
        spread = number(mean.se * math.sqrt(runs)) if mean and mean.se is not None else "-"
        rows.append(
            (label, count(runs), percent(runs / job.runs), with_interval(mean, number) if mean else "-", spread)
        )
    yield Grid("", ("Outbreaks", "Runs", "Share", f"Mean cases ({level_name(result.level or 0)})", "SD"), rows)
    means = "".join(
        f" The mean {name} was {number(extras[name] / job.runs)}."
        for name in ("severity", "duration")
        if name in extras
    )
    chance = with_interval(result["outbreak_probability"])
    yield Paragraph(f"The chance of a major outbreak is {chance}. These intervals narrow with more runs.{means}")
    if "attack_rate" in result:
        arms = ("unvaccinated", "vaccinated", None)
        cells = [
            [
                group,
                *(shown(result[key].value) if (key := ("attack_rate", group, arm)) in result else "-" for arm in arms),
            ]
            for group in job.population.names
        ]
        yield Grid("Attack rates in major outbreaks", ("Group", "Unvaccinated", "Vaccinated", "All"), cells)
