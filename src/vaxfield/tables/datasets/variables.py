"""What every kind of data set gives."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from vaxfield.findings.notes import Note

Value = TypeVar("Value", bound=Hashable)


class Holds(Enum):
    """What a variable's values are."""

    TEXT = auto()
    NUMBERS = auto()
    DATES = auto()


@dataclass
class Variable:
    """A column: its distinct values as text, with "" for a blank, and each row's place among those `codes`.

    A byte whose encoding the file does not settle is escaped as by Python's "surrogateescape".
    """

    name: str
    holds: Holds
    codes: list[str]
    places: NDArray[np.uint32]
    labels: dict[str, str] = field(default_factory=dict)
    missing: set[str] = field(default_factory=set)  # the codes that the file declares missing
    unreadable: str = ""  # why the column cannot be used, to follow its name
    notes: list[Note] = field(default_factory=list)  # for those who use this column


@dataclass
class Dataset:
    """`rows` has the number that the user's program gives each row, if that is not simply its place from 1."""

    variables: list[Variable]
    rows: NDArray[np.uint32] | None = None
    code_page: str | None = None  # of the escaped bytes, if the file names one
    notes: list[Note] = field(default_factory=list)
    sheet: str | None = None  # its name, in a kind of file that can hold several
    sheets: list[str] = field(default_factory=list)


def distinct(values: Sequence[Value]) -> tuple[list[Value], NDArray[np.uint32]]:
    """The different values, and the place of each row's among them."""
    place_of = {value: place for place, value in enumerate(dict.fromkeys(values))}
    return list(place_of), np.fromiter(map(place_of.__getitem__, values), np.uint32, len(values))


def unreadable_variable(name: str, rows: int, reason: str) -> Variable:
    """A blank column that is an error to use."""
    return Variable(name, Holds.TEXT, [""], np.zeros(rows, np.uint32), unreadable=reason)


def escaped(raw: bytes) -> str:
    """Text whose encoding is yet to be settled."""
    return raw.decode("ascii", "surrogateescape")


def number_text(number: float) -> str:
    """A number as it was typed: without ".0", an exponent, or the noise past a double's 15 digits."""
    if math.isnan(number):
        return ""
    if abs(number) <= 2**53 and number == int(number):
        return str(int(number))
    text = f"{number:.15g}"
    return np.format_float_positional(float(text), trim="-") if "e" in text else text


def single_text(number: float) -> str:
    """The same for a float of 32 bits, in which 0.1 is 0.10000000149."""
    if not math.isfinite(number) or number == int(number):
        return number_text(number)
    return np.format_float_positional(np.float32(number), trim="-")
