"""Households from a table with a row for each size and number of cases."""

from typing import NamedTuple

from vaxfield.analyses.households.limits import FITTED_GROUPS, LARGER_GROUPS
from vaxfield.arrays import Floats, Ints
from vaxfield.cells.headers import Role
from vaxfield.errors import InputError
from vaxfield.model.keys import LARGEST_HOUSEHOLD
from vaxfield.records.groups import read_groups
from vaxfield.records.numbers import read_counts
from vaxfield.records.records import Records
from vaxfield.records.roles import CASES, HOUSEHOLD_SIZE, HOUSEHOLDS
from vaxfield.records.rows import check_cases
from vaxfield.records.totals import count_rows
from vaxfield.tables.table import Column

INDEX_CASES = Role.usual("index_cases", nameable=False)


class Frequencies(NamedTuple):
    """A row for each kind of household. Size and cases include the index cases, which may be unknown."""

    groups: list[str]
    group: Ints
    size: Ints
    cases: Ints
    index_cases: Ints | None
    households: Floats


def read_frequencies(table: Records, by: list[Column]) -> Frequencies:
    """The columns household_size, cases, households and perhaps index_cases."""
    size, cases, households = (table.require(role) for role in (HOUSEHOLD_SIZE, CASES, HOUSEHOLDS))
    index = table.find(INDEX_CASES)
    columns = [size, cases, households, *([index] if index else [])]
    rows = count_rows(table, [households])
    sizes, ill, counts, *marked = read_counts(table, rows, columns)
    check_cases(table, rows, (cases, size), ill, sizes)
    table.refuse_rows(
        rows,
        size,
        (sizes < 1) | (sizes > LARGEST_HOUSEHOLD),
        f"is outside the limits of 1 to {LARGEST_HOUSEHOLD} members. {LARGER_GROUPS}",
    )
    if index:
        table.refuse_rows(
            rows,
            columns[3],
            marked[0] > ill,
            "is more than the cases. An index case is a case, and cases include them.",
        )
    if not counts.any():
        raise InputError(f"{table.name} has no households: every count is 0.")
    group, labels = read_groups(table, rows, by, people=False, most=FITTED_GROUPS)
    seen = counts > 0
    return Frequencies(
        labels,
        group[seen],
        sizes[seen].astype(int),
        ill[seen].astype(int),
        marked[0][seen].astype(int) if index else None,
        counts[seen],
    )
