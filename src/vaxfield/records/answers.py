"""Columns of yes, no and unknown: who was vaccinated, who was a case, who was an index case."""

import csv
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl

from vaxfield.arrays import Bools, Ints
from vaxfield.cells.answers import MARK_WORDS, OUTCOME_WORDS, STATUS_WORDS, Answer, Vocabulary, is_unknown
from vaxfield.cells.headers import Role
from vaxfield.cells.labels import natural_order
from vaxfield.cells.options import Values, as_texts
from vaxfield.cells.words import any_word, same_key
from vaxfield.errors import InputError, listing, quote
from vaxfield.findings.notes import Note
from vaxfield.records.numbers import convert
from vaxfield.records.records import Records
from vaxfield.tables import limits
from vaxfield.tables.table import Column

UNKNOWN = -1
_MISSING_CODES = frozenset({"-1", "-9", "-99", "9", "77", "88", "98", "99", "888", "999", "9999"})

_NOT_A_VACCINE = re.compile(
    rf"^(0|{any_word('status', 'starts_no_vaccine')})(?![^\W_])|{any_word('status', 'within_no_vaccine')}"
)


@dataclass(frozen=True)
class Selector:
    """A column, and the values in it that mean yes if the user listed them."""

    column: Column
    values: tuple[str, ...] = ()


def select(table: Records, role: Role, given: str | None, vocabulary: Vocabulary) -> Selector:
    """Read "COL" or "COL=VALUE,VALUE", or find the column by its header."""
    name, values = (None, None) if given is None else _at_equals(table, given)
    listed = () if values is None else (values, *(next(csv.reader([values.replace("\n", " ")])) or [""]))
    return Selector(table.require(role, name, holds_answers(table, vocabulary)), listed)


def _at_equals(table: Records, text: str) -> tuple[str, str | None]:
    """Part "COL=VALUE", where the header may itself hold the sign: "ill (1=yes)=1"."""
    known = {column.header.casefold() for column in table.columns}
    for at in range(len(text), 0, -1):
        if text[at : at + 1] in ("", "=") and text[:at].strip().casefold() in known:
            return text[:at], text[at + 1 :] if at < len(text) else None
    name, sign, values = text.partition("=")
    return name, values if sign else None


def _unknown_codes(table: Records, column: Column, unknown: Values) -> set[str]:
    """The codes for unknown that hold in a column: those for all, and "COL=VALUE" for this one."""
    codes = set()
    for text in as_texts(unknown):
        name, value = _at_equals(table, text)
        if value is None or not table.like(name):
            codes.add(same_key(text))
        elif column in table.like(name):
            codes.add(same_key(value))
    return codes


def holds_answers(table: Records, vocabulary: Vocabulary) -> Callable[[Column], bool]:
    """A test of whether a column's first cells are mostly of the yes-or-no kind, or codes for it."""

    def plausible(column: Column) -> bool:
        cells = [text for text in table.rows([column], most=500)[column.key] if not is_unknown(text)]
        coded = len(set(cells)) <= 3 and len(set(cells)) < len(cells) and all(map(str.isdigit, cells))
        return coded or 2 * sum(vocabulary.answer(text) is not None for text in cells) > len(cells)

    return plausible


def read_arms(
    table: Records, rows: pl.DataFrame, column: Column, unvaccinated: Values, unknown: Values
) -> tuple[Ints, list[str]]:
    """Each row's arm, 0 for the unvaccinated or `UNKNOWN`, and the labels of the arms from 1 on."""
    cells = list(rows[column.key].unique(maintain_order=True))
    reference, missing = {same_key(x) for x in as_texts(unvaccinated)}, _unknown_codes(table, column, unknown)
    if not reference:
        remedy = (
            "Name the unvaccinated value with --unvaccinated VALUE; each other value is then a vaccinated "
            "arm. Name codes for unknown with --unknown VALUE."
        )
        arms = _plain_answers(table, rows, column, STATUS_WORDS, missing, set(), remedy)
        return arms, ["vaccinated"]
    said = {text: STATUS_WORDS.answer(text) for text in cells}
    # "--unvaccinated no" must not make a vaccinated arm of "N" or "non".
    synonyms = any(STATUS_WORDS.answer(value) is Answer.NO for value in reference)
    codes = {text: 0 for text in cells if same_key(text) in reference or (synonyms and said[text] is Answer.NO)}
    if not codes:
        raise _never_occurs(table, column, "--unvaccinated", as_texts(unvaccinated), cells)
    codes |= {t: UNKNOWN for t in cells if t not in codes and (said[t] is Answer.UNKNOWN or same_key(t) in missing)}
    labels = {same_key(text): text.strip() for text in reversed(cells) if text not in codes}
    labels = {key: key if key.isdecimal() else label for key, label in labels.items()}
    if len(labels) > limits.ARMS:
        raise InputError(
            f"{table.name}, column {quote(column.header)}: {len(labels):,} different values would each be a "
            f"vaccinated arm, and the limit is {limits.ARMS}. Name the right column with --vaccinated."
        )
    order = sorted(labels, key=natural_order)
    codes |= {text: order.index(same_key(text)) + 1 for text in cells if text not in codes}
    suspects = [
        labels[k] for k in order if k in _MISSING_CODES or _NOT_A_VACCINE.search(k) or said.get(labels[k]) is Answer.NO
    ]
    if suspects and len(order) > 1:
        message = (
            f"{listing(suspects)} was taken for a vaccinated arm. If it means unvaccinated or unknown, give it to "
            "--unvaccinated or --unknown."
        )
        table.notes.append(Note("suspect_code", message))
    _record(table, column, codes, ["unvaccinated", *["vaccinated"] * len(order), "unknown"])
    return convert(table, rows, column, codes.__getitem__).astype(int), [labels[k] for k in order] or ["vaccinated"]


