"""CSV and its kin: the encoding, the delimiter, and where the table starts and ends."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from vaxfield.errors import quote
from vaxfield.tables import layout, limits
from vaxfield.tables.body import Body, parsed_lines
from vaxfield.tables.decoding import not_a_table, to_utf8
from vaxfield.tables.delimiters import find_delimiter, without_alignment
from vaxfield.tables.table import Column, Table, cell_key
from vaxfield.tables.wanted import Wanted

_SEP_LINE = re.compile(rb'"?sep=([ -~\t])"?[,;\t]*(\r\n|\r|\n)', re.IGNORECASE)
_OTHER_FORMATS = (
    (rb"%PDF", "a PDF document"),
    (rb"(?i)\s*<(!doctype|html|\?xml|table)", "a web page or XML"),
    (rb'\s*(\{\s*"|\[\s*[\[{])', "JSON"),
    (rb"\{\\rtf", "a word processor's document"),
)


def read_delimited(
    name: str, raw: bytes, wanted: Wanted, *, encoding: str | None, delimiter: str | None, has_options: bool
) -> Table:
    """Find the encoding, the delimiter, the header and the last row, and check the rows between.

    `has_options` says whether --encoding and --delimiter apply to this file.
    """
    for pattern, what in _OTHER_FORMATS:
        if re.match(pattern, raw[:200]):
            raise not_a_table(name, what)
    data, encoding, notes = to_utf8(name, raw, encoding, has_option=has_options)
    if declared := _SEP_LINE.match(data):  # Excel hides this line, and does not number it
        data, delimiter = data[declared.end() :], delimiter or declared[1].decode()
    if data.endswith(b"\x1a"):  # the end-of-file mark of DOS programs
        data = data[:-1]
    if b"\n" not in data[: 2**20]:
        data = data.replace(b"\r", b"\n")
    delimiter = delimiter or find_delimiter(data[: _opening(data)], wanted)
    separator = delimiter
    if delimiter == " ":
        data, separator = without_alignment(data, data[: _opening(data)])
    opening = _opening(data)
    head = list(islice(parsed_lines(name, data[:opening].decode(errors="ignore"), separator), layout.HEAD_ROWS))
    limits.check_columns(name, max((len(line.cells) for line in head), default=0))
    header = layout.find_header(name, head, wanted)
    body = Body(name, data, separator, header)
    body.read(opening)
    end = layout.ending(body.tail, header)
    body.check_widths(end)
    notes += layout.skipped_note(name, head[: header.first_row - 1], end.footnotes)
    return Table(
        name,
        [Column(cell.strip(), cell_key(i)) for i, cell in enumerate(header.cells)],
        body.frame(end.last_row),
        delimiter=delimiter,
        notes=notes,
        described={"encoding": encoding, "delimiter": delimiter, "header_row": header.row},
        footer=end.totals,
        advice=_one_column_advice(header.cells, has_options=has_options),
    )


def _one_column_advice(headers: Sequence[str], *, has_options: bool) -> str:
    """What to do about a single header that may be several, parted by a character that was not tried."""
    marks = Counter(re.findall(r"[ :~^!#/]", headers[0].strip()))
    if len(headers) > 1 or not marks:
        return ""
    if not has_options:
        return "If that is several columns, save the file as CSV UTF-8."
    mark = marks.most_common(1)[0][0]
    return f"If that is several columns, give --delimiter {'space' if mark == ' ' else quote(mark)}."


def _opening(data: bytes) -> int:
    """The length of the part in which to look for the header, with room for cells of several lines."""
    end = 0
    for _ in range(4 * layout.HEAD_ROWS):
        end = data.find(b"\n", end, 2**22) + 1
        if not end:
            return 2**22
    return end
