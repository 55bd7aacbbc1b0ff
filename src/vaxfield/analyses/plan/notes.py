"""What could change the size that a study needs."""

import math
from collections.abc import Iterator, Sequence

from vaxfield.experiments.planning import Goal, Point
from vaxfield.findings.estimates import Estimate
from vaxfield.findings.formats import percent
from vaxfield.findings.notes import Note


def plan_notes(
    size: Estimate, points: Sequence[Point], goal: Goal, level: float, *, if_not_reached: str
) -> Iterator[Note]:
    """`points` are in order of size. `if_not_reached` is the advice where even the largest lacks the power."""
    smallest, largest = points[0], points[-1]
    takes_off = largest.major / largest.runs
    if size.value is None and takes_off < 1 and largest.power(if_major=True) >= goal.power:
        yield Note(
            "outbreak_may_not_take_off",
            f"No size gives {percent(goal.power)} power, because the outbreak takes "
            f"off only {percent(takes_off)} of the time. "
            "Plan for more introductions or more sites, or start once an outbreak is under way.",
        )
    elif size.value is None:
        message = f"The power was {percent(largest.power())} at the largest size tried. {if_not_reached}"
        yield Note("power_not_reached", message)
    elif size.high == math.inf:
        yield Note(
            "power_near_ceiling",
            "The power levels off near the target, so the size has no upper limit. More --runs would settle it.",
        )
    enough = next((point for point in points if point.power(if_major=True) >= goal.power), largest)
    missed, allowed = enough.misses / enough.runs, 1 - level
    if missed > 2 * allowed + 3 * math.sqrt(allowed / enough.runs):
        message = (
            f"At about this size the interval missed the true VE in {percent(missed)} of studies, so the "
            "estimator is biased here and the size cannot be relied on. Compare estimators with vaxfield study."
        )
        yield Note("estimator_biased", message)
    if smallest.power() >= goal.power:
        yield Note("smallest_size", "Even the smallest size that can be simulated has the power.")
