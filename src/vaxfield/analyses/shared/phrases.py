"""Wording and rules of thumb that several analyses share."""

import math
from collections.abc import Sequence

import numpy as np

from vaxfield.arrays import Bools, Floats
from vaxfield.errors import listing
from vaxfield.estimation.agreement import Agreement
from vaxfield.findings.estimates import Estimate
from vaxfield.findings.formats import counted, p_value, percent
from vaxfield.findings.notes import Note
from vaxfield.output.result import Result

MATERIAL_GAP = 0.05
_VISIBLE_GAP = 0.005


def some_groups(labels: Sequence[str], chosen: Bools) -> str:
    """'group "a"' or 'groups "a", "b" and 7 more'."""
    names = [labels[i] for i in np.flatnonzero(chosen).tolist()]
    noun = "groups" if len(names) > 1 else "group"
    return f"{noun} {listing(names, 5)}"


def are_people(sizes: Floats) -> bool:
    """Whether groups of these sizes are mostly single people, as when a column of names was taken for them."""
    return sizes.size > 5 and 2 * int(np.count_nonzero(sizes <= 1)) > sizes.size


def parts_from(other: Estimate, main: Estimate) -> bool:
    """Whether another estimate is 5 points from the main one, or outside its interval by a visible gap."""
    if other.value is None or main.value is None or main.low is None or main.high is None:
        return False
    if other.value == main.value:
        return False
    gap = abs(other.value - main.value)
    return gap >= MATERIAL_GAP or (gap >= _VISIBLE_GAP and not main.low <= other.value <= main.high)


def changes_conclusion(other: Estimate, main: Estimate) -> bool:
    """Whether another estimate parts from the main one, or differs on whether there is any effect."""
    return parts_from(other, main) or _conclusion(other) != _conclusion(main)


def _conclusion(ve: Estimate) -> str:
    if ve.low is None or ve.high is None:
        return "no interval"
    if ve.low > 0:
        return "protection"
    return "harm" if ve.high < 0 else "may have no effect"


def agreement_sentence(test: Agreement) -> str:
    """The test of whether groups share one VE."""
    freedom = counted(test.degrees_of_freedom, "degree")
    return f"deviance {test.deviance:.2f} on {freedom} of freedom, {p_value(test.p_value)}"


def disagreement(test: Agreement | None) -> list[Note]:
    """A note if the groups do not share one VE."""
    if test is None or test.p_value >= 0.05:
        return []
    message = (
        f"The groups disagree about VE ({agreement_sentence(test)}). The pooled figure is an average that "
        "may hold in none of them, and its interval ignores their spread: report the groups."
    )
    return [Note("groups_disagree", message)]


def verdict(estimates: Sequence[Estimate]) -> str:
    """What the intervals, taken together, allow a reader to conclude."""
    lows = [each.low for each in estimates if each.low is not None]
    highs = [each.high for each in estimates if each.high is not None]
    if not lows:
        return ""
    if min(lows) > 0:
        return f"The data support protection of at least {percent(min(lows))}."
    if max(highs) < 0:
        return "The data point to a higher risk in the vaccinated."
    if max(lows) > 0 and not math.isinf(min(lows)):
        return "The evidence of protection is borderline: one interval includes no effect."
    return "The data do not rule out that the vaccine has no effect."


def has_note(result: Result, code: str) -> bool:
    """Whether a result carries a note of this code."""
    return any(note.code == code for note in result.notes)
