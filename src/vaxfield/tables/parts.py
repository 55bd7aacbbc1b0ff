"""Which of the tables in one file is meant: a sheet, a data frame, or a file in a zip."""

from collections.abc import Mapping, Sequence

from vaxfield.cells.words import fold
from vaxfield.errors import InputError, listing, quote


class SheetNeeded(InputError):
    """The user has to choose among a file's tables."""

    def __init__(self, message: str, sheets: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.sheets = list(sheets)


def choose_part(
    name: str, parts: Sequence[str], noun: str, *, sheet: str | None, option: str, scores: Mapping[str, int]
) -> str:
    """The part of a name or a number from 1. Unasked, the only one, or the only one with any wanted column."""
    if sheet is None:
        fitting = [part for part in parts if scores.get(part)] or parts
        if len(fitting) > 1:
            raise SheetNeeded(f"{name} holds the {noun}s {listing(parts, 30)}. Choose one with {option}.", parts)
        return fitting[0]
    matches = [part for part in parts if part == sheet] or [part for part in parts if fold(part) == fold(sheet)]
    if len(matches) == 1:
        return matches[0]
    if sheet.isdecimal() and 1 <= int(sheet) <= len(parts):
        return parts[int(sheet) - 1]
    raise SheetNeeded(f"{name} has no {noun} {quote(sheet)} for {option}. It holds {listing(parts, 30)}.", parts)
