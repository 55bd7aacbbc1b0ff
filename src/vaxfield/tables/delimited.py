"""CSV and its kin: the encoding, the delimiter, and where the table starts and ends."""

import re
from collections import Counter
from itertools import islice

from vaxfield.tables import layout, limits
from vaxfield.tables.body import Body, parsed_lines
from vaxfield.tables.decoding import not_a_table, to_utf8
from vaxfield.tables.table import Column, Table, cell_key
from vaxfield.tables.wanted import Wanted

_DELIMITERS = "\t;,|"
_SEP_LINE = re.compile(rb'"?sep=([ -~\t])"?[,;\t]*(\r\n|\r|\n)', re.IGNORECASE)
_OTHER_FORMATS = (
    (rb"%PDF", "a PDF document"),
    (rb"(?i)\s*<(!doctype|html|\?xml|table)", "a web page or XML"),
    (rb'\s*(\{\s*"|\[\s*[\[{])', "JSON"),
    (rb"\{\\rtf", "a word processor's document"),
)


def read_delimited(name: str, raw: bytes, wanted: Wanted, encoding: str | None, delimiter: str | None) -> Table:
    """Find the encoding, the delimiter, the header and the last row, and check the rows between."""
    for pattern, what in _OTHER_FORMATS:
        if re.match(pattern, raw[:200]):
            raise not_a_table(name, what)
    data, encoding, notes = to_utf8(name, raw, encoding)
    if declared := _SEP_LINE.match(data):  # Excel hides this line, and does not number it
        data, delimiter = data[declared.end() :], delimiter or declared[1].decode()
    if data.endswith(b"\x1a"):  # the end-of-file mark of DOS programs
        data = data[:-1]
    if b"\n" not in data[: 2**20]:
        data = data.replace(b"\r", b"\n")
    opening = _opening(data)
    sample = data[:opening].decode(errors="ignore")
    delimiter = delimiter or _find_delimiter(name, sample, wanted)
    head = list(islice(parsed_lines(name, sample, delimiter, 1, check=False), layout.HEAD_ROWS))
    limits.check_columns(name, max((len(line.cells) for line in head), default=0))
    header = layout.header_line(name, head, wanted)
    body = Body(name, delimiter, header)
    body.read(data, opening)
    end = layout.ending(body.tail, header)
    body.check_widths(end)
    notes += layout.skipped_note(name, [line for line in head if line.row < header.row], end.footnotes)
    columns = [Column(cell.strip(), cell_key(i)) for i, cell in enumerate(body.headers)]
    return Table(
        name,
        columns,
        body.frame(end.last_row),
        delimiter=delimiter,
        notes=notes,
        described={"encoding": encoding, "delimiter": delimiter, "header_row": header.row},
        footer=end.totals,
    )


def _opening(data: bytes) -> int:
    """The length of the part in which to look for the header, with room for cells of several lines."""
    end = 0
    for _ in range(4 * layout.HEAD_ROWS):
        end = data.find(b"\n", end, 2**22) + 1
        if not end:
            return 2**22
    return end


def _find_delimiter(name: str, sample: str, wanted: Wanted) -> str:
    """The delimiter that shows the most wanted headers, and then the one that splits rows most evenly."""

    def merit(delimiter: str) -> tuple[bool, int, int, int]:
        lines = list(islice(parsed_lines(name, sample, delimiter, 1, check=False), layout.HEAD_ROWS))
        widths = Counter(len(line.cells) for line in lines if len(line.cells) > 1)
        width, rows = widths.most_common(1)[0] if widths else (0, 0)
        score = max((wanted.score(line.cells[: limits.COLUMNS]) for line in lines[:30]), default=0)
        return rows > 0 or delimiter == ",", score, rows, width

    return max(_DELIMITERS, key=merit)
