"""Households from a table with a row for each person."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from vaxfield.analyses.households.limits import FITTED_GROUPS, LARGER_GROUPS
from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.cells.answers import MARK_WORDS, OUTCOME_WORDS, STATUS_WORDS
from vaxfield.cells.dates import as_date, parse_day
from vaxfield.cells.headers import Role
from vaxfield.cells.numbers import parse_number
from vaxfield.cells.options import Values, as_texts
from vaxfield.cells.words import fold
from vaxfield.errors import InputError, flag, listing, quote
from vaxfield.findings.notes import Note
from vaxfield.model.keys import LARGEST_HOUSEHOLD
from vaxfield.records import roles
from vaxfield.records.answers import (
    UNKNOWN,
    check_index_cases,
    holds_answers,
    read_arms,
    read_cases,
    read_marks,
    select,
)
from vaxfield.records.columns import Columns
from vaxfield.records.dates import read_days
from vaxfield.records.groups import read_groups
from vaxfield.records.numbers import convert
from vaxfield.records.records import Records
from vaxfield.records.roles import CASES, HOUSEHOLD_SIZE, HOUSEHOLDS, INDEX
from vaxfield.records.totals import person_rows
from vaxfield.tables.table import ROW, Column

HOUSEHOLD = Role.usual("household")
ONSET = Role.usual("onset")
FOLLOWUP_START = Role.usual("followup_start")
FOLLOWUP_END = Role.usual("followup_end")
ROLES = (HOUSEHOLD, HOUSEHOLD_SIZE, HOUSEHOLDS, CASES, roles.VACCINATED, roles.CASE)


class Members(NamedTuple):
    """A row for each person, in order of household. What the table does not have is None."""

    groups: list[str]
    group: Ints
    household: Ints
    vaccinated: Ints | None
    case: Ints
    index_case: Bools | None
    days: dict[str, Floats]  # those of onset, followup_start and followup_end that are known
    row: Ints


def is_frequency_table(table: Records, household: Values) -> bool:
    """Whether rows are kinds of household and not people."""
    return (
        not as_texts(household)
        and table.has(HOUSEHOLD_SIZE)
        and table.has(CASES)
        and not table.has(roles.VACCINATED)
        and (table.has(HOUSEHOLDS) or not table.has(HOUSEHOLD))
    )


def read_members(
    table: Records, options: Columns, household: Values, timing: dict[Role, str | None], date_order: str | None
) -> Members:
    """`timing` has the days that are wanted, each with its column, its one day, or None to look for it."""
    ids = [table.require(HOUSEHOLD, name) for name in as_texts(household) or [None]]
    table.roles[HOUSEHOLD.name] = ids[0].header if len(ids) == 1 else [column.header for column in ids]
    status = table.find(roles.VACCINATED, options.vaccinated, holds_answers(table, STATUS_WORDS))
    case, by = select(table, roles.CASE, options.case, OUTCOME_WORDS), options.groups(table)
    marks = any(INDEX.matches(c.header) and holds_answers(table, MARK_WORDS)(c) for c in table.columns)
    index = select(table, INDEX, options.index, MARK_WORDS) if options.index or marks else None
    fixed = {
        role: day
        for role, day in timing.items()
        if day and role != ONSET and not table.like(day) and day.lstrip("-")[:1].isdigit()
    }
    dated = {role: column for role, name in timing.items() if role not in fixed and (column := table.find(role, name))}
    stated = next((column for column in table.columns if fold(column.header) == "householdsize"), None)
    used = [*ids, case.column, *dated.values(), *(x for x in (status, index and index.column, stated) if x)]
    for column in table.columns:
        if column not in (*used, *by) and (roles.COUNT.matches(column.header) or HOUSEHOLDS.matches(column.header)):
            message = f"Each row was taken for one person, and {quote(column.header)} was not used."
            table.notes.append(Note("column_unused", message))
    rows = person_rows(table, used, by, tally=False)
    home = _household_numbers(table, rows, ids)
    if (np.diff(home) < 0).any():
        order = np.argsort(home, kind="stable")
        rows, home = rows[order], home[order]
    group, labels = read_groups(table, rows, by, people=True, most=FITTED_GROUPS)
    _check_households(table, rows, ids[-1], home, group, stated)
    ill = read_cases(table, rows, case, options.noncase, options.unknown)
    marked = read_marks(table, rows, index, "--index") if index else None
    if marked is not None:
        check_index_cases(table, rows, case.column, marked & (ill == 0))
    arm = None
    if status:
        arm, arms = read_arms(table, rows, status, options.unvaccinated, options.unknown)
        if len(arms) > 1:
            table.notes.append(Note("arms_merged", f"{listing(arms)} all count as vaccinated."))
    days = _read_timing(table, rows, dated, fixed, date_order, ill)
    ill = ill if marked is None else np.where(marked & (ill == UNKNOWN), 1, ill)
    return Members(
        labels, group, home, None if arm is None else np.minimum(arm, 1), ill, marked, days, rows[ROW].to_numpy()
    )


def _household_numbers(table: Records, rows: pl.DataFrame, ids: Sequence[Column]) -> Ints:
    """Households numbered from 0 in the order in which they first appear."""
    keys = rows.select(
        pl.col(column.key).str.strip_chars().str.replace_all(r"\s+", " ").str.to_lowercase()
        for column in dict.fromkeys(ids)
    )
    for column in ids:
        table.refuse_rows(
            rows,
            column,
            (keys[column.key] == "").to_numpy(),
            "stands where a household's name or number is needed. Fill it in on every row.",
        )
    # Members usually stand together, so the search need only look at the first of each run.
    run = keys.select(pl.any_horizontal(pl.all().ne_missing(pl.all().shift()))).to_series()
    heads = keys.filter(run).with_row_index().select(pl.col("index").min().over(keys.columns).rank("dense") - 1)
    numbers: Ints = heads.to_series().to_numpy().astype(np.int64)[run.to_numpy().cumsum() - 1]
    return numbers


def _check_households(
    table: Records, rows: pl.DataFrame, name: Column, home: Ints, group: Ints, stated: Column | None
) -> None:
    sizes = np.bincount(home)[home]
    table.refuse_rows(
        rows,
        name,
        sizes > LARGEST_HOUSEHOLD,
        lambda at: (
            f"has {sizes[at]:,} members, and the limit is {LARGEST_HOUSEHOLD}. If numbers repeat between villages, "
            f"give --household once for each column. {LARGER_GROUPS}"
        ),
    )
    table.refuse_rows(
        rows,
        name,
        np.append(False, (np.diff(home) == 0) & (np.diff(group) != 0)),
        "has members in different groups, but --by must be the same for a whole household. If household numbers "
        "repeat between groups, give --household once for each column.",
    )
    if stated and (wrong := np.flatnonzero(np.abs(convert(table, rows, stated, parse_number) - sizes) > 0)).size:
        message = (
            f"In {np.unique(home[wrong]).size:,} of the households, the first in row "
            f"{rows[ROW][int(wrong[0])]}, the number of rows is not the "
            f"{quote(stated.header)}. The rows were used. "
            "If members who stayed well are missing, transmission is overstated."
        )
        table.notes.append(Note("members_missing", message))


def _read_timing(
    table: Records, rows: pl.DataFrame, dated: dict[Role, Column], fixed: dict[Role, str], order: str | None, ill: Ints
) -> dict[str, Floats]:
    days = dict(zip((role.name for role in dated), read_days(table, rows, list(dated.values()), order), strict=True))
    for role, text in fixed.items():
        try:
            days[role.name] = np.full(rows.height, parse_day(text, order))
        except ValueError as reason:
            raise InputError(f"{flag(role.name)} {text} {reason}") from None
    if ONSET not in dated:
        return days
    onset, never = days["onset"], np.full(rows.height, np.nan)
    start, end = days.get("followup_start", never), days.get("followup_end", never)
    for bad, problem, other in (
        (
            ~np.isnan(onset) & (ill == 0),
            "is an onset, but this person is not a case. Remove it, or correct the outcome.",
            never,
        ),
        (onset > end, "is after the end of follow-up, {}. Correct one of them.", end),
        (onset < start, "is before the start of follow-up, {}. Correct one of them.", start),
        (
            np.abs(end - onset) > 10_000,
            "is not the same kind of day as the end of follow-up, {}. Use dates or day numbers throughout.",
            end,
        ),
        (
            np.abs(start - onset) > 10_000,
            "is not the same kind of day as the start of follow-up, {}. Use dates or day numbers throughout.",
            start,
        ),
    ):
        table.refuse_rows(rows, dated[ONSET], bad, problem.format(as_date(other[bad.argmax()])))
    return days
