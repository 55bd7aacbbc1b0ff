"""The exposure ratio of each group: from a number, a column, or a mixing matrix."""

from typing import Any

import numpy as np

from vaxfield.analyses.shared.cohort_counts import CohortCounts
from vaxfield.arrays import Floats
from vaxfield.cells.headers import Role
from vaxfield.cells.options import given_number, names_column
from vaxfield.errors import InputError, quote
from vaxfield.estimation.cohort.exposure import exposure_ratio
from vaxfield.findings.formats import number
from vaxfield.findings.notes import Note
from vaxfield.records.matrices import read_matrix
from vaxfield.records.numbers import read_decimals
from vaxfield.records.records import Records
from vaxfield.records.rows import one_per_group
from vaxfield.tables.table import Column

_RATIO = Role.usual("exposure_ratio")
_RANGE = (1e-3, 1e3)


def ratio_column(table: Records, given: float | str | None, mixing: Any) -> list[Column]:
    """The column of ratios, if one is named or has the option's own name."""
    if names_column(given):
        return [table.require(_RATIO, str(given))]
    column = table.find(_RATIO) if given is None and mixing is None else None
    return [column] if column else []


def exposure_ratios(
    table: Records | None, counts: CohortCounts, given: float | str | None, mixing: Any, inputs: dict[str, Any]
) -> tuple[Floats, list[Note]]:
    """The ratios, and a note on what they assume. A mixing file is recorded in `inputs`."""
    if given is not None and mixing is not None:
        raise InputError("Give --exposure-ratio or --mixing, not both: the one is worked out from the other.")
    if mixing is not None:
        ratios, inputs["mixing"] = _from_mixing(counts, mixing)
    elif table and (columns := ratio_column(table, given, mixing)):
        ratios = _from_column(table, counts, columns[0])
    else:
        ratio = 1.0 if given is None else given_number("--exposure-ratio", given, zero=False)
        ratios = np.full(len(counts.groups), ratio)
    for at in np.flatnonzero(~((ratios >= _RANGE[0]) & (ratios <= _RANGE[1])))[:1].tolist():
        where = f" in group {quote(counts.groups[at])}" if counts.grouped else ""
        raise InputError(
            f"The exposure ratio{where} is {ratios[at]:g}, but must lie between {_RANGE[0]:g} and "
            f"{_RANGE[1]:g}: arms so unequally exposed cannot be compared. Check the ratio or the contacts."
        )
    if (ratios == 1).all():
        return ratios, []
    span = " to ".join(dict.fromkeys(number(x) for x in (ratios.min(), ratios.max())))
    message = (
        f"The vaccinated are taken to have had {span} times the exposure of the unvaccinated, and every "
        "estimate is corrected for that. The intervals treat the ratio as known."
    )
    return ratios, [Note("unequal_exposure", message)]


def _from_column(table: Records, counts: CohortCounts, column: Column) -> Floats:
    values = np.where(counts.row_vaccinated, read_decimals(table, counts.rows, column, zero=False), np.nan)
    ratios = one_per_group(table, counts.rows, column, values, counts.row_groups, len(counts.groups))
    for at in np.flatnonzero(np.isnan(ratios) & (counts.totals[:, 1:].sum(axis=1) > 0))[:1].tolist():
        where = f" of group {quote(counts.groups[at])}" if counts.grouped else ""
        raise InputError(
            f"{table.name}, column {quote(column.header)}: the vaccinated{where} have no exposure ratio. "
            "Fill it in, with 1 for equal exposure."
        )
    return np.nan_to_num(ratios, nan=1.0)


def _from_mixing(counts: CohortCounts, mixing: Any) -> tuple[Floats, dict[str, Any]]:
    size = len(counts.groups)
    names = [f"{group} {arm}".strip() for group in counts.groups for arm in ("unvaccinated", "vaccinated")]
    contacts, rates, table = read_matrix(mixing, names)
    if rates is not None:
        for at in np.flatnonzero(np.abs(contacts.sum(axis=1) - 1) > 0.0051)[:1].tolist():
            raise InputError(
                f"{table.name}: the shares in row {quote(names[at])} add up to {contacts[at].sum():g}, not 1. "
                'Correct them, or leave out "contact_rate" and give contacts per person in each cell.'
            )
        contacts = rates[:, None] * contacts
    # Index cases are in no attack rate, but they did expose the others.
    infected, people = (x + counts.index_cases[:, :-1] for x in (counts.cases, counts.totals))
    infected, people = (np.stack([x[:, 0], x[:, 1:].sum(axis=1)], axis=1) for x in (infected, people))
    ratios = exposure_ratio(contacts.reshape(size, 2, size, 2), (infected / np.maximum(people, 1))[None])[0]
    return np.where((people > 0).all(axis=1), ratios, 1.0), table.described
