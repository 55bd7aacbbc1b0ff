"""The rows below a text file's header.

Python's `csv` module says what a file means. Polars cannot tell a short row from one that ends in
blank cells, so it gets only those blocks of a large file whose every row is seen to be full.
"""

import csv
import io
import os
import re
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl

from vaxfield.errors import InputError, quote
from vaxfield.tables import layout
from vaxfield.tables.layout import Line
from vaxfield.tables.table import ROW, cell_key

BLOCK_BYTES = 2**20


def parsed_lines(name: str, text: str, delimiter: str, first_row: int, *, check: bool) -> Iterator[Line]:
    """Rows of cells. With `check`, a quote that would swallow the rows below it is an error."""
    physical = list(io.StringIO(text, newline=""))
    reader = csv.reader(physical, delimiter=delimiter, skipinitialspace=delimiter != " ")
    row, start = first_row, 0
    try:
        for cells in reader:
            if check and (reader.line_num > start + 1 or reader.line_num == len(physical)):
                span = physical[start : reader.line_num]
                if len(span) > 1 or (span[0].count('"') % 2 and cells[-1].endswith("\n")):
                    list(csv.reader(span, delimiter=delimiter, skipinitialspace=True, strict=True))
            yield Line(row, cells)
            row, start = row + 1, reader.line_num
    except csv.Error:
        if check:
            raise InputError(
                f"{name}, row {row}: a cell opens a quotation mark that is not closed, or is far too long: "
                f"{quote(physical[start].strip())}. Close or remove the mark."
            ) from None


