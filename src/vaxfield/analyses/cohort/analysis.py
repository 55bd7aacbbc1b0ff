"""Vaccine efficacy from the cases and totals of vaccinated and unvaccinated people."""

import os
from typing import Any

from vaxfield.analyses.cohort.charts import charts
from vaxfield.analyses.cohort.data import load_cohorts
from vaxfield.analyses.cohort.estimates import estimate_all
from vaxfield.analyses.cohort.exposure import exposure_ratios, ratio_column
from vaxfield.analyses.cohort.layout import lay_out
from vaxfield.analyses.cohort.notes import cohort_notes
from vaxfield.analyses.cohort.unknowns import left_out
from vaxfield.analyses.shared.entry import analysis, columns_taken, table_inputs, titled
from vaxfield.analyses.shared.phrases import are_people
from vaxfield.cells.options import Values
from vaxfield.output.result import Result, View
from vaxfield.records.columns import Columns
from vaxfield.tables.sources import Reading


@analysis
def cohort(
    data: Any = None,
    *,
    example: str | None = None,
    vaccinated_cases: int | str | None = None,
    vaccinated_total: int | str | None = None,
    unvaccinated_cases: int | str | None = None,
    unvaccinated_total: int | str | None = None,
    by: Values = None,
    vaccinated: str | None = None,
    unvaccinated: Values = None,
    case: str | None = None,
    noncase: Values = None,
    unknown: Values = None,
    count: str | None = None,
    total: str | None = None,
    index: str | None = None,
    exposure_ratio: float | str | None = None,
    mixing: Any = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    level: float = 0.95,
    all: bool = False,
    report: str | os.PathLike[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
) -> Result:
    """Estimate vaccine efficacy (VE) from cases and totals.

    The data are four named counts, a table of those counts, a table with a row for each arm, or a
    line list. `ve_leaky` supposes that the vaccine lowers everyone's risk at each exposure
    (Hernandez-Suarez and Castillo-Chavez), and `ve_all_or_nothing` that it protects some people fully
    and the rest not at all. The mean efficacy of any other action lies between the two (Rahman 2013).

    >>> result = cohort(example="barcelona")
    >>> round(result["ve_leaky"].value, 3), round(result["ve_leaky"].low, 3)
    (0.962, 0.892)

    At the same age, vaccination cut a child's risk of measles at each exposure by 96%, and the data
    rule out a cut of much less than 89%.
    """
    counts, table = load_cohorts(
        data,
        {
            "vaccinated_cases": vaccinated_cases,
            "vaccinated_total": vaccinated_total,
            "unvaccinated_cases": unvaccinated_cases,
            "unvaccinated_total": unvaccinated_total,
        },
        Columns(vaccinated, case, count, total, index, by, unvaccinated, noncase, unknown),
        Reading(sheet, encoding, delimiter, decimal),
        lambda table: ratio_column(table, exposure_ratio, mixing),
    )
    inputs: dict[str, Any] = {}
    ratios, exposure_notes = exposure_ratios(table, counts, exposure_ratio, mixing, inputs)
    found = estimate_all(counts, ratios, level)
    unknown_notes, unknown_tables = left_out(found, level)
    notes = [*cohort_notes(found), *unknown_notes, *exposure_notes, *(table.notes if table else [])]
    view = View(titled("Vaccine efficacy", table), [*lay_out(found, level), *columns_taken(table)], charts=charts)
    view.personal = are_people(counts.totals.sum(axis=1))
    tables = found.tables() | unknown_tables
    return Result("cohort", level, table_inputs(table) | inputs, found.estimates.values(), notes, tables, view)
