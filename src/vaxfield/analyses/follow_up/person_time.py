"""Cases and person-time by arm: typed, in columns for each arm, or in a row for each arm or person."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from vaxfield.analyses.follow_up.observed import Observed, Timeline
from vaxfield.analyses.shared.four_counts import refuse_person_options
from vaxfield.arrays import Floats
from vaxfield.cells.headers import is_time_header
from vaxfield.cells.numbers import parse_number
from vaxfield.cells.options import given_count, given_number
from vaxfield.errors import InputError, flag, listing, quote
from vaxfield.records import roles
from vaxfield.records.counts import loose_counts, read_counts
from vaxfield.records.entries import Entries, Part
from vaxfield.records.line_lists import read_line_list
from vaxfield.records.numbers import read_decimals
from vaxfield.records.records import Records
from vaxfield.records.selection import study_rows
from vaxfield.records.shape import RowSizes, Shape
from vaxfield.records.status import read_arms, take_status
from vaxfield.tables.table import Column

COUNT_ROLES = (roles.VACCINATED_CASES, roles.VACCINATED_TIME, roles.UNVACCINATED_CASES, roles.UNVACCINATED_TIME)
COUNT_OPTIONS = tuple(role.name for role in COUNT_ROLES)
PERSON_TIME = "Person-time"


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


def read_count_columns(records: Records, by: Sequence[Column], others: Sequence[Column]) -> Observed:
    """Each row has both arms' cases and person-time. In a series, a period's population is its person-time."""
    refuse_person_options(records)
    cases = [records.require(roles.VACCINATED_CASES), records.require(roles.UNVACCINATED_CASES)]
    times = _take_times(records)
    rows = study_rows(records, _shape(records, cases, times, by=by, others=others))
    ill, time = _read_pairs(records, rows, cases, times)
    entries = Entries.of_columns(rows, [Part(time[0], 1, 0), Part(time[1], 0, 0)], ["vaccinated"])
    return Observed(entries, np.concatenate(ill), PERSON_TIME)


def _take_times(records: Records) -> list[Column]:
    times, totals = (roles.VACCINATED_TIME, roles.UNVACCINATED_TIME), (roles.VACCINATED_TOTAL, roles.UNVACCINATED_TOTAL)
    if any(map(records.has, times)) or not all(map(records.has, totals)):
        return [records.require(role) for role in times]
    columns = [records.take(records.candidates(total)[0], time.name) for total, time in zip(totals, times, strict=True)]
    headers = listing(column.header for column in columns)
    if not any(is_time_header(column.header) for column in records.columns if column not in columns):
        raise InputError(
            f"{records.name} has the people at risk in {headers}, and no column of weeks or other periods. For one "
            "period use vaxfield cohort. If those are person-time, name them with --vaccinated-time and "
            "--unvaccinated-time."
        )
    records.decisions.append(f"Each period's population, in {headers}, was taken for its person-time.")
    return columns


def _shape(records: Records, cases: Sequence[Column], times: Sequence[Column], **rest: Any) -> Shape:
    def sizes(rows: pl.DataFrame) -> RowSizes:
        time, ill = (np.nansum([loose_counts(records, rows, c) for c in each], axis=0) for each in (times, cases))
        return RowSizes(time, ill)

    records.flow.unit = PERSON_TIME
    return Shape(sizes, counts=[*cases, *times], **rest)


def _read_pairs(
    records: Records, rows: pl.DataFrame, cases: Sequence[Column], times: Sequence[Column]
) -> tuple[list[Floats], list[Floats]]:
    ill, time = read_counts(records, rows, cases), [read_decimals(records, rows, column) for column in times]
    for column, own_cases, own_time in zip(times, ill, time, strict=True):
        records.refuse_rows(rows, column, np.isnan(own_time), "stands where person-time is needed. Fill it in.")
        problem = "is no person-time, and the row has cases. Correct one of them."
        records.refuse_rows(rows, column, (own_time == 0) & (own_cases > 0), problem)
    return ill, time


def read_timed_rows(records: Records, time: Column, by: Sequence[Column], others: Sequence[Column]) -> Observed:
    """A row is an arm if its cases are counts above 1, and otherwise a person."""
    named = records.choices.case
    cases = records.candidates(roles.CASE) or records.candidates(roles.CASES) if named is None else records.like(named)
    counted = [column for column in cases if any(parse_number(text) > 1 for text in records.sampled(column))]
    few_rows = records.sample.height <= 3
    if records.choices.given(("count", "noncase", "unknown")) or not (counted or (few_rows and cases)):
        return _read_people(records, time, by, others)
    outcome, status = records.take((counted or cases)[0], "case"), take_status(records)
    assert status is not None
    rows = study_rows(records, _shape(records, [outcome], [time], answers=[status], by=by, others=others))
    (ill,), (person_time,) = _read_pairs(records, rows, [outcome], [time])
    arms = read_arms(records, rows, status)
    return Observed(Entries.of_columns(rows, [Part(person_time, arms.arm, 0)], arms.labels), ill, PERSON_TIME)


def _read_people(records: Records, column: Column, by: Sequence[Column], others: Sequence[Column]) -> Observed:
    """Time runs from each person's entry, so only its order matters to the risk sets."""
    entries = read_line_list(records, by, [*others, column])
    time = read_decimals(records, entries.rows, column)
    rank = np.unique(np.nan_to_num(time), return_inverse=True)[1]
    records.decisions.append(f"Time ran from each person's entry, for as long as {quote(column.header)} says.")
    timeline = Timeline(np.zeros_like(rank), rank, time=time)
    cases = entries.people * (entries.outcome == 1)
    return Observed(entries, cases, PERSON_TIME, {"no time at risk is given": np.isnan(time)}, timeline)
