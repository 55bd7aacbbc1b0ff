"""A result as a fragment of HTML, for notebooks and reports."""

from collections.abc import Sequence
from html import escape

from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.findings.notes import Note
from vaxfield.output.text import printable

_MOST_ROWS = 100


def _text(text: str) -> str:
    # A notebook would typeset what stands between two dollar signs, unless a tag parts them.
    return escape(printable(text)).replace("$", "<span>$</span>")


def block_html(block: Block, most_rows: int | None = None) -> str:
    """One paragraph or table under its title."""
    title = f"<h2>{_text(block.title)}</h2>" if block.title else ""
    return title + (f"<p>{_text(block.text)}</p>" if isinstance(block, Paragraph) else _table(block, most_rows))


def notes_html(notes: Sequence[Note], title: str = "Notes") -> str:
    """A list of notes under a title, or nothing."""
    items = "".join(f"<li>{_text(note.message)}</li>" for note in notes)
    return f'<h2>{title}</h2><ul class="notes">{items}</ul>' if notes else ""


def _table(grid: Grid, most_rows: int | None) -> str:
    rows = grid.rows[:most_rows]
    body = "".join(_row(row, grid.labels) for row in rows)
    html = f'<div class="scroll" tabindex="0"><table>{_head(grid)}<tbody>{body}</tbody></table></div>'
    if len(rows) < len(grid.rows):
        html += f"<p>... and {len(grid.rows) - len(rows):,} more rows.</p>"
    return html


def _in_lines(heading: str) -> str:
    """A heading breaks where it does in a terminal, which leaves the labels their room."""
    return "<br>".join(map(_text, heading.split("\n")))


def _head(grid: Grid) -> str:
    if not any(grid.header):
        return ""
    cells = "".join(
        f'<th scope="col" class="{"label" if i < grid.labels else "number"}">{_in_lines(cell)}</th>'
        for i, cell in enumerate(grid.header)
    )
    return f"<thead><tr>{cells}</tr></thead>"


def _row(cells: Sequence[str], label_columns: int) -> str:
    labels = "".join(f'<th scope="row">{_text(cell)}</th>' for cell in cells[:label_columns])
    numbers = "".join(f"<td>{_text(cell)}</td>" for cell in cells[label_columns:])
    return f"<tr>{labels}{numbers}</tr>"


def fragment(title: str, blocks: Sequence[Block], notes: Sequence[Note], *, everything: bool) -> str:
    """What the text form shows, as HTML."""
    most_rows = None if everything else _MOST_ROWS
    body = "".join(block_html(block, most_rows) for block in blocks if everything or not block.detail)
    body = (body + notes_html(notes)).replace("<h2>", "<h4>").replace("</h2>", "</h4>")
    return f'<div class="vaxfield"><h3>{_text(title)}</h3>{body}</div>'
