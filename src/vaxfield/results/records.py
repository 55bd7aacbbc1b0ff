"""What a result is made of: estimates, notes, and the blocks that lay them out for a reader."""

import math
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Estimate:
    """One quantity with its interval. Shares are fractions.

    None stands for no answer, and an infinity for no bound. `group` and `arm` are None where the
    estimate covers all groups or all arms.
    """

    name: str
    group: str | None
    arm: str | None
    value: float | None
    low: float | None
    high: float | None
    se: float | None
    method: str


def estimate(
    name: str, numbers: float | Sequence[float], method: str, group: str | None = None, arm: str | None = None
) -> Estimate:
    """An `Estimate` from a value alone, or from value, low, high and se, with NaN where there is none."""
    given = list(numbers) if isinstance(numbers, Sequence) else [numbers]
    value, low, high, se = (None if math.isnan(x) else float(x) + 0.0 for x in given + [math.nan] * (4 - len(given)))
    return Estimate(name, group, arm, value, low, high, se if se != math.inf else None, method)


@dataclass(frozen=True, slots=True)
class Note:
    """Something that could change the reader's conclusion. The code is stable; the wording is not."""

    code: str
    message: str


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
