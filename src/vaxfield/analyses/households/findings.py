"""What a household method found, and why it could not find more."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from vaxfield.analyses.households.data import Study
from vaxfield.errors import quote
from vaxfield.estimation.households.fit import HouseholdFit
from vaxfield.findings.blocks import Block
from vaxfield.findings.estimates import Estimate, estimate
from vaxfield.findings.notes import Note

LABELS = {
    "ve_susceptibility": "VE for susceptibility",
    "ve_infectiousness": "VE for infectiousness",
    "ve_total": "VE in total",
    "ve_sar": "VE from attack rates",
    "sar": "Secondary attack rate (SAR)",
    "cpi": "Risk from the community (CPI)",
    "cpi_daily": "Daily risk from the community",
}


@dataclass
class HouseholdFindings:
    """What a method found, with the blocks that only it has."""

    estimates: list[Estimate] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)


def from_fit(study: Study, fit: HouseholdFit, method: str) -> HouseholdFindings:
    found = HouseholdFindings()
    for row, group in enumerate(study.groups):
        own = [estimate(name, interval.at(row), method, group) for name, interval in fit.intervals.items()]
        found.estimates += own
        where = f" in group {quote(group)}" if group else ""
        if fit.converged[row]:
            found.notes += _limits_of_the_data(study, row, own, where)
        else:
            found.notes.append(
                Note(
                    "not_converged",
                    f"The fit did not converge{where}, so there are no estimates. "
                    "The data may be too few for this model.",
                )
            )
    return found


def _limits_of_the_data(study: Study, row: int, estimates: list[Estimate], where: str) -> Iterator[Note]:
    reasons: dict[str, list[str]] = {}
    for each in estimates:
        if each.value is None:
            reasons.setdefault(_reason(study, row, each.name), []).append(LABELS[each.name])
    for reason, labels in reasons.items():
        yield Note("not_identified", f"No estimate{where}, because {reason}: {'; '.join(labels)}.")
    if edge := [
        LABELS[x.name] for x in estimates if x.value in (1, -math.inf) or (x.value == 0 and not x.name.startswith("ve"))
    ]:
        yield Note(
            "on_boundary", f"On the edge of what is possible{where}, so the interval is one-sided: {'; '.join(edge)}."
        )
    if open_ended := [LABELS[x.name] for x in estimates if x.low == -math.inf != x.value]:
        yield Note("unbounded_interval", f"The data set no lower limit{where}: {'; '.join(open_ended)}.")


def _reason(study: Study, row: int, name: str) -> str:
    s0, s1, x0, x1, j0, j1 = study.outcomes.describe()[study.outcomes.households[row] > 0].T
    size, infectious = s0 + s1 + x0 + x1, name in ("ve_infectiousness", "ve_total")
    causes = [
        (not size.size, "no household could be used"),
        (not (x0 + x1 + j0 + j1).any(), "nobody fell ill"),
        (name != "cpi" and (size == 1).all(), "every household has one member"),
        (not (s0 + s1).any(), "everyone was an index case"),
        (not (s0 + x0).any(), "nobody was unvaccinated"),
        (name.startswith("ve") and not (s1 + x1).any(), "nobody was vaccinated"),
        (
            infectious and not ((x1 + j1 > 0) & (s0 + s1 > (x1 == 0))).any(),
            "no vaccinated case had a housemate to infect",
        ),
        (
            name != "cpi" and not ((x0 + j0 > 0) & (s0 + s1 > (x0 == 0))).any(),
            "no unvaccinated case had a housemate to infect",
        ),
        (name.startswith("ve") and not s1.any(), "no vaccinated person was at risk"),
        (not s0.any(), "no unvaccinated person was at risk"),
        (not (j0 + j1).any(), "nobody but the index cases fell ill"),
    ]
    return next((text for holds, text in causes if holds), "a range of values fits these households about equally well")
