"""PVE against coverage, at the R0 that each outbreak had."""

import math

import numpy as np

from vaxfield.analyses.impact.data import Observed
from vaxfield.analyses.shared.scenario_files import Scenario
from vaxfield.estimation.impact import Impact
from vaxfield.findings.charts import Chart, Curves, forest
from vaxfield.findings.formats import level_name, percent
from vaxfield.model.groups import Groups
from vaxfield.model.scenario import population_of
from vaxfield.model.vaccine import suffixed
from vaxfield.output.result import Result
from vaxfield.theory.final_size import expected_cases

_MOST_CURVES = 4


def charts(observed: Observed, impacts: dict[str, Impact], result: Result) -> list[Chart]:
    """A curve for each of a few outbreaks that have one, and the PVE of all."""
    curves = [
        x
        for i in range(len(observed.groups))
        if len(observed.groups) <= _MOST_CURVES and (x := _curves(observed, impacts, i))
    ]
    rows = [
        (group or "All", [result[suffixed("pve", action), group] for action in impacts])
        for group in dict.fromkeys([*observed.groups, None])
    ]
    axis, names = f"PVE, with its {level_name(result.level or 0)}", [action.capitalize() for action in impacts]
    return [*curves, forest("Share of cases averted", axis, rows[:-1], rows[-1:], names)]


def _curves(observed: Observed, impacts: dict[str, Impact], i: int) -> Curves | None:
    n1, n0, _, _, infected = (float(x[i]) for x in observed.outbreaks)
    coverage, lines, rules, points = np.linspace(0, 1, 201), {}, {}, {}
    for action, fit in impacts.items():
        r0, efficacy, critical = (float(x[i]) for x in (fit.r0.value, fit.efficacy, fit.critical_coverage.value))
        if not (0 < r0 < 1e9 and 0 <= efficacy <= 1 and fit.cases_without_vaccine.value[i] > 0):
            continue
        groups = population_of(
            Scenario(disease={"r0": r0}, groups=[{"size": min(n0 + n1 + infected, 1e12), "infected": infected}])
        )
        assert isinstance(groups, Groups)
        cases = expected_cases(groups, action, coverage, np.full(coverage.size, efficacy))
        lines[action.capitalize()] = (coverage, 1 - cases / cases[0])
        points["This outbreak"] = (n1 / (n0 + n1), float(fit.pve.value[i]))
        if math.isfinite(critical):
            rules[f"Critical, {action}: {percent(critical)}"] = critical
    title = "Cases averted at each coverage" + (f": {observed.groups[i]}" if observed.groups[i] else "")
    return (
        Curves(title, "Coverage", "Share of cases averted (PVE)", lines, rules, points=points, percent="xy")
        if lines
        else None
    )
