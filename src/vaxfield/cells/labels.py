"""Labels of groups: their order, and those that mark a row of sums."""

import math
import re

from vaxfield.cells.numbers import is_number, parse_number
from vaxfield.cells.words import any_word, fold, spaced, word_set, written_words

BLANK = "(blank)"


_DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
_UNITS = {word: days for unit, days in _DAYS_IN.items() for word in word_set("units", unit)}
_PARTS = re.compile(r"(?:^-)?[0-9]{1,18}(?:[.,][0-9]{1,2}(?![0-9.,]))?|[^0-9]+")


def natural_order(label: str) -> tuple[bool, list[tuple[int, float, str]]]:
    """A sort key that puts "<1" before "5-9" before "10-14", "6-11 months" before "1-4 years", and blank last."""
    text, side = _without_bound(label.casefold().strip())
    key = [(0, parse_number(part), "") if is_number(part) else (1, 0.0, part) for part in _PARTS.findall(text)]
    if key and key[0][0] == 0:  # ages without a unit are in years
        days = next((_UNITS[word] for word in spaced(text).split() if word in _UNITS), _DAYS_IN["year"])
        start = round(key[0][1] * (_DAYS_IN["year"] if _is_calendar_label(text) else days), 6)
        key[:1] = [(0, -math.inf, ""), (0, start, "")] if side < 0 else [(0, start, ""), (0, side, "")]
    return label == BLANK, [*key, (-1, 0.0, label)]


def _is_calendar_label(text: str) -> bool:
    """Whether a label starts with a year, as "2021-W05" does."""
    return re.match(r"(19|20)\d\d\b", text) is not None


def _without_bound(text: str) -> tuple[str, int]:
    """A label without its "under" or "over", and -1 or 1 for which it had."""
    for name, signs, side in (("below", "<≤", -1), ("above", ">", 1)):
        if bound := re.match(rf"(?i)(?:[{signs}]=?|{any_word('units', name)})\s*(?=[0-9])", text):
            return text[bound.end() :], side
    return text.lstrip("≥= "), 0


_TOTALS = word_set("totals", "labels")
_TOTAL_PHRASE = re.compile(rf"(?i)^\W*{any_word('totals', 'starts')}\b|\btotal\W*$")
_PERHAPS_TOTAL = re.compile(rf"(?i)\W*{any_word('totals', 'doubtful_starts')}\b")


def is_total(text: str) -> bool:
    """Whether a label marks a row of sums."""
    return fold(text) in _TOTALS or bool(_TOTAL_PHRASE.search(text))


def may_be_total(text: str) -> bool:
    """Whether a label might mark a row of sums, or might be a name: "All Saints", "Soma"."""
    return bool(_PERHAPS_TOTAL.match(text.replace("_", " ")))


TOTAL_STEMS = sorted({word.split()[0] for name in ("labels", "starts") for word in written_words("totals", name)})
"""Every label that `is_total` has one of these in it, which is quick to look for in a long column."""
