"""Which shape a table has, and the account of the people or the person-time that it gives."""

import numpy as np

from vaxfield.analyses.follow_up.options import FollowUpOptions
from vaxfield.cells.answers import OUTCOME_WORDS
from vaxfield.cells.headers import is_about, without_legend
from vaxfield.cells.numbers import is_suppressed
from vaxfield.cells.options import given_count, given_number
from vaxfield.cells.words import fold, same_key, word_set
from vaxfield.comparison.fitting.timelines import PERSON_TIME, FollowUpData
from vaxfield.comparison.reading import ComparisonColumns, count_flow, require_typed, typed_study
from vaxfield.comparison.reference import with_reference
from vaxfield.comparison.registers.people import dated_outcome, read_register, read_timed_people
from vaxfield.comparison.series import person_time
from vaxfield.comparison.series.periods import unit_of_time
from vaxfield.findings.tables import PEOPLE
from vaxfield.messages import Capitalised, InputError, Joined, Message, NotGivenError, Option, Quoted, sentences
from vaxfield.messages.shell import as_argument
from vaxfield.protocol.checks import chosen, refuse
from vaxfield.protocol.protocol import Protocol, with_options
from vaxfield.records.account import account_of
from vaxfield.records.columns import roles
from vaxfield.records.columns.answers import answers_in
from vaxfield.records.columns.dates import holds_dates
from vaxfield.records.columns.reader import Records
from vaxfield.records.shapes.frequencies import is_tabulated
from vaxfield.records.vaccination.status import take_status
from vaxfield.study_data import FIRST_ARM, NON_CASE, REFERENCE, Part, Size, fields_of
from vaxfield.tables.table import Column

_COUNT_ROLES = (roles.VACCINATED_CASES, roles.VACCINATED_TIME, roles.UNVACCINATED_CASES, roles.UNVACCINATED_TIME)
COUNT_OPTIONS = tuple(role.name for role in _COUNT_ROLES)
ROLES = (*_COUNT_ROLES, roles.VACCINATED, roles.CASE, roles.TIME, roles.ONSET)
_OF_REGISTERS = ("onset", "followup_start", "followup_end", "censor", "dose", "prior")
_CODES_FOR_UNKNOWN = {"8", "9", "77", "88", "98", "99", "888", "999"}
_CODES = {"0", "1", "2", "3", "4", *_CODES_FOR_UNKNOWN}


def read(records: Records | None, protocol: Protocol[FollowUpOptions]) -> FollowUpData:
    data = _read_table(records, protocol.options) if records else _typed_rates(protocol.options)
    if protocol.options["waning"] and data.doses is None:
        problem = Message(
            "{waning} needs a row for each person, with the dates of onset and of the doses. Give {dose}.",
            waning=Option("waning"),
            dose=Option("dose"),
        )
        raise InputError(problem)
    if not data.counts_people:
        refusal = Message("{options} needs a row for each person, and this is person-time.", options=None)
        refuse(chosen(protocol.options, ["participants", "negative_control"]), refusal)
    if not data.analysed.any():
        reasons = Joined([reason for reason, entries in data.left_out.items() if entries.any()], "; ")
        lack = Message("There is no person-time to analyse.")
        raise InputError(sentences(lack, reasons and Message("Left out for: {reasons}.", reasons=reasons)))
    if records is None:
        return data
    data = with_reference(data, records.choices.reference)
    count_flow(records, data)
    _count_cases_outside_follow_up(records, data)
    return data.with_account(account_of(records, unit=PEOPLE if data.timeline else Capitalised(data.unit.name)))


def _typed_rates(options: FollowUpOptions) -> FollowUpData:
    refuse(chosen(options, ("time", *_OF_REGISTERS)), Message("{options} cannot be used without a file.", options=None))
    require_typed(options, COUNT_OPTIONS, Message("the cases and person-time of both arms"))
    given = chosen(options, COUNT_OPTIONS)
    cases, parts = [], []
    for arm, (cases_option, time_option) in ((FIRST_ARM, COUNT_OPTIONS[:2]), (REFERENCE, COUNT_OPTIONS[2:])):
        cases.append(given_count(Option(cases_option), given[cases_option]))
        time = given_number(Option(time_option), given[time_option], zero=False)
        parts.append(Part(np.array([time]), arm, NON_CASE))
    return FollowUpData(**fields_of(typed_study(parts)), recorded_cases=np.array(cases), unit=PERSON_TIME)


