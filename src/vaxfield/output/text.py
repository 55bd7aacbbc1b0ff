"""A result as text that fits 80 columns."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len, chop_cells

from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.findings.notes import Note

WIDTH = 80
MOST_ROWS = 30
_P_VALUE = re.compile(r"\bp ([=<]) ")
_NARROWEST_LABEL = 14
# Control characters could repaint a terminal, and direction overrides could reorder a row's numbers.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Text with line breaks as spaces, and other control characters spelled out."""
    return _UNSAFE.sub(lambda found: " " if found[0].isspace() else ascii(found[0])[1:-1], text)


def wrap(text: str, width: int = WIDTH) -> list[str]:
    """Lines no wider than `width` on screen, where some characters take two columns."""
    text = printable(text)
    if cell_len(text) <= width:
        return [text]
    lines = textwrap.wrap(_P_VALUE.sub("p\xa0\\1\xa0", text), width, break_on_hyphens=False)
    return [part for line in lines for part in chop_cells(line.replace("\xa0", " "), width)]


def render(title: str, blocks: Sequence[Block], notes: Sequence[Note], *, everything: bool, bold: bool) -> str:
    """The title, the blocks and the notes, with a blank line between."""

    def heading(text: str) -> list[str]:
        return [f"\x1b[1m{line}\x1b[0m" if bold else line for line in wrap(text) if line]

    parts = [heading(title)]
    for block in blocks:
        if everything or not block.detail:
            body = wrap(block.text) if isinstance(block, Paragraph) else _grid(block, everything)
            parts.append([*heading(block.title), *body])
    if notes:
        parts.append([*heading("Notes"), *(line for note in notes for line in _bullet(note.message))])
    return "\n\n".join("\n".join(part) for part in parts)


def _bullet(text: str) -> list[str]:
    return [("  " if i else "- ") + line for i, line in enumerate(wrap(text, WIDTH - 2))]


def _grid(grid: Grid, everything: bool) -> Iterator[str]:
    """Labels wrap to make room. Columns that still do not fit go on in a table below."""
    rows = [[printable(cell) for cell in row] for row in grid.rows[: None if everything else MOST_ROWS]]
    widths = [
        max(*(cell_len(line) for line in head.split("\n")), *(cell_len(row[i]) for row in rows), 1)
        for i, head in enumerate(grid.header)
    ]
    labels = list(range(grid.labels))
    least = sum(min(width, _NARROWEST_LABEL) if i in labels else width for i, width in enumerate(widths))
    gap = 1 if len(widths) - 1 <= WIDTH - least < 2 * (len(widths) - 1) else 2
    panels: list[list[int]] = [[]]
    room = WIDTH - sum(min(widths[i], _NARROWEST_LABEL) + gap for i in labels) + gap
    for i in range(grid.labels, len(widths)):
        widths[i] = min(widths[i], room - gap)
        if panels[-1] and sum(widths[j] + gap for j in [*panels[-1], i]) > room:
            panels.append([])
        panels[-1].append(i)
    for number, panel in enumerate(panels):
        columns = {i: widths[i] for i in labels + panel}
        while sum(columns.values()) + gap * (len(columns) - 1) > WIDTH:
            columns[max(labels, key=columns.__getitem__)] -= 1
        if number:
            yield ""
        if any(grid.header):
            yield from _row(grid.header, columns, grid.labels, gap, heading=True)
        for row in rows:
            yield from _row(row, columns, grid.labels, gap, heading=False)
    if len(rows) < len(grid.rows):
        yield f"... and {len(grid.rows) - len(rows):,} more rows, shown with --all and --json."


def _row(cells: Sequence[str], widths: dict[int, int], labels: int, gap: int, *, heading: bool) -> Iterator[str]:
    wrapped = [[x for part in cells[i].split("\n") for x in wrap(part, width)] for i, width in widths.items()]
    if heading:
        height = max(map(len, wrapped))
        wrapped = [[""] * (height - len(lines)) + lines for lines in wrapped]
    for texts in zip_longest(*wrapped, fillvalue=""):
        padded = []
        for text, (i, width) in zip(texts, widths.items(), strict=True):
            space = " " * (width - cell_len(text))
            padded.append(text + space if i < labels else space + text)
        yield (" " * gap).join(padded).rstrip()
