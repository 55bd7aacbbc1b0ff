"""Excel's binary files. fastexcel reads the values; the rest is taken from the records, after MS-XLS.

Of xlsb files, and xls files from before Excel 97, only the values and the hidden sheets are known.
"""

import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import polars as pl

from vaxfield.tables import layout
from vaxfield.tables.isolation import run_apart
from vaxfield.tables.workbooks.compound_files import read_stream
from vaxfield.tables.workbooks.number_formats import BUILT_IN, may_differ
from vaxfield.tables.workbooks.sheet import FORMATTED, PLACES, Merge, Sheet, check_span, parsed_grid
from vaxfield.tables.workbooks.xls_trial import visible_sheets

_EXCEL_97 = b"\x00\x06"
_BLANK_RESULT = b"\x03\x00\x00\x00\x00\x00\xff\xff"


class _Record(IntEnum):
    FORMULA = 0x0006
    END = 0x000A
    COLUMNS = 0x007D
    SHEET = 0x0085
    SHORT_NUMBERS = 0x00BD
    STYLE = 0x00E0
    MERGES = 0x00E5
    TEXT = 0x00FD
    NUMBER = 0x0203
    ROW = 0x0208
    SHORT_NUMBER = 0x027E
    FORMAT = 0x041E


class _Cell(NamedTuple):
    row: int
    column: int
    style: int
    value: float | None


class XlsBook:
    """A binary workbook."""

    def __init__(self, data: bytes) -> None:
        visible = run_apart(visible_sheets, data)
        self._data = data
        self.names = list(visible)
        self.hidden = {name for name in self.names if not visible[name]}

    def opening(self, sheet: str) -> pl.DataFrame:
        """The first rows of a sheet."""
        return parsed_grid(self._data, sheet).head(layout.HEAD_ROWS)

    def sheet(self, sheet: str, label: str) -> Sheet:
        """A whole sheet."""
        grid = parsed_grid(self._data, sheet)
        check_span(label, rows=grid.height, columns=grid.width)
        stream = None if self._data.startswith(b"PK") else read_stream(self._data, "Workbook")
        if stream is None or stream[4:6] != _EXCEL_97:
            return Sheet(grid)
        starts = [int.from_bytes(body[:4], "little") for kind, body in _records(stream, 0) if kind == _Record.SHEET]
        return _surveyed(grid, _records(stream, starts[self.names.index(sheet)]), _formats(stream))


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The kind and content of each record of the part that starts here, passing over any charts within it."""
    opening_kind, depth = stream[at : at + 2], 0
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, at)
        if stream.startswith(opening_kind, at):
            depth += 1
        elif kind == _Record.END:
            depth -= 1
            if not depth:
                return
        elif depth == 1:
            yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length


def _formats(stream: bytes) -> dict[int, str]:
    """The number formats that may show something other than the value, by the number of their style."""
    codes, used = dict(BUILT_IN), []
    for kind, body in _records(stream, 0):
        if kind == _Record.FORMAT:
            number, length, wide = struct.unpack_from("<HHB", body)
            codes[number] = body[5:].decode("utf-16-le" if wide & 1 else "latin-1", "replace")[:length]
        elif kind == _Record.STYLE:
            used.append(int.from_bytes(body[2:4], "little"))
    return {style: codes[number] for style, number in enumerate(used) if may_differ(codes.get(number, ""))}


def _surveyed(grid: pl.DataFrame, records: Iterator[tuple[int, bytes]], formats: dict[int, str]) -> Sheet:
    sheet = Sheet(grid)
    numbers, formatted, formulas = [], [], {}
    for kind, body in records:
        if kind == _Record.ROW:
            row, height, flags = struct.unpack_from("<H4xH4xH", body)
            if flags & 0x20 or (flags & 0x40 and height & 0x7FFF < 20):  # hidden, or set lower than one point
                sheet.hidden_rows.add(row + 1)
        elif kind == _Record.COLUMNS:
            first, last, width, flags = struct.unpack_from("<3H2xH", body)
            if flags & 1 or not width:
                sheet.hidden_columns.update(range(first, last + 1))
        elif kind == _Record.MERGES:
            ranges = struct.iter_unpack("<3H2x", body[2:])
            sheet.merges += [Merge(column, top + 1, bottom + 1) for top, bottom, column in ranges if top != bottom]
        for cell in _cells(kind, body):
            place = (cell.row + 1, cell.column)
            if kind == _Record.FORMULA:
                formulas[place] = body[6:14]
            if cell.value is not None:
                numbers.append(place)
            if cell.style in formats:
                formatted.append((*place, cell.value, formats[cell.style]))
    sheet.numbers = pl.DataFrame(numbers, PLACES, orient="row")
    sheet.formatted = pl.DataFrame(formatted, FORMATTED, orient="row")
    # The format has no mark for a missing value. Libraries that cannot calculate write a blank for every formula.
    if set(formulas.values()) == {_BLANK_RESULT}:
        sheet.unsaved = pl.DataFrame(list(formulas), PLACES, orient="row")
    return sheet


def _cells(kind: int, body: bytes) -> list[_Cell]:
    if kind == _Record.TEXT or (kind == _Record.FORMULA and body[12:14] == b"\xff\xff"):
        return [_Cell._make((*struct.unpack_from("<3H", body), None))]
    if kind in (_Record.NUMBER, _Record.FORMULA):
        return [_Cell._make(struct.unpack_from("<3Hd", body))]
    if kind in (_Record.SHORT_NUMBER, _Record.SHORT_NUMBERS):
        row, first = struct.unpack_from("<HH", body)
        pairs = struct.iter_unpack("<Hi", body[4 : 4 + (len(body) - 4) // 6 * 6])
        return [_Cell(row, first + i, style, _short_number(bits)) for i, (style, bits) in enumerate(pairs)]
    return []


def _short_number(bits: int) -> float:
    """Thirty bits of an integer or a float. Of the other two, one says which, and one divides by 100."""
    value: float = bits >> 2 if bits & 2 else struct.unpack("<d", struct.pack("<4xi", bits & ~3))[0]
    return value / 100 if bits & 1 else float(value)
