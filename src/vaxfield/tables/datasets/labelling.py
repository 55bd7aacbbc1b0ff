"""What each code of a variable reads as: its label, itself, or unknown."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from vaxfield.cells.answers import OUTCOME_WORDS, STATUS_WORDS, Answer, is_answer, is_unknown
from vaxfield.cells.labels import natural_order
from vaxfield.cells.words import same_key
from vaxfield.errors import listing, quote
from vaxfield.findings.notes import Note
from vaxfield.tables.datasets.variables import Holds, Variable

UNKNOWN = "unknown"  # a blank would be "no dose" in a column of dates

_USUAL_ANSWERS = {"0": Answer.NO, "1": Answer.YES}
_LIKE_MISSING_CODE = re.compile(r"-\d+|[789]|9+\d|66+|77+|88+|99+\.9+")
_MOST_SHOWN = 12


@dataclass
class Labelling:
    """The codes that read as a label, and those that read as unknown. Any other reads as itself."""

    labels: dict[str, str] = field(default_factory=dict)
    unknown: set[str] = field(default_factory=set)
    notes: list[Note] = field(default_factory=list)

    def text(self, code: str) -> str:
        """What a code reads as."""
        return UNKNOWN if code in self.unknown else self.labels.get(code, code)


def label_codes(variable: Variable) -> Labelling:
    """Categories read as their labels. A measure with labels for a few of its values stays a number."""
    if not variable.labels and not variable.missing:
        return Labelling()
    occurring = set(variable.codes) - {""}
    unknown = occurring & variable.missing
    labels = {
        code: label.strip()
        for code, label in variable.labels.items()
        if code and label.strip() and code not in variable.missing and not code.startswith(".")
    }
    unlabelled = occurring - unknown - set(labels)
    notes = []
    if variable.holds is Holds.NUMBERS and labels and unlabelled:
        no_measures = _codes_among_measures(labels, unlabelled)
        if _is_measure({code: label for code, label in labels.items() if code not in no_measures}, unlabelled):
            return Labelling(unknown=unknown | (no_measures & occurring))
        message = (
            f"In {quote(variable.name)}, no label is given for {listing(sorted(unlabelled, key=natural_order))}, "
            f"which was read as a number. The labels are {legend(labels, labels)}."
        )
        notes.append(Note("value_labels", message))
    labels = {code: label for code, label in labels.items() if code in occurring}
    for codes in _sharing_a_label(labels, unlabelled):
        labels |= {code: f"{labels[code]} ({code})" for code in codes}
        message = f"In {quote(variable.name)}, codes with one label were kept apart: {legend(codes, labels)}."
        notes.append(Note("value_labels", message))
    return Labelling(labels, unknown, notes)


def legend(codes: Iterable[str], labels: Mapping[str, str]) -> str:
    """Codes for a message, each with its label if it has one."""
    ordered = sorted(codes, key=natural_order)
    shown = [f"{code} = {quote(labels[code])}" if labels.get(code) else code for code in ordered[:_MOST_SHOWN]]
    more = f" and {len(ordered) - _MOST_SHOWN:,} more" if len(ordered) > _MOST_SHOWN else ""
    return ", ".join(shown) + more


def _codes_among_measures(labels: Mapping[str, str], unlabelled: set[str]) -> set[str]:
    """The labelled values that measure nothing: 99 = "Unknown", or 997 = "Inconsistent" far beyond the ages."""
    measures = [float(code) for code in unlabelled]
    ordinary = [x for x in measures if not _LIKE_MISSING_CODE.fullmatch(f"{x:g}")] or measures

    def is_code(code: str, label: str) -> bool:
        if not _LIKE_MISSING_CODE.fullmatch(code) or _states_number(label, code):
            return False
        return float(code) < min(0, *ordinary) or float(code) > max(ordinary) + 1

    return {code for code, label in labels.items() if is_unknown(label) or is_code(code, label)}


def _states_number(label: str, code: str) -> bool:
    """Whether a label agrees with its number, as 95 = "95 or older" does."""
    return code in re.findall(r"(?:(?<!\d)-)?\d+(?:\.\d+)?", label)


def _is_measure(labels: Mapping[str, str], unlabelled: set[str]) -> bool:
    """Whether the numbers mean what they say. They do not if 1 = "No", or if most are names of categories."""
    for code, label in labels.items():
        answers = {words.answer(label) for words in (STATUS_WORDS, OUTCOME_WORDS)} - {None}
        if answers and _USUAL_ANSWERS.get(code) not in answers:
            return False
    names = [code for code, label in labels.items() if not _states_number(label, code)]
    return len(names) < max(len(unlabelled), 2)


def _sharing_a_label(labels: Mapping[str, str], unlabelled: set[str]) -> list[list[str]]:
    """Codes that would merge, as two villages of one name would. Two ways to say yes, no or unknown may."""
    codes_of = defaultdict(list)
    for code, label in labels.items():
        codes_of[same_key(label)].append(code)
    return [
        codes
        for label, codes in codes_of.items()
        if (len(codes) > 1 or label in unlabelled) and not (is_answer(label) and not label.isdigit())
    ]