def _read_table(records: Records, options: FollowUpOptions) -> FollowUpData:
    """What the user names settles the table's shape, and otherwise its headers do."""
    compared = ComparisonColumns.take(records)
    of_registers = {name: value for name, value in chosen(options, _OF_REGISTERS).items() if value is not None}
    has_arm_columns = any(map(records.has, _COUNT_ROLES))
    if not (of_registers or has_arm_columns) and person_time.has_populations(records, options["time"]):
        return person_time.read_populations(records, options["time"], compared)
    if options["time"] is not None:
        refusal = Message(
            "{options} cannot be used together with {time}, which runs from each person's entry.",
            options=None,
            time=Option("time"),
        )
        refuse(of_registers, refusal)
        return _read_timed_rows(records, options["time"], compared)
    if not of_registers and has_arm_columns:
        return person_time.read_count_columns(records, compared)
    has_onsets = bool(of_registers or dated_outcome(records))
    if not has_onsets and records.has(roles.TIME):
        return _read_timed_rows(records, None, compared)
    if not has_onsets and not records.has(roles.ONSET):
        lack = Message(
            "{file} has no column of person-time or of onset dates that is known by its header.", file=records.name
        )
        advice = Message(
            "Name one with {time} or {onset}, or each arm's with {arm_time} and the like.",
            time=Option("time"),
            onset=Option("onset"),
            arm_time=Option("vaccinated_time"),
        )
        raise NotGivenError(sentences(lack, records.table.present(), advice))
    return read_register(records, options, compared)


def _read_timed_rows(records: Records, named: str | None, compared: ComparisonColumns) -> FollowUpData:
    """A row is an arm, with its cases and person-time, or else a person."""
    time = records.require(roles.TIME, named)
    if cases := _counted_cases(records, time):
        return person_time.read_arm_rows(records, cases, time, compared)
    return read_timed_people(records, time, unit_of_time(time.header), compared)


def _counted_cases(records: Records, time: Column) -> Column | None:
    """The column of cases where a row is an arm, and None where it is a person.

    Numbers that could be a person's codes are counts only under a header in the plural, or in a table whose labels
    cross. Where neither settles it, the user must.
    """
    column = _column_of_numbers(records)
    if column is None:
        return None
    unknown = records.unknown_codes(column) | records.general_unknown_codes()
    values = {same_key(text) for text in records.sampled(column)} - unknown
    if not values <= _CODES:
        return column
    take_status(records)
    crosses = is_tabulated(records, [column, time, *records.candidates(roles.TOTAL)])
    plural, two_arms = _is_plural(column.header), crosses and records.sample.height <= 3
    open_values = sorted(
        text for text, said in answers_in(records, column, [*values], OUTCOME_WORDS).items() if not said
    )
    if two_arms or (plural and crosses and open_values):
        return column
    if plural and (crosses or (open_values and not set(open_values) <= _CODES_FOR_UNKNOWN)):
        message = Message(
            "Each row was taken for some person-time, with as many cases as {column} says.", column=column
        )
        advice = Message("If a row is a person, and 1 is a case, give {options}: {result}.", options=None, result=None)
        records.doubt("rows_assumed", message, with_options(records.choices, advice, case=f"{column.header}=1"))
        return column
    if open_values:
        question = Message(
            "{file}: {column} has {values}, which may be a person's codes or numbers of cases. If a row is a person, "
            "say which value is a case with {case}, and name a code for unknown with {unknown}.",
            file=records.name,
            column=column,
            values=records.cells(sorted(values), column),
            case=Option.like("case", as_argument(f"{column.header}=VALUE")),
            unknown=Option.like("unknown", "VALUE"),
        )
        otherwise = Message("If they are numbers of cases, head the column {header}.", header=Quoted("cases"))
        raise InputError(sentences(question, "" if plural else otherwise))
    return None


def _column_of_numbers(records: Records) -> Column | None:
    """The column of outcomes, if it has only numbers and no option says that rows are people."""
    choices = records.choices
    if choices.given(("count", "noncase", "id")):
        return None
    if choices.case is None:
        columns = records.candidates(roles.CASE) or records.candidates(roles.CASES)
    else:
        name, values = records.at_equals(choices.case)
        columns = records.like(name) if values is None else []
    for column in columns:
        numbers = all(text[:1].isdigit() or is_suppressed(text) for text in set(records.sampled(column)))
        if numbers and not holds_dates(records, column) and (len(columns) == 1 or _is_plural(column.header)):
            return column
    return None


def _is_plural(header: str) -> bool:
    is_usual = fold(without_legend(header)) in word_set("headers", "plural_case") or roles.CASES.matches(header)
    return is_usual or is_about(header, "events")


def _count_cases_outside_follow_up(records: Records, data: FollowUpData) -> None:
    """These steps may have cases and no people: those people are analysed, for the days on which they were well."""
    if data.timeline is None:
        return
    people, cases = data.entries.people * data.analysed, data.cases * data.analysed
    records.flow.leave_out(
        Message("onset after follow-up ended"), Size.of(0, data.recorded_cases[data.analysed].sum() - cases.sum())
    )
    in_lag = Size(0, 0)
    if data.early is not None:
        dosed, counts_from = (change.day for change in data.timeline.changes[:2])
        ends_in_lag = (dosed <= data.timeline.last) & (data.timeline.last < counts_from)
        in_lag = Size.of(people[ends_in_lag & (dosed <= data.timeline.first)], cases[ends_in_lag])
        records.flow.leave_out(Message("first dose did not yet count"), in_lag)
    records.flow.analysed = Size.of(people.sum() - in_lag.people, cases.sum() - in_lag.cases)
