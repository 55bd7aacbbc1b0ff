"""The one rule for a result's first paragraph, which is what gets quoted.

It gives the interval with the estimate, claims no direction that the interval does not support, and carries every
warning that would change the conclusion. An analysis words the first two with the functions here. For the third it
names its `caveats` in its view, and `carry_caveats` does the rest.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from typing import cast

from vaxfield.findings.blocks import Paragraph
from vaxfield.findings.estimates import Estimate
from vaxfield.findings.formats import Format, level_name, p_value, percent, shown, with_interval
from vaxfield.findings.notes import Note
from vaxfield.output.result import Result, view_of

READING_CAVEATS = {
    "repeated_identifiers": "some people may be counted more than once",
    "repeated_rows": "some rows may be copies",
    "possible_total": "some rows may be sums of others",
    "totals_repeat": "the same people may be counted in several rows",
    "rows_overlap": "the same people may be counted in several rows",
    "blank_rows": "the file may have lost people whose rows are blank",
    "hidden_rows": "rows that the workbook hides were counted",
    "outcome_unused": "another column disagrees on who was a case",
    "onset_without_case": "another column disagrees on who was a case",
    "dates_contradict_status": "the dates contradict some people's vaccination status",
    "suspect_code": "the meaning of a vaccination status is in doubt",
    "code_as_number": "a code for unknown was read as a number",
    "unknown_status_matters": "the people of unknown status could change the result",
    "unknown_outcome_matters": "the people of unknown outcome could change the result",
    "vaccinated_during_outbreak": "many were vaccinated during the outbreak",
    "status_dates_differ": "status was judged later for those who stayed well than for cases",
    "onset_before_status_date": "some cases fell ill before status was judged",
    "households_split": "only some members of each household were kept",
}
"""For each of the reader's notes that would change a conclusion, the clause that the lead carries."""


def in_words(
    estimate: Estimate, level: float, form: Format = percent, *, unit: str = "", p: float | None = None
) -> str:
    """ "65.5% (95% confidence interval 32.5 to 82.4%; p = 0.001)". A `unit` such as " cases" follows the value."""
    value = shown(estimate.value, form) + unit
    if estimate.low is None or estimate.high is None:
        return f"{value} (no confidence interval)"
    low, high = (form(limit) if math.isfinite(limit) else "" for limit in (estimate.low, estimate.high))
    if low and high:
        limits = f"{low.removesuffix('%')} to {high}"
    elif low or high:
        limits = f"{low} or more" if low else f"up to {high}"
    else:
        limits = "without limits"
    test = "" if p is None or math.isnan(p) else f"; {p_value(p)}"
    return f"{value} ({level_name(level)} {limits}{test})"


def statement(
    subject: str, ve: Estimate, level: float, *, p: float | None = None, qualifiers: Sequence[str] = ()
) -> str:
    """The sentence that gives a VE that has a value. `qualifiers` say how people were compared."""
    if ve.value is not None and math.isinf(ve.value):
        return f"{subject} has no finite estimate, and its {level_name(level)} runs up to {shown(ve.high)}."
    return f"{', '.join([f'{subject} was {in_words(ve, level, p=p)}', *qualifiers])}."


class Direction(Enum):
    """What an interval for something that a vaccine should make positive allows a reader to conclude."""

    BENEFIT = "benefit"
    HARM = "harm"
    OPEN = "open"


def direction_of(estimate: Estimate) -> Direction:
    """Without an interval, nothing is shown."""
    if estimate.low is not None and estimate.low > 0:
        return Direction.BENEFIT
    if estimate.high is not None and estimate.high < 0:
        return Direction.HARM
    return Direction.OPEN


def verdict(ve: Estimate) -> str:
    """The sentence that says which way a VE's interval points."""
    return {
        Direction.BENEFIT: "The data point to protection.",
        Direction.HARM: "The data point to a higher risk in the vaccinated.",
        Direction.OPEN: "The data do not show whether the vaccine protects.",
    }[direction_of(ve)]


def verdict_if_groups_disagree(average: Estimate, groups: Sequence[Estimate]) -> str:
    """The pooled interval is then too narrow to show a direction. Each group's own can, and so can the `average`'s."""
    estimated = [direction_of(each) for each in groups if each.value is not None]
    protected, harmed = estimated.count(Direction.BENEFIT), estimated.count(Direction.HARM)
    if protected == len(estimated):
        return "The data point to protection in every group."
    if harmed == len(estimated):
        return "The data point to a higher risk in the vaccinated in every group."
    if direction_of(average) is not Direction.OPEN or not (protected or harmed):
        return verdict(average)
    shown_in = [f"protection in {protected:,}"] if protected else []
    shown_in += [f"a higher risk in the vaccinated in {harmed:,}"] if harmed else []
    rest = ", and leave it open in the rest" if protected + harmed < len(estimated) else ""
    return f"The data point to {' and to '.join(shown_in)} of the {len(estimated):,} groups{rest}."


def spread_clause(average: Estimate) -> str:
    """The end of the caveat on groups that disagree. Limits in the thousands of percent are not worth quoting."""
    if average.low is None or average.low < -10:
        return ", and that is hardly bounded once their spread is allowed for"
    return f", and allowing for their spread it is {with_interval(average)}"


def nearly_same(other: Result, result: Result) -> bool:
    """Whether each overall estimate keeps its direction, and moves, with its limits, by under a tenth of its width."""
    others = {each.name: each for each in other.estimates if each.group is None and each.arm is None}
    overall = [each for each in result.estimates if each.group is None and each.arm is None]
    return all(each.name in others and _barely_moves(each, others[each.name]) for each in overall)


def _barely_moves(before: Estimate, after: Estimate) -> bool:
    pairs = [(before.value, after.value), (before.low, after.low), (before.high, after.high)]
    finite = [old for old, _ in pairs if old is not None and math.isfinite(old)]
    allowed = (max(finite) - min(finite)) / 10 if finite else 0
    return direction_of(before) is direction_of(after) and all(
        old == new or (old is not None and new is not None and abs(new - old) <= allowed) for old, new in pairs
    )


def carry_caveats(result: Result) -> None:
    """Sort the notes by their weight, and end the first paragraph on the weightiest."""
    view = view_of(result)
    caveats = {code: clause for code, clause in (READING_CAVEATS | view.caveats).items() if clause}

    def weight(note: Note) -> int:
        return 0 if note.code in caveats else 2 if note.code in view.minor_notes else 1

    result.notes.sort(key=weight)
    clauses = list(dict.fromkeys(caveats[note.code] for note in result.notes if note.code in caveats))
    place = next((i for i, block in enumerate(view.blocks) if isinstance(block, Paragraph)), None)
    if clauses and place is not None:
        lead = cast(Paragraph, view.blocks[place])
        view.blocks[place] = replace(lead, text=f"{lead.text} Caution: {'; '.join(clauses)}. See the notes.")
