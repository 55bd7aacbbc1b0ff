"""Run the screening estimators, and label their answers."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from vaxfield.analyses.screening.data import Surveillance
from vaxfield.arrays import Floats
from vaxfield.estimation.interval import Interval
from vaxfield.estimation.screening import Cases, branching, conditional, population_weighted, reproduction_number
from vaxfield.findings.estimates import Estimate, estimate
from vaxfield.output.result import Result

SHIFT = 0.05


def estimate_all(found: Surveillance, cases: Cases, cv: float, level: float) -> Iterator[Estimate]:
    """Overall, and then for each group."""
    c1, c0, coverage = (x[0] for x in cases[:3])
    active = c1 + c0 > 0
    error = "" if (cases.coverage_low == cases.coverage_high).all() else ", with the coverage's error"
    one_coverage, mid_p = len(set(coverage[active])) < 2, "conditional; mid-p interval" + error
    yield estimate(
        "ve", conditional(cases, level).at(0), mid_p if one_coverage else "conditional; profile interval" + error
    )
    # The paper's standard error takes one introduction for each outbreak where their number is unknown.
    first = (
        np.nan_to_num(found.facts["introductions"]) - found.imported
        if "introductions" in found.facts
        else found.outbreaks
    )
    total = first.sum() if found.introductions is None else found.introductions - found.imported.sum()
    if one_coverage:
        shared, introduced = coverage[[active.argmax()]], np.array([max(total, 0)])
        numbers = branching(c1.sum(keepdims=True), c0.sum(keepdims=True), shared, introduced, level)
        yield estimate("ve_branching", numbers.at(0), "Becker and Britton's standard error")
    if found.introductions is not None:
        spread = reproduction_number(found.all_cases.sum(keepdims=True), np.array([found.introductions]), cv, level)
        yield estimate("r_vaccinated", spread.at(0), "1 - introductions / cases; likelihood interval")
    if not found.grouped:
        return
    each = conditional(cases.each_group(), level)
    paper = branching(c1, c0, coverage, np.maximum(first, 0), level)
    weighted = Interval.empty(1)
    if "population" in found.facts and active.any():
        weighted = population_weighted(
            Interval(*(x[None, active] for x in each)), found.facts["population"][None, active]
        )
    yield estimate("ve_weighted", weighted.at(0), "mean of the groups, weighted by population")
    for i, group in enumerate(found.groups):
        yield estimate("ve", each.at(i), mid_p, group)
        yield estimate("ve_branching", paper.at(i), "Becker and Britton's standard error", group)
    if "introductions" in found.facts:
        spread = reproduction_number(found.all_cases, np.nan_to_num(found.facts["introductions"]), cv, level)
        for i, group in enumerate(found.groups):
            yield estimate("r_vaccinated", spread.at(i), "1 - introductions / cases; likelihood interval", group)


def overall_coverage(found: Surveillance, coverage: Floats) -> float:
    """The coverage of all groups together: by population where that is known, and else their plain mean."""
    known = ~np.isnan(found.facts["coverage"])
    weights = np.nan_to_num(found.facts.get("population", np.ones(known.size)))[known]
    return float(np.average(coverage[known], weights=weights)) if weights.any() else float(coverage[0])


def crude_estimate(found: Surveillance, cases: Cases, level: float) -> Estimate:
    """VE with all groups taken for one."""
    totals = (cases.c1.sum(), cases.c0.sum(), overall_coverage(found, cases.coverage[0]))
    c1, c0, coverage = (np.full((1, 1), x) for x in totals)
    return estimate("ve", conditional(Cases.at_exact_coverage(c1, c0, coverage), level).at(0), "crude")


def shifted_estimates(result: Result) -> list[tuple[float, Estimate]]:
    """The rows of `sensitivity` as coverages with their estimates."""
    rows = result.tables["coverage_sensitivity"].drop("shift").fill_null(np.nan).rows()
    return [(coverage, estimate("ve", numbers, "")) for coverage, *numbers in rows]


def sensitivity(found: Surveillance, cases: Cases, level: float) -> pl.DataFrame:
    """VE if every coverage is 5 points off, or where that is impossible, halfway to 0 or 100%."""
    v = cases.coverage[0]
    shifted = np.stack(
        [np.where(v > SHIFT + 1e-9, v - SHIFT, v / 2), v, np.where(v < 1 - SHIFT - 1e-9, v + SHIFT, (1 + v) / 2)]
    )
    value, low, high, _ = conditional(Cases.at_exact_coverage(cases.c1, cases.c0, shifted), level)
    columns = {"coverage": [overall_coverage(found, x) for x in shifted], "ve": value, "low": low, "high": high}
    return pl.DataFrame({"shift": [-SHIFT, 0.0, SHIFT], **columns}, nan_to_null=True)
