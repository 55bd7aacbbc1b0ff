"""What is known of each group's population: its coverage, how well that is known, and its size."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from vaxfield.arrays import Floats, Ints
from vaxfield.cells.headers import Role
from vaxfield.errors import InputError, quote
from vaxfield.findings.labels import label_key
from vaxfield.records.columns import Columns
from vaxfield.records.groups import read_groups
from vaxfield.records.numbers import read_decimals, read_shares
from vaxfield.records.records import Records, open_records
from vaxfield.records.rows import one_per_group
from vaxfield.records.totals import person_rows
from vaxfield.tables.sources import Reading
from vaxfield.tables.table import Column

COVERAGE = Role.usual("coverage")
SHARES = (
    COVERAGE,
    Role.usual("coverage_low"),
    Role.usual("coverage_high"),
)
SURVEY = Role.usual("coverage_n")
POPULATION = Role.usual("population")
INTRODUCTIONS = Role.usual("introductions")
FACTS = (*SHARES, SURVEY, POPULATION, INTRODUCTIONS)


def fact_columns(table: Records, named: Mapping[str, str | None]) -> dict[Role, Column]:
    """The columns of those facts that are in `named`: the one that it names, or else the usual one."""
    return {role: column for role in FACTS if role.name in named and (column := table.find(role, named[role.name]))}


def read_fact(table: Records, rows: pl.DataFrame, role: Role, column: Column) -> Floats:
    """One fact for each row, NaN where blank."""
    if role not in SHARES:
        values = read_decimals(table, rows, column, zero=role is INTRODUCTIONS, thousands=",")
        bad, rule = (values % 1 > 0) & (role is not SURVEY), "is not a whole number. Correct it."
    else:
        values = read_shares(table, rows, column)
        bad = (values <= 0) | (values >= 1)
        rule = (
            "must be above 0 and below 100%: with nobody in one arm there is no comparison. "
            "Correct it, or remove the row."
        )
    table.refuse_rows(rows, column, bad, rule)
    return values


def group_facts(
    table: Records, rows: pl.DataFrame, columns: Mapping[Role, Column], group: Ints, groups: int
) -> dict[str, Floats]:
    """Each fact for each group, where the group's rows repeat it."""
    return {
        role.name: one_per_group(table, rows, column, read_fact(table, rows, role, column), group, groups)
        for role, column in columns.items()
    }


def second_table(
    source: Any, options: Columns, named: Mapping[str, str | None], labels: list[str]
) -> tuple[dict[str, Floats], Records]:
    """The facts of the labelled groups from a table of their own, NaN for a group that it lacks."""
    by_only = Columns(by=options.by)
    table = open_records(source, by_only.wanted(COVERAGE), Reading(), "the coverage table")
    by, columns = by_only.groups(table), fact_columns(table, {**named, "coverage": None})
    if COVERAGE not in columns:
        raise InputError(f"{table.name} has no column {quote(COVERAGE.name)}. {table.present()}")
    rows = person_rows(table, list(columns.values()), by, tally=False)
    group, own = read_groups(table, rows, by, people=False)
    places = {label_key(label): i for i, label in enumerate(own)}
    order = [places.get(label_key(label), -1) for label in labels]
    return {
        name: np.append(x, np.nan)[order] for name, x in group_facts(table, rows, columns, group, len(own)).items()
    }, table
