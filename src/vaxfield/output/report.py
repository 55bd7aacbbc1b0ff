"""A result as one page that works offline and prints well. It holds no row about a person."""

import base64
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup

from vaxfield.errors import InputError
from vaxfield.findings.blocks import FLOW_TITLE, Block, Grid, Paragraph
from vaxfield.findings.charts import Chart
from vaxfield.findings.notes import Note
from vaxfield.output import html, plots
from vaxfield.output.layout import Layout
from vaxfield.output.text import printable
from vaxfield.version import __version__

STYLE = (Path(__file__).parent / "report.css").read_text(encoding="utf-8")
_LEFT_OUT = frozenset(
    {
        "unknown_status",
        "unknown_outcome",
        "unknown_onset",
        "unknown_followup",
        "index_cases",
        "imported_cases",
        "non_cases",
        "total_row",
        "rows_skipped",
        "runs_kept",
        "unknown_in_condition",
    }
)
_MOST_ROWS = 1000


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters["printable"] = printable
    return environment.from_string((Path(__file__).parent / "report.html").read_text(encoding="utf-8"))


class Report(NamedTuple):
    """The whole page, and its article alone."""

    page: str
    article: str


def render(
    view: Layout, notes: Sequence[Note], inputs: Mapping[str, Any], charts: Callable[[], Sequence[Chart]]
) -> Report:
    """`charts` is called only if there can be a report."""
    if view.personal:
        raise InputError(
            "Most of these groups are one person, so a report would be a list of people. "
            "Give --by a column with larger groups."
        )
    finding = next(block for block in view.blocks if isinstance(block, Paragraph))
    lead = [block for block in view.blocks[:2] if isinstance(block, Grid) and not block.detail][:1]
    assumptions = [block for block in view.blocks if block.title == "Assumptions"]
    flow = [block for block in view.blocks if isinstance(block, Grid) and block.title == FLOW_TITLE]
    rest = [block for block in view.blocks if block not in (finding, *lead, *assumptions, *flow)]
    remarks = [block for block in rest if isinstance(block, Paragraph) and block.provenance]
    left_out = [note for note in notes if note.code in _LEFT_OUT]

    def joined(blocks: Sequence[Block]) -> Markup:
        return Markup("".join(html.block_html(block, _MOST_ROWS) for block in blocks))

    values = {
        "title": view.title,
        "finding": finding.text,
        "lead": joined(lead),
        "notes": Markup(html.notes_html([note for note in notes if note not in left_out], "Read with care")),
        "figures": [(chart.title, _svg_in_base64(chart)) for chart in charts()],
        "tables": joined([block for block in rest if block not in remarks]),
        "left_out": Markup(html.notes_html(left_out, "Who was left out")),
        "flow": joined(flow),
        "has_people": view.about_people and not any(len(grid.rows) > 2 for grid in flow),
        "assumptions": joined(assumptions),
        "methods": view.methods,
        "remarks": joined(remarks),
        "command": view.command,
        "version": __version__,
        "seed": inputs.get("seed"),
        "files": list(_files(inputs)),
        "scenario": view.scenario,
        "style": Markup(STYLE),
    }
    page = _template().render(values)
    return Report(page, page[page.index("<article") : page.rindex("</article>")] + "</article>")


def _svg_in_base64(chart: Chart) -> str:
    return base64.b64encode(plots.as_bytes(plots.draw([chart]), "svg")).decode()


def _files(inputs: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for entry in (inputs, *inputs.values()):
        if isinstance(entry, Mapping) and "sha256" in entry:
            yield entry["file"], entry["sha256"]
