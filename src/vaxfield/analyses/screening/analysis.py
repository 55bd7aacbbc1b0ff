"""Vaccine efficacy from cases alone and known coverage."""

import math
from functools import partial
from typing import Unpack

import polars as pl

from vaxfield.analyses.screening.case_rows import ROLES
from vaxfield.analyses.screening.charts import charts
from vaxfield.analyses.screening.coverage import FACTS
from vaxfield.analyses.screening.data import load_cases
from vaxfield.analyses.screening.estimates import crude_estimate, estimate_all, sensitivity
from vaxfield.analyses.screening.layout import lay_out
from vaxfield.analyses.screening.methods import describe_methods
from vaxfield.analyses.screening.notes import screening_notes
from vaxfield.analyses.screening.options import ScreeningOptions
from vaxfield.analyses.shared.checks import checked_cv, chosen
from vaxfield.analyses.shared.declaring import Command, Form
from vaxfield.analyses.shared.entry import analysis
from vaxfield.analyses.shared.options import TableSource
from vaxfield.analyses.shared.phrases import disagreement
from vaxfield.analyses.shared.provenance import columns_taken, table_inputs, titled
from vaxfield.estimation.screening import screening_agreement
from vaxfield.output.result import Result, View
from vaxfield.records.columns import Columns
from vaxfield.tables.sources import Reading

COMMAND = Command(
    summary="Estimate VE from cases alone, where the coverage is known.",
    usage=("--example leeds", "--vaccinated-cases 29 --unvaccinated-cases 179 \\\n    --coverage 82% --coverage-n 400"),
    methods=describe_methods,
    form=Form(
        "Did it work, from cases alone?",
        "I know the cases' status and the population's coverage.",
        ROLES,
        takes_coverage_table=True,
    ),
)


@analysis(COMMAND)
def screening(data: TableSource = None, **options: Unpack[ScreeningOptions]) -> Result:
    """Estimate vaccine efficacy from the cases' vaccination status and the population's coverage.

    The data are two named counts, a table with a row for each outbreak or group, or a line list of
    cases. In small outbreaks among people who mix alike, this estimates the mean fall in
    susceptibility whatever the vaccine's action (Becker and Britton 2003).

    >>> result = screening(vaccinated_cases=29, unvaccinated_cases=179, coverage=0.82, introductions=33)
    >>> round(result["ve"].value, 3), round(result["r_vaccinated"].value, 2)
    (0.964, 0.84)

    The vaccine prevented 96% of measles infections, and each case led to fewer than one more.
    """
    level = options["level"]
    found = load_cases(
        data,
        named=chosen(options, ("vaccinated_cases", "unvaccinated_cases")),
        given=chosen(options, (role.name for role in FACTS)),
        columns=Columns.of(options),
        imported=options["imported"],
        reading=Reading.of(options),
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
    inputs, view = (
        table_inputs(found.table),
        View(titled("Vaccine efficacy from cases", found.table), about_people=True),
    )
    if found.coverage_table:
        inputs["coverage_table"] = table_inputs(found.coverage_table)
    result = Result(
        "screening", level, inputs, estimate_all(found, cases, checked_cv(options["cv"]), level), [], tables, view
    )
    pooled = result["ve"].value
    if agreement := screening_agreement(cases, math.nan if pooled is None else pooled):
        result.tables["agreement"] = pl.DataFrame([agreement._asdict()])
    crude = crude_estimate(found, cases, level)
    result.notes = [*screening_notes(result, found, cases, crude, level), *disagreement(agreement)]
    result.notes += [note for table in (found.table, found.coverage_table) if table for note in table.notes]
    view.charts = partial(charts, crude)
    view.blocks = [*lay_out(result, found, agreement), *columns_taken(found.table)]
    return result
