"""What a household method found, and why it could not find more."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from vaxfield.analyses.households.data import Study
from vaxfield.arrays import Ints
from vaxfield.errors import quote
from vaxfield.estimation.households.fit import HouseholdFit
from vaxfield.estimation.households.outcomes import MemberCounts
from vaxfield.findings.blocks import Block
from vaxfield.findings.estimates import Estimate, estimate
from vaxfield.findings.notes import Note

OVERALL = 0
"""The replicate that holds all households. Each group is a further one."""

CRUDE = "_crude"
"""Ends the name of a VE that ignores the groups."""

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
    """What a method found, with the blocks and assumptions that only it has."""

    estimates: list[Estimate] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    fits_poorly: bool = False  # the model behind the overall estimates
    groups_compared: int = 0  # those that have a part in the common VEs
    averages: dict[str, Estimate] = field(default_factory=dict)  # of each VE on which the groups disagree

    def headline(self) -> list[Estimate]:
        """The estimates that cover all groups and arms, less the crude ones."""
        return [each for each in self.estimates if each.name in LABELS and each.group is None and each.arm is None]


def from_fit(study: Study, fit: HouseholdFit, method: str) -> HouseholdFindings:
    """The estimates of a likelihood, overall and by group, with notes on those that are missing or one-sided."""
    findings = HouseholdFindings()
    if "cpi" not in fit.intervals:
        findings.assumptions.append("Nobody else was infected from the community; --community estimates that.")
    if study.vaccine:
        findings.assumptions.append("The vaccine is leaky, lowering everyone's risk alike at each exposure.")
    for row, group in enumerate(study.groups):
        estimates = [estimate(name, interval.at(row), method, group=group) for name, interval in fit.intervals.items()]
        findings.estimates += estimates
        where = f" in group {quote(group)}" if group else ""
        if fit.converged[row]:
            findings.notes += _limits_of_the_data(study, row, estimates, where)
        else:
            message = (
                f"The fit did not converge{where}, so there are no estimates. The data may be too few for this model."
            )
            findings.notes.append(Note("not_converged", message))
    return findings


def _limits_of_the_data(study: Study, row: int, estimates: list[Estimate], where: str) -> Iterator[Note]:
    reasons: dict[str, list[str]] = {}
    for each in estimates:
        if each.value is None:
            reasons.setdefault(_reason(study, row, each.name), []).append(LABELS[each.name])
    for reason, labels in reasons.items():
        yield Note("not_identified", f"No estimate{where}, because {reason}: {'; '.join(labels)}.")
    if edge := [LABELS[each.name] for each in estimates if _is_on_boundary(each)]:
        yield Note(
            "on_boundary", f"On the edge of what is possible{where}, so the interval is one-sided: {'; '.join(edge)}."
        )
    if open_ended := [LABELS[each.name] for each in estimates if each.low == -math.inf and each.value != -math.inf]:
        yield Note("unbounded_interval", f"The data set no lower limit{where}: {'; '.join(open_ended)}.")


def _is_on_boundary(quantity: Estimate) -> bool:
    """A VE runs from minus infinity to 1, and a chance from 0 to 1."""
    least = -math.inf if quantity.name.startswith("ve") else 0
    return quantity.value in (least, 1)


def _reason(study: Study, row: int, name: str) -> str:
    """The first thing that the households of a replicate lack for an estimate of this quantity."""
    seen = study.outcomes.households[row] > 0
    homes = MemberCounts._make(counts[seen] for counts in study.outcomes.members())
    at_risk = homes.unvaccinated_at_risk + homes.vaccinated_at_risk

    def could_infect(index_cases: Ints, later_cases: Ints) -> bool:
        """Whether any of these cases had a housemate at risk. A later case is one of those at risk themselves."""
        housemates = np.where(index_cases > 0, at_risk, at_risk - 1)
        return bool(((index_cases + later_cases > 0) & (housemates > 0)).any())

    is_ve = name.startswith("ve")
    needs_spread = name != "cpi"
    needs_vaccinated_source = name in ("ve_infectiousness", "ve_total")
    causes = [
        (not seen.any(), "no household could be used"),
        (not homes.all_cases.any(), "nobody fell ill"),
        (needs_spread and (homes.size == 1).all(), "every household has one member"),
        (not at_risk.any(), "everyone was an index case"),
        (not (homes.unvaccinated_at_risk + homes.unvaccinated_index).any(), "nobody was unvaccinated"),
        (is_ve and not (homes.vaccinated_at_risk + homes.vaccinated_index).any(), "nobody was vaccinated"),
        (
            needs_vaccinated_source and not could_infect(homes.vaccinated_index, homes.vaccinated_cases),
            "no vaccinated case had a housemate to infect",
        ),
        (
            needs_spread and not could_infect(homes.unvaccinated_index, homes.unvaccinated_cases),
            "no unvaccinated case had a housemate to infect",
        ),
        (is_ve and not homes.vaccinated_at_risk.any(), "no vaccinated person was at risk"),
        (not homes.unvaccinated_at_risk.any(), "no unvaccinated person was at risk"),
        (not (homes.unvaccinated_cases + homes.vaccinated_cases).any(), "nobody but the index cases fell ill"),
    ]
    return next((text for holds, text in causes if holds), "a range of values fits these households about equally well")
