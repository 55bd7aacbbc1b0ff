"""Columns that look as if they said who was a case, and were not taken for that."""

import re
from collections.abc import Sequence

import polars as pl

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.cells.answers import ANY_WORDS, OUTCOME_WORDS, Answer, is_unknown
from vaxfield.cells.headers import is_about
from vaxfield.cells.numbers import is_number
from vaxfield.cells.options import as_list
from vaxfield.cells.words import mentions, same_key, says_only, spaced
from vaxfield.errors import InputError, listing, quote, typed
from vaxfield.findings.formats import count
from vaxfield.records import roles
from vaxfield.records.answers import MOST_VALUES
from vaxfield.records.distinct import cells_where, distinct_cells
from vaxfield.records.doubts import with_options
from vaxfield.records.records import Records
from vaxfield.tables.table import Column


def _class_of(text: str) -> Answer | None:
    """What a value such as "confirmed", "discarded" or "not detected" says of being a case."""
    if is_unknown(text):
        return Answer.UNKNOWN
    if mentions(text, "classes", "discarded", "negative"):
        return Answer.NO
    if OUTCOME_WORDS.answer(text) is not None and not is_number(text):
        return OUTCOME_WORDS.answer(text)
    return Answer.YES if mentions(text, "classes", "case") else None


def _is_headed_as_outcome(column: Column) -> bool:
    return roles.CASE.matches_whole(column.header) or is_about(column.header, "classification")


def outcome_like_columns(records: Records) -> list[Column]:
    """By their header, or by values such as "confirmed" and "discarded"."""
    columns = []
    for column in records.untaken():
        cells = records.sampled(column)
        values = set(cells)
        if len(values) > MOST_VALUES or (len(values) == len(cells) > 3 and not any(map(_class_of, values))):
            continue  # serial numbers or free text
        if is_about(column.header, "someone_else", "dose", "time") or (
            len(values) > 1 and all(re.search(r"\d", text) and not is_number(text) for text in values)
        ):
            continue
        classified = [text for text in values if _class_of(text) and ANY_WORDS.answer(text) is None]
        is_test = any(
            says_only(text, "classes", "negative") or OUTCOME_WORDS.answer(text) for text in classified
        ) and not any(mentions(text, "classes", "discarded") for text in classified)
        by_values = 2 * len(classified) > len(values) and (
            not is_test or is_about(column.header, "test") or any(map(_says_case, classified))
        )
        if _is_headed_as_outcome(column) or by_values:
            columns.append(column)
    return columns


def _says_case(text: str) -> bool:
    """ "Case" or "confirmed", and not the "positive" that any test may be."""
    return _class_of(text) is Answer.YES and not re.match(r"(?i)\s*(pos|det|rea|nachg)", text)


def check_cases_without_outcome(records: Records, rows: pl.DataFrame, columns: Sequence[Column]) -> None:
    """In a list that was taken for cases only, ask about a column that says otherwise."""
    for column in columns:
        classes = _classes(rows, column)
        cases = [text for text, answer in classes.items() if answer is Answer.YES]
        against = [text for text, answer in classes.items() if answer is Answer.NO]
        values = [text for text, answer in classes.items() if answer is not Answer.UNKNOWN]
        advice = (
            f'--case "{column.header}=VALUE,VALUE"' if not cases else typed(case=f"{column.header}={as_list(cases)}")
        )
        firm = (
            _is_headed_as_outcome(column)
            or any(mentions(text, "classes", "discarded") for text in against)
            or any(map(_says_case, cases))
        )
        if against and firm:
            raise InputError(
                f"{records.name}: the column {quote(column.header)} has the values {listing(values)}, so not every row "
                f"may be a case. Say which values are cases, as in {advice}. If every row is one, give --case none."
            )
        if against or len(values) > 1:
            message = f"Every row was taken for a case, whatever its {quote(column.header)}: {listing(values, 6)}."
            firmest = [text for text in cases if against or spaced(text).startswith(("confirm", "bestatigt"))]
            if firmest and len(firmest) < len(values):
                records.doubt(
                    "outcome_unused", message, with_options(records.choices, case=f"{column.header}={as_list(firmest)}")
                )
            else:
                records.note(
                    "outcome_unused", f'{message} If only some are, give --case "{column.header}=VALUE,VALUE".'
                )


def doubt_other_outcomes(
    records: Records, rows: pl.DataFrame, columns: Sequence[Column], outcome: Ints, people: Floats
) -> None:
    """Say so where another column has discarded those who counted as cases, or confirmed those who did not."""
    chosen = records.choices.case is not None
    for column in columns:
        classes = _classes(rows, column)
        cases = [text for text, answer in classes.items() if answer is Answer.YES]
        against = [
            text
            for text, answer in classes.items()
            if answer is Answer.NO and (not chosen or mentions(text, "classes", "discarded"))
        ]
        cells = rows[column.key]
        discarded = people[(outcome == 1) & _among(cells, against)].sum()
        confirmed = 0 if chosen else people[(outcome == 0) & _among(cells, cases)].sum()
        findings = []
        if discarded:
            findings.append(f"{count(discarded)} who counted as cases have {listing(against, 4)}")
        if confirmed:
            findings.append(f"{count(confirmed)} who did not count as cases have {listing(cases, 4)}")
        if findings:
            message = f"The column {quote(column.header)} was not used, but in it {' and '.join(findings)}."
            blank = {"noncase": [""]} if "" in classes else {}
            what_ifs = (
                [with_options(records.choices, "", case=f"{column.header}={as_list(cases)}", **blank)] if cases else []
            )
            records.doubt("outcome_unused", message, *what_ifs)


def _classes(rows: pl.DataFrame, column: Column) -> dict[str, Answer | None]:
    values = {same_key(text): text.strip() for text in reversed(distinct_cells(rows[column.key]))}
    return {text: _class_of(text) for text in reversed(values.values())}


def _among(cells: pl.Series, values: Sequence[str]) -> Bools:
    keys = {same_key(value) for value in values}
    return cells_where(cells, lambda text: same_key(text) in keys)
