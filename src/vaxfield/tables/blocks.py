"""The blocks into which a large text file is cut, and which of them Polars reads as Python's `csv` module does."""

import re
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

BLOCK_BYTES = 2**20

_LONGEST_LINE = 2**16  # half of the longest cell that `csv` takes
_MISREAD_STARTS = (b"\xef\xbb\xbf", b"x^", b"x\x01")  # Polars takes these for a byte-order mark or for compression
_QUOTE, _RETURN, _NEWLINE, _SPACE = b'"\r\n '


class Block(NamedTuple):
    """A span of whole lines."""

    start: int
    stop: int


class Regular(NamedTuple):
    """A block with so many full rows, one on each line. If it is `padded`, some cells start with a space."""

    rows: int
    padded: bool


def cut_into_blocks(data: bytes, *, opening: int, closing_lines: int) -> list[Block]:
    """The first block has the `opening` bytes, and the last the closing lines. A small file is one block."""
    if len(data) <= BLOCK_BYTES:
        return [Block(0, len(data))]
    closing = len(data)
    for _ in range(closing_lines + 1):
        closing = max(data.rfind(b"\n", 0, closing), 0)
    blocks = [Block(0, _line_end(data, opening))]
    while (start := blocks[-1].stop) < len(data):
        stop = _line_end(data, min(start + BLOCK_BYTES, closing)) if start < closing else len(data)
        blocks.append(Block(start, stop))
    return blocks


def row_end(data: bytes, block: Block, delimiter: str) -> int:
    """The end of a block that starts with a row, or of its last row if a quoted cell carries that further."""
    quoted_cell = re.compile(rb'(?<![^%b\r\n]) *"(?:[^"]+|"")*+(?P<closed>")?' % re.escape(delimiter.encode()))
    start, stop = block
    while stop < len(data) and data.find(b'"', start, stop) >= 0:
        unclosed = next((cell for cell in quoted_cell.finditer(data, start, stop) if not cell["closed"]), None)
        if unclosed is None:
            break
        start = next(quoted_cell.finditer(data, unclosed.start())).end()
        stop = _line_end(data, start)
    return stop


def regular_rows(data: bytes, block: Block, *, delimiter: str, width: int) -> Regular | None:
    """The rows of a block, if each has `width` cells on one line, and every quote is round a whole cell.

    Polars cannot tell a short row from one that ends in blank cells, and reads stray quotes in its own way.
    """
    start, stop = block
    if width < 2 or data.startswith(_MISREAD_STARTS, start) or _has_long_line(data, block):
        return None
    text = np.frombuffer(data, np.uint8, stop - start, start)
    marks = text == ord(delimiter)
    marks |= text == _NEWLINE
    line_end = b"\n"
    if data.find(b"\r", start, stop) >= 0:
        returns = text == _RETURN
        if returns[-1] or (returns[:-1] & (text[1:] != _NEWLINE)).any():
            return None
        marks |= returns
        line_end = b"\r\n"
    quoted = data.find(b'"', start, stop) >= 0
    if quoted:
        quotes = text == _QUOTE
        marks |= quotes
        if not _quotes_enclose_cells(np.flatnonzero(quotes), marks):
            return None
    outline = _outline(text, marks, line_length=_line_end(data, start) - start)
    if quoted:
        outline = re.sub(rb'"[^"\n]*"', b"", outline.replace(b'""', b""))
    if data[stop - 1] != _NEWLINE:  # the file's last row need not end its line
        outline += line_end
    row = delimiter.encode() * (width - 1) + line_end
    rows = len(outline) // len(row)
    if outline != row * rows:
        return None
    has_space = data.find(b" ", start, stop) >= 0
    return Regular(rows, padded=has_space and bool(text[0] == _SPACE or (marks[:-1] & (text[1:] == _SPACE)).any()))


def _outline(text: npt.NDArray[np.uint8], marks: npt.NDArray[np.bool_], line_length: int) -> bytes:
    """Only the marks: delimiters, quotes and line ends. That is far quicker if all lines have them in like places."""
    lines, rest = divmod(len(text), line_length)
    if not rest:
        marked = text * marks.view(np.uint8)
        if (marked[line_length:] == marked[:-line_length]).all():
            return text[:line_length].compress(marks[:line_length]).tobytes() * lines
    return text.compress(marks).tobytes()


def _quotes_enclose_cells(quotes: npt.NDArray[np.intp], marks: npt.NDArray[np.bool_]) -> bool:
    """Whether a delimiter, line end or quote stands before each opening quote, and after each closing one."""
    is_edge = np.concatenate(([True], marks, [True]))
    return len(quotes) % 2 == 0 and bool(is_edge[quotes[0::2]].all() and is_edge[quotes[1::2] + 2].all())


def _has_long_line(data: bytes, block: Block) -> bool:
    starts = range(block.start, block.stop - _LONGEST_LINE, _LONGEST_LINE)
    return any(data.find(b"\n", at, at + _LONGEST_LINE) < 0 for at in starts)


def _line_end(data: bytes, at: int) -> int:
    return data.find(b"\n", at) + 1 or len(data)
