"""What the workbook parser does not tell about a zipped workbook: its size, and its merged cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from vaxfield.errors import InputError
from vaxfield.tables import limits
from vaxfield.tables.decoding import not_a_table

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>/]*>')
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')


def check_archive(name: str, data: bytes) -> bool:
    """Refuse what would exhaust memory: the parser fills the whole rectangle that a sheet's cells span.

    Return whether that span could be checked, as it can in xlsx.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if not any(m.filename.lower().startswith("xl/") or m.filename == "content.xml" for m in members):
            raise not_a_table(name, "a zip archive or a document")
        limits.check_size(name, sum(m.file_size for m in members), limits.WORKBOOK_BYTES, " when unpacked")
        for member in members:
            if "worksheets/" in member.filename and member.filename.endswith(".xml"):
                _check_span(name, archive, member.filename)
        return "xl/workbook.xml" in archive.namelist()


def _check_span(name: str, archive: zipfile.ZipFile, member: str) -> None:
    letters, rows = {b"A"}, 1
    for chunk in _chunks(archive, member):
        cells = _FILLED_CELL.findall(chunk)
        letters.update(cell[0] for cell in cells)
        rows = max([rows, *(int(cell[1]) for cell in cells[-1:])])
    last = max(letters, key=lambda x: (len(x), x))
    columns = _column_number(last)
    limits.check_columns(name, columns)
    if rows * columns > limits.WORKBOOK_CELLS:
        raise InputError(
            f"{name} has a sheet that reaches to cell {last.decode()}{rows}, past the limit of "
            f"{limits.WORKBOOK_CELLS:,} cells. Clear any stray cells, or save the sheet as CSV."
        )


def merged_cells(data: bytes, sheet: str) -> set[tuple[int, int, int]]:
    """The first column, first row and last row, from 1, of each range that an xlsx sheet merges over rows."""
    if not data.startswith(b"PK"):
        return set()
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return set()
        book, links = (
            ElementTree.fromstring(archive.read(f"xl/{x}")) for x in ("workbook.xml", "_rels/workbook.xml.rels")
        )
        entry = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == sheet)
        key = next(value for name, value in entry.attrib.items() if name.endswith("}id"))
        target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
        chunks = _chunks(archive, target[1:] if target.startswith("/") else f"xl/{target}")
        ranges = [each for chunk in chunks for each in _MERGED.findall(chunk)]
    return {(_column_number(letters), int(top), int(bottom)) for letters, top, bottom in ranges if top != bottom}


def _chunks(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """A member in pieces that overlap, so that no tag is only ever seen cut in two."""
    rest = b""
    with archive.open(member) as stream:
        while chunk := stream.read(2**22):
            yield rest + chunk
            rest = chunk[-200:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * int(26**place) for place, letter in enumerate(reversed(letters)))
