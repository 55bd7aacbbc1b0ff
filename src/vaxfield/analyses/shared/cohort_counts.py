"""Cases and totals by group and arm, from any of the four shapes that cohort data come in."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.cells.answers import MARK_WORDS, OUTCOME_WORDS, STATUS_WORDS, is_unknown
from vaxfield.cells.options import given_count
from vaxfield.cells.words import fold, same_key, word_set
from vaxfield.errors import InputError, flag, listing, quote
from vaxfield.findings.formats import count, counted, people
from vaxfield.findings.notes import Note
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
from vaxfield.records.groups import read_groups
from vaxfield.records.numbers import read_counts
from vaxfield.records.records import Records
from vaxfield.records.roles import FOUR_COUNTS, INDEX
from vaxfield.records.rows import check_cases, find_count, note_added_rows, weighted_rows
from vaxfield.records.totals import count_rows
from vaxfield.tables.table import Column

ROLES = (*FOUR_COUNTS, roles.VACCINATED, roles.CASE)


@dataclass
class CohortCounts:
    """`people[group, arm, outcome]` counts everyone but the index cases.

    Arm 0 is the unvaccinated and outcome 1 a case; the last arm and the last outcome are unknown.
    `rows` are the table's rows that were used, with the group and arm of each.
    """

    groups: list[str]
    arms: list[str]
    people: Floats
    index_cases: Floats  # by group and arm
    rows: pl.DataFrame = field(default_factory=pl.DataFrame)
    row_groups: Ints = field(default_factory=lambda: np.zeros(0, dtype=int))
    row_vaccinated: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))

    @property
    def grouped(self) -> bool:
        """Whether the user named groups."""
        return self.groups != [""]

    @property
    def cases(self) -> Floats:
        """Cases by group and known arm."""
        return self.people[:, :-1, 1]

    @cached_property
    def totals(self) -> Floats:
        """People of known outcome by group and known arm."""
        totals: Floats = self.people[:, :-1, :2].sum(axis=2)
        return totals


def named_counts(given: Mapping[str, Any]) -> CohortCounts:
    """From the four counts as options."""
    if missing := [flag(role.name) for role in FOUR_COUNTS if given[role.name] is None]:
        start = "Give a file, an --example, or" if len(missing) == 4 else "Without a file, give"
        raise InputError(f"{start} all four counts. Missing: {', '.join(missing)}.")
    c1, n1, c0, n0 = (given_count(flag(role.name), given[role.name]) for role in FOUR_COUNTS)
    for arm, cases, total in (("vaccinated", c1, n1), ("unvaccinated", c0, n0)):
        if cases > total:
            raise InputError(
                f"--{arm}-cases {cases:.0f} is more than --{arm}-total {total:.0f}. A total includes its cases."
            )
    people = np.array([[[n0 - c0, c0, 0], [n1 - c1, c1, 0], [0, 0, 0]]])
    return CohortCounts([""], ["vaccinated"], people, np.zeros((1, 3)))


def read_cohort_counts(table: Records, options: Columns, extra: list[Column]) -> CohortCounts:
    """From a table of counts, a table with a row for each arm, or a line list. `extra` columns are kept."""
    by = options.groups(table)
    by_person = options.vaccinated or options.case or options.total or options.count
    wide = sum(table.has(role) for role in FOUR_COUNTS)
    if not by_person and (wide == 4 or (wide and not (table.has(roles.VACCINATED) and table.has(roles.CASE)))):
        options.refuse_for_counts(table)
        return _from_count_table(table, by, extra)
    if not by_person and not table.has(roles.VACCINATED) and not table.has(roles.CASE):
        raise InputError(
            f'{table.name} has neither the columns "vaccinated" and "case" of a line list, nor the counts '
            f"{listing(role.name for role in FOUR_COUNTS)}. {table.present()} Name a line list's columns "
            "with --vaccinated and --case, or those of counts with --vaccinated-cases and the like."
        )
    return _from_arms_or_people(table, options, by, extra)


def _from_count_table(table: Records, by: list[Column], extra: list[Column]) -> CohortCounts:
    columns = [table.require(role) for role in FOUR_COUNTS]
    rows = count_rows(table, columns, extra)
    c1, n1, c0, n0 = read_counts(table, rows, columns)
    check_cases(table, rows, (columns[0], columns[1]), c1, n1)
    check_cases(table, rows, (columns[2], columns[3]), c0, n0)
    group, labels = read_groups(table, rows, by, people=False)
    people = np.zeros((len(labels), 3, 3))
    np.add.at(people[:, :2, :2], group, np.array([[n0 - c0, c0], [n1 - c1, c1]]).transpose(2, 0, 1))
    note_added_rows(table, rows.height)
    everyone = np.ones(rows.height, dtype=bool)
    return CohortCounts(labels, ["vaccinated"], people, np.zeros((len(labels), 3)), rows, group, everyone)


def _from_arms_or_people(table: Records, options: Columns, by: list[Column], extra: list[Column]) -> CohortCounts:
    status = table.require(roles.VACCINATED, options.vaccinated, holds_answers(table, STATUS_WORDS))
    case = select(table, roles.CASE, options.case, OUTCOME_WORDS)
    index = select(table, INDEX, options.index, MARK_WORDS) if options.index else None
    if options.total and (options.count or case.values):
        raise InputError(
            "With --total a row is an arm and --case names its number of cases, "
            "so --count and --case COL=VALUE do not apply."
        )
    total = _total_column(table, options, case.column, bool(case.values))
    count = None if total else find_count(table, options.count, [status, case.column, *by, *extra])
    if len({status, case.column}) == 1:
        raise InputError(f"{table.name}: the column {quote(status.header)} cannot be both --vaccinated and --case.")
    if total:
        rows = count_rows(table, [case.column, total], extra)
        cases, people = read_counts(table, rows, [case.column, total])
        check_cases(table, rows, (case.column, total), cases, people)
        outcomes = np.stack([people - cases, cases, np.zeros_like(cases)], axis=1)
    else:
        used = [status, case.column, *extra, *([index.column] if index else [])]
        rows, weights = weighted_rows(table, count, used, by)
        outcomes = np.eye(3)[read_cases(table, rows, case, options.noncase, options.unknown)] * weights[:, None]
    arm, arms = read_arms(table, rows, status, options.unvaccinated, options.unknown)
    group, labels = read_groups(table, rows, by, people=total is None and count is None)
    marked = read_marks(table, rows, index, "--index") if index else np.zeros(rows.height, dtype=bool)
    check_index_cases(table, rows, case.column, marked & (outcomes[:, 0] > 0))
    counts = np.zeros((len(labels), len(arms) + 2, 3))
    first = np.zeros(counts.shape[:2])
    np.add.at(counts, (group[~marked], arm[~marked]), outcomes[~marked])
    np.add.at(first, (group[marked], arm[marked]), outcomes[marked].sum(axis=1))
    by_arm = counts[:, 1:-1].sum(axis=0)
    if total and len(arms) > 2:
        for at in np.flatnonzero((2 * by_arm == by_arm.sum(axis=0)).all(axis=1))[:1].tolist():
            message = (
                f"The arm {quote(arms[at])} equals the sum of the others, and was counted. "
                "If it is their total, remove it."
            )
            table.notes.append(Note("possible_total", message))
    if total:
        note_added_rows(table, rows.height, per_group=len(set(arm.tolist())))
    return CohortCounts(labels, arms, counts, first, rows, group, (arm != 0) & (arm != UNKNOWN))


def _total_column(table: Records, options: Columns, case: Column, listed: bool) -> Column | None:
    """Unasked, a row is taken for an arm only if its cases are numbers that no line list would have."""
    if options.total is None:
        if options.count or listed or not table.has(roles.TOTAL):
            return None
        cells = [same_key(text) for text in table.rows([case], most=500)[case.key]]
        plural = fold(case.header) in word_set("headers", "plural_case")
        if not all(text[:1].isdigit() or is_unknown(text) for text in cells):
            return None
        if not plural and set(cells) <= {"0", "1", "2", "9", "99", ""}:
            return None
    return table.require(roles.TOTAL, options.total)


def left_out_notes(counts: CohortCounts) -> Iterator[Note]:
    """How many were of unknown status, of unknown outcome, or index cases."""
    if status := counts.people[:, -1].sum():
        cases = counts.people[:, -1, 1].sum()
        yield Note(
            "unknown_status",
            f"Left out: {people(status)} of unknown vaccination status, of whom {count(cases)} "
            f"{'was a case' if cases == 1 else 'were cases'}.",
        )
    if outcome := counts.people[:, :-1, -1].sum():
        yield Note(
            "unknown_outcome",
            f"Left out: {people(outcome)} of unknown outcome, {count(counts.people[:, 1:-1, -1].sum())} of "
            'them vaccinated. If a blank cell means "not a case", give --noncase "".',
        )
    if first := counts.index_cases.sum():
        yield Note("index_cases", f"Left out of cases and totals: {counted(first, 'index case')}.")
