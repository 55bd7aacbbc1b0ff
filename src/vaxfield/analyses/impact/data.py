"""The outbreaks that `impact` is given, and their VE if it is known."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from vaxfield.analyses.impact.totals import EFFICACY, holds_totals, read_outbreak_totals
from vaxfield.analyses.shared.checks import refuse
from vaxfield.analyses.shared.cohort_counts import ROLES, CohortCounts, left_out_notes, named_counts, read_cohort_counts
from vaxfield.analyses.shared.opening import open_counts
from vaxfield.arrays import Floats
from vaxfield.cells.options import given_count, given_share, names_column
from vaxfield.errors import InputError, flag, quote
from vaxfield.estimation.impact import Outbreaks
from vaxfield.findings.notes import Note
from vaxfield.records.columns import Columns
from vaxfield.records.numbers import read_shares
from vaxfield.records.records import Records
from vaxfield.records.rows import one_per_group
from vaxfield.tables.sources import Reading


class Observed(NamedTuple):
    """`groups` is [None] where the user named none."""

    groups: list[str | None]
    outbreaks: Outbreaks
    efficacy: Floats | None
    table: Records | None
    notes: list[Note]


def load_outbreaks(data: Any, named: Mapping[str, Any], ve: Any, columns: Columns, reading: Reading) -> Observed:
    """From options or a table, with cases split by arm or not."""
    if data is None:
        refuse(vars(columns) | vars(reading) | {"second": None}, "without a file")
        outbreaks = _named_totals(named) if named["cases"] is not None else _split(named_counts(named))
        observed = Observed([None], outbreaks, None if ve is None else np.array([given_share("--ve", ve)]), None, [])
    else:
        observed = _from_table(open_counts(data, named, columns.wanted(*ROLES), reading), ve, columns)
    if observed.efficacy is None and np.isnan(observed.outbreaks.c1).any():
        raise InputError("VE cannot be estimated from a total of cases. Give --ve, or the cases of each arm.")
    if not (observed.outbreaks.n0 + observed.outbreaks.n1).any():
        raise InputError("Every total is 0, so there is no population.")
    return observed


def _named_totals(named: Mapping[str, Any]) -> Outbreaks:
    refuse({key: named[key] for key in ("vaccinated_cases", "unvaccinated_cases")}, "together with --cases")
    keys = ("vaccinated_total", "unvaccinated_total", "cases")
    if missing := [flag(key) for key in keys if named[key] is None]:
        raise InputError(f"With --cases, give the size of both arms. Missing: {', '.join(missing)}.")
    n1, n0, cases = (given_count(flag(key), named[key]) for key in keys)
    if cases > n1 + n0:
        raise InputError(f"--cases {cases:.0f} is more than the {n1 + n0:.0f} people of both arms.")
    return Outbreaks(*np.array([[n1], [n0], [cases], [math.nan], [0]]))


def _split(counts: CohortCounts) -> Outbreaks:
    cases, totals = counts.cases, counts.totals
    n1, c1 = totals[:, 1:].sum(axis=1), cases[:, 1:].sum(axis=1)
    return Outbreaks(n1, totals[:, 0], cases.sum(axis=1), c1, counts.index_cases.sum(axis=1))


def _from_table(table: Records, ve: Any, columns: Columns) -> Observed:
    column = table.find(EFFICACY, ve) if ve is None or names_column(ve) else None
    extra, notes = [column] if column else [], []
    if holds_totals(table):
        refuse(vars(columns) | {"by": None}, "with a table of totals")
        labels, (n1, n0, cases, infected), rows, row_groups = read_outbreak_totals(table, columns.groups(table), extra)
        outbreaks = Outbreaks(n1, n0, cases, np.full_like(cases, np.nan), infected)
    else:
        counts = read_cohort_counts(table, columns, extra)
        labels, rows, row_groups, outbreaks = counts.groups, counts.rows, counts.row_groups, _split(counts)
        notes = list(left_out_notes(counts))
    efficacy = None if ve is None or column else np.full(len(labels), given_share("--ve", ve))
    if column:
        efficacy = one_per_group(table, rows, column, read_shares(table, rows, column), row_groups, len(labels))
        for at in np.flatnonzero(np.isnan(efficacy))[:1].tolist():
            where = f" for group {quote(labels[at])}" if labels[at] else ""
            raise InputError(f"{table.name}, column {quote(column.header)}: there is no VE{where}. Fill it in.")
    return Observed([label or None for label in labels], outbreaks, efficacy, table, [*notes, *table.notes])
