"""Who was a case or a control, in which matched set, and who was an index or imported case."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from vaxfield.arrays import Bools, Floats, Ints, sums_by
from vaxfield.cells.answers import (
    ANY_WORDS,
    CASE_CONTROL_WORDS,
    MARK_WORDS,
    OUTCOME_WORDS,
    STATUS_WORDS,
    Answer,
    class_of,
    is_empty,
    is_unknown,
)
from vaxfield.cells.dates import possible_days, why_no_day
from vaxfield.cells.headers import Role, is_about, without_legend
from vaxfield.cells.numbers import is_fraction, is_number
from vaxfield.cells.options import as_texts
from vaxfield.cells.problems import CellError
from vaxfield.cells.words import mentions, same_key, says_only, spaced
from vaxfield.messages import InputError, Message, Option, Quoted, Subcommand, Term, Text, sentences
from vaxfield.messages.shell import as_argument
from vaxfield.messages.values import one_of, some_of
from vaxfield.protocol.protocol import with_options
from vaxfield.records.columns import roles
from vaxfield.records.columns.answers import (
    MEANINGS,
    NAME_UNKNOWN_CODES,
    Selector,
    answers_in,
    apply_codes,
    holds_answers,
    never_occurs,
    note_absent,
    plain_codes,
    select,
)
from vaxfield.records.columns.dates import holds_dates
from vaxfield.records.columns.distinct import cells_where, convert, distinct_cells
from vaxfield.records.columns.reader import Records
from vaxfield.records.columns.selection import Selection
from vaxfield.study_data import UNKNOWN
from vaxfield.tables.table import Column

ANY_DATE = Term(Message("any date"))
_FOR_CONTROLS = Message("For cases and controls, use {command}.", command=Subcommand("case-control"))
_MOST_SETS = 0.8  # the share of strata with just one case from which they are matched sets
_MOST_IN_A_SET = 12  # people, on average


@dataclass(frozen=True)
class Outcome(Selector):
    """The column of outcomes. If it is `dated`, a date is a case and a blank is not.

    If it `marks_controls`, a yes is a control and a no is a case.
    """

    dated: bool = False
    marks_controls: bool = False


def take_outcome(records: Records) -> Outcome:
    if records.choices.case is None and not records.has(roles.CASE) and (unusual := _unusually_headed(records)):
        selector = Selector(unusual)
    else:
        selector = select(records, roles.CASE, records.choices.case, records.outcome_words)
    column = selector.column
    if records.has_controls and selector.listed is None and marks_controls(records, column):
        message = Message("A yes or 1 in {column} was taken for a control, and a no or 0 for a case.", column=column)
        records.note("column_assumed", message)
        return Outcome(column, marks_controls=True)
    return Outcome(column, selector.listed, dated=selector.listed is None and _holds_days(records, column))


def _unusually_headed(records: Records) -> Column | None:
    """Use the column that tells cases from controls. An analysis that takes no controls refuses one."""
    columns = _case_control_columns(records)
    named = bool(columns) and _names_controls(records, columns[0])
    if named and not records.has_controls:
        problem = Message(
            "{file} has no column {case}, and {column} tells cases from controls.",
            file=records.name,
            case=Quoted(roles.CASE.name),
            column=columns[0],
        )
        otherwise = Message("Otherwise, name the column of outcomes with {option}.", option=Option("case"))
        raise InputError(sentences(problem, _FOR_CONTROLS, otherwise))
    if not columns or not records.has_controls:
        return None
    if len(columns) > 1:
        problem = Message("{columns} could each say who is a case.", columns=some_of(columns))
        raise records.refusal(problem, roles.CASE.remedy())
    if not named:
        message = Message("The column {column} was taken for the outcome.", column=columns[0])
        records.note("column_assumed", message, Message("If it is not, give {option}.", option=Option("case")))
    return records.take(records.headed(columns[0]), roles.CASE.name)


def _holds_days(records: Records, column: Column) -> bool:
    """Dates, or under a header such as "onset_day", day numbers with blanks between them."""
    beyond_codes = roles.ONSET.matches(column.header) and not set(records.sampled(column)) <= {"0", "1", "2"}
    if holds_answers(records, records.outcome_words, column) and not beyond_codes:
        return False
    if holds_dates(records, column):
        return True
    has_blanks = any(map(is_empty, distinct_cells(records.sample[column.key])))
    return is_about(column.header, "time", "onset") and has_blanks and all(map(is_number, records.sampled(column)))


def _said(records: Records, outcome: Outcome, cells: Sequence[str]) -> dict[str, Answer | None]:
    said = answers_in(records, outcome.column, cells, records.outcome_words)
    if outcome.marks_controls:
        opposite: dict[Answer | None, Answer] = {Answer.YES: Answer.NO, Answer.NO: Answer.YES}
        said = {text: opposite.get(answer, answer) for text, answer in said.items()}
    cases = {same_key(value) for value in outcome.values(cells)}
    non_cases = {same_key(value) for value in as_texts(records.choices.noncase)}
    codes = records.unknown_codes(outcome.column) | records.general_unknown_codes()
    for text in cells:
        if same_key(text) in cases:
            said[text] = Answer.YES
        elif same_key(text) in non_cases or (cases and said[text] is not Answer.UNKNOWN):
            said[text] = Answer.NO
        elif outcome.dated and same_key(text) not in codes:
            said[text] = Answer.YES if possible_days(text) else Answer.NO if is_empty(text) else said[text]
    return said


def loose_cases(records: Records, rows: pl.DataFrame, outcome: Outcome) -> Bools:
    """The rows that are surely cases, without a question: for rows that may not be used."""
    cells = rows[outcome.column.key]
    said = _said(records, outcome, distinct_cells(cells))
    return cells_where(cells, lambda text: said[text] is Answer.YES)


def read_cases(records: Records, rows: pl.DataFrame, outcome: Outcome) -> Ints:
    """1 for a case, 0 for a non-case, or `UNKNOWN`."""
    column, cells = outcome.column, distinct_cells(rows[outcome.column.key])
    said = _said(records, outcome, cells)
    if outcome.dated:
        return _read_dated(records, rows, column, said)
    if outcome.listed is None:
        codes = plain_codes(records, rows, column, said, partial(_remedy, records, column))
    else:
        said |= dict.fromkeys(_other_results(records, outcome, cells), Answer.UNKNOWN)
        codes = _listed_codes(records, outcome, Option("case"), said)
        cases = one_of(Quoted(value.strip()) for value in outcome.values(cells))
        records.decisions.append(Message("A case was anyone whose {column} was {values}.", column=column, values=cases))
        _note_non_cases(records, column, list({same_key(t): t.strip() for t in cells if codes[t] == 0}.values()))
    return apply_codes(records, rows, column, codes, OUTCOME_WORDS)


def read_second_outcome(
    records: Records, rows: pl.DataFrame, column: Column, listed: str | None, option: Option
) -> Ints:
    """As `read_cases`, for an outcome that another `option` names, and by which nobody leaves the study."""
    outcome = Outcome(column, listed, dated=listed is None and _holds_days(records, column))
    cells = distinct_cells(rows[column.key])
    said = _said(records, outcome, cells)
    if outcome.dated:
        return _read_dated(records, rows, column, said)
    if listed is None:
        values = Option.like(option.keywords[0], as_argument(f"{column.header}=VALUE,VALUE"))
        remedy = Message("Say which values are cases with {option}.", option=values)
        codes = plain_codes(records, rows, column, said, lambda _: remedy)
    else:
        codes = _listed_codes(
            records, outcome, option, said | dict.fromkeys(_inconclusive(records, cells), Answer.UNKNOWN)
        )
    return apply_codes(records, rows, column, codes, OUTCOME_WORDS)


def _note_non_cases(records: Records, column: Column, values: Sequence[str]) -> None:
    """`values` are all that `--case` does not list. Beside a plain negative, the others may be no controls."""
    negative = [text for text in values if _is_negative(records, text)]
    is_chosen = any(
        same_key(text) in map(same_key, values) for text in as_texts(records.choices.noncase) if not is_unknown(text)
    )
    if not records.has_only_cases and (inconclusive := _inconclusive(records, values)):
        _doubt_inconclusive(records, column, inconclusive)
        values = [text for text in values if text not in inconclusive]
    if len(values) < 2:
        return
    message = Message(
        "Counted as not a case: {values}. If one of these is a case, add it to {case}; if it means unknown, declare it "
        "with {unknown}.",
        values=records.cells(values, column),
        case=Option("case"),
        unknown=Option("unknown"),
    )
    if not records.has_controls or is_chosen or len(negative) in (0, len(values)):
        records.note("values_not_listed", message)
        return
    advice = Message(
        "If the vaccine may act against it, keep only the negative as controls with {options}: {result}.",
        options=None,
        result=None,
    )
    what_if = with_options(records.choices, advice, noncase=[records.bare_cell(text, column) for text in negative])
    caveat = Message("some controls are not negative, and without them {result}", result=None)
    records.doubt("values_not_listed", message, what_if, caveat=caveat)


def _inconclusive(records: Records, values: Sequence[str]) -> list[str]:
    """The results, such as "invalid" or "awaited", that rule out no disease, unless `--noncase` names them."""
    chosen = set(map(same_key, as_texts(records.choices.noncase)))
    return [text for text in values if mentions(text, "classes", "inconclusive") and same_key(text) not in chosen]


def _doubt_inconclusive(records: Records, column: Column, values: Sequence[str]) -> None:
    """They make no controls. In a cohort they stay non-cases, which is right if a case means a confirmed one."""
    message = Message(
        "Counted as not a case, though inconclusive or pending: {values} in {column}.",
        values=records.cells(values, column),
        column=column,
    )
    advice = Message("To take the outcome as unknown, give {options}: {result}.", options=None, result=None)
    what_if = with_options(records.choices, advice, unknown=[records.option_value(column, text) for text in values])
    caveat = Message(
        "inconclusive or pending results count as not a case, and if they are unknown {result}", result=None
    )
    records.doubt("values_not_listed", message, what_if, caveat=caveat)


def _is_negative(records: Records, text: str) -> bool:
    return Answer.NO in (class_of(text), records.outcome_words.answer(text))


def _other_results(records: Records, outcome: Selector, cells: Sequence[str]) -> set[str]:
    """Beside the values that `--case` lists, those that are known and still make nobody a non-case.

    An inconclusive test makes no control. And a `--noncase` that names a known value, which would have been a
    non-case anyway, means that only such values and plain negatives are.
    """
    if outcome.listed is None or records.has_only_cases:
        return set()
    said = answers_in(records, outcome.column, cells, records.outcome_words)
    known = [text for text in cells if said[text] is not Answer.UNKNOWN]
    non_cases = set(map(same_key, as_texts(records.choices.noncase)))
    named = non_cases | set(map(same_key, outcome.values(cells)))
    are_all_named = not non_cases.isdisjoint(map(same_key, known))
    rest = [text for text in known if same_key(text) not in named]
    inconclusive = set(_inconclusive(records, rest) if records.has_controls else ())
    return inconclusive | {text for text in rest if are_all_named and not _is_negative(records, text)}


def leave_out_other_results(selection: Selection) -> None:
    """Leave out those who are neither cases nor non-cases. A household keeps them, with an unknown outcome."""
    records, column = selection.records, selection.columns.outcome
    if column is None or records.choices.case is None or selection.columns.households:
        return
    if (listed := records.at_equals(records.choices.case)[1]) is None:
        return
    cells = selection.rows[column.key]
    outcome, distinct = Selector(column, listed), distinct_cells(cells)
    if set(map(same_key, distinct)).isdisjoint(map(same_key, outcome.values(distinct))):
        return  # the error that follows lists the column's values, so it needs them all
    if others := _other_results(records, outcome, distinct):
        chosen, values = (
            cells_where(cells, others.__contains__),
            records.cells(sorted(set(map(str.strip, others))), column),
        )
        message = Message("Left out: {people} whose {column} is {values}.", people=None, column=column, values=values)
        advice = Message("To count such a value as not a case, give it to {option}.", option=Option("noncase"))
        selection.note("values_not_listed", chosen, message, advice)
        records.decisions.append(
            Message("People whose {column} was {values} were left out.", column=column, values=values)
        )
        reason = Message("another result in {header}", header=column.header)
        records.flow.in_words[reason] = Message("{column} had another value", column=column)
        selection.leave_out({reason: chosen})


def _remedy(records: Records, column: Column, value: str) -> Text:
    general = Message(
        "Say which values are cases with {option}.",
        option=Option.like("case", as_argument(f"{column.header}=VALUE,VALUE")),
    )
    non_case = Option(noncase=records.bare_cell(value, column))
    if says_only(value, "classes", "control"):
        return sentences(_FOR_CONTROLS, Message("If they are all who stayed well, give {option}.", option=non_case))
    if is_fraction(value):
        return Message(
            "If these are cases out of a total, put them in two columns, {cases} and {total}.",
            cases=Quoted(roles.CASES.name),
            total=Quoted(roles.TOTAL.name),
        )
    if is_number(value) and roles.CASES.matches(column.header):
        if_counts = Message(
            "If the column counts cases, name the column of people at risk with {option}, or add one.",
            option=Option("total"),
        )
        return sentences(if_counts, general)
    if not value or is_number(value):
        return sentences(general, NAME_UNKNOWN_CODES)
    this_one = Message(
        "If this one is not a case, give {non_case}; if it is unknown, {unknown}.",
        non_case=non_case,
        unknown=records.as_unknown(column, value),
    )
    return sentences(general, this_one)


def _read_dated(records: Records, rows: pl.DataFrame, column: Column, said: Mapping[str, Answer | None]) -> Ints:
    def read(text: str) -> int:
        answer = said[text]
        if answer is None:
            raise CellError(sentences(why_no_day(text), records.or_unknown(column, text)))
        return UNKNOWN if answer is Answer.UNKNOWN else answer.value

    codes = convert(records, rows, column, read).astype(int)
    meanings = MEANINGS[OUTCOME_WORDS]
    undated = {text.strip(): meanings[read(text)] for text in said if not possible_days(text)}
    records.meanings[column.header] = {ANY_DATE: meanings[1], **undated}

    records.decisions.append(Message("A case was anyone with a date in {column}.", column=column))
    return codes


def _listed_codes(
    records: Records, selector: Selector, option: Option, said: Mapping[str, Answer | None]
) -> dict[str, int]:
    """1 for the values that the user listed, and 0 for the other known ones."""
    listed, present = selector.values(said), {same_key(text) for text in said}
    absent = [value for value in listed if same_key(value) not in present]
    if absent == listed:
        raise never_occurs(records, selector.column, option, listed, list(said))
    if absent:
        note_absent(records, selector.column, option, absent)
    yes = {same_key(value) for value in listed}
    return {
        text: 1 if same_key(text) in yes else UNKNOWN if answer is Answer.UNKNOWN else 0
        for text, answer in said.items()
    }


def take_indicator(records: Records, role: Role, given: str | None) -> Selector | None:
    return None if given is None or records.declines(given) else select(records, role, given, MARK_WORDS)


def read_indicator(records: Records, rows: pl.DataFrame, mark: Selector | None, option: Option) -> Bools:
    """The rows that a column singles out. A blank cell is not a mark."""
    if mark is None:
        return np.zeros(rows.height, dtype=bool)
    column, codes_for_unknown = mark.column, records.unknown_codes(mark.column)

    def answer(text: str) -> Answer | None:
        if not text.strip():
            return Answer.NO
        return Answer.UNKNOWN if same_key(text) in codes_for_unknown else MARK_WORDS.answer(text)

    said = {text: answer(text) for text in distinct_cells(rows[column.key])}
    if mark.listed is None:
        keyword = option.keywords[0]
        remedy = Message(
            "Say which value is the mark with {value}, or use no column with {none}.",
            value=Option.like(keyword, as_argument(f"{column.header}=VALUE")),
            none=Option(**{keyword: "none"}),
        )
        codes = plain_codes(records, rows, column, said, lambda _: remedy)
    else:
        codes = _listed_codes(records, mark, option, said)
    if UNKNOWN in codes.values():
        message = Message(
            "Rows with an unknown value in {column} were taken as not marked by {option}.", column=column, option=option
        )
        records.note("unknown_mark", message)
    return np.asarray(apply_codes(records, rows, column, codes, MARK_WORDS) == 1)


def check_index_cases(records: Records, rows: pl.DataFrame, case: Column, marked_but_well: Bools) -> None:
    problem = Message(
        "{cell} says that an index case is not a case. Correct it, or check {option}.",
        cell=None,
        option=Option("index"),
    )
    records.refuse_rows(rows, case, marked_but_well, problem)


def _case_control_columns(records: Records) -> list[Column]:
    """The unused columns with words such as "control" or "positive". Those that name controls put out the others."""
    columns = [
        column
        for column in records.untaken()
        if not is_about(column.header, "background", "someone_else", "dose")
        and (marks_controls(records, column) or _has_both_outcomes(records, column))
    ]
    return [column for column in columns if _names_controls(records, column)] or columns


def _has_both_outcomes(records: Records, column: Column) -> bool:
    values = set(records.sampled(column))
    worded = [text for text in values if CASE_CONTROL_WORDS.is_worded(text)]
    answers = {CASE_CONTROL_WORDS.answer(text) for text in worded}
    is_mixed = answers == {Answer.YES, Answer.NO} or len(records.sampled(column)) > 500
    return is_mixed and 2 * len(worded) >= len(values) and not any(map(STATUS_WORDS.is_worded, values))


def marks_controls(records: Records, column: Column) -> bool:
    """Whether a column is headed like "control" or "is control", and holds yes and no."""
    header = without_legend(column.header)
    words = [word for word in spaced(header).split() if not is_about(word, "qualifying")]
    values = set(records.sampled(column))
    is_headed_so = says_only(" ".join(words), "header_parts", "controls")
    return is_headed_so and bool(values) and all(map(ANY_WORDS.answer, values))


def _names_controls(records: Records, column: Column) -> bool:
    return any(mentions(text, "classes", "control") for text in {column.header, *records.sampled(column)})


def set_like_columns(records: Records) -> list[Column]:
    """The columns headed like "set" or "pair", within which people are not compared."""
    compared = records.compared_within()
    return [c for c in records.columns if mentions(c.header, "describing", "matched") and c.header not in compared]


def are_matched_sets(stratum: Ints, cases: Floats, people: Floats) -> bool:
    """Whether some rows' strata are small, and most of those with cases have one, and some of them controls too."""
    ill, size = sums_by(stratum, cases), sums_by(stratum, people)
    sets = np.count_nonzero(ill)
    if sets < 2 or size[ill > 0].sum() > _MOST_IN_A_SET * sets:
        return False
    return bool(np.count_nonzero(ill == 1) >= _MOST_SETS * sets and 2 * np.sum(size[ill == 1] > 1) >= sets)
