"""Transmission and vaccine efficacy in households."""

from typing import Unpack

from vaxfield.analyses.households import members
from vaxfield.analyses.households.charts import charts
from vaxfield.analyses.households.data import Study, from_frequencies, from_members
from vaxfield.analyses.households.final_size import by_final_size
from vaxfield.analyses.households.findings import HouseholdFindings
from vaxfield.analyses.households.frequencies import read_frequencies
from vaxfield.analyses.households.layout import lay_out
from vaxfield.analyses.households.methods import describe_methods
from vaxfield.analyses.households.onsets import by_onsets
from vaxfield.analyses.households.options import METHODS, HouseholdOptions
from vaxfield.analyses.households.secondary import by_secondary_attack
from vaxfield.analyses.households.timing import read_timing
from vaxfield.analyses.shared.checks import checked_cv, chosen, refuse
from vaxfield.analyses.shared.declaring import Command, Form
from vaxfield.analyses.shared.entry import analysis
from vaxfield.analyses.shared.options import TableSource
from vaxfield.analyses.shared.provenance import columns_taken, table_inputs, titled
from vaxfield.cells.options import as_texts
from vaxfield.errors import InputError, choice
from vaxfield.output.result import Result, View
from vaxfield.records.columns import Columns
from vaxfield.records.records import Records, open_records
from vaxfield.tables.sources import Reading
from vaxfield.tables.wanted import Wanted

COMMAND = Command(
    summary="Estimate transmission and VE in households.",
    usage=(
        "--example tecumseh",
        "--example simulated-households",
        "--example simulated-households \\\n    --method secondary-attack --window 2,7",
        "--example simulated-onsets",
    ),
    methods=describe_methods,
    form=Form("Does it cut spread in households?", "I followed the members of households.", members.ROLES),
)

_OWN_OPTIONS = {
    "final-size": ("cv",),
    "onset": ("incubation", "infectiousness", "followup_start"),
    "secondary-attack": ("window",),
}


@analysis(COMMAND)
def households(data: TableSource = None, **options: Unpack[HouseholdOptions]) -> Result:
    """Estimate transmission in households, and how a vaccine lowers susceptibility and infectiousness.

    The data are a frequency table, or a row for each person. `method` is "final-size" (Longini and
    Koopman), "onset" (Rampey et al.) or "secondary-attack", after the review by Hernandez-Suarez and
    Castillo-Chavez.

    >>> result = households(example="tecumseh")
    >>> round(result["cpi"].value, 3), round(result["sar"].value, 3)
    (0.14, 0.155)

    That season, 14% caught influenza outside the home, and a case infected a given housemate 15.5% of the time.
    """
    method = choice("method", options["method"], METHODS)
    _refuse_other_methods_options(options)
    if data is None:
        raise InputError("Give a file or an --example.")
    named = (*Columns.of(options).wanted().named, *as_texts(options["household"]))
    table = open_records(data, Wanted(members.ROLES, named), Reading.of(options))
    study = _read_study(table, options)
    found = _fit(study, options)
    inputs = table_inputs(table) | {"method": method, "sampling": study.sampling}
    view = View(titled("Households", table), about_people=True, charts=charts)
    notes = [*found.notes, *study.notes, *table.notes]
    result = Result("households", options["level"], inputs, found.estimates, notes, found.tables, view)
    view.blocks = [*lay_out(result, study, method, found.blocks), *columns_taken(table)]
    return result


def _refuse_other_methods_options(options: HouseholdOptions) -> None:
    method = options["method"]
    unsuited = [name for other, names in _OWN_OPTIONS.items() if other != method for name in names]
    if method == "secondary-attack":
        unsuited.append("community")
    refuse(chosen(options, unsuited), f"with --method {method}")


def _read_study(table: Records, options: HouseholdOptions) -> Study:
    columns = Columns.of(options)
    if members.is_frequency_table(table, options["household"]):
        refuse(vars(columns) | {"by": None} | chosen(options, ("onset", "followup_end")), "with a frequency table")
        return from_frequencies(table, read_frequencies(table, columns.groups(table)), options["sampling"])
    days = {
        members.ONSET: options["onset"],
        members.FOLLOWUP_START: options["followup_start"],
        members.FOLLOWUP_END: options["followup_end"],
    }
    needs_days = options["method"] != "final-size" or options["followup_end"] is not None
    timing = {role: None if day is None else str(day) for role, day in days.items() if day is not None or needs_days}
    people = members.read_members(table, columns, options["household"], timing, options["date_order"])
    return from_members(table, people, options["sampling"], options["method"])


def _fit(study: Study, options: HouseholdOptions) -> HouseholdFindings:
    level, community = options["level"], options["community"]
    if options["method"] == "final-size":
        return by_final_size(study, checked_cv(options["cv"] or 0, most=3), community, level)
    if options["method"] == "secondary-attack":
        return by_secondary_attack(study, options["window"], level)
    timing, assumed = read_timing(options["incubation"], options["infectiousness"])
    findings = by_onsets(study, timing, community, level)
    findings.notes = [*assumed, *findings.notes]
    return findings
