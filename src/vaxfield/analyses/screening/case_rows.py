"""Cases by vaccination status, from a table of counts or a line list of cases."""

from typing import NamedTuple

import numpy as np
import polars as pl

from vaxfield.arrays import Floats
from vaxfield.cells.answers import MARK_WORDS, OUTCOME_WORDS, STATUS_WORDS
from vaxfield.cells.headers import Role
from vaxfield.cells.words import fold
from vaxfield.errors import InputError, listing, quote
from vaxfield.findings.formats import people
from vaxfield.findings.notes import Note
from vaxfield.records import roles
from vaxfield.records.answers import holds_answers, read_arms, read_cases, read_marks, select
from vaxfield.records.columns import Columns
from vaxfield.records.numbers import read_counts
from vaxfield.records.records import Records
from vaxfield.records.roles import CASES
from vaxfield.records.rows import check_cases, find_count, weighted_rows
from vaxfield.records.totals import count_rows
from vaxfield.tables.table import Column

ROLES = (roles.VACCINATED_CASES, roles.UNVACCINATED_CASES, roles.VACCINATED, CASES)
_IMPORTED = Role.usual("imported")


class CaseRows(NamedTuple):
    """`cases` is by (row, status): unvaccinated, vaccinated, unknown. Imported cases are not among them."""

    rows: pl.DataFrame
    cases: Floats
    imported: Floats
    people: bool  # whether rows are people, and not outbreaks or groups


def read_case_rows(
    table: Records, options: Columns, imported: str | None, by: list[Column], extra: list[Column]
) -> CaseRows:
    """The rows that hold cases, with the `extra` columns kept."""
    mark = select(table, _IMPORTED, imported, MARK_WORDS) if imported else None
    extra = [*extra, *([mark.column] if mark else [])]
    counted_rows = table.has(roles.VACCINATED_CASES) and not options.vaccinated
    if counted_rows:
        options.refuse_for_counts(table)
        rows, cases = _from_counts(table, extra)
    else:
        rows, cases = _from_people(table, options, by, extra)
    marked = read_marks(table, rows, mark, "--imported") if mark else np.zeros(rows.height, dtype=bool)
    return CaseRows(rows, cases * ~marked[:, None], cases.sum(axis=1) * marked, not counted_rows)


def _from_counts(table: Records, extra: list[Column]) -> tuple[pl.DataFrame, Floats]:
    split = table.has(roles.UNVACCINATED_CASES) or not table.has(CASES)
    columns = (table.require(roles.VACCINATED_CASES), table.require(roles.UNVACCINATED_CASES if split else CASES))
    rows = count_rows(table, columns, extra)
    c1, other = read_counts(table, rows, columns)
    if not split:
        check_cases(table, rows, columns, c1, other)
    return rows, np.stack([other if split else other - c1, c1, np.zeros_like(c1)], axis=1)


def _from_people(
    table: Records, options: Columns, by: list[Column], extra: list[Column]
) -> tuple[pl.DataFrame, Floats]:
    status = table.require(roles.VACCINATED, options.vaccinated, holds_answers(table, STATUS_WORDS))
    named = options.count or next(
        (c.header for c in table.columns if CASES.matches(c.header) and fold(c.header) != "cas"), None
    )
    count = find_count(table, named, [status, *by, *extra])
    # A line list of cases needs no outcome, and its column "case" is often a serial number.
    outcomes = [
        c
        for c in table.columns
        if c != count and roles.CASE.matches(c.header) and holds_answers(table, OUTCOME_WORDS)(c)
    ]
    case = select(table, roles.CASE, options.case, OUTCOME_WORDS) if options.case or outcomes else None
    rows, weights = weighted_rows(table, count, [status, *extra, *([case.column] if case else [])], by)
    if case:
        ill = read_cases(table, rows, case, options.noncase, options.unknown) == 1
        if weights[~ill].any():
            message = (
                f"Left out: {people(weights[~ill].sum())} whom {quote(case.column.header)} does "
                "not show as cases. If they are all who were at risk, use vaxfield cohort."
            )
            table.notes.append(Note("non_cases", message))
        if not ill.any():
            raise InputError(f"{table.name}: the column {quote(case.column.header)} shows no case.")
        rows, weights = rows.filter(ill), weights[ill]
    arm, arms = read_arms(table, rows, status, options.unvaccinated, options.unknown)
    if len(arms) > 1:
        message = f"{listing(arms)} all count as vaccinated, so the coverage must include them all."
        table.notes.append(Note("arms_merged", message))
    return rows, np.eye(3)[np.minimum(arm, 1)] * weights[:, None]
