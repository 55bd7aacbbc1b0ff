"""Numbers as people write them."""

import math
import re

LARGEST_COUNT = 10**12

_SPACED = re.compile(r"[+-]?\d{1,3}([\s'’_]\d{3})+([.,]\d+)?")
GROUPED = {",": r"[+-]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?", ".": r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"}
EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,3})?")


def parse_number(text: str, thousands: str = "") -> float:
    """A number, or NaN. A lone mark before three digits parts thousands only if it is in `thousands`."""
    text = text.strip().replace("−", "-")
    if _SPACED.fullmatch(text):
        text = re.sub(r"[\s'’_]", "", text)
    elif not (lone := EITHER_MARK.fullmatch(text)) or lone[1] in thousands:
        mark = next((mark for mark, pattern in GROUPED.items() if re.fullmatch(pattern, text)), None)
        text = text.replace(mark, "") if mark else text
    return float(text.replace(",", ".")) if _PLAIN.fullmatch(text) else math.nan


def count_problem(value: float) -> str:
    """What stops a number from being a count, if anything does."""
    if math.isnan(value):
        return "is not a number, and a count is needed"
    if value < 0:
        return "is negative, and a count cannot be"
    if value > LARGEST_COUNT:
        return f"is above the limit of {LARGEST_COUNT:,} for a count"
    return "" if value == round(value) else "is not a whole number, and a count must be"
