"""The paragraphs and tables that lay a result out for a reader."""

from collections.abc import Sequence
from dataclasses import dataclass

FLOW_TITLE = "Who was analysed"


@dataclass(frozen=True)
class Paragraph:
    """Running text. A `detail` is shown only to those who ask for everything."""

    text: str
    title: str = ""
    detail: bool = False
    provenance: bool = False  # it says where the data came from, so a report puts it by the checksums


@dataclass(frozen=True)
class Grid:
    """A table of formatted cells, whose first `labels` columns say what each row is."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    detail: bool = False


Block = Paragraph | Grid
