"""Excel and OpenDocument workbooks."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import polars as pl

from vaxfield.cells.words import fold
from vaxfield.errors import InputError, listing, quote
from vaxfield.tables import layout, limits
from vaxfield.tables.archives import check_archive, merged_cells
from vaxfield.tables.layout import Line
from vaxfield.tables.table import ROW, Column, Table, cell_key
from vaxfield.tables.wanted import Wanted

_TRIAL_PARSE = """
import sys, fastexcel
if sys.platform == "linux":
    import resource
    resource.setrlimit(resource.RLIMIT_DATA, (min(2**32, resource.getrlimit(resource.RLIMIT_DATA)[1] % 2**63),) * 2)
book = fastexcel.read_excel(sys.stdin.buffer.read())
for sheet in book.sheet_names:
    book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string")
"""


class SheetNeeded(InputError):
    """The user has to choose among a workbook's sheets."""

    def __init__(self, message: str, sheets: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.sheets = list(sheets)


def read_workbook(name: str, data: bytes, wanted: Wanted, sheet: str | None) -> Table:
    """The sheet that was asked for, or the only one that has the wanted columns."""
    import fastexcel

    with _damage_reported(name):
        if not (data.startswith(b"PK") and check_archive(name, data)):
            _parse_in_subprocess(data)
        book = fastexcel.read_excel(data)
        names = book.sheet_names if sheet is None else [_sheet_named(name, book.sheet_names, sheet)]
        sheets = {each: book.load_sheet(each, header_row=None, skip_rows=0, dtypes="string") for each in names}
        grids = {each: sheets[each].to_polars() for each in names}
    headers = {}
    for each, grid in grids.items():
        limits.check_columns(name, grid.width)
        head = _lines(grid, 0, layout.HEAD_ROWS)
        if any(line.filled() for line in head) or len(grids) == 1:
            headers[each] = layout.header_line(name, head, wanted)
    if not headers:
        raise InputError(f"{name} is empty: none of its sheets holds a table.")
    scores = {each: wanted.score(header.cells) for each, header in headers.items()}
    # Two sheets that both have the columns are a choice for the user, even if one has a few more.
    enough = min(max(scores.values()), 2 + 2 * len(wanted.named) - min(len(wanted.named), 2))
    fitting = [each for each, score in scores.items() if score >= enough]
    if len(fitting) > 1:
        problem = "could each hold the data" if enough else "all lack the columns that the analysis needs"
        raise SheetNeeded(
            f"{name}: the sheets {listing(fitting)} {problem}. Choose one with --sheet.", book.sheet_names
        )
    label = f"{name}, sheet {quote(fitting[0])}" if len(book.sheet_names) > 1 else name
    chosen = fitting[0]
    with _damage_reported(name):
        places = {column.absolute_index + 1: i for i, column in enumerate(sheets[chosen].available_columns())}
        merges = [
            (places[c], a, b) for c, a, b in merged_cells(data, chosen) if c in places and a > headers[chosen].row
        ]
    table = _table(label, _filled_down(grids[chosen], merges), headers[chosen])
    table.described["sheet"], table.sheets = chosen, book.sheet_names
    table.merged = {cell_key(column) for column, _, bottom in merges if bottom <= grids[chosen].height}
    return table


def _filled_down(grid: pl.DataFrame, merges: list[tuple[int, int, int]]) -> pl.DataFrame:
    """Give each row of a merged range the value that a reader sees beside it."""
    sources = {column: np.arange(grid.height) for column, _, _ in merges}
    for column, top, bottom in merges:
        sources[column][top:bottom] = top - 1
    return grid.with_columns(grid.to_series(column).gather(rows) for column, rows in sources.items())


def _table(name: str, grid: pl.DataFrame, header: Line) -> Table:
    rows = grid.rename({old: cell_key(i) for i, old in enumerate(grid.columns)}).with_row_index(ROW, offset=1)
    filled = rows.filter(pl.any_horizontal(pl.exclude(ROW).str.strip_chars() != ""))[ROW][-1]
    start = max(filled - layout.TAIL_ROWS, header.row)
    end = layout.ending(_lines(grid, start, filled - start), header)
    return Table(
        name,
        [Column(cell.strip(), cell_key(i)) for i, cell in enumerate(header.cells)],
        rows.slice(header.row, end.last_row - header.row).lazy(),
        notes=layout.skipped_note(name, _lines(grid, 0, header.row - 1), end.footnotes),
        described={"header_row": header.row},
        footer=end.totals,
    )


def _lines(grid: pl.DataFrame, start: int, rows: int) -> list[Line]:
    part = grid.slice(start, rows).rows()
    return [Line(start + i + 1, [cell or "" for cell in cells]) for i, cells in enumerate(part)]


def _sheet_named(name: str, sheets: list[str], sheet: str) -> str:
    matches = [each for each in sheets if each == sheet] or [x for x in sheets if fold(x) == fold(sheet)]
    if matches:
        return matches[0]
    if sheet.isdecimal() and 1 <= int(sheet) <= len(sheets):
        return sheets[int(sheet) - 1]
    raise InputError(f"{name} has no sheet {quote(sheet)} for --sheet. Its sheets are {listing(sheets, 30)}.")


def _parse_in_subprocess(data: bytes) -> None:
    """Parse an xls or ods file in another process first.

    Their sizes cannot be checked beforehand, and a wrong one makes the parser end the whole process.
    """
    subprocess.run([sys.executable, "-P", "-c", _TRIAL_PARSE], input=data, capture_output=True, check=True)


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in the Rust parser is not an Exception
        raise InputError(
            f"{name} could not be opened as a workbook: it is damaged, too large, protected by a password, or another "
            "kind of document. Open it in a spreadsheet program and save it again as xlsx or CSV."
        ) from None
