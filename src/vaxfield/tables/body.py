"""The rows below a text file's header.

Python's `csv` module says what a file means. Polars gets only those blocks of a large file that are regular.
"""

import csv
import io
import os
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import polars as pl

from vaxfield.errors import InputError, quote
from vaxfield.tables import layout
from vaxfield.tables.blocks import Block, Regular, cut_into_blocks, regular_rows, row_end
from vaxfield.tables.layout import Ending, Header, Line
from vaxfield.tables.table import ROW, cell_key


def parsed_lines(name: str, text: str, delimiter: str, *, first_row: int = 1, check: bool = False) -> Iterator[Line]:
    """Rows of cells, without leading spaces. With `check`, a quote that would swallow the rows below is an error."""
    physical = list(io.StringIO(text, newline=""))
    skips_spaces = delimiter != " "
    reader = csv.reader(physical, delimiter=delimiter, skipinitialspace=skips_spaces)
    has_quoted_space = '" ' in text
    row, start = first_row, 0
    try:
        for cells in reader:
            is_open = reader.line_num == len(physical) and cells and cells[-1].endswith("\n")
            if check and (reader.line_num > start + 1 or is_open):
                span = physical[start : reader.line_num]
                list(csv.reader(span, delimiter=delimiter, skipinitialspace=skips_spaces, strict=True))
            yield Line(row, [cell.lstrip(" ") for cell in cells] if has_quoted_space else cells)
            row, start = row + 1, reader.line_num
    except csv.Error:
        if check:
            raise InputError(
                f"{name}, row {row}: a cell opens a quotation mark that is not closed, or is far too long: "
                f"{quote(physical[start].strip())}. Close or remove the mark."
            ) from None


class _Run(NamedTuple):
    """Regular blocks that follow each other."""

    start: int
    stop: int
    first_row: int
    padded: bool


class Body:
    """The rows below the header, gathered block by block. `tail` has the last of them."""

    def __init__(self, name: str, data: bytes, delimiter: str, header: Header) -> None:
        self._name, self._data, self._delimiter, self._header = name, data, delimiter, header
        self.tail: list[Line] = []
        self._keys = [cell_key(i) for i in range(len(header.cells))]
        self._parts: list[pl.DataFrame | _Run] = []
        self._ragged: dict[tuple[int, bool], Line] = {}  # the first row of each width, with and without a surplus
        self._widths: Counter[int] = Counter()
        self._last_row = 0

    def read(self, opening: int) -> None:
        """Take in the whole file. Python always parses the `opening` bytes and the last rows."""
        blocks = cut_into_blocks(self._data, opening=opening, closing_lines=10 * layout.TAIL_ROWS)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            checked = [None, *pool.map(self._regular_rows, blocks[1:])]
        done = 0
        for block, regular in zip(blocks, checked, strict=True):
            if regular and block.start == done:
                if block is blocks[-1]:
                    self._keep_tail(self._lines(block))
                else:
                    self.tail.clear()
                self._add_regular(block, regular)
                done = block.stop
            elif block.stop > done:
                rest = Block(done, row_end(self._data, Block(done, block.stop), self._delimiter))
                self._add_lines(self._lines(rest))
                done = rest.stop

    def _regular_rows(self, block: Block) -> Regular | None:
        return regular_rows(self._data, block, delimiter=self._delimiter, width=len(self._keys))

    def _lines(self, block: Block) -> list[Line]:
        text = self._data[block.start : block.stop].decode()
        return list(parsed_lines(self._name, text, self._delimiter, first_row=self._last_row + 1, check=True))

    def _keep_tail(self, lines: list[Line]) -> None:
        self.tail = (self.tail + lines)[-10 * layout.TAIL_ROWS :]

    def _add_regular(self, block: Block, regular: Regular) -> None:
        previous = self._parts[-1]
        if isinstance(previous, _Run):
            self._parts[-1] = previous._replace(stop=block.stop, padded=previous.padded or regular.padded)
        else:
            self._parts.append(_Run(block.start, block.stop, first_row=self._last_row + 1, padded=regular.padded))
        self._last_row += regular.rows
        self._widths[len(self._keys)] += regular.rows

    def _add_lines(self, lines: list[Line]) -> None:
        self._last_row += len(lines)
        lines = [line for line in lines if line.row > self._header.row]
        self._keep_tail(lines)
        width = len(self._keys)
        rows = []
        for line in lines:
            if len(line.cells) == width:
                self._widths[width] += 1
                rows.append(line.cells)
                continue
            if line.filled():
                self._widths[len(line.cells)] += 1
                has_surplus = any(cell.strip() for cell in line.cells[width:])
                self._ragged.setdefault((len(line.cells), has_surplus), line)
            rows.append([*line.cells[:width], *[""] * (width - len(line.cells))])
        columns = dict(zip(self._keys, zip(*rows, strict=True), strict=False))
        frame = pl.DataFrame(columns or None, schema=dict.fromkeys(self._keys, pl.String))
        self._parts.append(frame.with_row_index(ROW, offset=lines[0].row if lines else 0))

    def check_widths(self, end: Ending) -> None:
        """A row with too many or too few cells has probably shifted its values into other columns."""
        width = len(self._keys)
        named = max(i + 1 for i, cell in enumerate(self._header.cells) if cell.strip())
        usual = self._widths.most_common(1)[0][0] if self._widths else width
        for (cells, has_surplus), line in self._ragged.items():
            # Some programs end each row, or only the header, with a spare delimiter.
            spare = cells == usual and cells >= named and not has_surplus
            if line.row > end.last_row or line.row in end.totals or spare:
                continue
            if cells > width:
                remedy = f"Put quotes round a cell that contains {quote(self._delimiter)}, or remove the extra cell."
            else:
                remedy = "Add the missing cells, blank if need be."
            raise InputError(
                f"{self._name}, row {line.row}: {cells} {'cell' if cells == 1 else 'cells'} where the header in row "
                f"{self._header.row} has {width}: {quote(self._delimiter.join(line.cells))}. {remedy}"
            )

    def frame(self, last_row: int) -> pl.LazyFrame:
        """The rows down to the last that holds data."""
        frame = pl.concat(self._scan(part) if isinstance(part, _Run) else part.lazy() for part in self._parts)
        return frame if last_row == self._last_row else frame.filter(pl.col(ROW) <= last_row)

    def _scan(self, run: _Run) -> pl.LazyFrame:
        # Slicing copies, so the body of a tidy file is scanned where it lies.
        if run.stop == len(self._data) and run is self._parts[1]:
            source, skipped = self._data, self._data.count(b"\n", 0, run.start)
        else:
            source, skipped = self._data[run.start : run.stop], 0
        schema = dict.fromkeys(self._keys, pl.String)
        scan = pl.scan_csv(source, has_header=False, separator=self._delimiter, skip_lines=skipped, schema=schema)
        if run.padded:
            scan = scan.select(pl.all().str.strip_chars_start(" "))
        return scan.with_row_index(ROW, offset=run.first_row)
