"""The columns that a study uses, the rows that are still in it, and the `--where` that would leave some out."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
import polars as pl

from vaxfield.arrays import Bools, Floats
from vaxfield.cells.answers import is_unknown
from vaxfield.cells.dates import possible_days
from vaxfield.cells.numbers import EITHER_MARK, parse_number
from vaxfield.cells.options import as_list
from vaxfield.cells.privacy import announces_individuals
from vaxfield.cells.words import says_only
from vaxfield.findings.labels import label_key
from vaxfield.findings.notes import WhatIf
from vaxfield.messages import Message, Text
from vaxfield.messages.values import cases, people
from vaxfield.protocol.protocol import with_options
from vaxfield.records.columns.distinct import cells_where, convert, distinct_cells
from vaxfield.records.columns.reader import Records
from vaxfield.study_data import Size
from vaxfield.tables.table import ROW, TIMES, Column

_LONGEST_LIST = 8
_MOST_VALUES = 5000


class RowSizes(NamedTuple):
    """The people and the cases that each row stands for. NaN counts as none."""

    people: Floats
    cases: Floats


@dataclass(frozen=True)
class StudyColumns:
    """The columns that an analysis uses. Without `counts`, a row is a person.

    `sizes` must not raise, since it also counts the rows that are left out for being unreadable.
    """

    sizes: Callable[[pl.DataFrame], RowSizes]
    answers: Sequence[Column] = ()  # status and outcome
    by: Sequence[Column] = ()
    counts: Sequence[Column] = ()
    totals: Sequence[Column] = ()  # those of the counts that include people who stayed well
    others: Sequence[Column] = ()  # whatever else is used
    cross_checked: Sequence[Column] = ()  # not used, but looked at
    households: Sequence[Column] = ()  # with these, each person keeps a row, and nobody leaves for their doses
    outcome: Column | None = None
    through_time: bool = False  # then each person keeps a row, and the doses give no one status
    keeps_totals_of: Column | None = None  # a column in which "Total" labels the people at risk


class Selection:
    """Rows with their number of `TIMES`, from which some are left out step by step, each step counted in the flow."""

    def __init__(self, records: Records, columns: StudyColumns, rows: pl.DataFrame) -> None:
        self.records, self.columns, self.rows = records, columns, rows

    def size(self, chosen: Bools) -> Size:
        study = self.columns
        keys = {column.key for column in (*study.answers, *study.by, *study.counts, *study.others)}
        rows = self.rows.select(ROW, TIMES, *keys.intersection(self.rows.columns)).filter(chosen)
        sizes, times = study.sizes(rows), rows[TIMES].to_numpy()
        return Size.of(np.nansum(sizes.people * times), np.nansum(sizes.cases * times))

    def people(self, chosen: Bools) -> float:
        """The people alone, who in a line list are quicker to count."""
        return self.size(chosen).people if self.columns.counts else float(self.rows[TIMES].filter(chosen).sum())

    def about(self, chosen: Bools, message: Message) -> Message:
        """A message about some of the rows, with its open places {people}, {cases} and {rows} filled."""
        size, rows = self.size(chosen), self.records.own_rows(self.numbers(chosen))
        return message.completed(people=people(size.people), cases=cases(size.cases), rows=rows)

    def note(self, code: str, chosen: Bools, message: Message, advice: Text = "", at: Column | None = None) -> None:
        """If the fault is `at` a column, which may be a linked table's, the rows are those of its cells."""
        if chosen.any():
            where = {"rows": self.records.places(at, self.numbers(chosen))} if at else {}
            self.records.note(code, self.about(chosen, message).completed(**where), advice)

    def leave_out(self, reasons: Mapping[Text, Bools]) -> None:
        """Drop the rows that have a reason. No row may have two."""
        reasons = {reason: chosen for reason, chosen in reasons.items() if chosen.any()}
        for reason, chosen in reasons.items():
            size = self.size(chosen)
            self.records.flow.take_in(size)
            self.records.flow.leave_out(reason, size)
        if reasons:
            self.rows = self.rows.filter(~reduce(np.logical_or, reasons.values()))

    def numbers(self, chosen: Bools) -> list[int]:
        return self.rows[ROW].filter(chosen).to_list()

    def among(self, numbers: Sequence[int]) -> Bools:
        return np.isin(self.rows[ROW].to_numpy(), numbers)

    def without(self, chosen: Bools, columns: Sequence[Column], *, by_option: Message, by_hand: Message) -> WhatIf:
        """The reading that leaves some rows out: by a `--where` on the columns if one can say it, or else by hand."""
        if conditions := conditions_without(self.records, self.rows, columns, chosen):
            return with_options(self.records.choices, by_option, where=conditions)
        return WhatIf(by_hand, without_rows=self.numbers(chosen))


