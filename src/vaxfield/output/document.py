"""A report as a list of parts, in the order that its reader needs them. It holds no row about a person.

`report.py` makes a page of the parts, and `word.py` a Word file.
"""

import itertools
import platform
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cache
from typing import Any, Literal, NamedTuple

from vaxfield.findings.blocks import ASSUMPTIONS_TITLE, FLOW_TITLE, Block, FlowChart, Grid, Paragraph, Step
from vaxfield.findings.charts import Chart
from vaxfield.findings.formats import count, counted, people
from vaxfield.findings.notes import Note
from vaxfield.findings.references import cited_in
from vaxfield.output.layout import Layout
from vaxfield.version import __version__

MOST_ROWS = 1000
_LIBRARIES = {"numpy": "NumPy", "scipy": "SciPy", "polars": "Polars", "numba": "Numba", "matplotlib": "Matplotlib"}
_ONLY_A_COUNT = re.compile(
    r"Left out[a-zA-Z ]*: [\d,]+ \w+ of unknown [a-z ]+(, (with|of whom) [\d,]+ [a-z ]*cases?( among them)?)?\."
)
_ON_WHO_WAS_LEFT_OUT = frozenset(
    {
        "unknown_status",
        "unknown_outcome",
        "unknown_onset",
        "unknown_followup",
        "missing_covariate",
        "index_cases",
        "imported_cases",
        "non_cases",
        "total_row",
        "rows_skipped",
        "unknown_in_condition",
    }
)


class Heading(NamedTuple):
    """That of a section, or with `minor` of something in one."""

    text: str
    minor: bool = False


class Text(NamedTuple):
    """A paragraph. Code keeps its lines."""

    text: str
    style: Literal["body", "finding", "small", "code"] = "body"


class Items(NamedTuple):
    """A list with bullets, or without if it is one of `references`."""

    texts: Sequence[str]
    references: bool = False


class Table(NamedTuple):
    """`grid` has the rows that are shown."""

    caption: str
    grid: Grid


class Picture(NamedTuple):
    """A chart, which carries its own title."""

    chart: Chart


class Box(NamedTuple):
    """One of a flow diagram."""

    heading: str
    lines: Sequence[str]


class Diagram(NamedTuple):
    """Boxes from top to bottom. Between each two, those who leave have a box to the side, or None."""

    boxes: Sequence[Box]
    sides: Sequence[Box | None]


class Facts(NamedTuple):
    """Names with their values."""

    pairs: Sequence[tuple[str, str]]


Part = Heading | Text | Items | Table | Picture | Diagram | Facts


class Document(NamedTuple):
    """`subtitle` says what was analysed, and when."""

    title: str
    subtitle: str
    parts: Sequence[Part]


def document_of(
    view: Layout, notes: Sequence[Note], inputs: Mapping[str, Any], charts: Callable[[], Sequence[Chart]]
) -> Document:
    """`charts` is called only if there can be a report."""
    blocks, numbers = _Blocks.of(list(_as_reported(view.blocks))), itertools.count(1)
    shown = view.shown_notes(notes)
    on_left_out = [note for note in shown if view.flow and note.code in _ON_WHO_WAS_LEFT_OUT]
    cautions = [note for note in shown if note not in on_left_out]
    parts: list[Part] = [
        Text(re.sub(r"\bthe notes(?=\.$| say why)", "the cautions below", blocks.finding.text), "finding"),
        *_section("Results", [*_numbered(blocks.results, numbers), *map(Picture, charts())]),
        *_section(FLOW_TITLE, _who_was_analysed(view.flow, on_left_out)),
        *_section("Cautions", [*_items(cautions), *_numbered(blocks.assumptions, numbers)]),
        *_section("Methods", [Text(view.methods)]),
        *_section("References", _references(view)),
        *_section("To reproduce this", _to_reproduce(view, inputs, blocks.provenance)),
        *_section(
            "Appendix",
            [
                *_numbered(blocks.appendix, numbers),
                *_items([note for note in notes if note not in shown], "Minor notes"),
            ],
        ),
    ]
    return Document(view.study_title or view.title_without_file, _subtitle(view), parts)


class _Blocks(NamedTuple):
    """A result's blocks, by the section that each belongs to."""

    finding: Paragraph
    results: list[Block]
    assumptions: list[Block]
    provenance: list[Block]
    appendix: list[Block]

    @classmethod
    def of(cls, blocks: Sequence[Block]) -> "_Blocks":
        sections = cls(next(block for block in blocks if isinstance(block, Paragraph)), [], [], [], [])
        for block in blocks:
            if block is sections.finding or block.title == FLOW_TITLE:
                continue
            if block.title == ASSUMPTIONS_TITLE:
                sections.assumptions.append(block)
            elif isinstance(block, Paragraph) and block.provenance:
                sections.provenance.append(block)
            elif block.detail or block.appendix:
                sections.appendix.append(block)
            else:
                sections.results.append(block)
        return sections


