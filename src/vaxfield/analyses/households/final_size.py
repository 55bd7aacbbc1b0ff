"""The likelihood of final sizes, with its test of fit."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from vaxfield.analyses.households.data import Study
from vaxfield.analyses.households.findings import HouseholdFindings
from vaxfield.analyses.households.likelihood import Fits, from_fits
from vaxfield.errors import quote
from vaxfield.estimation.households.final_size import FinalSizeModel, observed_and_expected
from vaxfield.estimation.households.goodness_of_fit import FitTest, SizeTable, goodness_of_fit
from vaxfield.findings.blocks import Grid, Paragraph
from vaxfield.findings.formats import count, counted, p_value
from vaxfield.findings.notes import Note

_SIZES_SCHEMA = {
    "group": pl.String,
    "household_size": pl.Int64,
    "index_cases": pl.Int64,
    "cases": pl.Int64,
    "observed": pl.Int64,
    "expected": pl.Float64,
}
_FIT_SCHEMA = {"group": pl.String, "chi_square": pl.Float64, "degrees_of_freedom": pl.Int64, "p_value": pl.Float64}


def overall_sizes(table: pl.DataFrame) -> pl.DataFrame:
    """Observed and expected households by size and cases, over all groups and numbers of index cases."""
    keys = ("household_size", "cases")
    return table.filter(pl.col("group").is_null()).group_by(keys).agg(pl.col("observed", "expected").sum()).sort(keys)


def by_final_size(study: Study, cv: float, community: bool, level: float) -> HouseholdFindings:
    """Longini and Koopman's likelihood, with observed against expected final sizes."""
    model = FinalSizeModel(study.outcomes, cv=cv, with_case=study.sampling == "with-case")
    community = community or study.sampling != "index"
    fits = Fits.of(model, study, level, community=community)
    size_tables = _size_tables(model, study, fits)
    fitted = 2 if community else 1  # the SAR, and any CPI
    tests = {group: test for group, table in size_tables.items() if (test := goodness_of_fit(table, fitted))}

    findings = from_fits(study, fits, "final sizes; profile likelihood")
    findings.tables["final_sizes"] = _sizes_frame(size_tables)
    test_rows = [(group, *test) for group, test in tests.items()]
    findings.tables["fit"] = pl.DataFrame(test_rows, _FIT_SCHEMA, orient="row")
    findings.blocks += _sizes_grid(findings.tables["final_sizes"])
    findings.blocks.append(_test_paragraph(tests.get(None), cv))
    findings.notes += _poor_fit(tests)
    findings.fits_poorly = _fails_overall(tests)
    findings.assumptions.append(
        f"Every household was followed until its outbreak was over, and cases have {_period(cv)}."
    )
    return findings


def _size_tables(model: FinalSizeModel, study: Study, fits: Fits) -> dict[str | None, SizeTable]:
    """Each group's under its own fit, and the overall one under the fit that gives the overall VEs."""
    fit, common = fits
    tables = {
        group: observed_and_expected(model, fit.parameters, np.array([row]))
        for row, group in enumerate(study.groups)
        if fit.converged[row] and study.outcomes.households[row].any()
    }
    if common and common.converged:
        tables[None] = observed_and_expected(model, common.parameters, study.group_rows)
    return tables


def _sizes_frame(size_tables: dict[str | None, SizeTable]) -> pl.DataFrame:
    rows = []
    for group, table in size_tables.items():
        columns = (table.size, table.index_cases, table.cases, table.observed.astype(int), table.expected)
        rows += [(group, *row) for row in zip(*(column.tolist() for column in columns), strict=True)]
    return pl.DataFrame(rows, _SIZES_SCHEMA, orient="row")


def _sizes_grid(sizes: pl.DataFrame) -> Iterator[Grid]:
    rows = [
        (str(size), str(cases), count(observed), f"{expected:,.1f}")
        for size, cases, observed, expected in overall_sizes(sizes).rows()
        if observed or expected >= 0.05
    ]
    if rows:
        yield Grid("Households by final size", ("Members", "Cases", "Observed", "Expected"), rows, labels=2)


def _period(cv: float) -> str:
    return f"a gamma infectious period (cv {cv:g})" if cv else "a fixed infectious period (cv 0)"


def _test_paragraph(test: FitTest | None, cv: float) -> Paragraph:
    if test is None:
        outcome = "too few households for one"
    else:
        freedom = counted(test.degrees_of_freedom, "degree")
        outcome = f"chi-square {test.chi_square:.2f} on {freedom} of freedom, {p_value(test.p_value)}"
    return Paragraph(f"Test of fit, with {_period(cv)}: {outcome}.")


def _fails_overall(tests: dict[str | None, FitTest]) -> bool:
    return None in tests and tests[None].p_value < 0.05


def _poor_fit(tests: dict[str | None, FitTest]) -> Iterator[Note]:
    """The groups share the 5%, or one of many would nearly always seem to fit poorly."""
    groups = {group: test for group, test in tests.items() if group is not None}
    poor = ["all households"] if _fails_overall(tests) else []
    poor += [quote(group) for group, test in groups.items() if test.p_value < 0.05 / len(groups)]
    if poor:
        message = (
            f"The model fits poorly in {', '.join(poor[:8])}, so the intervals may be too narrow. "
            "Households may differ in risk or immunity, or cases in how infectious they are. Try --cv 1, or --by."
        )
        yield Note("poor_fit", message)
