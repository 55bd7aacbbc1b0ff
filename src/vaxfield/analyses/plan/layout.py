"""A plan in the order that a reader needs it."""

from collections.abc import Iterator

from vaxfield.analyses.shared.scenario_leads import meaning_of_simulation_error, with_simulation_error
from vaxfield.experiments.planning import Goal
from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.findings.estimates import Estimate
from vaxfield.findings.formats import count, level_name, percent
from vaxfield.output.result import Result

CAVEATS = {
    "estimator_biased": "the estimator often misses the true VE here, so the size cannot be relied on",
    "efficacy_differs": "efficacy differs between groups, so the size is for a VE that may hold in none of them",
    "power_near_ceiling": "the power levels off near the target, so no size may be enough",
    "smallest_size": "this is the smallest size that the scenario allows, and fewer might do",
}


def lay_out(result: Result, goal: Goal, level: float) -> Iterator[Block]:
    """The size that is needed, the power at each size tried, and how it was simulated."""
    yield Paragraph(_meaning(result, goal, level))
    yield _power_grid(result)
    runs, seed = result.inputs["runs"], result.inputs["seed"]
    yield Paragraph(
        f"Each size had {runs:,} simulated studies, with seed {seed}. Nobody is lost to follow-up. "
        f"{meaning_of_simulation_error(level)}"
    )


def _meaning(result: Result, goal: Goal, level: float) -> str:
    estimator, unit = result.inputs["estimator"], result.inputs["unit"]
    aim = f"lies above {percent(goal.above)}" if goal.width is None else f"is at most {100 * goal.width:g} points wide"
    text = (
        f"For {percent(goal.power)} of studies to find that the {level_name(level)} of {estimator} {aim}: "
        f"{_needed(result['size'], unit)}."
    )
    if "introductions" in result and result["size"].value is not None:
        text += f" That is the mean from {_needed(result['introductions'], 'introductions')}."
    if "size_if_major" in result:
        chance = with_simulation_error(result["outbreak_probability"], unit=" of the time")
        text += (
            f" That allows for an outbreak taking off only {chance}. "
            f"Once one has: {_needed(result['size_if_major'], unit)}."
        )
    return text


def _needed(size: Estimate, unit: str) -> str:
    if size.value is None:
        return "no size that was tried is enough"
    return with_simulation_error(size, count, unit=f" {unit}")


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