def _as_reported(blocks: Sequence[Block]) -> Iterator[Block]:
    """Each block as it is worded for a report, unless that leaves nothing of it."""
    for block in blocks:
        if isinstance(block, Paragraph):
            if text := block.text if block.for_report is None else block.for_report:
                yield replace(block, text=text)
        elif rows := block.rows if block.report_rows is None else block.report_rows:
            yield replace(block, rows=rows)


def _section(heading: str, parts: Iterable[Part]) -> list[Part]:
    """Nothing, if it would be empty."""
    content = list(parts)
    return [Heading(heading), *content] if content else []


def _subtitle(view: Layout) -> str:
    today = date.today()
    pieces = {
        "": view.title_without_file if view.study_title else "",
        "Data: ": view.file_name,
        "Outcome: ": "" if view.names.outcome.casefold() in ("case", "cases", "outcome") else view.names.outcome,
        "Groups: ": view.names.grouping,
    }
    return " · ".join([*(label + text for label, text in pieces.items() if text), f"{today.day} {today:%B %Y}"])


def _numbered(blocks: Sequence[Block], numbers: Iterator[int]) -> Iterator[Part]:
    """Each table takes the next of the `numbers`."""
    for block in blocks:
        if isinstance(block, Paragraph):
            if block.title:
                yield Heading(block.title, minor=True)
            yield Text(block.text, "code" if block.is_command else "body")
            continue
        caption = f"Table {next(numbers)}. {block.caption or block.title}".strip()
        yield Table(caption, Grid(block.title, block.header, block.rows[:MOST_ROWS], block.labels))
        if len(block.rows) > MOST_ROWS:
            yield Text(f"The table leaves out {len(block.rows) - MOST_ROWS:,} further rows.", "small")


def _items(notes: Sequence[Note], heading: str = "") -> Iterator[Part]:
    if notes and heading:
        yield Heading(heading, minor=True)
    if notes:
        yield Items([note.message for note in notes])


def _who_was_analysed(flow: FlowChart | None, notes: Sequence[Note]) -> Iterator[Part]:
    """The diagram, and the notes that say more than it does."""
    if flow is None:
        return

    def size(step: Step) -> str:
        amount = people(step.people) if flow.unit == "People" else f"{flow.unit.lower()} {count(step.people)}"
        cases = counted(step.cases, "case")
        return cases if step.cases and not step.people else f"{amount}, {cases}"

    def side(heading: str, steps: Sequence[Step]) -> Box | None:
        return (
            Box(heading, [f"{step.who[:1].upper()}{step.who[1:]}: {size(step)}" for step in steps]) if steps else None
        )

    boxes = [Box("In the data", [size(flow.read)]), Box("Analysed", [size(flow.analysed)])]
    sides = [side("Left out", flow.left_out)]
    if flow.without_part:
        rest = Step(
            "",
            flow.analysed.people - sum(step.people for step in flow.without_part),
            flow.analysed.cases - sum(step.cases for step in flow.without_part),
        )
        boxes.append(Box("The estimate rests on", [size(rest)]))
        sides.append(side("No part in the estimate", flow.without_part))
    yield Diagram(boxes, sides)
    yield from _items([note for note in notes if not _ONLY_A_COUNT.fullmatch(note.message)])


def _references(view: Layout) -> Iterator[Part]:
    paragraphs = [block.text for block in view.blocks if isinstance(block, Paragraph)]
    if works := cited_in(" ".join([view.methods, *paragraphs])):
        yield Items(works, references=True)


def _to_reproduce(view: Layout, inputs: Mapping[str, Any], provenance: Sequence[Block]) -> Iterator[Part]:
    yield Text(view.command, "code")
    pairs = [("Software", _software())]
    if inputs.get("seed") is not None:
        pairs.append(("Seed", str(inputs["seed"])))
    files = [entry for entry in (inputs, *inputs.values()) if isinstance(entry, Mapping) and "sha256" in entry]
    pairs += [(f"SHA-256 of {entry['file']}", entry["sha256"]) for entry in files]
    yield Facts(pairs)
    yield from (Text(block.text, "small") for block in provenance if isinstance(block, Paragraph))
    if view.scenario:
        yield Heading("Scenario", minor=True)
        yield Text(view.scenario, "code")


@cache
def _software() -> str:
    from importlib.metadata import version

    libraries = ", ".join(f"{name} {version(package)}" for package, name in _LIBRARIES.items())
    return f"vaxfield {__version__}, on Python {platform.python_version()} with {libraries}"
