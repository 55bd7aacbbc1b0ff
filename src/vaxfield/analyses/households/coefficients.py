"""The table `coefficients`: what each covariate multiplies, and by how much."""

import math
from collections.abc import Iterator

import polars as pl

from vaxfield.analyses.households.findings import HouseholdFindings
from vaxfield.analyses.households.study import Study
from vaxfield.analyses.shared.regression import (
    COEFFICIENTS_SCHEMA,
    coefficient_in_words,
    coefficient_row,
    coefficients_table,
    few_cases_per_term,
    separation,
)
from vaxfield.errors import listing
from vaxfield.estimation.households.adjusted import AdjustedFit
from vaxfield.estimation.households.adjusted_rates import AdjustedRatio
from vaxfield.estimation.households.kinds import Effect
from vaxfield.estimation.regression.fit import NO_RATIO, Ratio, wald_ratio
from vaxfield.findings.blocks import Grid
from vaxfield.findings.formats import level_name
from vaxfield.findings.notes import Note

_OF_VACCINATION = {"ve_susceptibility": Effect.SUSCEPTIBILITY, "ve_infectiousness": Effect.INFECTIVITY}


def add_likelihood_coefficients(findings: HouseholdFindings, study: Study, fit: AdjustedFit, level: float) -> None:
    """Groups of households are left out, since each has its own attack rates among the estimates."""
    if not study.covariates and not study.of_members:
        return
    assert study.compared is not None
    groups = study.compared.groups.name if study.compared.groups and not study.of_members else None
    coefficients = [each for each in fit.coefficients() if each[0].covariate != groups]
    rows = list(_of_vaccination(fit))
    for term, logarithm, se in coefficients:
        ratio = wald_ratio(logarithm, se, level) if fit.converged and not math.isnan(se) else NO_RATIO
        names = term.covariate, term.label, term.reference or None
        rows.append((*coefficient_row(names, ratio, term.unit, "Wald"), term.effect.value))
    _add_table(findings, pl.DataFrame(rows, COEFFICIENTS_SCHEMA | {"effect": pl.String}, orient="row"), level)
    people = study.compared.people
    findings.notes += few_cases_per_term(
        int((people.case & ~people.index_case).sum()),
        len(fit.terms) + 2 * study.vaccine,
        "later case" if study.sampling == "index" else "case",
    )
    unsettled = [term.covariate for term, _, se in coefficients if math.isnan(se)]
    if unsettled and fit.converged:
        message = (
            f"Some values of {listing(dict.fromkeys(unsettled))} have too few cases, or too few whom those could "
            "infect, for a factor of their own. The intervals of VE allow for that. Joining rare categories avoids it."
        )
        findings.notes.append(Note("separation", message))


def _of_vaccination(fit: AdjustedFit) -> Iterator[tuple[object, ...]]:
    for name, effect in _OF_VACCINATION.items():
        if name in fit.intervals:
            value, low, high, se = fit.intervals[name].complement().at(0)
            ratio = Ratio(value, low, high, math.nan, se / value if value else math.nan)
            names = "vaccination", "vaccinated", "unvaccinated"
            yield (*coefficient_row(names, ratio, 1.0, "profile likelihood"), effect.value)


def add_rate_coefficients(findings: HouseholdFindings, adjusted: AdjustedRatio, level: float) -> None:
    """Those of the regression of secondary attack rates."""
    if model := adjusted.model:
        arms = {"vaccinated": adjusted.ratio} if model.estimable else {}
        table = coefficients_table(model, arms, "unvaccinated", level)
        _add_table(findings, table.with_columns(effect=pl.lit("a contact's attack rate")), level)
        findings.notes += few_cases_per_term(model.sample.cases.sum(), table.height, "secondary case")
        findings.notes += separation(model, penalised=False)


def _add_table(findings: HouseholdFindings, table: pl.DataFrame, level: float) -> None:
    """Vaccination's rows are shown as VEs."""
    findings.tables["coefficients"] = table.fill_nan(None)
    rows = []
    for row in findings.tables["coefficients"].iter_rows(named=True):
        if row["covariate"] != "vaccination":
            covariate, term, factor = coefficient_in_words(row)
            rows.append((covariate, term, row["effect"], factor))
    if rows:
        header = ("Covariate", "Term", "Multiplies", f"By ({level_name(level)})")
        findings.blocks.append(
            Grid(
                "How members differ",
                header,
                rows,
                labels=3,
                caption="The factors by which the covariates multiply the risks",
            )
        )
