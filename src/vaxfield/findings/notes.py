"""Remarks that go with a result."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Note:
    """Something that could change the reader's conclusion. The code is stable; the wording is not."""

    code: str
    message: str
