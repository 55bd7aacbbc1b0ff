"""OpenDocument spreadsheets, read from their XML."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse

import polars as pl

from vaxfield.tables import layout, limits
from vaxfield.tables.table import cell_key
from vaxfield.tables.workbooks.number_formats import may_differ
from vaxfield.tables.workbooks.sheet import FORMATTED, PLACES, Merge, Sheet, check_span

_OFFICE, _TABLE, _TEXT, _STYLE, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style", "datastyle")
)
_SHEET, _ROW, _COLUMN = _TABLE + "table", _TABLE + "table-row", _TABLE + "table-column"
_STRUCTURE = {_SHEET, _ROW, _COLUMN, _OFFICE + "automatic-styles"}
_ROW_REPEATS, _COLUMN_REPEATS = _TABLE + "number-rows-repeated", _TABLE + "number-columns-repeated"
_STYLE_NAME, _ROWS_SPANNED = _TABLE + "style-name", _TABLE + "number-rows-spanned"
_VALUE, _VALUE_TYPE = _OFFICE + "value", _OFFICE + "value-type"
_VALUE_ATTRIBUTES = tuple(_OFFICE + kind + "-value" for kind in ("string", "date", "time", "boolean"))


class _Cell(NamedTuple):
    """A filled cell, which is repeated over `width` columns."""

    column: int
    width: int
    text: str | None  # None for a formula without a value
    number: float | None
    format: str
    merged_rows: int


class _Row(NamedTuple):
    """A row that has filled cells, and is repeated over the `rows`."""

    rows: range
    hidden: bool
    cells: list[_Cell]


class _Styles:
    """The styles that hide a sheet, row or column, and the number formats in Excel's notation."""

    def __init__(self) -> None:
        self.hiding: set[str | None] = set()
        self._parents: dict[str | None, str | None] = {}
        self._number_styles: dict[str | None, Element] = {}
        self._formats: dict[str | None, str] = {None: ""}

    def add(self, styles: Element) -> None:
        for style in styles:
            name = style.get(_STYLE + "name")
            if style.tag in (_NUMBER + "number-style", _NUMBER + "percentage-style", _NUMBER + "text-style"):
                self._number_styles[name] = style
            self._parents[name] = style.get(_STYLE + "data-style-name") or style.get(_STYLE + "parent-style-name")
            for properties in style:
                size = properties.get(_STYLE + "row-height") or properties.get(_STYLE + "column-width") or ""
                if properties.get(_TABLE + "display") == "false" or re.fullmatch(r"[0.]+[a-z]+", size):
                    self.hiding.add(name)

    def format(self, name: str | None) -> str:
        """A cell style's number format, if it may show something other than the value."""
        if name not in self._formats:
            self._formats[name] = ""  # ends the search if the styles inherit in a circle
            if name in self._number_styles:
                code = self._code(self._number_styles[name])
                self._formats[name] = code if may_differ(code) else ""
            else:
                self._formats[name] = self.format(self._parents.get(name))
        return self._formats[name]

    def _code(self, style: Element) -> str:
        sections = []
        for rule in style.iterfind(_STYLE + "map"):
            condition = rule.get(_STYLE + "condition", "").removeprefix("value()").replace("!=", "<>")
            applied = self._number_styles.get(rule.get(_STYLE + "apply-style-name"))
            if applied is not None:
                sections.append(f"[{condition}]{_section(applied)}")
        return ";".join([*sections, _section(style)])


def _section(style: Element) -> str:
    code = ""
    for part in style:
        if part.tag == _NUMBER + "number":
            thousands = part.get(_NUMBER + "display-factor", "1").count("000")
            code += ("0" * min(int(part.get(_NUMBER + "min-integer-digits", 1)), 30) or "#") + "," * thousands
        elif part.tag in (_NUMBER + "scientific-number", _NUMBER + "fraction", _NUMBER + "text-content"):
            code += "General"
        elif part.tag == _NUMBER + "text":
            is_percent = style.tag == _NUMBER + "percentage-style" and "%" in (part.text or "")
            code += "%" if is_percent else f'"{part.text or ""}"'
    return code or '""'