def conditions_without(records: Records, rows: pl.DataFrame, columns: Sequence[Column], unwanted: Bools) -> list[str]:
    """As few conditions on the columns as will do, the earlier columns first, or none if none will."""
    quotable = [column for column in columns if _may_be_quoted(rows, column)]
    offers = [offer for column in quotable for offer in _offers(records, rows, column, unwanted)]
    chosen: list[str] = []
    left = unwanted.copy()
    while left.any():
        gains = [int((left & offer.dropped).sum()) for offer in offers]
        if not any(gains):
            return []
        best = offers[gains.index(max(gains))]
        chosen.append(records.option_value(best.column, best.value, best.sign))
        left &= ~best.dropped
    return chosen


def conditions_without_groups(
    records: Records, rows: pl.DataFrame, columns: Sequence[Column], unwanted: Bools
) -> list[str]:
    """`conditions_without` every row that shares its label with an unwanted one, in the first column that leaves any.

    Rows of unknown status, or of one beside the arms such as "Unlinked", are named by that. Elsewhere an unknown cell,
    such as a rate's "NA", is no label.
    """
    status = [column for column in records.columns if column.header == records.roles.get("vaccinated")]
    for column in [*status, *columns]:
        if column.key not in rows.columns:
            continue
        cells = rows[column.key]
        alike = cells.is_in(cells.filter(unwanted).implode()).to_numpy()
        are_unknown = all(map(is_unknown, cells.filter(unwanted)))
        is_further_status = np.array_equal(alike, unwanted) and cells.filter(~alike).n_unique() >= 2
        names_them = (are_unknown or is_further_status) if column in status else not are_unknown
        if names_them and not alike.all() and (conditions := conditions_without(records, rows, [column], alike)):
            return conditions
    return []


def _may_be_quoted(rows: pl.DataFrame, column: Column) -> bool:
    """Advice goes into reports, so it names no person."""
    header = column.header
    personal = says_only(header, "header_words", "name", "person", "links") or announces_individuals(header)
    return bool(column.header) and not personal and rows[column.key].n_unique() <= _MOST_VALUES


class _Offer(NamedTuple):
    column: Column
    sign: str
    value: str
    dropped: Bools


def _offers(records: Records, rows: pl.DataFrame, column: Column, unwanted: Bools) -> Iterator[_Offer]:
    cells = rows[column.key]
    kept = {label_key(text): text.strip() for text in distinct_cells(cells.filter(~unwanted))}
    others = {label_key(text): text.strip() for text in distinct_cells(cells) if label_key(text) not in kept}
    if not others or not kept:
        return
    dropped = cells_where(cells, lambda text: label_key(text) in others)
    keeps_unknown = any(map(is_unknown, kept))  # which fail every condition but =
    if len(others) <= min(len(kept), _LONGEST_LIST) and not keeps_unknown:
        yield _Offer(column, "!=", as_list(others.values()), dropped)
    elif len(kept) <= _LONGEST_LIST:
        yield _Offer(column, "=", as_list(kept.values()), dropped)
    if keeps_unknown:
        return
    for read in (_plain_number, lambda text: possible_days(text).get("any", math.nan)):
        places = {text.strip(): read(text) for text in distinct_cells(cells)}
        if all(is_unknown(text) or not math.isnan(place) for text, place in places.items()):
            values = convert(records, rows, column, read)
            least, most = min(kept.values(), key=read), max(kept.values(), key=read)
            yield _Offer(column, ">=", least, ~(values >= places[least]))
            yield _Offer(column, "<=", most, ~(values <= places[most]))
            return


def _plain_number(text: str) -> float:
    return math.nan if "," in text and EITHER_MARK.fullmatch(text.strip()) else parse_number(text)
