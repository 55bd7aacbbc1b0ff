"""The likelihood of final sizes, with its test of fit."""

import polars as pl

from vaxfield.analyses.households.data import Study
from vaxfield.analyses.households.findings import HouseholdFindings, from_fit
from vaxfield.errors import quote
from vaxfield.estimation.households.final_size import FinalSizeModel, goodness_of_fit, observed_and_expected
from vaxfield.estimation.households.fit import QUANTITIES, HouseholdFit
from vaxfield.findings.blocks import Grid, Paragraph
from vaxfield.findings.formats import count, counted, p_value
from vaxfield.findings.notes import Note


def overall_sizes(table: pl.DataFrame) -> pl.DataFrame:
    """Observed and expected households by size and cases, over all groups and numbers of index cases."""
    keys = ("household_size", "cases")
    return table.filter(pl.col("group").is_null()).group_by(keys).agg(pl.col("observed", "expected").sum()).sort(keys)


def by_final_size(study: Study, cv: float, community: bool, level: float) -> HouseholdFindings:
    """Longini and Koopman's likelihood, with observed against expected final sizes."""
    model = FinalSizeModel(study.outcomes, cv=cv, with_case=study.sampling == "with-case")
    community = community or study.sampling != "index"
    fit = HouseholdFit(model, list(QUANTITIES), level, community=community, vaccine=study.vaccine)
    found, sizes, tests = from_fit(study, fit, "final sizes; profile likelihood"), [], []
    for row, group in enumerate(study.groups):
        if fit.converged[row] and study.outcomes.households[row].any():
            table = observed_and_expected(model, fit.parameters[row], row)
            sizes += [
                (group, *labels, int(seen), mean)
                for labels, seen, mean in zip(*(x.tolist() for x in table), strict=True)
            ]
            tests += [(group, *test) for test in [goodness_of_fit(table, 1 + community)] if test]
    whole = dict.fromkeys(("household_size", "index_cases", "cases", "observed"), pl.Int64)
    found.tables["final_sizes"] = pl.DataFrame(
        sizes, {"group": pl.String, **whole, "expected": pl.Float64}, orient="row"
    )
    schema = {"group": pl.String, "chi_square": pl.Float64, "degrees_of_freedom": pl.Int64, "p_value": pl.Float64}
    found.tables["fit"] = pl.DataFrame(tests, schema, orient="row")
    rows = [
        (str(size), str(cases), count(seen), f"{mean:,.1f}")
        for size, cases, seen, mean in overall_sizes(found.tables["final_sizes"]).rows()
        if seen or mean >= 0.05
    ]
    found.blocks += [
        Grid("Households by final size", ("Members", "Cases", "Observed", "Expected"), rows, labels=2)
    ] * bool(rows)
    period = f"a gamma infectious period (cv {cv:g})" if cv else "a fixed infectious period"
    overall = [
        f"chi-square {x:.2f} on {counted(df, 'degree')} of freedom, {p_value(p)}"
        for group, x, df, p in tests
        if group is None
    ]
    found.blocks.append(
        Paragraph(f"Test of fit, with {period}: {overall[0] if overall else 'too few households for one'}.")
    )
    if poor := [quote(group) if group else "all households" for group, _, _, p in tests if p < 0.05]:
        message = (
            f"The model fits poorly in {', '.join(poor[:8])}, so the intervals may be too narrow. "
            "Households may differ in "
            "risk or immunity, or cases in how infectious they are. Try --cv 1, or --by."
        )
        found.notes.append(Note("poor_fit", message))
    return found
