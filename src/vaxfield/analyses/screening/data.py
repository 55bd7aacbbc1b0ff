"""The cases and coverage that `screening` is given, by group."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vaxfield.analyses.screening import coverage as facts
from vaxfield.analyses.screening.case_rows import ROLES, read_case_rows
from vaxfield.analyses.shared.checks import refuse
from vaxfield.analyses.shared.opening import open_counts
from vaxfield.arrays import Floats
from vaxfield.cells.options import given_count, given_number, given_share, names_column
from vaxfield.errors import InputError, flag, quote
from vaxfield.estimation.interval import normal_quantile, wilson
from vaxfield.estimation.screening import Cases
from vaxfield.findings.formats import percent
from vaxfield.records.columns import Columns
from vaxfield.records.groups import read_groups
from vaxfield.records.records import Records
from vaxfield.tables.sources import Reading, is_file, names_file


@dataclass
class Surveillance:
    """Arrays by group. `facts` has the coverage and whatever else is known, under the options' names."""

    groups: list[str]
    counts: Floats  # (group, status): unvaccinated, vaccinated, unknown
    imported: Floats
    outbreaks: Floats  # the rows of counts that had cases, or 1
    facts: dict[str, Floats] = field(default_factory=dict)
    introductions: float | None = None  # where only their total is known
    table: Records | None = None
    coverage_table: Records | None = None

    @property
    def grouped(self) -> bool:
        """Whether there are groups."""
        return self.groups != [""]

    @property
    def all_cases(self) -> Floats:
        """Every case, whether or not it counts towards VE."""
        total: Floats = self.counts.sum(axis=1) + self.imported
        return total

    def where(self, at: int) -> str:
        """A group's name for a message."""
        return f" in group {quote(self.groups[at])}" if self.grouped else ""

    def cases(self, level: float) -> Cases:
        """What the estimators take. A group without cases gets a coverage that has no effect."""
        coverage = low = high = np.nan_to_num(self.facts["coverage"], nan=0.5)
        if "coverage_n" in self.facts:
            size = np.nan_to_num(self.facts["coverage_n"], nan=1.0)
            low, high = (
                wilson(coverage * size, size, np.array(z)) for z in (-normal_quantile(level), normal_quantile(level))
            )
        elif "coverage_low" in self.facts:
            low, high = (np.nan_to_num(self.facts[key], nan=0.5) for key in ("coverage_low", "coverage_high"))
        return Cases(*(x[None] for x in (self.counts[:, 1], self.counts[:, 0], coverage, low, high)))


def load_cases(
    data: Any,
    named: Mapping[str, Any],
    given: Mapping[str, Any],
    columns: Columns,
    imported: str | None,
    reading: Reading,
) -> Surveillance:
    """`named` are the two counts as options, and `given` the facts, each a number, a column or None."""
    if data is None:
        refuse(vars(columns) | vars(reading) | {"second": None} | {"imported": imported}, "without a file")
        if missing := [flag(key) for key, value in {**named, "coverage": given["coverage"]}.items() if value is None]:
            raise InputError(
                f"Give a file, an --example, or both counts and the coverage. Missing: {', '.join(missing)}."
            )
        c1, c0 = (given_count(flag(key), value) for key, value in named.items())
        found, numbers = Surveillance([""], np.array([[c0, c1, 0]]), np.zeros(1), np.ones(1)), dict(given)
    else:
        found, numbers = _from_table(
            open_counts(data, named, columns.wanted(*ROLES, facts.COVERAGE), reading), given, columns, imported
        )
    for key, value in numbers.items():
        if value is not None:
            _add_number(found, key, value)
    if imported and found.introductions is None:
        found.facts.setdefault("introductions", found.imported)
    _check(found)
    return found


