"""Signs that a table is not a cohort's with a fixed status, by which `describe` offers and `cohort` warns.

They are taken from the whole table, whatever conditions a study sets, since they are about how it was gathered.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from vaxfield.cells.answers import MARK_WORDS
from vaxfield.cells.headers import Role, is_about
from vaxfield.cells.numbers import is_number
from vaxfield.cells.words import mentions, says_only
from vaxfield.findings.notes import Note
from vaxfield.messages import Message, Option, Subcommand, sentences
from vaxfield.records.columns import roles
from vaxfield.records.columns.answers import Selector, holds_answers
from vaxfield.records.columns.dates import holds_dates, loose_days
from vaxfield.records.columns.distinct import cells_where
from vaxfield.records.columns.reader import Records
from vaxfield.records.outcome.cases import Outcome, loose_cases, marks_controls, take_outcome
from vaxfield.records.outcome.other_outcomes import outcome_like_columns
from vaxfield.tables.table import Column

_HOUSEHOLD = Role.usual("household")
_NEARLY_ALL = 0.9
_MANY = 0.1  # of the doses
_ENOUGH_NON_CASES = 100  # among a table's first rows, to judge a test by them alone
_LARGEST_SET = 50  # rows, on average
_FEWEST_DAYS = 5  # distinct numbers, for them to be days and not codes


class SignOfSample(NamedTuple):
    """Why those who are no case seem to be only some of the people at risk: controls, or people who were `tested`."""

    reason: Message
    tested: bool = False
    sets: str = ""  # the header of matched sets

    def note(self) -> Note:
        advice = Message(
            "Attack rates need everyone who was at risk. Cases and controls, or people who came to be tested, call for "
            "{command}.",
            command=Subcommand("case-control"),
        )
        return Note("not_a_cohort", sentences(self.reason, advice))


def sign_of_sample(
    records: Records, outcome: Outcome | None, status: Column | None, counts: Sequence[Column]
) -> SignOfSample | None:
    """From the word "control", from matched sets, or from negative tests in nearly all who are no case."""
    sets = _matched_sets(records, outcome) if outcome else None
    controls = [column for column in counts if mentions(column.header, "header_parts", "controls")]
    if outcome is None:
        controls += [column for column in records.columns if marks_controls(records, column)]
    elif any(mentions(text, "header_parts", "controls") for text in _header_and_values(records, outcome.column)):
        controls.insert(0, outcome.column)
    if controls:
        reason = Message("By {column}, these are cases and controls.", column=controls[0])
        return SignOfSample(reason, sets=sets.header if sets else "")
    if sets:
        return SignOfSample(Message("Nearly every {set} has one case, as matched sets do.", set=sets), sets=sets.header)
    tests = [column for column in counts if _says_negative(column.header)]
    if outcome and not tests:
        tests = [column for column in _test_columns(records, outcome) if _clears_non_cases(records, outcome, column)]
    if not tests or _all_were_followed(records, status):
        return None
    reason = Message(
        "By {column}, nearly everyone here was tested or investigated as a possible case.", column=tests[0]
    )
    return SignOfSample(reason, tested=True)


def _header_and_values(records: Records, column: Column) -> set[str]:
    return {column.header, *records.sampled(column)}


def _matched_sets(records: Records, outcome: Outcome) -> Column | None:
    """A column in nearly each of whose values there is one case and someone who is not."""
    for column in records.columns:
        if not mentions(column.header, "describing", "matched") or column == outcome.column:
            continue
        if (cells := records.sampled(column)) and len(cells) <= _LARGEST_SET * len(set(cells)):
            rows = records.table.rows([column, outcome.column])
            sets = pl.DataFrame({"set": rows[column.key], "case": loose_cases(records, rows, outcome)}).group_by("set")
            cases = sets.agg(pl.col("case").sum(), pl.len()).filter(pl.col("len") > 1)["case"]
            if cases.len() > 2 and (cases == 1).sum() >= _NEARLY_ALL * cases.len():
                return column
    return None


def _can_read(records: Records, column: Column) -> bool:
    return column.key not in records.table.unreadable


def _says_negative(text: str) -> bool:
    """As a test or an investigation says it. "Not ill" and "not a case" are said of anyone who stayed well."""
    return mentions(text, "classes", "discarded", "negative") and not mentions(text, "outcome", "negatable")


def _all_were_followed(records: Records, status: Column | None) -> bool:
    """A trial, or a study of households, tests everyone whom it enrolled."""
    if status and any(says_only(text, "describing", "placebo") for text in set(records.sampled(status))):
        return True
    return household_column(records) is not None


def household_column(records: Records) -> Column | None:
    """The one that names households, if they have several rows each."""
    for column in records.candidates(_HOUSEHOLD):
        cells = records.table.rows([column])[column.key].str.strip_chars()
        if (named := cells.filter(cells != "")).len() >= max(1.5 * named.n_unique(), 1):
            return column
    return None


def index_marks(records: Records, outcome: Outcome | None) -> Selector | None:
    """A column of marks, or the number within the household whose one holder in each is always a case."""
    for column in records.candidates(roles.INDEX):
        if records.sampled(column) and holds_answers(records, MARK_WORDS, column):
            return Selector(column)
    if outcome is None:
        return None
    for column in records.columns:
        if not says_only(column.header, "header_words", "person", "number", "identifier") or column == outcome.column:
            continue
        cells = records.sampled(column)
        first = "0" if "0" in cells else "1"
        if cells.count(first) > 1 and (household := household_column(records)):
            rows = records.table.rows(list(dict.fromkeys([column, household, outcome.column])))
            marked = rows.filter(pl.col(column.key).str.strip_chars() == first)
            if marked.height == rows[household.key].n_unique() and loose_cases(records, marked, outcome).all():
                return Selector(column, first)
    return None


def _test_columns(records: Records, outcome: Outcome) -> list[Column]:
    tests = [each for each in records.columns if is_about(each.header, "test") and _can_read(records, each)]
    others = [each for each in (*outcome_like_columns(records), *tests) if not is_about(each.header, "background")]
    columns = dict.fromkeys([outcome.column, *others])
    return [
        each
        for each in columns
        if not all(map(is_number, set(records.sampled(each)))) and not holds_dates(records, each)
    ]


def _clears_non_cases(records: Records, outcome: Outcome, test: Column) -> bool:
    """Whether nearly all who are no case are negative in a column, and most cases are not."""
    rows = records.sample
    ill = loose_cases(records, rows, outcome)
    if np.count_nonzero(~ill) < _ENOUGH_NON_CASES:
        rows = records.table.rows(list(dict.fromkeys([outcome.column, test])))
        ill = loose_cases(records, rows, outcome)
    negative = cells_where(rows[test.key], _says_negative)
    return not ill.all() and negative[~ill].mean() >= _NEARLY_ALL and 2 * negative[ill].sum() <= ill.sum()


class DayColumns(NamedTuple):
    """The columns of a follow-up that is laid out as for Cox's model, in dates or in day numbers."""

    numbered_doses: list[Column]  # those in day numbers, which no header of a date announces
    entry: Column | None
    event: Column | None  # the day of onset, which for everyone else may be their last day


