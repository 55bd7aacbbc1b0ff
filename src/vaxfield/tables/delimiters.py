"""What parts the cells of a text file."""

import re
from collections import Counter
from itertools import islice
from typing import NamedTuple

from vaxfield.tables import layout, limits
from vaxfield.tables.body import parsed_lines
from vaxfield.tables.wanted import Wanted

_DELIMITERS = "\t;,|"
_MARGIN = re.compile(rb"(?m)^ +|(?<! ) +(?=\r?$)")
# A quoted cell, or a gap of at least so many spaces.
_GAPS = {spaces: re.compile(rb'((?<![^ \n])"(?:[^"]|"")*+")| {%d,}' % spaces) for spaces in (1, 2)}


class _Split(NamedTuple):
    """How a delimiter splits the first rows: so many `rows` have the commonest `width` above one."""

    score: int
    rows: int
    width: int
    is_even: bool


def find_delimiter(sample: bytes, wanted: Wanted) -> str:
    """The delimiter that shows the most wanted headers, and then the one that splits rows most evenly."""
    splits = {delimiter: _split(sample, delimiter, wanted) for delimiter in _DELIMITERS}
    possible = [delimiter for delimiter, split in splits.items() if split.rows or delimiter == ","]
    best = max(possible, key=splits.__getitem__)
    if splits[best].is_even and splits[best].score:
        return best
    spaced = _split(*without_alignment(sample, sample), wanted)
    nothing_else = not splits[best].rows and not splits[best].score
    if splits[best].is_even and splits[best].rows >= spaced.rows:
        return best  # the spaces are within cells, even where a wanted word stands between them
    return " " if spaced.is_even and (spaced.score > splits[best].score or nothing_else) else best


def without_alignment(data: bytes, sample: bytes) -> tuple[bytes, str]:
    """A file of cells parted by spaces, with tabs for the gaps if its columns are aligned; and its delimiter.

    Two spaces may be a blank cell, or one gap. Where gaps are wide, one space may be within a cell.
    The reading that gives the most rows of one width is taken.
    """
    rows = {spaces: _split(_tabbed(sample, spaces), "\t", Wanted()) for spaces in (2, 1)}
    spaces = max(rows, key=lambda gap: (rows[gap].rows, rows[gap].width))
    if _split(sample, " ", Wanted()).rows >= rows[spaces].rows and not re.search(
        rb"\S {3}", sample.partition(b"\n")[0]
    ):
        return data, " "
    return _tabbed(data, spaces), "\t"


def _tabbed(data: bytes, spaces: int) -> bytes:
    return _GAPS[spaces].sub(lambda match: match[1] or b"\t", _MARGIN.sub(b"", data))


def _split(sample: bytes, delimiter: str, wanted: Wanted) -> _Split:
    lines = list(islice(parsed_lines("", sample.decode(errors="ignore"), delimiter), layout.HEAD_ROWS))
    widths = Counter(len(line.cells) for line in lines if len(line.cells) > 1)
    width, rows = widths.most_common(1)[0] if widths else (0, 0)
    score = max((wanted.score(line.cells[: limits.COLUMNS]) for line in lines[:30]), default=0)
    filled = sum(1 for line in lines if line.filled())
    return _Split(score, rows, width, is_even=rows > 1 and 2 * rows > filled)
