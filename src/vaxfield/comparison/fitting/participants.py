"""The table of participants: those who were analysed, by outcome in a case-control study and otherwise by status.

The standardised difference is (m1 - m0) / √((s1² + s0²) / 2), with p (1 - p) as the variance of a share.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from vaxfield.arrays import Floats
from vaxfield.cells.dates import is_date
from vaxfield.findings.tables import WordedTable
from vaxfield.messages import Message, Term, Text
from vaxfield.messages.figures import as_given, count
from vaxfield.study_data import UNKNOWN, CovariateValues, StudyData

UNKNOWN_LEVEL = Term(Message("unknown"))
_LARGE = 10_000
_BY_OUTCOME = (Term(Message("controls")), Term(Message("cases")))


class Summary(NamedTuple):
    """One characteristic, or one level of it, in one column. A figure is NaN where there is none."""

    characteristic: str
    level: str | None  # a category, or the range of numbers or dates
    column: str
    n: float
    share: float = math.nan  # of those whose value is known
    median: float = math.nan
    q1: float = math.nan
    q3: float = math.nan
    standardised_difference: float = math.nan  # from the reference column, which has none


class Participants(NamedTuple):
    """`sizes` has each column's people, with the reference last. A line has a summary for each column."""

    sizes: Mapping[str, float]
    lines: Sequence[Sequence[Summary]]
    were_named: bool  # as against the groups and covariates, which are described unasked
    status_changes: bool

    def table(self) -> WordedTable:
        rows = [summary for line in self.lines for summary in line]
        worded = ("characteristic", "level", "column")
        schema = {name: pl.String if name in worded else pl.Float64 for name in Summary._fields}
        frame = pl.DataFrame([tuple(row) for row in rows], schema, orient="row").fill_nan(None)
        frame = frame.cast({"n": pl.Int64}) if (frame["n"] % 1 == 0).all() else frame
        return WordedTable(frame, {name: [getattr(row, name) for row in rows] for name in worded})


def describe_participants(data: StudyData, *, by_outcome: bool, were_named: bool) -> Participants | None:
    """None if there is nothing to describe, or the study has person-time and no people."""
    if not data.characteristics or not data.counts_people:
        return None
    codes, labels = (data.entries.outcome, _BY_OUTCOME) if by_outcome else data.final_status()
    people, codes = data.entries.people * (data.analysed & (codes >= 0)), np.maximum(codes, 0, dtype=np.int64)
    sizes = np.bincount(codes, people, len(labels))
    columns = {labels[code]: code for code in (*range(1, len(labels)), 0) if sizes[code] or not code}
    lines: list[Sequence[Summary]] = []
    for each in data.characteristics:
        width = (len(each.labels) if each.form == "categories" else each.values.size) + 1
        cell = codes * width
        cell += data.entries.each(each.codes)
        cell -= UNKNOWN
        tally = np.bincount(cell, people, len(labels) * width).astype(float).reshape(len(labels), width)
        known = {label: tally[code, 1:] for label, code in columns.items()}
        lines += _of_categories(each, known) if each.form == "categories" else [_of_measure(each, known)]
        if tally[:, 0].any():
            lines.append([Summary(each.header, UNKNOWN_LEVEL, label, tally[at, 0]) for label, at in columns.items()])
    in_columns = {label: float(sizes[code]) for label, code in columns.items()}
    return Participants(in_columns, lines, were_named, data.status_changes) if lines else None


def _of_categories(characteristic: CovariateValues, known: Mapping[str, Floats]) -> Iterator[list[Summary]]:
    """`known` has each column's people at each level."""
    for place, level in enumerate(characteristic.labels):
        if not any(people[place] for people in known.values()):
            continue
        shares = [people[place] / people.sum() if people.any() else math.nan for people in known.values()]
        differences = standardised_differences([(share, share * (1 - share)) for share in shares])
        yield [
            Summary(characteristic.header, level, column, people[place], share, standardised_difference=difference)
            for (column, people), share, difference in zip(known.items(), shares, differences, strict=True)
        ]


def _of_measure(characteristic: CovariateValues, known: Mapping[str, Floats]) -> list[Summary]:
    """`known` has each column's people at each value. Dates give only their range, by month."""
    values, line = characteristic.values, []
    differences = standardised_differences([mean_and_variance(values, people) for people in known.values()])
    for (column, people), difference in zip(known.items(), differences, strict=True):
        summary = Summary(characteristic.header, None, column, people.sum(), standardised_difference=difference)
        seen = values[people > 0]
        if seen.size and characteristic.of_dates and is_date(seen[0]):
            months = (f"{date.fromordinal(int(day)):%Y-%m}" for day in seen[[0, -1]])
            summary = summary._replace(level=_range(*months))
        elif seen.size:
            q1, median, q3 = quartiles(seen, people[people > 0])
            summary = summary._replace(level=_range(*map(as_measured, seen[[0, -1]])), median=median, q1=q1, q3=q3)
        line.append(summary)
    return line


def as_measured(value: float) -> Text:
    """To four digits, but a large number in full."""
    return as_given(float(f"{value:.4g}")) if abs(value) < _LARGE else count(value)


def _range(low: Text, high: Text) -> Term:
    return Term(Message("{low} to {high}", low=low, high=high))


def quartiles(values: Floats, people: Floats) -> list[float]:
    """Of rising values that so many people have, by NumPy's `averaged_inverted_cdf`.

    >>> quartiles(np.array([1.0, 2.0, 7.0]), np.array([2.0, 1.0, 1.0]))
    [1.0, 1.5, 4.5]
    """
    cumulative = people.cumsum()
    targets = cumulative[-1] * np.array([0.25, 0.5, 0.75])
    below, above = np.searchsorted(cumulative, targets, "left"), np.searchsorted(cumulative, targets, "right")
    return list(map(float, (values[below] + values[above]) / 2))


def mean_and_variance(values: Floats, people: Floats) -> tuple[float, float]:
    if (everyone := people.sum()) <= 1:
        return math.nan, math.nan
    mean = values @ people / everyone
    return mean, (values - mean) ** 2 @ people / (everyone - 1)


def standardised_differences(moments: Sequence[tuple[float, float]]) -> list[float]:
    """From each column's mean and variance, its standardised difference from the last."""
    *compared, (mean, variance) = moments
    return [
        *((m - mean) / math.sqrt((v + variance) / 2) if v + variance > 0 else math.nan for m, v in compared),
        math.nan,
    ]
