"""Cohort counts from a file or from options, for the analyses that take them."""

from collections.abc import Callable, Mapping
from typing import Any

from vaxfield.analyses.shared.checks import refuse
from vaxfield.analyses.shared.cohort_counts import ROLES, CohortCounts, named_counts, read_cohort_counts
from vaxfield.analyses.shared.opening import open_counts
from vaxfield.arrays import Floats
from vaxfield.errors import InputError
from vaxfield.estimation.cohort.counts import Cohorts
from vaxfield.records.columns import Columns
from vaxfield.records.records import Records
from vaxfield.tables.sources import Reading
from vaxfield.tables.table import Column


def load_cohorts(
    data: Any,
    named: Mapping[str, Any],
    columns: Columns,
    reading: Reading,
    extra: Callable[[Records], list[Column]],
) -> tuple[CohortCounts, Records | None]:
    """The counts, and the table if there is one. `extra` picks further columns to keep."""
    if data is None:
        counts, table = named_counts(named), None
        refuse(vars(columns) | vars(reading) | {"second": None}, "without a file")
    else:
        table = open_counts(data, named, columns.wanted(*ROLES), reading)
        counts = read_cohort_counts(table, columns, extra(table))
    if not counts.people.any() and not counts.index_cases.any():
        raise InputError(f"{table.name if table else 'The counts'}: every total is 0, so there is nobody to compare.")
    return counts, table


def as_cohorts(cases: Floats, totals: Floats, ratios: Floats | float, arm: int | None = None) -> Cohorts:
    """One vaccinated arm, or all of them together, against the unvaccinated."""
    chosen = slice(1, None) if arm is None else slice(arm, arm + 1)
    return Cohorts.of(
        vaccinated_cases=cases[:, chosen].sum(axis=1),
        vaccinated_total=totals[:, chosen].sum(axis=1),
        unvaccinated_cases=cases[:, 0],
        unvaccinated_total=totals[:, 0],
        exposure_ratio=ratios,
    )
