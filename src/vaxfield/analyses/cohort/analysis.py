"""Vaccine efficacy from the cases and totals of vaccinated and unvaccinated people."""

from typing import Any, Unpack

from vaxfield.analyses.cohort.charts import charts
from vaxfield.analyses.cohort.data import load_cohorts
from vaxfield.analyses.cohort.estimates import estimate_all
from vaxfield.analyses.cohort.exposure import exposure_ratios, ratio_column
from vaxfield.analyses.cohort.layout import lay_out
from vaxfield.analyses.cohort.methods import describe_methods
from vaxfield.analyses.cohort.notes import cohort_notes
from vaxfield.analyses.cohort.options import CohortOptions
from vaxfield.analyses.cohort.unknowns import left_out
from vaxfield.analyses.shared.checks import chosen
from vaxfield.analyses.shared.cohort_counts import ROLES
from vaxfield.analyses.shared.declaring import Command, Form
from vaxfield.analyses.shared.entry import analysis
from vaxfield.analyses.shared.options import TableSource
from vaxfield.analyses.shared.phrases import are_people
from vaxfield.analyses.shared.provenance import columns_taken, table_inputs, titled
from vaxfield.output.result import Result, View
from vaxfield.records.columns import Columns
from vaxfield.records.roles import FOUR_COUNTS
from vaxfield.tables.sources import Reading

COMMAND = Command(
    summary="Estimate vaccine efficacy (VE) from cases and totals.",
    usage=(
        "--example barcelona --report barcelona.html",
        "--vaccinated-cases 3 --vaccinated-total 269 \\\n    --unvaccinated-cases 6 --unvaccinated-total 57",
    ),
    methods=describe_methods,
    form=Form("Did the vaccine work?", "I know who was vaccinated and who fell ill, among everyone at risk.", ROLES),
)


@analysis(COMMAND)
def cohort(data: TableSource = None, **options: Unpack[CohortOptions]) -> Result:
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
    level, exposure_ratio, mixing = options["level"], options["exposure_ratio"], options["mixing"]
    counts, table = load_cohorts(
        data,
        chosen(options, (role.name for role in FOUR_COUNTS)),
        Columns.of(options),
        Reading.of(options),
        lambda table: ratio_column(table, exposure_ratio, mixing),
    )
    inputs: dict[str, Any] = {}
    ratios, exposure_notes = exposure_ratios(table, counts, exposure_ratio, mixing, inputs)
    found = estimate_all(counts, ratios, level)
    unknown_notes, unknown_tables = left_out(found, level)
    notes = [*cohort_notes(found), *unknown_notes, *exposure_notes, *(table.notes if table else [])]
    view = View(
        titled("Vaccine efficacy", table),
        [*lay_out(found, level), *columns_taken(table)],
        about_people=True,
        charts=charts,
    )
    view.personal = are_people(counts.totals.sum(axis=1))
    tables = found.tables() | unknown_tables
    return Result("cohort", level, table_inputs(table) | inputs, found.estimates.values(), notes, tables, view)