def _from_table(
    table: Records, given: Mapping[str, Any], options: Columns, imported: str | None
) -> tuple[Surveillance, dict[str, Any]]:
    source, numbers = given["coverage"], dict(given)
    if names_column(source):
        apart = not table.like(source) and names_file(source)
    else:
        apart = (
            (is_file(source) and not isinstance(source, str))
            or hasattr(source, "columns")
            or isinstance(source, Mapping)
        )
    named = {
        key: numbers.pop(key)
        for key, value in given.items()
        if value is None or names_column(value) or (apart and key == "coverage")
    }
    # With a second table, each other fact may stand in either.
    here = {key: x for key, x in named.items() if not apart or (key != "coverage" and (x is None or table.like(x)))}
    by, columns = options.groups(table), facts.fact_columns(table, here)
    rows, cases, left_out, people = read_case_rows(table, options, imported, by, list(columns.values()))
    group, labels = read_groups(table, rows, by, people=people)
    if not by and facts.COVERAGE in columns:
        # Cases can only be compared at their own coverage, so rows of unlike coverage stay apart.
        values, group = np.unique(
            facts.read_fact(table, rows, facts.COVERAGE, columns[facts.COVERAGE]), return_inverse=True
        )
        labels = (
            ["(blank)" if np.isnan(x) else f"coverage {100 * x:.10g}%" for x in values] if values.size > 1 else [""]
        )
    counts = np.stack([np.bincount(group, x) for x in cases.T], axis=1).astype(float)
    outbreaks = np.ones(len(labels)) if people else np.bincount(group, cases.any(axis=1)).astype(float)
    found = Surveillance(labels, counts, np.bincount(group, left_out).astype(float), outbreaks, table=table)
    if facts.INTRODUCTIONS in columns and not people:  # each row is an outbreak with introductions of its own
        column = columns.pop(facts.INTRODUCTIONS)
        each = facts.read_fact(table, rows, facts.INTRODUCTIONS, column)
        table.refuse_rows(
            rows,
            column,
            each > cases.sum(axis=1) + left_out,
            "is more introductions than cases. Introductions count as cases.",
        )
        found.facts["introductions"] = np.bincount(group, each).astype(float)
    elif facts.INTRODUCTIONS in columns:
        raise InputError(
            f"{table.name} is a line list, so mark its introductions with --imported, "
            "or give their number with --introductions."
        )
    found.facts |= facts.group_facts(table, rows, columns, group, len(labels))
    if apart:
        more, found.coverage_table = facts.second_table(
            source, options, {key: x for key, x in named.items() if key not in found.facts}, labels
        )
        found.facts |= more
    return found, numbers


def _add_number(found: Surveillance, key: str, value: Any) -> None:
    if key == "introductions":
        found.introductions = given_count("--introductions", value)
        return
    if key == "population" and found.grouped:
        raise InputError("--population weights the groups, so it must be a column with each group's size.")
    number = (
        given_number(flag(key), value, zero=False)
        if key in ("coverage_n", "population")
        else given_share(flag(key), value)
    )
    if key not in ("coverage_n", "population") and not 0 < number < 1:
        raise InputError(
            f"{flag(key)} is {percent(number)}, but must be above 0 and below 100%: "
            "with nobody in one arm there is no comparison."
        )
    found.facts[key] = np.full(len(found.groups), number)


def _check(found: Surveillance) -> None:
    known, active = found.facts, found.counts[:, :2].any(axis=1)
    if "coverage" not in known:
        raise InputError("The coverage is needed. Give --coverage as a number, a column, or a second table by group.")
    if ("coverage_low" in known) != ("coverage_high" in known) or {"coverage_low", "coverage_n"} <= set(known):
        raise InputError("Give either --coverage-n, or both --coverage-low and --coverage-high.")
    for key, values in known.items():
        for at in np.flatnonzero(np.isnan(values) & active)[:1].tolist():
            raise InputError(f"There are cases{found.where(at)}, but no {key}. Fill it in, under the same label.")
    if "coverage_low" in known:
        outside = (known["coverage"] < known["coverage_low"]) | (known["coverage"] > known["coverage_high"])
        for at in np.flatnonzero(outside)[:1].tolist():
            raise InputError(f"The coverage{found.where(at)} must lie between --coverage-low and --coverage-high.")
    if found.introductions is None and "introductions" in known:
        found.introductions = float(np.nansum(known["introductions"]))
    if found.introductions is not None and found.introductions > found.all_cases.sum():
        raise InputError(
            f"There are {found.introductions:,.0f} introductions but only {found.all_cases.sum():,.0f} cases. "
            "Introductions count as cases."
        )