class Body:
    """The rows below the header, gathered block by block."""

    def __init__(self, name: str, delimiter: str, header: Line) -> None:
        self._name, self._delimiter, self._header = name, delimiter, header
        self.headers = list(header.cells)
        self.tail: list[Line] = []
        self._closing: list[Line] = []  # the rows of the block that Python parsed last
        self._keys = [cell_key(i) for i in range(len(self.headers))]
        self._parts: list[pl.LazyFrame] = []
        self._ragged: list[Line] = []
        self._widths: Counter[int] = Counter()
        self._last_row = 0

    def read(self, data: bytes, opening: int) -> None:
        """Take in the whole file."""
        blocks = list(_blocks(data, opening))
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            inner = list(pool.map(lambda span: self._full_rows(data, *span), blocks[1:-1]))
        counts = [0, *inner, 0][: len(blocks)]
        for (start, stop), rows in zip(blocks, counts, strict=True):
            if rows:
                self._last_row += rows
                self._widths[len(self._keys)] += rows
                self.tail.clear()
                if not all(inner):
                    self._parts.append(self._scan(data[start:stop], 0, self._last_row - rows + 1))
            else:
                self._parse(data[start:stop].decode())
        if inner and all(inner):
            self._scan_middle(data, blocks, sum(counts))

    def _scan_middle(self, data: bytes, blocks: list[tuple[int, int]], rows: int) -> None:
        """One scan for all the inner blocks. Slicing copies them, so a tidy file is scanned where it lies."""
        first, last = blocks[0][1], blocks[-1][0]
        first_row = self._last_row - len(self._closing) - rows + 1
        if self._full_rows(data, last, len(data)):
            self._parts[1:] = [self._scan(data, data.count(b"\n", 0, first), first_row)]
        else:
            self._parts.insert(1, self._scan(data[first:last], 0, first_row))

    def _full_rows(self, data: bytes, start: int, stop: int) -> int:
        """The number of rows, if each has the header's number of cells on one line, and 0 if not."""
        block = np.frombuffer(data, np.uint8, stop - start, start)
        marks = (block == ord(self._delimiter)) | (block == ord("\n"))
        for rare in b'"\r':
            if data.find(rare, start, stop) >= 0:
                marks |= block == rare
        outline = block.compress(marks).tobytes()
        if b'"' in outline:
            if data.find(self._delimiter.encode() + b' "', start, stop) >= 0:
                return 0
            outline = re.sub(rb'"[^"\n]*"', b"", outline.replace(b'""', b""))
        row = self._delimiter.encode() * (len(self._keys) - 1) + (b"\r\n" if b"\r" in outline else b"\n")
        if data[stop - 1] != ord("\n"):  # the file's last row need not end its line
            outline += row[len(self._keys) - 1 :]
        rows = len(outline) // len(row)
        return rows if len(self._keys) > 1 and outline == row * rows else 0

    def _scan(self, data: bytes, skip_lines: int, first_row: int) -> pl.LazyFrame:
        scan = pl.scan_csv(
            data,
            has_header=False,
            separator=self._delimiter,
            skip_lines=skip_lines,
            schema=dict.fromkeys(self._keys, pl.String),
        )
        return scan.with_row_index(ROW, offset=first_row)

    def _parse(self, text: str) -> None:
        lines = self._closing = list(parsed_lines(self._name, text, self._delimiter, self._last_row + 1, check=True))
        self._last_row += len(lines)
        lines = [line for line in lines if line.row > self._header.row]
        self.tail = (self.tail + lines)[-10 * layout.TAIL_ROWS :]
        width = len(self._keys)
        for line in lines:
            if len(line.cells) == width:
                self._widths[width] += 1
            elif line.filled():
                self._widths[len(line.cells)] += 1
                if len(self._ragged) < 10 * layout.TAIL_ROWS:
                    self._ragged.append(line)
        cells = [x.cells if len(x.cells) == width else [*x.cells, *[""] * width][:width] for x in lines]
        columns = dict(zip(self._keys, zip(*cells, strict=True), strict=False))
        frame = pl.DataFrame(columns or None, schema=dict.fromkeys(self._keys, pl.String))
        self._parts.append(frame.lazy().with_row_index(ROW, offset=lines[0].row if lines else 0))

    def check_widths(self, end: layout.Ending) -> None:
        """A row with too many or too few cells has probably shifted its values into other columns."""
        width = len(self._keys)
        named = max(i + 1 for i, cell in enumerate(self.headers) if cell.strip())
        usual = self._widths.most_common(1)[0][0] if self._widths else width
        for line in self._ragged:
            cells = len(line.cells)
            # Some programs end each row, or only the header, with a spare delimiter.
            spare = cells == usual and cells >= named and not "".join(line.cells[width:]).strip()
            if line.row <= end.last_row and line.row not in end.totals and not spare:
                remedy = (
                    f"Put quotes round a cell that contains {quote(self._delimiter)}, or remove the extra cell."
                    if cells > width
                    else "Add the missing cells, blank if need be."
                )
                raise InputError(
                    f"{self._name}, row {line.row}: {cells} {'cell' if cells == 1 else 'cells'} where the header in "
                    f"row {self._header.row} has {width}: {quote(self._delimiter.join(line.cells))}. {remedy}"
                )

    def frame(self, last_row: int) -> pl.LazyFrame:
        """The rows down to the last that holds data."""
        frame = pl.concat(self._parts)
        return frame if last_row == self._last_row else frame.filter(pl.col(ROW) <= last_row)


def _blocks(data: bytes, opening: int) -> Iterator[tuple[int, int]]:
    """Spans that end at a line end outside quotes. The first and last are short, for Python to parse."""
    start, closing = 0, max(len(data) - BLOCK_BYTES // 128, 0)
    while start < len(data):
        goal = opening if not start else min(start + BLOCK_BYTES, closing)
        stop = data.find(b"\n", goal) + 1 if start < closing and len(data) > BLOCK_BYTES else 0
        if stop and data.find(b'"', start, stop) >= 0:
            quotes, end = data.count(b'"', start, stop), stop
            while quotes % 2 and end and end - stop < BLOCK_BYTES:
                end, previous = data.find(b"\n", end) + 1, end
                quotes += data.count(b'"', previous, end or previous)
            stop = stop if quotes % 2 else end  # a lone mark, as in 5", opens nothing
        yield start, stop or len(data)
        start = stop or len(data)
