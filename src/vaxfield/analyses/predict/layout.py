"""A prediction in the order that a reader needs it."""

import math
from collections.abc import Iterator

import numpy as np
import polars as pl

from vaxfield.analyses.predict.forecast import ARMS, Forecast
from vaxfield.analyses.shared.scenario_files import Scenario
from vaxfield.analyses.shared.scenarios import vaccine_phrase
from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.findings.formats import Format, count, number, percent, shown
from vaxfield.model.scenario import population_of
from vaxfield.output.result import Result

_ROWS: dict[str, tuple[str, Format]] = {
    "r0": ("R0", number),
    "r_vaccinated": ("R with vaccination", number),
    "outbreak_probability": ("Chance of a major outbreak", percent),
    "outbreak_size": ("Mean cases in a small outbreak", number),
    "outbreak_size_sd": ("  standard deviation", number),
    "cases": ("Cases in a major outbreak", count),
    "attack_rate": ("Attack rate", percent),
    "cases_without_vaccine": ("Cases without the vaccine", count),
    "pve": ("Share averted (PVE)", percent),
    "pve_direct": ("  by direct protection", percent),
    "pve_indirect": ("  by the herd effect", percent),
    "critical_coverage": ("Critical coverage", percent),
    "ve_apparent": ("VE by the usual attack-rate formula", percent),
}


def lay_out(result: Result, scenario: Scenario, forecast: Forecast, *, show_grid: bool) -> Iterator[Block]:
    """The finding, the figures, the groups, the grid and the assumptions."""
    yield Paragraph(_meaning(result, scenario))
    yield _overall(result)
    if result["cases"].value:
        yield _by_group(result, forecast)
    yield from forecast.blocks
    if "pve_grid" in result.tables:
        yield _pve_grid(result.tables["pve_grid"], detail=not show_grid)
    yield Paragraph(
        "The population is closed and nobody is immune before. Vaccination is complete before the new cases arise, "
        "does not wane, and does not change behaviour. Sizes are those of a major outbreak in a large population; "
        "in a small one chance matters, and vaxfield simulate shows how much.",
        title="Assumptions",
    )


def _cell(result: Result, name: str, group: str | None = None, arm: str | None = None) -> str:
    if (name, group, arm) not in result:
        return "-"
    _, form = _ROWS[name]
    return shown(result[name, group, arm].value, form, "none is enough")


def _overall(result: Result) -> Grid:
    labels = {name: label for name, (label, _) in _ROWS.items() if name in result}
    if result["cases"].value and "outbreak_size" in result:  # R is below 1, and the first cases drive the outbreak
        labels = {name: label for name, label in labels.items() if not name.startswith("outbreak_")}
        labels["cases"] = "Expected cases"
    return Grid("", ("", ""), [(label, _cell(result, name)) for name, label in labels.items()])


def _by_group(result: Result, forecast: Forecast) -> Grid:
    header = ("Group", "Cases", "Without\nvaccine", *(f"Attack rate\n{arm}" for arm in ARMS), "PVE")
    rows = [
        (
            group,
            _cell(result, "cases", group),
            _cell(result, "cases_without_vaccine", group),
            *(_cell(result, "attack_rate", group, arm) for arm in ARMS),
            _cell(result, "pve", group),
        )
        for group in forecast.groups
    ]
    return Grid("By group and arm", header, rows)


def _pve_grid(table: pl.DataFrame, *, detail: bool) -> Grid:
    """At most ten steps each way. The step of 0% is left out, since nothing is averted there."""
    steps = math.isqrt(table.height)
    pve = table["pve"].to_numpy().reshape(steps, steps)
    _, *picked = np.linspace(0, steps - 1, min(steps, 11)).round().astype(int).tolist()
    labels = {step: f"{100 * step / (steps - 1):.3g}%" for step in picked}
    rows = [[labels[coverage], *(percent(pve[coverage, efficacy]) for efficacy in picked)] for coverage in picked]
    title = f"PVE by coverage (down) and efficacy (across), {table['action'].item(0)} vaccine"
    return Grid(title, ["", *labels.values()], rows, detail=detail)


def _meaning(result: Result, scenario: Scenario) -> str:
    population = population_of(scenario)
    people = float(population.at_risk.sum())
    coverage = float((population.at_risk * population.coverage).sum()) / people
    cases, pve, needed = (result[name].value or 0 for name in ("cases", "pve", "critical_coverage"))
    text = f"Of {count(people)} people at risk, {percent(coverage)} get {vaccine_phrase(scenario)}."
    if not result["cases_without_vaccine"].value and not cases:
        return f"{text} No major outbreak is possible, with or without it."
    if not cases:
        text += " That prevents a major outbreak."
    elif pve >= 0:
        text += f" That averts {percent(pve)} of the cases, and leaves {count(cases)}."
    else:
        text += f" That leaves {count(cases)} cases, more than without it."
    if math.isinf(needed):
        return f"{text} No coverage of this vaccine is enough to stop the spread."
    return f"{text} The spread stops at a coverage of {percent(needed)}." if needed else text
