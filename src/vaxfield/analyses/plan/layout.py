"""A plan's notes, text and picture."""

import math
from collections.abc import Iterator, Sequence

from vaxfield.experiments.planning import Goal, Point
from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.findings.charts import Chart, Curves
from vaxfield.findings.formats import count, level_name, percent, shown
from vaxfield.findings.notes import Note
from vaxfield.output.result import Result


def plan_notes(result: Result, points: Sequence[Point], goal: Goal) -> Iterator[Note]:
    takes_off = points[-1].major / points[-1].runs
    if result["size"].value is None and takes_off < 1 and points[-1].power(True) >= goal.power:
        yield Note(
            "outbreak_may_not_take_off",
            f"No size gives {percent(goal.power)} power, because the outbreak takes "
            f"off only {percent(takes_off)} of the time. "
            "Plan for more introductions or more sites, or start once an outbreak is under way.",
        )
    elif result["size"].value is None:
        message = (
            f"The power was {percent(points[-1].power())} at the largest size tried. "
            "[stop] may cap the cases, or the estimator may be biased: see vaxfield study."
        )
        yield Note("power_not_reached", message)
    elif result["size"].high == math.inf:
        yield Note(
            "power_near_ceiling",
            "The power levels off near the target, so the size has no upper limit. More --runs would settle it.",
        )
    enough = next((point for point in points if point.power(True) >= goal.power), points[-1])
    allowed = 1 - (result.level or 0)
    if enough.misses / enough.runs > 2 * allowed + 3 * math.sqrt(allowed / enough.runs):
        message = (
            "At about this size the interval missed the true VE in "
            f"{percent(enough.misses / enough.runs)} of studies, so the "
            "estimator is biased here and the size cannot be relied on. Compare estimators with vaxfield study."
        )
        yield Note("estimator_biased", message)
    if points[0].power() >= goal.power:
        yield Note("smallest_size", "Even the smallest size that the scenario allows has the power.")


def charts(result: Result) -> list[Chart]:
    table, unit, size = result.tables["power"], result.inputs["unit"], result["size"].value
    sizes = table["size"].to_numpy()
    lines = {"All studies": (sizes, table["power"].to_numpy())}
    if "size_if_major" in result:
        lines["If the outbreak takes off"] = (sizes, table["power_if_major"].to_numpy())
    needed = {f"{count(size)} {unit}": size} if size else {}
    wanted = {f"Target: {percent(result.inputs['power'])}": result.inputs["power"]}
    return [
        Curves(
            "Power", unit.capitalize(), "Share of studies that succeed", lines, needed, wanted, percent="y", log_x=True
        )
    ]


def lay_out(result: Result, goal: Goal, level: float) -> Iterator[Block]:
    inputs = result.inputs
    aim = f"lies above {percent(goal.above)}" if goal.width is None else f"is at most {100 * goal.width:g} points wide"

    def needed(name: str) -> str:
        found = result[name]
        limits = " to ".join(shown(x, count) for x in (found.low, found.high))
        return (
            "no size is enough"
            if found.value is None
            else f"{count(found.value)} {inputs['unit']} (simulation error: {limits})"
        )

    text = (
        f"For {percent(goal.power)} of studies to find that the {level_name(level)} of {inputs['estimator']} {aim}: "
        f"{needed('size')}."
    )
    if "introductions" in result and result["size"].value is not None:
        text += f" That is the mean from {shown(result['introductions'].value, count)} introductions."
    if "size_if_major" in result:
        chance = shown(result["outbreak_probability"].value)
        text += (
            f" That allows for an outbreak taking off only {chance} of the time. "
            f"Once one has: {needed('size_if_major')}."
        )
    yield Paragraph(text)
    major = "size_if_major" in result
    rows = [
        (count(size), count(cases), percent(power), *[percent(given)] * major)
        for size, power, _, given, cases in result.tables["power"].rows()
    ]
    yield Grid("Power", (inputs["unit"].capitalize(), "Mean cases", "Power", *["If it takes off"] * major), rows)
    yield Paragraph(
        f"Each size had {inputs['runs']:,} simulated studies, with seed {inputs['seed']}. Nobody is lost to follow-up."
    )
