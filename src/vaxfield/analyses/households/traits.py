"""The columns, such as age and sex, that no household method uses but that may bias VE."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from vaxfield.analyses.shared.phrases import MATERIAL_GAP
from vaxfield.arrays import Bools, Ints
from vaxfield.cells.headers import is_about
from vaxfield.errors import quote
from vaxfield.estimation.households.confounding import confounding
from vaxfield.findings.formats import shown
from vaxfield.records.answers import UNKNOWN
from vaxfield.records.clusters import cluster_codes
from vaxfield.records.counts import loose_counts
from vaxfield.records.records import Records
from vaxfield.tables.table import Column

_MOST_CLASSES = 12
_BANDS = 6  # of about equal size, for a number with more values than that
_CLEAR = 0.01


class AtRisk(NamedTuple):
    """Each row's arm, outcome, household and group, and whether it is an index case."""

    arm: Ints
    outcome: Ints
    index_case: Bools
    household: Ints
    group: Ints


def trait_columns(records: Records) -> list[Column]:
    """Those not taken for anything else."""
    return [column for column in records.untaken() if is_about(column.header, "trait")]


def note_traits(records: Records, rows: pl.DataFrame, columns: Sequence[Column], members: AtRisk) -> None:
    """A note for a trait that clearly goes with status within households and with illness, and moves the risk ratio."""
    known = (members.arm != UNKNOWN) & (members.outcome != UNKNOWN) & ~members.index_case
    for column in columns:
        classes = _classes(records, rows, column)
        used = known & (classes != UNKNOWN)
        if not used.any():
            continue
        check = confounding(
            classes[used],
            vaccinated=members.arm[used] == 1,
            case=members.outcome[used] == 1,
            household=members.household[used],
            group=members.group[used],
        )
        clear = max(check.p_vaccination, check.p_illness) < _CLEAR
        if not clear or abs(check.ve_ignoring - check.ve_within) < MATERIAL_GAP:
            continue
        records.note(
            "members_differ",
            f"Within households, vaccination goes with {quote(column.header)}, and so does the risk of illness. One "
            f"minus the risk ratio of those at risk is {shown(check.ve_ignoring)} if that column is ignored, and "
            f"{shown(check.ve_within)} among people alike in it. The estimates here ignore it, so they are likely to "
            "be biased the same way.",
        )


def _classes(records: Records, rows: pl.DataFrame, column: Column) -> Ints:
    """A few labels as they are, and many numbers in bands. Anything else is `UNKNOWN`."""
    codes = cluster_codes(rows, column)
    if codes.max() < _MOST_CLASSES:
        return codes
    numbers = loose_counts(records, rows, column)
    if np.isnan(numbers).all():
        return np.full(codes.size, UNKNOWN)
    cuts = np.nanquantile(numbers, np.arange(1, _BANDS) / _BANDS)
    return np.where(np.isnan(numbers), UNKNOWN, np.searchsorted(cuts, numbers))
