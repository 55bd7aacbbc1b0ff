"""A plan in the order that a reader needs it."""

from collections.abc import Iterator

from vaxfield.experiments.planning import Goal
from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.findings.estimates import Estimate
from vaxfield.findings.formats import count, level_name, percent, shown
from vaxfield.output.result import Result


def lay_out(result: Result, goal: Goal, level: float) -> Iterator[Block]:
    """The size that is needed, the power at each size tried, and how it was simulated."""
    yield Paragraph(_meaning(result, goal, level))
    yield _power_grid(result)
    runs, seed = result.inputs["runs"], result.inputs["seed"]
    yield Paragraph(f"Each size had {runs:,} simulated studies, with seed {seed}. Nobody is lost to follow-up.")


def _meaning(result: Result, goal: Goal, level: float) -> str:
    estimator, unit = result.inputs["estimator"], result.inputs["unit"]
    aim = f"lies above {percent(goal.above)}" if goal.width is None else f"is at most {100 * goal.width:g} points wide"
    text = (
        f"For {percent(goal.power)} of studies to find that the {level_name(level)} of {estimator} {aim}: "
        f"{_needed(result['size'], unit)}."
    )
    if "introductions" in result and result["size"].value is not None:
        text += f" That is the mean from {shown(result['introductions'].value, count)} introductions."
    if "size_if_major" in result:
        chance = shown(result["outbreak_probability"].value)
        text += (
            f" That allows for an outbreak taking off only {chance} of the time. "
            f"Once one has: {_needed(result['size_if_major'], unit)}."
        )
    return text


def _needed(size: Estimate, unit: str) -> str:
    if size.value is None:
        return "no size is enough"
    return f"{count(size.value)} {unit} (simulation error: {shown(size.low, count)} to {shown(size.high, count)})"


def _power_grid(result: Result) -> Grid:
    table = result.tables["power"]
    header = [result.inputs["unit"].capitalize(), "Mean cases", "Power"]
    rows = [
        [count(size), count(cases), percent(power)]
        for size, cases, power in table.select("size", "mean_cases", "power").rows()
    ]
    if "size_if_major" in result:
        header.append("If it takes off")
        for row, power in zip(rows, table["power_if_major"], strict=True):
            row.append(percent(power))
    return Grid("Power", header, rows)
