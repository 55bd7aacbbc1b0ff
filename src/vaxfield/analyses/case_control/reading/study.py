"""The cases and controls of a study, the arm with which the others are compared, and what the analysis ignores."""

from dataclasses import replace

import numpy as np

from vaxfield.analyses.case_control.fitting import CaseControlData
from vaxfield.analyses.case_control.options import CaseControlOptions
from vaxfield.analyses.case_control.reading.counts import read_entries, typed_parts
from vaxfield.analyses.case_control.reading.pairs import read_pairs
from vaxfield.cells.options import as_texts
from vaxfield.comparison.fitting.terms import strata_of
from vaxfield.comparison.fitting.unused_columns import analysed_codes
from vaxfield.comparison.reading import ComparisonColumns, accounted, as_periods, read_study, typed_study, unused_times
from vaxfield.comparison.reference import with_reference
from vaxfield.messages import (
    InputError,
    Joined,
    Message,
    Option,
    Quoted,
    Subcommand,
    Term,
    Text,
    input_error,
    sentences,
)
from vaxfield.messages.figures import count
from vaxfield.protocol.protocol import Protocol, with_options
from vaxfield.records.columns.covariates import read_strata
from vaxfield.records.columns.distinct import combined_codes
from vaxfield.records.columns.reader import Records
from vaxfield.records.outcome.cases import are_matched_sets, set_like_columns
from vaxfield.records.vaccination.doses import DAYS_SINCE, IN_LAG
from vaxfield.records.vaccination.status import names_vaccinated_arm
from vaxfield.study_data import CASE, EARLY, NON_CASE, REFERENCE, UNKNOWN, StudyData, fields_of

_PAIR = Term(Message("pair"))


def with_reference_named(options: CaseControlOptions) -> CaseControlOptions:
    """The options, where `--unvaccinated "One dose"` has become the `--reference` that it means."""
    named = as_texts(options["unvaccinated"])
    if options["reference"] is None and len(named) == 1 and names_vaccinated_arm(named[0]):
        return {**options, "unvaccinated": None, "reference": named[0]}
    return options


def read(records: Records | None, protocol: Protocol[CaseControlOptions]) -> CaseControlData:
    study = _from_table(records) if records else typed_study(typed_parts(protocol.options))
    study = with_reference(study, protocol.options["reference"])
    _check_comparable(study)
    if records is None:
        return CaseControlData(**fields_of(study))
    study = _doubt_sets_and_calendar(records, study)
    rows = study.entries.rows
    days_since = rows[DAYS_SINCE.key].cast(str).cast(int).to_numpy() if DAYS_SINCE.key in rows.columns else None
    return accounted(records, CaseControlData(**fields_of(study), days_since_dose=days_since))


def _from_table(records: Records) -> StudyData:
    columns = ComparisonColumns.take(records)
    pairs = read_pairs(records, columns.labels, columns.cluster)
    entries = pairs or read_entries(records, columns.labels, columns.cluster)
    study = read_study(records, columns, entries, excluded={IN_LAG: entries.arm == EARLY})
    return replace(study, stratum=np.arange(entries.rows.height), strata_headers=[_PAIR]) if pairs else study


def _check_comparable(study: StudyData) -> None:
    """Refuse a study that lacks cases, controls, the reference or the vaccinated."""
    entries, arms = study.entries, study.arms
    no_reference = Message("nobody unvaccinated")
    if arms.relative:
        no_reference = Message("nobody in the arm {arm}", arm=Quoted(arms.reference))
    without_reference = Message(
        "To compare vaccinated arms with each other, give {option}.", option=Option("reference")
    )
    if not entries.of_people and len(entries.arms) < 2 and not arms.relative:
        without_reference = Message("A table of counts needs a row or a column for them.")
    without_cases = Message("Check which value {option} takes for a case.", option=Option("case"))
    without_controls = Message("With cases alone and a known coverage, use {command}.", command=Subcommand("screening"))
    needed = (
        (entries.outcome == CASE, Message("no cases"), without_cases),
        (entries.outcome == NON_CASE, Message("no controls"), without_controls),
        (entries.arm == REFERENCE, no_reference, without_reference),
        (study.vaccinated, Message("nobody vaccinated"), Message("Check the column of status.")),
    )
    for chosen, lack, advice in needed:
        if (study.analysed & chosen).any():
            continue
        if not study.source:
            raise input_error("The counts have {lack}, so there is nothing to compare.", lack=lack)
        lost = {reason: study.size(each & chosen).people for reason, each in study.left_out.items()}
        reasons: Text = Joined([Joined([why, count(size)], ", ") for why, size in lost.items() if size], "; ")
        refusal = Message("{file} has {lack}, so there is nothing to compare.", file=study.source, lack=lack)
        raise InputError(sentences(refusal, Message("Left out: {reasons}.", reasons=reasons) if reasons else advice))


def _doubt_sets_and_calendar(records: Records, study: StudyData) -> StudyData:
    """Sets may be matched on time and age, so while they are ignored the doubts on those two can wait."""
    rows, people, cases = study.entries.rows, study.entries.people[study.analysed], study.cases[study.analysed]
    stratum = strata_of(study, study.entries.row[study.analysed])
    if are_matched_sets(stratum, cases, people):
        return study
    for column in set_like_columns(records):
        if column.key not in rows.columns:
            continue
        codes = analysed_codes(study, read_strata(records, rows, [column]))
        known = codes != UNKNOWN
        if are_matched_sets(codes[known], cases[known], people[known]):
            finding = Message(
                "{column} seems to name matched sets, and ignoring those pulls VE towards 0.", column=column
            )
            advice = Message("To compare within them, give {options}: {result}.", options=None, result=None)
            records.doubt("sets_ignored", finding, with_options(records.choices, advice, strata=[column.header]))
            return replace(study, unused_ages=(), unused_clusters=(), unused_sites=())
    for column, of_row in unused_times(records, study):
        time = analysed_codes(study, of_row)
        known = time != UNKNOWN
        within = combined_codes([stratum[known]], known.sum())
        if combined_codes([within, time[known]], known.sum()).max() > within.max():
            return replace(study, unused_periods=[as_periods(records, rows, column, of_row)])
    return study
