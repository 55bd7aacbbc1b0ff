"""What vaccination prevented in an observed outbreak."""

from functools import partial
from typing import Unpack

import numpy as np
import polars as pl

from vaxfield.analyses.impact.charts import charts
from vaxfield.analyses.impact.data import Observed, load_outbreaks
from vaxfield.analyses.impact.layout import lay_out
from vaxfield.analyses.impact.methods import describe_methods
from vaxfield.analyses.impact.notes import impact_notes
from vaxfield.analyses.impact.options import ImpactOptions
from vaxfield.analyses.shared.checks import checked_cv, chosen
from vaxfield.analyses.shared.cohort_counts import ROLES
from vaxfield.analyses.shared.declaring import Command, Form
from vaxfield.analyses.shared.entry import analysis
from vaxfield.analyses.shared.options import TableSource
from vaxfield.analyses.shared.phrases import are_people
from vaxfield.analyses.shared.provenance import columns_taken, table_inputs, titled
from vaxfield.cells.options import as_texts, given_count
from vaxfield.errors import InputError, choice, quote
from vaxfield.estimation.impact import QUANTITIES, Impact, combined, impact_estimating_ve, impact_given_ve
from vaxfield.findings.estimates import Estimate, estimate
from vaxfield.model.vaccine import ACTIONS, suffixed
from vaxfield.output.result import Result, View
from vaxfield.records.columns import Columns
from vaxfield.records.roles import FOUR_COUNTS
from vaxfield.tables.sources import Reading

COMMAND = Command(
    summary="Estimate R0 and the cases that vaccination averted in an outbreak.",
    usage=("--example scott-city", "--vaccinated-total 459 --unvaccinated-total 76 \\\n    --cases 35 --ve 0.927"),
    methods=describe_methods,
    form=Form("How many cases did it prevent?", "A large outbreak in a closed population is over.", ROLES),
)


@analysis(COMMAND)
def impact(data: TableSource = None, **options: Unpack[ImpactOptions]) -> Result:
    """Estimate R0, the cases that vaccination averted, and the coverage that stops an outbreak.

    The data are what `cohort` takes, or the arms' sizes with a total of `cases` and a known `ve`.
    The method is that of Cintrón-Arias et al. (1998): solve the final-size equation for R0, then
    solve it again without the vaccine.

    >>> result = impact(vaccinated_total=459, unvaccinated_total=76, cases=35, ve=0.927)
    >>> round(result["cases_averted_leaky"].value), round(result["critical_coverage_leaky"].value, 2)
    (498, 0.88)

    Vaccination spared this school about 498 cases of measles, and 88% coverage would stop the spread.
    """
    level, infected = options["level"], options["infected"]
    named = chosen(options, (*(role.name for role in FOUR_COUNTS), "cases"))
    observed = load_outbreaks(data, named, options["ve"], Columns.of(options), Reading.of(options))
    if infected is not None:
        if observed.outbreaks.infected.any() or len(observed.groups) > 1:
            raise InputError(
                "--infected is for one outbreak without --index. Mark each group's first cases with --index, "
                "or in a table of totals give a column infected."
            )
        observed.outbreaks.infected[:] = given_count("--infected", infected)
    asked = [choice("action", each, ACTIONS) for each in as_texts(options["action"])]
    cv = checked_cv(options["cv"])
    impacts = {each: _fit(observed, each, bool(asked), cv, level) for each in asked or ACTIONS[:2]}
    estimates = [found for each, fit in impacts.items() for found in _estimates(observed, each, fit)]
    view = View(
        titled("Impact of vaccination", observed.table), about_people=True, charts=partial(charts, observed, impacts)
    )
    view.personal = are_people(observed.outbreaks.n0 + observed.outbreaks.n1)
    notes = [*impact_notes(observed, impacts), *observed.notes]
    result = Result("impact", level, table_inputs(observed.table), estimates, notes, _tables(observed), view)
    view.blocks = [*lay_out(result, observed, impacts, cv), *columns_taken(observed.table)]
    return result


def _fit(observed: Observed, action: str, asked: bool, cv: float, level: float) -> Impact:
    outbreaks, efficacy = observed.outbreaks, observed.efficacy
    if efficacy is None:
        if action == "infectiousness":
            raise InputError("Counts of cases cannot show a VE for infectiousness. Give it with --ve.")
        return impact_estimating_ve(outbreaks, action, cv, level)
    n1, n0, cases, _, _ = outbreaks
    immune = n1 * (efficacy if action == "all-or-nothing" else (efficacy == 1) * (action == "leaky"))
    # Where everyone was infected, a note says what can still be concluded.
    for at in np.flatnonzero((cases > n0 + n1 - immune + 1e-9) & (asked | (cases < n0 + n1)))[:1].tolist():
        group = observed.groups[at]
        raise InputError(
            f"The {cases[at]:,.0f} cases{f' of group {quote(group)}' if group else ''} are more than the "
            f"{n0[at] + n1[at] - immune[at]:,.1f} people whom an all-or-nothing vaccine with --ve {efficacy[at]:g} "
            "leaves susceptible. Lower --ve, or give --action leaky if it is below 1."
        )
    return impact_given_ve(outbreaks, action, efficacy, cv, level)


def _estimates(observed: Observed, action: str, fit: Impact) -> list[Estimate]:
    method = f"final size, VE {'estimated' if observed.efficacy is None else 'known'}; profile score interval"
    found = [
        estimate(suffixed(name, action), getattr(fit, name).at(i), method, group)
        for i, group in enumerate(observed.groups)
        for name in QUANTITIES
    ]
    if observed.groups == [None]:
        return found
    totals = combined(fit, observed.outbreaks.cases)
    return [estimate(suffixed(name, action), x.at(0), "sum over outbreaks") for name, x in totals.items()] + found


def _tables(observed: Observed) -> dict[str, pl.DataFrame]:
    n1, n0, cases, _, infected = (np.nan_to_num(x).astype(int) for x in observed.outbreaks)
    counts = {"vaccinated_total": n1, "unvaccinated_total": n0, "cases": cases, "infected": infected}
    return {"counts": pl.DataFrame({"group": pl.Series(observed.groups, dtype=pl.String), **counts})}
