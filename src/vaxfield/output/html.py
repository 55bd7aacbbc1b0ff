"""A result as a fragment of HTML, for notebooks and reports."""

from collections.abc import Sequence
from html import escape

from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.findings.notes import Note
from vaxfield.output.text import printable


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
    head = "".join(
        f'<th scope="col" class="{"label" if i < grid.labels else "number"}">{_text(cell)}</th>'
        for i, cell in enumerate(grid.header)
    )
    rows = [
        "".join(
            f'<th scope="row">{_text(cell)}</th>' if i < grid.labels else f"<td>{_text(cell)}</td>"
            for i, cell in enumerate(row)
        )
        for row in grid.rows[:most_rows]
    ]
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    more = f"<p>... and {len(grid.rows) - len(rows):,} more rows.</p>" if len(rows) < len(grid.rows) else ""
    head = f"<thead><tr>{head}</tr></thead>" if any(grid.header) else ""
    table = f"<table>{head}<tbody>{body}</tbody></table>"
    return f'<div class="scroll" tabindex="0">{table}</div>{more}'


def fragment(title: str, blocks: Sequence[Block], notes: Sequence[Note], *, everything: bool) -> str:
    """What the text form shows, as HTML."""
    most = None if everything else 100
    body = "".join(block_html(block, most) for block in blocks if everything or not block.detail)
    body = (body + notes_html(notes)).replace("<h2>", "<h4>").replace("</h2>", "</h4>")
    return f'<div class="vaxfield"><h3>{_text(title)}</h3>{body}</div>'
