"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl

from vaxfield.errors import InputError, listing, quote
from vaxfield.tables import layout, limits
from vaxfield.tables.decoding import not_a_table
from vaxfield.tables.headers import Wanted
from vaxfield.tables.layout import Line
from vaxfield.tables.table import ROW, Column, Table, cell_key
from vaxfield.tables.words import fold

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>/]*>')


def read_workbook(name: str, data: bytes, wanted: Wanted, sheet: str | None) -> Table:
    """The sheet that was asked for, or the only one that has the wanted columns."""
    import fastexcel

    with _damage_reported(name):
        if data.startswith(b"PK"):
            _check_archive(name, data)
        book = fastexcel.read_excel(data)
        names = book.sheet_names if sheet is None else [_sheet_named(name, book.sheet_names, sheet)]
        grids = {
            each: book.load_sheet(each, header_row=None, skip_rows=0, dtypes="string").to_polars() for each in names
        }
    found = {}
    for each, grid in grids.items():
        limits.check_columns(name, grid.width)
        head = _lines(grid, 0, layout.HEAD_ROWS)
        if any(line.filled() for line in head) or len(grids) == 1:
            found[each] = layout.header_line(name, head, wanted)
    if not found:
        raise InputError(f"{name} is empty: none of its sheets holds a table.")
    scores = {each: wanted.score(header.cells) for each, header in found.items()}
    # Two sheets that both have the columns are a choice for the user, even if one has a few more.
    enough = min(max(scores.values()), 2 + 2 * len(wanted.named) - min(len(wanted.named), 2))
    fitting = [each for each, score in scores.items() if score >= enough]
    if len(fitting) > 1:
        problem = "could each hold the data" if enough else "all lack the columns that the analysis needs"
        raise InputError(f"{name}: the sheets {listing(fitting)} {problem}. Choose one with --sheet.")
    label = f"{name}, sheet {quote(fitting[0])}" if len(book.sheet_names) > 1 else name
    table = _table(label, grids[fitting[0]], found[fitting[0]])
    table.described["sheet"] = fitting[0]
    return table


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


def _check_archive(name: str, data: bytes) -> None:
    """Refuse what would exhaust memory: the parser fills the whole rectangle that a sheet's cells span."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if not any(m.filename.lower().startswith("xl/") or m.filename == "content.xml" for m in members):
            raise not_a_table(name, "a zip archive or a document")
        limits.check_size(name, sum(m.file_size for m in members), limits.WORKBOOK_BYTES, " when unpacked")
        for member in members:
            if "worksheets/" in member.filename and member.filename.endswith(".xml"):
                _check_span(name, archive, member)


def _check_span(name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    letters, rows, rest = {b"A"}, 1, b""
    with archive.open(member) as stream:
        while chunk := stream.read(2**22):
            cells = _FILLED_CELL.findall(rest + chunk)
            letters.update(cell[0] for cell in cells)
            rows, rest = max([rows, *(int(cell[1]) for cell in cells[-1:])]), chunk[-200:]
    last = max(letters, key=lambda x: (len(x), x))
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))
    limits.check_columns(name, columns)
    if rows * columns > limits.WORKBOOK_CELLS:
        raise InputError(
            f"{name} has a sheet that reaches to cell {last.decode()}{rows}, past the limit of "
            f"{limits.WORKBOOK_CELLS:,} cells. Clear any stray cells, or save the sheet as CSV."
        )


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in the Rust parser is not an Exception
        raise InputError(
            f"{name} could not be opened as a workbook: it is damaged, protected by a password, or another "
            "kind of document. Open it in a spreadsheet program and save it again as xlsx or CSV."
        ) from None
