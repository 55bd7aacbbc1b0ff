"""A result as tables under plain headings, whose every column is either text or numbers.

`workbook.py` makes a workbook of them, and `table_files.py` a CSV file.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from vaxfield.findings.blocks import ASSUMPTIONS_TITLE, Paragraph
from vaxfield.findings.notes import Note
from vaxfield.findings.plain_words import Words, words_for
from vaxfield.output.layout import Layout
from vaxfield.version import __version__

ESTIMATES = "Estimates"
ABOUT = "About"
_WHAT = "What"
_ALL = "(all)"
_NAMES_OF_ESTIMATES = {"unknowns": "name", "agreement": "estimate"}  # by table, their column
_ON_NUMBERS = (
    "Shares are stored as fractions: 0.95 is 95%. An empty cell has no number. Where that is because the number is "
    "unbounded, the row's remark says so."
)


class Column(NamedTuple):
    """`shares` says of each cell whether it is one. A cell without a finite number is None."""

    heading: str
    cells: Sequence[str | float | None]
    is_text: bool = True
    shares: Sequence[bool] = ()


class Sheet(NamedTuple):
    """Columns of one length, with different headings."""

    name: str
    columns: Sequence[Column]

    @property
    def height(self) -> int:
        """The number of rows under the headings."""
        return len(self.columns[0].cells)


@dataclass(frozen=True)
class Wording:
    """What the words for a result's names depend on."""

    analysis: str
    level: float | None
    view: Layout

    def of_estimate(self, name: str) -> Words:
        """What an estimate is."""
        return words_for("estimates", name, within=self.analysis)

    def of_column(self, table: str, name: str) -> Words:
        """A column's heading, which for the groups is the user's own."""
        if name == "group" and self.view.names.grouping:
            return Words(self.view.names.grouping, is_share=False)
        if (table, name) == ("flow", "people") and self.view.flow:
            return Words(self.view.flow.unit, is_share=False)
        return words_for("columns", name, within=table, level=self.level)


def sheets_of(
    wording: Wording, estimates: pl.DataFrame, tables: Mapping[str, pl.DataFrame], notes: Sequence[Note]
) -> list[Sheet]:
    """The estimates if there are any, each table, and what a reader must know about them."""
    sheets = [_estimates_sheet(wording, estimates)] if estimates.height else []
    for name, table in tables.items():
        if table.width:
            title = words_for("tables", name, within=wording.analysis).text
            sheets.append(Sheet(title, _with_own_headings(_table_columns(wording, name, table))))
    texts = [(what, text) for what, text in _about(wording.view, notes) if text]
    about = [Column(_WHAT, [what for what, _ in texts]), Column("Text", [text for _, text in texts])]
    return [*sheets, Sheet(ABOUT, about)]


def _estimates_sheet(wording: Wording, estimates: pl.DataFrame) -> Sheet:
    words = {name: wording.of_estimate(name) for name in estimates["name"].unique()}
    shares = [words[name].is_share for name in estimates["name"]]

    def column(name: str) -> Column:
        return _column(estimates[name], wording.of_column("estimates", name).text, shares)

    columns = [
        Column(_WHAT, [words[name].text for name in estimates["name"]]),
        *map(column, ("group", "arm", "value", "low", "high", "se")),
        Column("Remark", [_remark(*numbers) for numbers in estimates.select("value", "low", "high").iter_rows()]),
        *map(column, ("method", "name")),
    ]
    return Sheet(ESTIMATES, _with_own_headings(columns))


def _remark(value: float | None, low: float | None, high: float | None) -> str | None:
    """Why an estimate's cells are empty.

    >>> _remark(0.4, -math.inf, 0.9), _remark(None, None, None), _remark(0.4, 0.1, 0.9)
    ('Lower limit is unbounded (minus infinity)', 'No estimate', None)
    """
    remarks = ["No estimate"] if value is None else []
    remarks += _unbounded({"Estimate": value, "Lower limit": low, "Upper limit": high})
    if value is not None and low is None and high is None:
        remarks.append("No interval")
    return "; ".join(remarks) or None


def _unbounded(numbers: Mapping[str, float | None]) -> list[str]:
    return [
        f"{heading} is unbounded ({'minus' if number < 0 else 'plus'} infinity)"
        for heading, number in numbers.items()
        if number is not None and math.isinf(number)
    ]


def _table_columns(wording: Wording, name: str, table: pl.DataFrame) -> list[Column]:
    words = {column: wording.of_column(name, column) for column in table.columns}
    columns = []
    is_share = False
    for series in table:
        if series.name == _NAMES_OF_ESTIMATES.get(name):
            columns.append(Column(_WHAT, [wording.of_estimate(each).text for each in series]))
        if series.name not in ("low", "high"):  # which are on the scale of the column before them
            is_share = words[series.name].is_share
        columns.append(_column(series, words[series.name].text, [is_share] * table.height))
    infinite = [series for series in table if series.dtype.is_float() and series.is_infinite().any()]
    if infinite:
        headings = [words[series.name].text for series in infinite]
        rows = (dict(zip(headings, numbers, strict=True)) for numbers in zip(*infinite, strict=True))
        columns.append(Column("Remark", ["; ".join(_unbounded(row)) or None for row in rows]))
    return columns


def _column(series: pl.Series, heading: str, shares: Sequence[bool]) -> Column:
    cells: list[Any] = series.to_list()
    if series.dtype.is_numeric():
        finite = [cell if cell is not None and math.isfinite(cell) else None for cell in cells]
        return Column(heading, finite, is_text=False, shares=shares)
    if series.dtype == pl.Boolean:
        return Column(heading, [{True: "yes", False: "no"}.get(cell) for cell in cells])
    blank = _ALL if series.name in ("group", "arm") else None
    return Column(heading, [blank if cell is None else str(cell) for cell in cells])


def _with_own_headings(columns: Sequence[Column]) -> list[Column]:
    """The user's name for the groups may be one that another column has."""
    renamed: dict[str, Column] = {}
    for column in columns:
        heading = unused_heading(column.heading, list(renamed))
        renamed[heading] = column._replace(heading=heading)
    return list(renamed.values())


def unused_heading(heading: str, taken: Sequence[str]) -> str:
    """A heading, with a number after it if that is needed to tell it from those taken."""
    candidate, number = heading, 1
    while candidate in taken:
        number += 1
        candidate = f"{heading} ({number})"
    return candidate


def _about(view: Layout, notes: Sequence[Note]) -> Iterator[tuple[str, str]]:
    today = date.today()
    paragraphs = [block for block in view.blocks if isinstance(block, Paragraph)]
    yield "Title", view.study_title or view.title_without_file
    yield "Date", f"Analysed on {today.day} {today:%B %Y}, with vaxfield {__version__}"
    yield "Data", view.file_name
    yield "Outcome", view.names.outcome
    yield "Groups", view.names.grouping
    yield "Finding", paragraphs[0].text if paragraphs else ""
    shown = view.shown_notes(notes)
    yield from (("Note", note.message) for note in shown)
    yield from (("Minor note", note.message) for note in notes if note not in shown)
    yield from ((ASSUMPTIONS_TITLE, each.text) for each in paragraphs if each.title == ASSUMPTIONS_TITLE)
    yield "Methods", view.methods
    yield from (("Source", each.text) for each in paragraphs if each.provenance)
    yield "Numbers", _ON_NUMBERS
    yield "Command", view.command
    yield "Scenario", view.scenario
