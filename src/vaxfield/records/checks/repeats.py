"""Rows that are the same people again: by `--id` and `--keep`, by a column like an identifier, or as copies."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from vaxfield.arrays import Bools, Ints
from vaxfield.cells.dates import is_written_date
from vaxfield.cells.headers import is_about, is_identifier_header
from vaxfield.cells.words import says_only
from vaxfield.findings.notes import WhatIf
from vaxfield.messages import InputError, Message, Option, Plural, Text, choice, sentences
from vaxfield.messages.figures import serial
from vaxfield.messages.values import one_of, people, some_of, some_rows
from vaxfield.protocol.protocol import with_options
from vaxfield.protocol.table_options import COMBINED, KEEP
from vaxfield.records.columns.distinct import PEOPLE, has_repeats, people_by
from vaxfield.records.columns.reader import Records
from vaxfield.records.columns.selection import Selection
from vaxfield.tables.table import ROW, TIMES, Column

_KEPT = {"first": Message("the first"), "last": Message("the last")}
_THEIR_RECORD = {"first": Message("their first"), "last": Message("their last"), None: Message("another")}
_PERSON = "person"
_IN_STUDY = "in study"
_CODE = re.compile(r"[^\W\d_]{1,8}[-_/ ]?\d{2,}([-_/]\w+)*")
_SHORTEST_COPY = 4  # rows
_FEWEST_KINDS = 16  # of row, for their all coming in pairs to be no chance
_LARGE_ROW = 30  # people


def take_identifier(records: Records) -> Column | None:
    name, keep = records.choices.id, records.choices.keep
    if keep is not None:
        choice("keep", keep, KEEP)
    if name is not None and not records.declines(name):
        column = records.take(records.named(str(name), Option("id")), "id")
        return None if records.gathering.keeps_every_row else column
    if keep is not None:
        problem = Message(
            "{keep} chooses among a person's records, so it needs their identifier. Name it with {id}.",
            keep=Option("keep"),
            id=Option("id"),
        )
        raise InputError(problem)
    return None


def identifier_columns(records: Records) -> list[Column]:
    """The columns that look as if they told one person from another, by their header or as a first column of codes."""
    first = next((column for column in records.columns if column.header), None)
    return [column for column in records.untaken() if _identifies(records, column, is_first=column == first)]


def _identifies(records: Records, column: Column, *, is_first: bool) -> bool:
    header = column.header
    if is_identifier_header(header):
        return True
    may_number_people = says_only(header, "header_words", "number", "person") or header == "#"
    may_hold_codes = is_first and not is_about(header, "place", "time", "trait")
    if not may_number_people and not may_hold_codes:
        return False
    cells = records.sampled(column)
    values = set(cells)
    if len(values) < max(4, len(cells) / 10) or any(map(is_written_date, values)):
        return False
    return may_number_people or (len(values) >= len(cells) / 3 and all(map(_CODE.fullmatch, values)))


def same_person(column: Column) -> pl.Expr:
    return pl.col(column.key).cast(pl.String).str.strip_chars().str.to_lowercase()


def repeated_records(selection: Selection, identity: Sequence[Column]) -> pl.DataFrame:
    """The rows of everyone who has several, with a number for the person. A blank identifier is nobody's.

    The `identity` is the identifier, and then any columns within which it tells people apart.
    """
    records, rows, column = selection.records, selection.rows, identity[0]
    parts = [same_person(each) for each in dict.fromkeys(identity)]
    hashes = rows.select(pl.struct(parts).hash()).to_series()
    repeats = rows.filter(hashes.is_duplicated())
    repeats = repeats.filter(~records.unknown_rows(repeats[column.key].cast(pl.String), column))
    numbered = repeats.with_columns(pl.col(ROW).min().over(parts).alias(_PERSON))
    return numbered.filter(pl.col(_PERSON).is_duplicated())


class _Disagreement(NamedTuple):
    """A column in which one person's records differ, and their rows; and how many people's differ in any column."""

    column: Column
    rows: list[int]
    people: int


def _first_disagreement(repeats: pl.DataFrame, used: Sequence[Column]) -> _Disagreement | None:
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
    column = next(column for column in used if differs[column.key][at])
    return _Disagreement(column, rows, people=repeats[_PERSON].filter(in_any).n_unique())


def _is_chosen(keep: str | None) -> pl.Expr:
    return pl.col(_PERSON).is_last_distinct() if keep == "last" else pl.col(_PERSON).is_first_distinct()


def drop_repeats(
    selection: Selection, repeats: pl.DataFrame, identity: Sequence[Column], used: Sequence[Column]
) -> None:
    """Keep one record a person, of those that the conditions left of the table's `repeats`.

    Records that differ in a `used` column are an error, unless `--keep` chooses.
    """
    records, keep = selection.records, selection.records.choices.keep
    is_in_study = pl.col(ROW).is_in(selection.rows[ROW].implode())
    _doubt_records_on_both_sides(records, repeats.with_columns(is_in_study.alias(_IN_STUDY)))
    repeats = repeats.filter(is_in_study)
    same = some_of(dict.fromkeys(identity))
    if disagreement := _first_disagreement(repeats, used):
        _settle(records, disagreement, same)
    blank = selection.rows[identity[0].key].cast(pl.String).str.strip_chars().eq("").to_numpy()
    note = Message("{column} is blank in {rows}. Each was taken for another person.", column=identity[0], rows=None)
    selection.note("blank_identifier", blank, note)
    selection.leave_out(
        {Message("repeated records"): selection.among(repeats.filter(~_is_chosen(keep))[ROW].to_list())}
    )
    records.decisions.append(Message("Records with the same {identity} counted once.", identity=same))
    if keep:
        records.decisions.append(Message("Where they differed, {record} was kept.", record=_KEPT[keep]))


def _settle(records: Records, disagreement: _Disagreement, same: Text) -> None:
    keep, rows, who = records.choices.keep, some_rows(disagreement.rows), people(disagreement.people)
    if keep is None:
        problem = Message(
            "{file}, {rows}: these have the same {identity} but differ in {column}. The records of {people} differ. "
            "Correct them, or choose by their order in the file with {options}. To count every dose, and make a case "
            "of anyone whom a row says so of, give {combined}.",
            file=records.name,
            rows=rows,
            identity=same,
            column=disagreement.column,
            people=who,
            options=one_of(Option(keep=each) for each in _KEPT),
            combined=Option(keep=COMBINED),
        )
        raise InputError(problem)
    message = Message(
        "The records of {people} differ, such as {rows} in {column}, and {record} was kept.",
        people=who,
        rows=rows,
        column=disagreement.column,
        record=_KEPT[keep],
    )
    others = ["first" if keep == "last" else "last", *([COMBINED] if records.choices.dose else [])]
    records.doubt("repeats_differ", message, *(with_options(records.choices, keep=each) for each in others))


def _doubt_records_on_both_sides(records: Records, repeats: pl.DataFrame) -> None:
    """Conditions act first, so a case who was later discarded would stay in by the earlier record."""
    keep, failed = records.choices.keep, ~pl.col(_IN_STUDY)
    overruled = failed & _is_chosen(keep) if keep else failed
    marked = repeats.with_columns(overruled=overruled)
    split = marked.filter(pl.col("overruled").any().over(_PERSON) & pl.col(_IN_STUDY).any().over(_PERSON))
    if split.is_empty():
        return
    example = split.filter(pl.col(_PERSON) == split[_PERSON][0])[ROW]
    message = Message(
        "{people} stayed in by one record, though {record} does not meet {where}, as in {rows}.",
        people=people(split[_PERSON].n_unique()),
        record=_THEIR_RECORD[keep],
        where=Option("where"),
        rows=some_rows(example),
    )
    advice = Message("If that record is the right one, delete their others: {result}.", result=None)
    records.doubt("repeats_split", message, WhatIf(advice, without_rows=split.filter(_IN_STUDY)[ROW].to_list()))


def doubt_repeats(selection: Selection, columns: Sequence[Column], used: Sequence[Column]) -> None:
    records = selection.records
    for column in columns:
        repeats = repeated_records(selection, [column, *selection.columns.households])
        if repeats.is_empty() or _restarts(records, repeats, column):
            continue
        surplus = repeats.filter(~_is_chosen("first"))[ROW].to_list()
        counted = Plural(
            "{count} row with the {column} of an earlier one counted as another person: {rows}.",
            "{count} rows with the {column} of an earlier one counted as other people: {rows}.",
            count=len(surplus),
            column=column,
            rows=some_rows(surplus),
        )
        retested = Message(
            "They may have been tested or enrolled more than once. To keep every row and allow for that, give "
            "{option}.",
            option=Option(cluster=column.header),
        )
        message = sentences(counted, retested if records.has_controls else "")
        if _first_disagreement(repeats, used):
            ways = _KEPT if selection.columns.households else (COMBINED, *_KEPT) if records.choices.dose else KEEP
            what_ifs = [with_options(records.choices, id=column.header, keep=keep) for keep in ways]
        else:
            advice = Message("To count each once, give {options}: {result}.", options=None, result=None)
            what_ifs = [with_options(records.choices, advice, id=column.header)]
        records.doubt("repeated_identifiers", message, *what_ifs)
        return


def place_columns(records: Records) -> list[Column]:
    """The columns within which people may be numbered from 1."""
    places = [column for column in records.columns if is_about(column.header, "place")]
    return [column for column in places if not is_about(column.header, "time", "trait", "measurement")]


def _restarts(records: Records, repeats: pl.DataFrame, column: Column) -> bool:
    """Whether people are only numbered anew in each household or site: then most repeat, but never in one place."""
    places = [place.key for place in place_columns(records) if place != column]
    cells = records.sampled(column)
    mostly = len(set(cells)) <= 0.7 * len(cells) or repeats.height > records.sample.height / 2
    return bool(places) and mostly and not repeats.select(_PERSON, *places).is_duplicated().any()


def _may_hold_copies(records: Records, loaded: pl.DataFrame) -> bool:
    """A quick look at the columns that are loaded anyway, which spares most files the reading of all the others."""
    cells = loaded.drop(ROW, TIMES)
    if not _tells_people_apart(records, int(loaded[TIMES].sum())):
        for key in sorted(
            cells.columns, key=lambda key: -cells[key].head(100).n_unique()
        ):  # the first often settles it
            if np.gcd.reduce(people_by(loaded, [key])[PEOPLE].to_numpy()) <= 1:
                return False
    return bool((loaded[TIMES] > 1).any()) or (not cells.is_empty() and has_repeats(cells.hash_rows()))


def doubt_copied_people(records: Records, loaded: pl.DataFrame) -> None:
    """Say so if a line list was pasted in twice, or has like rows that chance cannot explain."""
    if not _may_hold_copies(records, loaded):
        return
    rows = records.table.rows(records.columns)
    kinds = rows.drop(ROW).hash_rows().to_numpy()
    numbers = rows[ROW].to_numpy()
    _, firsts, times = np.unique(kinds, return_index=True, return_counts=True)
    if (period := _period(kinds, int(np.gcd.reduce(times)))) and firsts.size > 2:
        copies = numbers[period:]
        message = Message(
            "From row {row} on, the file repeats its first {count} rows, and every row was counted.",
            row=serial(int(copies[0])),
            count=period,
        )
    elif firsts.size >= _FEWEST_KINDS and np.gcd.reduce(times) == times.min() in (2, 3):
        turn = pl.Series(kinds).to_frame("kind").select(pl.int_range(pl.len()).over("kind")).to_series().to_numpy()
        copies = numbers[turn % times.min() > 0]
        message = Message("Every row stands {count} times in the file, and each was counted.", count=int(times.min()))
    elif firsts.size < kinds.size and _tells_people_apart(records, kinds.size):
        copies, message = np.delete(numbers, firsts), None
    else:
        return
    doubt_copies(records, copies.tolist(), message)


def doubt_copies(records: Records, numbers: list[int], message: Message | None = None) -> None:
    like = Message(
        "Counted as other people, though like an earlier row in every column: {rows}.", rows=some_rows(numbers)
    )
    advice = Message("If these are copies, delete them: {result}.", result=None)
    records.doubt("repeated_rows", message or like, WhatIf(advice, without_rows=numbers))


def _period(kinds: Ints, common_factor: int) -> int:
    """The length of the part that a file repeats from end to end, or 0."""
    for copies in range(min(common_factor, 100), 1, -1):
        length = kinds.size // copies
        if common_factor % copies == 0 and length >= _SHORTEST_COPY and (kinds[length:] == kinds[:-length]).all():
            return length
    return 0


def _tells_people_apart(records: Records, people: int) -> bool:
    """Whether the rows hold so much, such as a name or a date of birth, that two would hardly ever be alike."""
    personal = [column.key for column in records.columns if not is_about(column.header, "place")]
    distinct = records.sample.drop(ROW).unique().select(personal)
    size = distinct.height
    if size < 10 or not any(distinct[key].n_unique() >= 0.9 * size for key in personal):
        return False
    times = [distinct[key].unique_counts().to_numpy().astype(float) for key in personal]
    chance_alike = math.prod(max((each * (each - 1)).sum(), 1) / (size * (size - 1)) for each in times)
    return bool(chance_alike * people**2 / 2 < 0.5)


def copied_counts(selection: Selection, labels: Sequence[Column]) -> Bools:
    """The rows of a table of counts that repeat an earlier one, where each label should have one row."""
    rows = selection.rows
    keys = [column.key for column in selection.records.columns]
    copies = ~rows.select(pl.struct(keys).is_first_distinct()).to_series().to_numpy()
    if not copies.any():
        return copies
    people = np.nan_to_num(selection.columns.sizes(rows).people)
    if labels and people.max() > 1 and not rows.filter(~copies).select(c.key for c in labels).is_duplicated().any():
        return copies
    kinds = rows.select(keys).hash_rows().to_numpy()
    if period := _period(kinds, kinds.size) if people.max() > 1 else 0:
        return np.arange(rows.height) >= period
    return np.asarray(copies & (people >= _LARGE_ROW))
