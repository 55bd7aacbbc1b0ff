"""What a cell says in reply to a question of yes or no."""

import re
from dataclasses import dataclass
from enum import Enum

from vaxfield.cells.words import fold, same_key, word_set


class Answer(Enum):
    """What a cell says in reply to a question of yes or no."""

    NO = 0
    YES = 1
    UNKNOWN = 2


_YES = word_set("answers", "yes")
_NO = word_set("answers", "no")
_UNKNOWN = word_set("answers", "unknown")
_SIGNS = {
    **dict.fromkeys(("1", "+", "(+)", "✓", "✔"), Answer.YES),
    **dict.fromkeys(("0", "(-)"), Answer.NO),
    **dict.fromkeys(("", "?", "??", "???", "-", "--", "–", "—", ".", "(.)", "s/i", "s/d", "s.i."), Answer.UNKNOWN),
}
_QUALIFIER = re.compile(r"\s+[-–—]\s*|\s*[-–—]\s+|\s*[(,;:/]\s*")
_CODED = re.compile(r"\d{1,2}\s*[-–=.,:)]\s*([^\W\d_].*)")


def is_unknown(text: str) -> bool:
    """Whether a cell is blank or says that nobody knows."""
    return _SIGNS.get(same_key(text)) is Answer.UNKNOWN or fold(text) in _UNKNOWN


@dataclass(frozen=True)
class Vocabulary:
    """The words for yes and no in one kind of column, beyond those that serve in any."""

    yes: frozenset[str] = frozenset()
    no: frozenset[str] = frozenset()
    qualified: bool = False  # whether these words too may have a qualifier

    def answer(self, text: str) -> Answer | None:
        """What a cell says, or None if that is not certain. A qualifier may follow: "Yes - card"."""
        whole = self._plain(text)
        if whole is not None:
            return whole
        if coded := _CODED.fullmatch(text.strip()):  # a code with its label: "2 - No"
            return self.answer(coded[1])
        head, *rest = _QUALIFIER.split(text.strip(), maxsplit=1)
        if not rest:
            head, *rest = re.split("[-_]", text.strip(), maxsplit=1)
            # "yes_card" is a yes, but "no_card" and "non-responder" are not a no.
            if not rest or self._plain(head) is not Answer.YES:
                return None
        # "Case - discarded" shows that only a bare yes or no is safe to qualify in any column.
        first = self._plain(head) if self.qualified else Vocabulary()._plain(head)
        contradicted = self._plain(rest[0]) not in (None, first) or re.match(r"0\b", rest[0])
        return None if len(head) < 2 or head.isdigit() or contradicted else first

    def _plain(self, text: str) -> Answer | None:
        sign, word = _SIGNS.get(same_key(text)), fold(text)
        if sign is not None:
            return sign
        if word in _YES or word in self.yes:
            return Answer.YES
        if word in _NO or word in self.no:
            return Answer.NO
        return Answer.UNKNOWN if word in _UNKNOWN else None


def _vocabulary(section: str, *, qualified: bool) -> Vocabulary:
    negatable = word_set(section, "negatable")
    negated = frozenset(negation + word for negation in word_set(section, "negations") for word in negatable)
    return Vocabulary(negatable | word_set(section, "yes"), negated | word_set(section, "no"), qualified)


STATUS_WORDS = _vocabulary("status", qualified=True)
OUTCOME_WORDS = _vocabulary("outcome", qualified=False)
MARK_WORDS = Vocabulary(word_set("marks", "yes"), word_set("marks", "no"))


def is_answer(text: str) -> bool:
    """Whether a cell would be understood in a column of status or of outcome."""
    return STATUS_WORDS.answer(text) is not None or OUTCOME_WORDS.answer(text) is not None
