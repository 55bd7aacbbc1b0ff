"""Where a table starts and ends among the titles and footnotes that surround it."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from vaxfield.cells.answers import is_answer
from vaxfield.cells.labels import is_total
from vaxfield.cells.words import any_word
from vaxfield.errors import InputError, quote
from vaxfield.findings.notes import Note
from vaxfield.tables.wanted import Wanted

HEAD_ROWS = 100
TAIL_ROWS = 100

_FOOTNOTE = re.compile(rf"(?i)^([*†‡]|#\s|{any_word('layout', 'footnotes')}\s*:)")


class Line(NamedTuple):
    """A row as the user's spreadsheet numbers it."""

    row: int
    cells: Sequence[str]

    def filled(self) -> list[str]:
        """The cells that are not blank."""
        return [cell.strip() for cell in self.cells if cell.strip()]


def header_line(name: str, head: Sequence[Line], wanted: Wanted) -> Line:
    """The first row that is about as full as any, unless a later one has more of the wanted headers."""
    lines = [line for line in head if line.filled()]
    if not lines:
        raise InputError(f"{name} is empty. It needs a row of headers and at least one row of data.")
    fullest = max(len(line.filled()) for line in lines)
    best = next(line for line in lines if 2 * len(line.filled()) > fullest)
    score = wanted.score(best.cells)
    for position, line in enumerate(lines[:30]):
        line_score = wanted.score(line.cells)
        if line_score > score and 2 * len(line.filled()) >= fullest and _may_be_header(line, lines, position, wanted):
            best, score = line, line_score
    for upper, lower in pairwise(lines[:30]):
        if best in (upper, lower):
            stacked = _stacked(upper, lower)
            if wanted.score(stacked.cells) >= max(score + 2, 4):
                return stacked
    return best


def _stacked(upper: Line, lower: Line) -> Line:
    """A header of two rows, such as "Vaccinated" spanning "Cases" and "Total"."""
    cells, above = [], ""
    for top, cell in zip_longest(upper.cells, lower.cells, fillvalue=""):
        above = top.strip() or above
        cells.append(f"{above} {cell}" if cell.strip() and cell.strip() != above else top)
    return Line(lower.row, cells)


def _may_be_header(line: Line, lines: Sequence[Line], position: int, wanted: Wanted) -> bool:
    """Whether a row is a header, and not a person who is "vaccinated" and a "case"."""
    if any(re.fullmatch(r"[\d.,]+", cell) for cell in line.filled()[:1]) or position == len(lines) - 1:
        return False
    telling = [i for i, cell in enumerate(line.cells) if wanted.score([cell])]
    below = [other.cells for other in lines[position + 1 :] if other.cells != line.cells]
    above = [other for other in lines[:position] if len(other.filled()) >= len(line.filled())]
    recurs = any(i < len(cells) and cells[i] == line.cells[i] for cells in below for i in telling)
    return not recurs and len(above) < 2


class Ending(NamedTuple):
    """The last row of data, the footnotes below it, and the closing rows that start with "Total"."""

    last_row: int
    footnotes: list[Line]
    totals: list[int]


def ending(tail: Sequence[Line], header: Line) -> Ending:
    """Work up from the bottom for as long as rows read as footnotes."""
    lines = [line for line in tail if line.filled() and line.row > header.row]
    width = len(header.filled())
    blank = {line.row for line in tail if not line.filled()}
    footnotes: list[Line] = []
    while lines:
        apart = any(row in blank for row in range(lines[-1].row - 1 - _part_filled_above(lines, width), lines[-1].row))
        if not _is_footnote(lines[-1], width, apart):
            break
        footnotes.insert(0, lines.pop())
    totals = [line.row for line in lines if is_total(line.filled()[0])]
    if not lines:
        above_tail = tail[0].row - 1 if tail else 0
        return Ending(max(header.row, above_tail), footnotes, [])
    last_row = lines[-1].row
    return Ending(last_row, footnotes, totals if totals == [last_row] else [])


def _part_filled_above(lines: Sequence[Line], width: int) -> int:
    """How many part-filled rows stand directly above the last."""
    run = 0
    while run + 2 <= len(lines) and lines[-run - 2].row == lines[-1].row - run - 1:
        if len(lines[-run - 2].filled()) >= width:
            break
        run += 1
    return run


def _is_footnote(line: Line, width: int, apart: bool) -> bool:
    filled = line.filled()
    text = filled[0]
    if not any(c.isalpha() for c in text) or is_answer(text):
        return False
    if _FOOTNOTE.match(text):
        return len(filled) < width or (" " in text and not any(cell.isdigit() for cell in filled))
    sentence = len(text.split()) >= 3 or ":" in text
    if len(filled) == 1 and width > 1:
        return sentence or (apart and (" " in text or len(line.cells) == 1))
    return apart and sentence and (len(line.cells) != width or len(filled) < width)


def skipped_note(name: str, titles: Sequence[Line], footnotes: Sequence[Line]) -> list[Note]:
    """Say which rows were taken for text and not for data."""
    lines = [line for line in [*titles, *footnotes] if line.filled()]
    if not lines:
        return []
    shown = "; ".join(f"row {line.row}, {quote(' '.join(line.filled()))}" for line in lines[:4])
    more = f"; and {len(lines) - 4} more" if len(lines) > 4 else ""
    return [Note("rows_skipped", f"Taken for titles or footnotes in {name}: {shown}{more}.")]
