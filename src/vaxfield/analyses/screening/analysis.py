"""Vaccine efficacy from cases alone and known coverage."""

import math
import os
from functools import partial
from typing import Any

import polars as pl

from vaxfield.analyses.screening.charts import charts
from vaxfield.analyses.screening.data import load_cases
from vaxfield.analyses.screening.estimates import crude_estimate, estimate_all, sensitivity
from vaxfield.analyses.screening.layout import lay_out
from vaxfield.analyses.screening.notes import screening_notes
from vaxfield.analyses.shared.entry import analysis, checked_cv, columns_taken, table_inputs, titled
from vaxfield.analyses.shared.phrases import disagreement
from vaxfield.cells.options import Values
from vaxfield.estimation.screening import screening_agreement
from vaxfield.output.result import Result, View
from vaxfield.records.columns import Columns
from vaxfield.tables.sources import Reading


@analysis
def screening(
    data: Any = None,
    *,
    example: str | None = None,
    vaccinated_cases: int | str | None = None,
    unvaccinated_cases: int | str | None = None,
    coverage: Any = None,
    coverage_n: float | str | None = None,
    coverage_low: float | str | None = None,
    coverage_high: float | str | None = None,
    introductions: int | str | None = None,
    population: int | str | None = None,
    imported: str | None = None,
    cv: float = 1.0,
    by: Values = None,
    vaccinated: str | None = None,
    unvaccinated: Values = None,
    case: str | None = None,
    noncase: Values = None,
    unknown: Values = None,
    count: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    level: float = 0.95,
    all: bool = False,
    report: str | os.PathLike[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
) -> Result:
    """Estimate vaccine efficacy from the cases' vaccination status and the population's coverage.

    The data are two named counts, a table with a row for each outbreak or group, or a line list of
    cases. In small outbreaks among people who mix alike, this estimates the mean fall in
    susceptibility whatever the vaccine's action (Becker and Britton 2003).

    >>> result = screening(vaccinated_cases=29, unvaccinated_cases=179, coverage=0.82, introductions=33)
    >>> round(result["ve"].value, 3), round(result["r_vaccinated"].value, 2)
    (0.964, 0.84)

    The vaccine prevented 96% of measles infections, and each case led to fewer than one more.
    """
    given = {
        "coverage": coverage,
        "coverage_n": coverage_n,
        "coverage_low": coverage_low,
        "coverage_high": coverage_high,
        "introductions": introductions,
        "population": population,
    }
    found = load_cases(
        data,
        {"vaccinated_cases": vaccinated_cases, "unvaccinated_cases": unvaccinated_cases},
        given,
        Columns(vaccinated, case, count, by=by, unvaccinated=unvaccinated, noncase=noncase, unknown=unknown),
        imported,
        Reading(sheet, encoding, delimiter, decimal),
    )
    cases = found.cases(level)
    counts = {
        "group": pl.Series([group or None for group in found.groups], dtype=pl.String),
        "vaccinated_cases": cases.c1[0].astype(int),
        "unvaccinated_cases": cases.c0[0].astype(int),
        "coverage": found.facts["coverage"],
    }
    tables = {
        "counts": pl.DataFrame(counts, nan_to_null=True),
        "coverage_sensitivity": sensitivity(found, cases, level),
    }
    inputs, view = table_inputs(found.table), View(titled("Vaccine efficacy from cases", found.table))
    if found.coverage_table:
        inputs["coverage_table"] = table_inputs(found.coverage_table)
    result = Result("screening", level, inputs, estimate_all(found, cases, checked_cv(cv), level), [], tables, view)
    pooled = result["ve"].value
    if agreement := screening_agreement(cases, math.nan if pooled is None else pooled):
        result.tables["agreement"] = pl.DataFrame([agreement._asdict()])
    crude = crude_estimate(found, cases, level)
    result.notes = [*screening_notes(result, found, cases, crude, level), *disagreement(agreement)]
    result.notes += [note for table in (found.table, found.coverage_table) if table for note in table.notes]
    view.charts = partial(charts, crude)
    view.blocks = [*lay_out(result, found, agreement), *columns_taken(found.table)]
    return result
