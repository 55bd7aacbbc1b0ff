"""Rows that are the same person: `--id` and `--keep`, and the search for repeats where they are not given."""

import re
from collections.abc import Sequence

import polars as pl

from vaxfield.cells.dates import is_written_date
from vaxfield.cells.headers import is_about, is_identifier_header
from vaxfield.cells.words import says_only
from vaxfield.errors import InputError, quote
from vaxfield.findings.formats import counted
from vaxfield.records.doubts import WhatIf, some_rows, with_options
from vaxfield.records.records import Records
from vaxfield.records.shape import Selection
from vaxfield.tables.table import ROW, Column

KEEP = ("first", "last")
_PERSON = "person"
_CODE = re.compile(r"[^\W\d_]{1,8}[-_/ ]?\d{2,}([-_/]\w+)*")


def identifier_columns(records: Records) -> list[Column]:
    """The columns that look as if they told one person from another, by their header or as a first column of codes."""
    first = next((column for column in records.columns if column.header), None)
    return [column for column in records.untaken() if _identifies(records, column, is_first=column == first)]


def _identifies(records: Records, column: Column, *, is_first: bool) -> bool:
    header = column.header
    if is_identifier_header(header):
        return True
    weakly = says_only(header, "header_words", "number", "person") or header == "#"
    if not weakly and (not is_first or is_about(header, "place", "time", "trait")):
        return False
    cells = records.sampled(column)
    values = set(cells)
    if len(values) < max(4, len(cells) / 10) or any(map(is_written_date, values)):
        return False
    return weakly or (len(values) >= len(cells) / 3 and all(map(_CODE.fullmatch, values)))


def same_person(column: Column) -> pl.Expr:
    """What two spellings of an identifier share."""
    return pl.col(column.key).cast(pl.String).str.strip_chars().str.to_lowercase()


def _repeats(records: Records, rows: pl.DataFrame, column: Column, within: Sequence[Column]) -> pl.DataFrame:
    """The rows of everyone who has several, with a number for the person. A blank identifier is nobody's."""
    parts = [same_person(each) for each in dict.fromkeys([column, *within])]
    hashes = rows.select(pl.struct(parts).hash()).to_series()
    repeats = rows.filter(hashes.is_duplicated())
    cells = repeats[column.key].cast(pl.String)
    says_unknown = records.unknown_test(column)
    doubtful = cells.unique() if records.unknown_codes(column) else cells.filter(~cells.str.contains("[0-9]")).unique()
    repeats = repeats.filter(~cells.is_in([text for text in doubtful if says_unknown(text)]))
    numbered = repeats.with_columns(pl.col(ROW).min().over(parts).alias(_PERSON))
    return numbered.filter(pl.col(_PERSON).is_duplicated())


def _first_disagreement(repeats: pl.DataFrame, used: Sequence[Column]) -> tuple[Column, list[int], int] | None:
    """A column in which one person's rows differ, those rows, and the number of people whose rows differ in any."""
    if not used:
        return None
    differs = repeats.select(
        (same_person(column).str.strip_suffix(".0").n_unique().over(_PERSON) > 1).alias(column.key)
        for column in dict.fromkeys(used)
    )
    in_any = differs.select(pl.any_horizontal(pl.all())).to_series()
    if not in_any.any():
        return None
    at = int(in_any.arg_true()[0])
    rows = repeats.filter(pl.col(_PERSON) == repeats[_PERSON][at])[ROW].to_list()
    return next(column for column in used if differs[column.key][at]), rows, repeats[_PERSON].filter(in_any).n_unique()


def _surplus(repeats: pl.DataFrame, keep: str | None) -> list[int]:
    kept = pl.col(_PERSON).is_last_distinct() if keep == "last" else pl.col(_PERSON).is_first_distinct()
    return repeats.filter(~kept)[ROW].to_list()


def drop_repeats(selection: Selection, column: Column, within: Sequence[Column], used: Sequence[Column]) -> None:
    """Keep one record a person. Repeats that differ in a `used` column are an error, unless `--keep` chooses."""
    records, keep = selection.records, selection.records.choices.keep
    repeats = _repeats(records, selection.rows, column, within)
    if disagreement := _first_disagreement(repeats, used):
        differing, rows, persons = disagreement
        who = "1 person's records differ" if persons == 1 else f"The records of {persons:,} people differ"
        if keep is None:
            raise InputError(
                f"{records.name}, {some_rows(rows)}: these have the same {quote(column.header)} but differ in "
                f"{quote(differing.header)}. {who}. Correct them, or choose by their order in the file with "
                "--keep first or --keep last."
            )
        message = f"{who}, such as {some_rows(rows)} in {quote(differing.header)}, and the {keep} was kept."
        other = KEEP[1 - KEEP.index(keep)]
        records.doubt("repeats_differ", message, WhatIf(f"With --keep {other},", {"keep": other}))
    blank = selection.rows[column.key].cast(pl.String).str.strip_chars().eq("").to_numpy()
    if blank.any():
        message = (
            f"{quote(column.header)} is blank in {some_rows(selection.numbers(blank))}. Each was taken for another "
            "person."
        )
        records.note("blank_identifier", message)
    selection.leave_out({"repeated records": selection.among(_surplus(repeats, keep))})
    kept = f"keeping the {keep} where they differed" if keep else "which all agreed"
    records.decisions.append(f"Records with the same {quote(column.header)} counted once, {kept}.")


def doubt_repeats(selection: Selection, columns: Sequence[Column], used: Sequence[Column]) -> None:
    """Say so if one of the columns that look like identifiers repeats itself."""
    records = selection.records
    for column in columns:
        repeats = _repeats(records, selection.rows, column, selection.shape.households)
        if repeats.is_empty() or _restarts(records, repeats, column):
            continue
        surplus = _surplus(repeats, None)
        message = (
            f"{counted(len(surplus), 'row')} with the {quote(column.header)} of an earlier one counted as "
            f"{'another person' if len(surplus) == 1 else 'other people'}: {some_rows(surplus)}."
        )
        if _first_disagreement(repeats, used):
            what_ifs = [with_options(records.choices, id=column.header, keep=keep) for keep in KEEP]
        else:
            what_ifs = [with_options(records.choices, "To count each once", id=column.header)]
        records.doubt("repeated_identifiers", message, *what_ifs)
        return


def place_columns(records: Records) -> list[Column]:
    """The columns within which people may be numbered from 1."""
    return [
        c
        for c in records.columns
        if is_about(c.header, "place") and not is_about(c.header, "time", "trait", "measurement")
    ]


def _restarts(records: Records, repeats: pl.DataFrame, column: Column) -> bool:
    """Whether people are only numbered anew in each household or site: then most repeat, but never in one place."""
    places = [place.key for place in place_columns(records) if place != column]
    cells = records.sampled(column)
    mostly = len(set(cells)) <= 0.7 * len(cells) or repeats.height > records.sample.height / 2
    return bool(places) and mostly and not repeats.select(_PERSON, *places).is_duplicated().any()
