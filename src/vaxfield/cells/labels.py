"""Labels of groups: their order, and those that mark a row of sums."""

import re

from vaxfield.cells.words import any_word, fold, word_set

BLANK = "(blank)"


def natural_order(label: str) -> tuple[bool, bool, list[tuple[int, int, str]]]:
    """A sort key that puts "<1" before "5-9" before "10-14", and blank last."""
    parts = re.findall(r"[0-9]{1,18}|[^0-9]+", label.casefold().lstrip("<>≤≥= "))
    key = [(0, int(part), part) if part.isascii() and part.isdigit() else (1, 0, part) for part in parts]
    return label == BLANK, not label.startswith(("<", "≤")), key


_TOTALS = word_set("totals", "labels")
_TOTAL_PHRASE = re.compile(rf"(?i)^\W*{any_word('totals', 'starts')}\b|\btotal\W*$")
_PERHAPS_TOTAL = re.compile(rf"(?i)\W*{any_word('totals', 'doubtful_starts')}\b")


def is_total(text: str) -> bool:
    """Whether a label marks a row of sums."""
    return fold(text) in _TOTALS or bool(_TOTAL_PHRASE.search(text))


def may_be_total(text: str) -> bool:
    """Whether a label might mark a row of sums, or might be a name: "All Saints", "Soma"."""
    return bool(_PERHAPS_TOTAL.match(text))
