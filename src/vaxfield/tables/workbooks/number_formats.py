"""What a number format, in Excel's notation, makes of a cell's value."""

import operator
import re
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

BUILT_IN = {9: "0%", 10: "0.00%"}  # the other built-in formats show the value, or a date

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|(?i:general|e[+-])|.', re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?\d+\.?\d*)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "<>": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}


class Effect(Enum):
    """How what is seen differs from the value."""

    NONE = auto()
    SAME_NUMBER = auto()  # with a percent sign or leading zeros
    WORD = auto()  # in place of the value
    SCALED = auto()
    HIDDEN = auto()
    DECORATED = auto()  # with a unit or a prefix; or a zero that is left blank


class Shown(NamedTuple):
    """What the user sees, unrounded."""

    effect: Effect
    text: str = ""


class _Section(NamedTuple):
    """One of a format's parts between semicolons. Its `digits` are the pattern of the number, such as "#,##0"."""

    condition: tuple[str, float] | None
    before: str
    digits: str
    after: str
    percent: bool


def may_differ(code: str) -> bool:
    """Whether a format can show something other than a value or a date."""
    unquoted = [token for token in _TOKEN.findall(code) if len(token) == 1]
    if not code or not set("dmyhsDMYHS").isdisjoint(unquoted):
        return False
    limits = [section.condition[1] for section in _sections(code) if section.condition]
    values = [None, *(limit + step for limit in (0.0, *limits) for step in (-1, 0, 1))]
    return any(shown(value, code).effect is not Effect.NONE for value in values)


def shown(value: float | None, code: str) -> Shown:
    """What a format makes of a number, or of a text if the value is None."""
    sections = _sections(code)
    if value is None:
        hides_text = len(sections) > 3 and not sections[3].digits
        return Shown(Effect.HIDDEN if hides_text else Effect.NONE)
    section = _section_for(value, sections[:3])
    literal = (section.before + section.after).strip()
    if not section.digits:
        if literal.strip("-–— $€£"):
            return Shown(Effect.WORD, literal)
        if value == 0:  # accountants write zero as a dash
            return Shown(Effect.NONE if literal else Effect.DECORATED)
        return Shown(Effect.HIDDEN)
    if thousands := sum(len(commas) for commas in re.findall(r",+(?=\.|$)", section.digits)):
        return Shown(Effect.SCALED, f"{section.before}{value / 1000**thousands:.15g}{section.after}".strip())
    if section.percent or literal == "%":
        return Shown(Effect.SAME_NUMBER, f"{100 * value if section.percent else value:.15g}%")
    if any(character.isalnum() or character in "%‰<>" for character in literal):
        return Shown(Effect.DECORATED, f"{section.before}{value:.15g}{section.after}".strip())
    if re.fullmatch("00+", section.digits) and value.is_integer():
        return Shown(Effect.SAME_NUMBER, f"{value:0{len(section.digits)}.0f}")
    return Shown(Effect.NONE)


def _section_for(value: float, sections: list[_Section]) -> _Section:
    """Without conditions, the sections are for positive numbers, negative ones and zero."""
    usual = [(">", 0.0), ("<", 0.0)] if len(sections) == 3 else [(">=", 0.0)]
    for section, default in zip(sections[:-1], usual, strict=False):
        comparison, limit = section.condition or default
        if _COMPARISONS[comparison](value, limit):
            return section
    last = sections[-1]
    if last.condition and not _COMPARISONS[last.condition[0]](value, last.condition[1]):
        return _section(["General"])
    return last


@lru_cache(maxsize=1000)
def _sections(code: str) -> list[_Section]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    if len(parts) in (2, 3) and "@" in parts[-1]:  # the section for text may come early
        parts.pop()
    return [_section(tokens) for tokens in parts]


def _section(tokens: list[str]) -> _Section:
    condition, before, digits, after = None, "", "", ""
    for token in tokens:
        if match := _CONDITION.fullmatch(token):
            condition = (match[1], float(match[2]))
        elif token.lower() in ("0", "#", "?", "@", "general") or (digits and token.lower() in (",", ".", "e+", "e-")):
            digits += token
        elif token[0] not in "[_*%":  # colours, padding and the percent sign are not literal text
            literal = token.strip('"').removeprefix("\\")
            if digits:
                after += literal
            else:
                before += literal
    return _Section(condition, before=before, digits=digits, after=after, percent="%" in tokens)