class OdsBook:
    """All the sheets are in one piece of XML. Repeated rows and cells are spread out only in the sheet that is used."""

    def __init__(self, name: str, data: bytes) -> None:
        self._styles = _Styles()
        self._rows: dict[str, list[_Row]] = {}
        self._hidden_columns: dict[str, set[int]] = {}
        self.hidden: set[str] = set()
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            limits.check_size(name, size, limits.WORKBOOK_BYTES, " when unpacked")
            if "styles.xml" in archive.namelist():
                for styles in fromstring(archive.read("styles.xml")).iterfind(_OFFICE + "styles"):
                    self._styles.add(styles)
            with archive.open("content.xml") as stream:
                self._read(iterparse(stream))
        self.names = list(self._rows)

    def opening(self, sheet: str) -> pl.DataFrame:
        """The first rows of a sheet."""
        rows = [row for row in self._rows[sheet] if row.rows.start <= layout.HEAD_ROWS]
        ends = [cell.column + cell.width for row in rows for cell in row.cells if cell.column < limits.COLUMNS]
        return _grid(rows, height=layout.HEAD_ROWS, width=min(max(ends, default=0), limits.COLUMNS))

    def sheet(self, sheet: str, label: str) -> Sheet:
        """A whole sheet, if it is within the limits."""
        rows = self._rows[sheet]
        height = rows[-1].rows[-1] if rows else 0
        width = max((row.cells[-1].column + row.cells[-1].width for row in rows), default=0)
        check_span(label, rows=height, columns=width)
        numbers, unsaved, formatted, merges = [], [], [], []
        for row, column, cell in _spread(rows):
            if cell.number is not None:
                numbers.append((row, column))
            if cell.text is None:
                unsaved.append((row, column))
            if cell.format:
                formatted.append((row, column, cell.number, cell.format))
            if cell.merged_rows > 1:
                merges.append(Merge(column, row, row + cell.merged_rows - 1))
        return Sheet(
            _grid(rows, height=height, width=width),
            hidden_rows={number for row in rows if row.hidden for number in row.rows},
            hidden_columns=self._hidden_columns[sheet],
            merges=merges,
            numbers=pl.DataFrame(numbers, PLACES, orient="row"),
            unsaved=pl.DataFrame(unsaved, PLACES, orient="row"),
            formatted=pl.DataFrame(formatted, FORMATTED, orient="row"),
        )

    def _read(self, events: Iterator[tuple[str, Element]]) -> None:
        """Each element comes when it ends, so a sheet's name comes after its columns and rows."""
        rows: list[_Row] = []
        column_styles: list[str | None] = []
        hidden_columns: set[int] = set()
        next_row = 1
        for _, element in events:
            if element.tag not in _STRUCTURE:
                continue
            if element.tag == _ROW:
                span = range(next_row, next_row + int(element.get(_ROW_REPEATS, 1)))
                if cells := self._cells(element, column_styles):
                    rows.append(_Row(span, self._is_hidden(element), cells))
                next_row = span.stop
            elif element.tag == _COLUMN:
                first = len(column_styles)
                repeats = min(int(element.get(_COLUMN_REPEATS, 1)), limits.COLUMNS - first)
                column_styles += [element.get(_TABLE + "default-cell-style-name")] * repeats
                if self._is_hidden(element):
                    hidden_columns.update(range(first, first + repeats))
            elif element.tag == _SHEET:
                name = element.get(_TABLE + "name", "")
                self._rows[name], self._hidden_columns[name] = rows, hidden_columns
                if self._is_hidden(element):
                    self.hidden.add(name)
                rows, column_styles, hidden_columns, next_row = [], [], set(), 1
            else:
                self._styles.add(element)
                continue
            element.clear()

    def _is_hidden(self, element: Element) -> bool:
        shown = element.get(_TABLE + "visibility", "visible") == "visible"
        return not shown or element.get(_STYLE_NAME) in self._styles.hiding

    def _cells(self, row: Element, column_styles: list[str | None]) -> list[_Cell]:
        cells, column = [], 0
        for element in row:
            says = element.attrib
            width = int(says.get(_COLUMN_REPEATS, 1))
            number = float(says[_VALUE]) if _VALUE in says else None
            text = _text(element) if number is None else f"{number:.9f}".rstrip("0").removesuffix(".")
            if text != "":
                inherited = column_styles[column] if column < len(column_styles) else None
                code = self._styles.format(says.get(_STYLE_NAME, inherited))
                if says.get(_VALUE_TYPE) == "percentage" and "%" not in code:
                    code = "0%"
                merged_rows = int(says.get(_ROWS_SPANNED, 1))
                cells.append(_Cell(column, width, text, number, code, merged_rows))
            column += width
        return cells


def _text(cell: Element) -> str | None:
    for attribute in _VALUE_ATTRIBUTES:
        if attribute in cell.attrib:
            return cell.attrib[attribute]
    paragraphs = cell.findall(_TEXT + "p")
    if not paragraphs and _TABLE + "formula" in cell.attrib and cell.get(_VALUE_TYPE) != "string":
        return None
    for space in cell.iter(_TEXT + "s"):
        space.text = " "
    return "\n".join("".join(paragraph.itertext()) for paragraph in paragraphs)


def _spread(rows: list[_Row]) -> Iterator[tuple[int, int, _Cell]]:
    """Each cell with its row and column."""
    for row in rows:
        for number in row.rows:
            for cell in row.cells:
                for column in range(cell.column, cell.column + cell.width):
                    yield number, column, cell


def _grid(rows: list[_Row], *, height: int, width: int) -> pl.DataFrame:
    columns: list[list[str | None]] = [[None] * height for _ in range(width)]
    for row in rows:
        for number in range(row.rows.start, min(row.rows.stop, height + 1)):
            for cell in row.cells:
                for column in columns[cell.column : cell.column + cell.width]:
                    column[number - 1] = cell.text
    return pl.DataFrame([pl.Series(cell_key(i), column, pl.String) for i, column in enumerate(columns)])
