"""How a laboratory or a surveillance system says who is a case."""

import re

from vaxfield.cells.answers import OUTCOME_WORDS, Answer, is_unknown
from vaxfield.cells.numbers import is_number
from vaxfield.cells.words import mentions, says_only, spaced

_TEST_RESULT = re.compile(r"(?i)\b(pos|det[eé]ct|rea|nachg)")


def class_of(text: str) -> Answer | None:
    """What a value such as "confirmed", "discarded" or "not detected" says of being a case. A number says nothing."""
    if is_unknown(text):
        return Answer.UNKNOWN
    if is_number(text):
        return None
    if mentions(text, "classes", "discarded", "negative") or says_only(re.sub(r"\d", "", text), "classes", "control"):
        return Answer.NO
    return OUTCOME_WORDS.answer(text) or (Answer.YES if mentions(text, "classes", "case") else None)


def says_case(text: str) -> bool:
    """Whether a value is like "case" or "confirmed", and not the "positive" or "yes" that may be about anything."""
    worded = mentions(text, "classes", "case") or OUTCOME_WORDS.is_worded(text)
    return worded and class_of(text) is Answer.YES and not _TEST_RESULT.search(text)


def says_discarded(text: str) -> bool:
    """Whether a value rules a case out, which a negative test alone does not."""
    return mentions(text, "classes", "discarded")


def says_confirmed(text: str) -> bool:
    """Whether a value is the firmest class of case."""
    return class_of(text) is Answer.YES and re.search(r"\b(confirm|bestatigt)", spaced(text)) is not None
