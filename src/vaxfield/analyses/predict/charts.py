"""The pictures of a prediction."""

import math

import numpy as np
import polars as pl

from vaxfield.analyses.predict.forecast import ARMS, Forecast
from vaxfield.analyses.shared.scenario_files import Scenario
from vaxfield.findings.charts import Bars, Chart, Curves, Map, forest
from vaxfield.findings.formats import percent
from vaxfield.model.scenario import keys_of, population_of
from vaxfield.model.vaccine import ACTIONS
from vaxfield.output.result import Result

_AXIS = "Share of cases averted (PVE)"


def charts(scenario: Scenario, found: Forecast, result: Result) -> list[Chart]:
    """PVE against coverage for each action, its map over coverage and efficacy, and the epidemic curve."""
    if found.campaigns is None:
        rows = [(group, [result["attack_rate", group]]) for group in found.groups]
        return [forest("Attack rates", "Attack rate", rows, [("All", [result["attack_rate"]])])]
    if "pve_grid" not in result.tables:
        values = [result[name].value or 0 for name in ("r0", "r_vaccinated")]
        title = "No major outbreak is possible without the vaccine"
        return [Bars(title, "", "Reproduction number", ["Without vaccination", "With vaccination"], {"R": values})]
    population, action = population_of(scenario), result.tables["pve_grid"]["action"][0]
    covered = float(np.average(population.coverage, weights=population.at_risk))
    efficacy, critical = min(max(found.efficacy, 0), 1), result["critical_coverage"].value or 0
    steps = 101 if len(found.groups) <= 10 and not keys_of(scenario).households else 26
    shares, lines = np.linspace(0, 1, steps), {}
    for each in ACTIONS:
        cases = found.campaigns(each, shares, np.full(steps, efficacy))
        lines[each.capitalize()] = (shares, 1 - cases / cases[0])
    cases = found.campaigns(action, *(x.ravel() for x in np.meshgrid(shares, shares))).reshape(steps, steps)
    rules = {f"Critical coverage: {percent(critical)}": critical} if 0 < critical < math.inf else {}
    title = f"Cases averted by a vaccine of {percent(efficacy)} efficacy" + ", at one coverage in all groups" * (
        len(found.groups) > 1
    )
    pictures: list[Chart] = [
        Curves(
            title + ". No coverage stops the spread." * math.isinf(critical),
            "Coverage",
            _AXIS,
            lines,
            rules,
            points={"This campaign": (covered, result["pve"].value or 0)},
            percent="xy",
        ),
        Map(
            f"Cases averted by coverage and efficacy, {action} vaccine",
            "Coverage",
            "Efficacy",
            _AXIS,
            1 - cases / cases[0, 0],
            {"This campaign": (covered, efficacy)},
        ),
    ]
    if "time_course" in result.tables:
        course = result.tables["time_course"].filter(pl.col("time") < pl.col("time").max())
        by_arm = {
            arm: course.filter(arm=arm).group_by("time").agg(pl.col("infectious").sum()).sort("time") for arm in ARMS
        }
        curves = {arm.capitalize(): (x["time"].to_numpy(), x["infectious"].to_numpy()) for arm, x in by_arm.items()}
        pictures.append(Curves("The course of the outbreak in the SIR model", "Time", "People infectious", curves))
    return pictures
