"""Cases and person-time by arm: typed, or in a row for each arm or person."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from vaxfield.analyses.follow_up.count_tables import read_arm_rows
from vaxfield.analyses.follow_up.observed import Observed, Timeline
from vaxfield.analyses.follow_up.periods import PERSON_TIME
from vaxfield.cells.numbers import parse_number
from vaxfield.cells.options import given_count, given_number
from vaxfield.errors import InputError, flag, quote
from vaxfield.records import roles
from vaxfield.records.entries import Entries, Part
from vaxfield.records.line_lists import read_line_list
from vaxfield.records.numbers import read_decimals
from vaxfield.records.records import Records
from vaxfield.tables.table import Column

COUNT_ROLES = (roles.VACCINATED_CASES, roles.VACCINATED_TIME, roles.UNVACCINATED_CASES, roles.UNVACCINATED_TIME)
COUNT_OPTIONS = tuple(role.name for role in COUNT_ROLES)


def typed_rates(options: Mapping[str, Any]) -> Observed:
    """From the four numbers as options."""
    if missing := [flag(name) for name in COUNT_OPTIONS if options[name] is None]:
        start = "Give a file, an --example, or" if len(missing) == 4 else "Without a file, give"
        raise InputError(f"{start} the cases and person-time of both arms. Missing: {', '.join(missing)}.")
    cases, parts = [], []
    for arm, name in ((1, "vaccinated"), (0, "unvaccinated")):
        cases.append(given_count(f"--{name}-cases", options[f"{name}_cases"]))
        parts.append(Part(np.array([given_number(f"--{name}-time", options[f"{name}_time"], zero=False)]), arm, 0))
    return Observed(
        Entries.of_columns(pl.DataFrame({"typed": [0]}), parts, ["vaccinated"]), np.array(cases), PERSON_TIME
    )


def read_timed_rows(records: Records, time: Column, by: Sequence[Column], others: Sequence[Column]) -> Observed:
    """A row is an arm if its cases are counts above 1, and otherwise a person."""
    named = records.choices.case
    cases = records.candidates(roles.CASE) or records.candidates(roles.CASES) if named is None else records.like(named)
    counted = [column for column in cases if any(parse_number(text) > 1 for text in records.sampled(column))]
    few_rows = records.sample.height <= 3
    if records.choices.given(("count", "noncase", "unknown")) or not (counted or (few_rows and cases)):
        return _read_people(records, time, by, others)
    return read_arm_rows(records, (counted or cases)[0], time, by, others)


def _read_people(records: Records, column: Column, by: Sequence[Column], others: Sequence[Column]) -> Observed:
    """Time runs from each person's entry, so only its order matters to the risk sets."""
    entries = read_line_list(records, by, [*others, column])
    time = read_decimals(records, entries.rows, column)
    rank = np.unique(np.nan_to_num(time), return_inverse=True)[1]
    records.decisions.append(f"Time ran from each person's entry, for as long as {quote(column.header)} says.")
    timeline = Timeline(np.zeros_like(rank), rank, time=time)
    cases = entries.people * (entries.outcome == 1)
    return Observed(entries, cases, PERSON_TIME, {"no time at risk is given": np.isnan(time)}, timeline)
