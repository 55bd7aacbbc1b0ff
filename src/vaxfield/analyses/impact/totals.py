"""Outbreaks given as the sizes of both arms and one total of cases."""

from typing import NamedTuple

import numpy as np
import polars as pl

from vaxfield.arrays import Floats, Ints
from vaxfield.cells.headers import Role
from vaxfield.records import roles
from vaxfield.records.groups import read_groups
from vaxfield.records.numbers import read_counts
from vaxfield.records.records import Records
from vaxfield.records.roles import CASES
from vaxfield.records.rows import note_added_rows
from vaxfield.records.totals import count_rows
from vaxfield.tables.table import Column

_INFECTED = Role.usual("infected", nameable=False)
EFFICACY = Role.usual("ve")


class OutbreakTotals(NamedTuple):
    """`counts` has the vaccinated, the unvaccinated, the cases and those infected at the start, by group."""

    groups: list[str]
    counts: Floats
    rows: pl.DataFrame
    row_groups: Ints


def holds_totals(table: Records) -> bool:
    """Whether the table has the arms' sizes, and cases that are not split by arm."""
    split = table.has(roles.VACCINATED_CASES) or table.has(roles.UNVACCINATED_CASES)
    return table.has(CASES) and table.has(roles.VACCINATED_TOTAL) and not split


def read_outbreak_totals(table: Records, by: list[Column], extra: list[Column]) -> OutbreakTotals:
    """The counts of each group."""
    columns = [table.require(role) for role in (roles.VACCINATED_TOTAL, roles.UNVACCINATED_TOTAL, CASES)]
    columns += [column for column in [table.find(_INFECTED)] if column]
    rows = count_rows(table, columns, extra)
    n1, n0, cases, infected = [*read_counts(table, rows, columns), np.zeros(rows.height)][:4]
    table.refuse_rows(
        rows,
        columns[2],
        cases > n1 + n0,
        lambda at: f"is more cases than the {n1[at] + n0[at]:,.0f} people of both arms. A total includes its cases.",
    )
    group, labels = read_groups(table, rows, by, people=False)
    note_added_rows(table, rows.height)
    return OutbreakTotals(labels, np.array([np.bincount(group, x) for x in (n1, n0, cases, infected)]), rows, group)
