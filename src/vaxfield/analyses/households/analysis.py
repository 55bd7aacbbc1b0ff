"""Transmission and vaccine efficacy in households."""

import os
from typing import Any

from vaxfield.analyses.households import members
from vaxfield.analyses.households.charts import charts
from vaxfield.analyses.households.data import from_frequencies, from_members
from vaxfield.analyses.households.final_size import by_final_size
from vaxfield.analyses.households.frequencies import read_frequencies
from vaxfield.analyses.households.layout import lay_out
from vaxfield.analyses.households.onsets import by_onsets
from vaxfield.analyses.households.secondary import by_secondary_attack
from vaxfield.analyses.households.timing import read_timing
from vaxfield.analyses.shared.entry import analysis, checked_cv, columns_taken, refuse, table_inputs, titled
from vaxfield.cells.options import Values, as_texts
from vaxfield.errors import InputError, choice
from vaxfield.output.result import Result, View
from vaxfield.records.columns import Columns
from vaxfield.tables.sources import Reading, open_table
from vaxfield.tables.wanted import Wanted

METHODS = ("final-size", "onset", "secondary-attack")


@analysis
def households(
    data: Any = None,
    *,
    example: str | None = None,
    method: str = "final-size",
    sampling: str | None = None,
    community: bool = False,
    cv: float | None = None,
    window: Any = None,
    incubation: Any = None,
    infectiousness: Any = None,
    by: Values = None,
    household: Values = None,
    vaccinated: str | None = None,
    unvaccinated: Values = None,
    case: str | None = None,
    noncase: Values = None,
    unknown: Values = None,
    index: str | None = None,
    onset: str | None = None,
    followup_start: Any = None,
    followup_end: Any = None,
    date_order: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    level: float = 0.95,
    all: bool = False,
    report: str | os.PathLike[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
) -> Result:
    """Estimate transmission in households, and how a vaccine lowers susceptibility and infectiousness.

    The data are a frequency table, or a row for each person. `method` is "final-size" (Longini and
    Koopman), "onset" (Rampey et al.) or "secondary-attack", after the review by Hernandez-Suarez and
    Castillo-Chavez.

    >>> result = households(example="tecumseh")
    >>> round(result["cpi"].value, 3), round(result["sar"].value, 3)
    (0.14, 0.155)

    That season, 14% caught influenza outside the home, and a case infected a given housemate 15.5% of the time.
    """
    choice("method", method, METHODS)
    suited = {
        "final-size": {"cv": cv},
        "onset": {"incubation": incubation, "infectiousness": infectiousness, "followup_start": followup_start},
        "secondary-attack": {"window": window},
    }
    others = {key: value for name, options in suited.items() if name != method for key, value in options.items()}
    refuse(others | {"community": community and method == "secondary-attack"}, f"with --method {method}")
    if data is None:
        raise InputError("Give a file or an --example.")
    columns = Columns(vaccinated, case, index=index, by=by, unvaccinated=unvaccinated, noncase=noncase, unknown=unknown)
    wanted = Wanted(members.ROLES, (*columns.wanted().named, *as_texts(household)))
    table = open_table(data, wanted, Reading(sheet, encoding, delimiter, decimal))
    if members.is_frequency_table(table, household):
        refuse(vars(columns) | {"by": None, "onset": onset, "followup_end": followup_end}, "with a frequency table")
        study = from_frequencies(table, read_frequencies(table, columns.groups(table)), sampling)
    else:
        days = {
            members.ONSET: onset,
            members.FOLLOWUP_START: followup_start,
            members.FOLLOWUP_END: followup_end,
        }
        timing = {
            role: None if x is None else str(x)
            for role, x in days.items()
            if x is not None or method != "final-size" or followup_end is not None
        }
        study = from_members(
            table, members.read_members(table, columns, household, timing, date_order), sampling, method
        )
    if method == "final-size":
        found = by_final_size(study, checked_cv(cv or 0, most=3), community, level)
    elif method == "onset":
        course, assumed = read_timing(incubation, infectiousness)
        found = by_onsets(study, course, community, level)
        found.notes[:0] = assumed
    else:
        found = by_secondary_attack(study, window, level)
    inputs = table_inputs(table) | {"method": method, "sampling": study.sampling}
    view = View(titled("Households", table), charts=charts)
    result = Result(
        "households", level, inputs, found.estimates, [*found.notes, *study.notes, *table.notes], found.tables, view
    )
    view.blocks = [*lay_out(result, study, method, found.blocks), *columns_taken(table)]
    return result