def read_cases(table: Records, rows: pl.DataFrame, case: Selector, noncase: Values, unknown: Values) -> Ints:
    """1 for a case, 0 for a non-case, or `UNKNOWN`."""
    missing, no = _unknown_codes(table, case.column, unknown), {same_key(x) for x in as_texts(noncase)}
    if case.values:
        return _listed_answers(table, rows, case, "--case", OUTCOME_WORDS, missing, no)
    remedy = (
        f'Say which values are cases with --case "{case.column.header}=VALUE,VALUE". '
        "Name codes for unknown with --unknown VALUE."
    )
    return _plain_answers(table, rows, case.column, OUTCOME_WORDS, missing, no, remedy)


def read_marks(table: Records, rows: pl.DataFrame, mark: Selector, option: str) -> Bools:
    """The rows that a column singles out. A blank cell is not a mark."""
    if mark.values:
        codes = _listed_answers(table, rows, mark, option, MARK_WORDS, set(), {""})
    else:
        remedy = f'Say which value is the mark with {option} "{mark.column.header}=VALUE".'
        codes = _plain_answers(table, rows, mark.column, MARK_WORDS, set(), {""}, remedy)
    if (codes == UNKNOWN).any():
        message = f"Rows with an unknown value in {quote(mark.column.header)} were taken as not marked by {option}."
        table.notes.append(Note("unknown_mark", message))
    return np.asarray(codes == 1)


def check_index_cases(table: Records, rows: pl.DataFrame, case: Column, marked_but_well: Bools) -> None:
    """Refuse an index case who is not a case."""
    table.refuse_rows(
        rows, case, marked_but_well, "says that an index case is not a case. Correct it, or check --index."
    )


def _plain_answers(
    table: Records,
    rows: pl.DataFrame,
    column: Column,
    vocabulary: Vocabulary,
    missing: set[str],
    no: set[str],
    remedy: str,
) -> Ints:
    said: dict[str, Answer | None] = {}
    for text in rows[column.key].unique(maintain_order=True):
        key = same_key(text)
        said[text] = Answer.NO if key in no else Answer.UNKNOWN if key in missing else vocabulary.answer(text)
    keys = {same_key(text) for text, answer in said.items() if answer is not Answer.UNKNOWN}
    if "1" in keys:  # beside digits, the letter O is more likely a zero than a "oui"
        said |= {text: None for text in said if same_key(text) == "o"}
    strange = [text for text, answer in said.items() if answer is None]
    if strange:
        if "2" in keys and keys <= {"0", "1", "2", "3", "4", "5", *_MISSING_CODES}:
            problem = f"is ambiguous: the codes {listing(sorted(keys))} may mean yes and no, or numbers of doses."
        else:
            problem = f"is not a known way to say yes, no or unknown. The values are {listing(map(str.strip, said))}."
        raise table.error(rows, column, strange[0], f"{problem} {remedy}")
    codes = {text: UNKNOWN if answer is Answer.UNKNOWN else int(answer is Answer.YES) for text, answer in said.items()}
    _record(table, column, codes, MEANINGS[vocabulary])
    return convert(table, rows, column, codes.__getitem__).astype(int)


def _listed_answers(
    table: Records,
    rows: pl.DataFrame,
    selector: Selector,
    option: str,
    vocabulary: Vocabulary,
    missing: set[str],
    no: set[str],
) -> Ints:
    cells = list(rows[selector.column.key].unique(maintain_order=True))
    present = {same_key(text) for text in cells}
    whole, *parts = selector.values
    listed = [whole] if same_key(whole) in present else parts  # a value may itself contain a comma
    yes = {same_key(value) for value in listed}
    if yes.isdisjoint(present):
        raise _never_occurs(table, selector.column, option, listed, cells)
    if absent := [value for value in listed if same_key(value) not in present]:
        message = f"{option} lists {listing(absent)}, which no row of {quote(selector.column.header)} has."
        table.notes.append(Note("value_absent", message))
    codes = {}
    for text in cells:
        key = same_key(text)
        unknown = key not in no and (key in missing or vocabulary.answer(text) is Answer.UNKNOWN)
        codes[text] = 1 if key in yes else UNKNOWN if unknown else 0
    others = {same_key(text): text.strip() for text in cells if codes[text] == 0}
    if vocabulary is OUTCOME_WORDS and len(others) > 1:
        message = (
            f"Counted as not a case: {listing(others.values())}. If one of these is a case, add it to {option}; "
            "if it means unknown, give it to --unknown."
        )
        table.notes.append(Note("values_not_listed", message))
    _record(table, selector.column, codes, MEANINGS[vocabulary])
    return convert(table, rows, selector.column, codes.__getitem__).astype(int)


MEANINGS = {
    STATUS_WORDS: ["unvaccinated", "vaccinated", "unknown"],
    OUTCOME_WORDS: ["not a case", "case", "unknown"],
    MARK_WORDS: ["not marked", "marked", "not marked"],
}


def _record(table: Records, column: Column, codes: dict[str, int], meanings: list[str]) -> None:
    """Keep how the values were understood, unless there are so many that they could identify people."""
    if len(codes) <= limits.ARMS:
        understood = {text.strip(): meanings[code] for text, code in codes.items()}
        table.described.setdefault("values", {})[column.header] = understood


def _never_occurs(table: Records, column: Column, option: str, values: Iterable[str], cells: list[str]) -> InputError:
    return InputError(
        f"{table.name}, column {quote(column.header)}: no row has {listing(values)}, given to {option}. "
        f"The values are {listing(dict.fromkeys(map(str.strip, cells)))}."
    )