def day_columns(records: Records) -> DayColumns:
    """Those whose headers say what happened on the day, and not how long ago, and that hold days."""
    headed = [
        column
        for column in records.columns
        if (is_about(column.header, "time") or mentions(column.header, "units", "day"))
        and not is_about(column.header, "elapsed", "birth", "trait", "someone_else")
        and not mentions(column.header, "units", "week", "month", "year")
        and _can_read(records, column)
    ]
    dated = [column for column in headed if holds_dates(records, column)]
    undated = [column for column in headed if not holds_dates(records, column)]
    numbered = [each for each in undated if all(map(is_number, records.sampled(each)))]
    days = [each for each in (*dated, *numbered) if not is_about(each.header, "dose") and records.sampled(each)]
    entries = [each for each in days if is_about(each.header, "entry")]
    events = [each for each in days if not is_about(each.header, "entry") and _names_event(each.header)]
    doses = [each for each in numbered if is_about(each.header, "dose") and events and events[0] in numbered]
    doses = [each for each in doses if len(set(records.sampled(each))) >= _FEWEST_DAYS]
    return DayColumns(doses, next(iter(entries), None), next(iter(events), None))


def _names_event(header: str) -> bool:
    if is_about(header, "onset", "endpoint", "disease", "death") or mentions(header, "headers", "case"):
        return True
    return roles.TIME.matches(header)


def note_other_design(records: Records, *, of_people: bool) -> None:
    """Once a cohort is read: a note if the table seems to be a sample, or to have doses during follow-up."""
    outcome = take_outcome(records) if of_people else None
    status = next((each for each in records.taken if each.header == records.roles.get("vaccinated")), None)
    if sign := sign_of_sample(records, outcome, status, [] if of_people else records.taken):
        records.notes.append(sign.note())
    elif outcome and status and not records.choices.given(["dose"]):
        _note_doses_meanwhile(records, outcome)
    marks = index_marks(records, outcome) if of_people and records.choices.index is None else None
    if marks and not records.choices.where and household_column(records):
        message = Message(
            "By {column}, each household was found through a case, and those index cases were counted in the attack "
            "rates. Use {command}, or leave them out with {option}.",
            column=marks.column,
            command=Subcommand("households"),
            option=Option(index=f"{marks.column.header}={marks.listed}" if marks.listed else marks.column.header),
        )
        records.note("not_a_cohort", message)


def _note_doses_meanwhile(records: Records, outcome: Outcome) -> None:
    doses, _, event = day_columns(records)
    if not doses or event is None:
        return
    rows = records.table.rows(list(dict.fromkeys([doses[0], event, outcome.column])))
    dose, onset = (loose_days(records, rows, column, None) for column in (doses[0], event))
    late = dose > np.fmin.reduce(onset[loose_cases(records, rows, outcome)], initial=np.inf)
    if late.sum() > _MANY * np.count_nonzero(~np.isnan(dose)):
        message = Message(
            "By {dose} and {event}, many were vaccinated after the first case. The days that they stayed well before "
            "it are credited to the vaccine (immortal time), so VE is too high. Use {command} with {option}.",
            dose=doses[0],
            event=event,
            command=Subcommand("follow-up"),
            option=Option(dose=[column.header for column in doses]),
        )
        records.note("vaccinated_during_outbreak", message)
