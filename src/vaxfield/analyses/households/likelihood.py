"""What either likelihood gives, and why it could not give more."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vaxfield.analyses.households.data import Study
from vaxfield.analyses.households.findings import LABELS, OVERALL, HouseholdFindings
from vaxfield.analyses.households.groups import CommonVEs, lead_with_common, small_groups
from vaxfield.analyses.shared.phrases import some_groups
from vaxfield.arrays import Ints
from vaxfield.estimation.households.common import CommonFit
from vaxfield.estimation.households.fit import QUANTITIES, HouseholdFit, Model
from vaxfield.estimation.households.outcomes import MemberCounts
from vaxfield.findings.estimates import Estimate, estimate
from vaxfield.findings.notes import Note

_NO_ONE_VALUE = "a range of values fits these households about equally well"


class Fits(NamedTuple):
    """The fit of each replicate by itself, and with groups and a vaccine, that of their common VEs."""

    separate: HouseholdFit
    common: CommonFit | None

    @classmethod
    def of(cls, model: Model, study: Study, level: float, *, community: bool) -> "Fits":
        """Fit them."""
        separate = HouseholdFit(model, list(QUANTITIES), level, community=community, vaccine=study.vaccine)
        if study.grouped and study.vaccine:
            return cls(separate, CommonFit(model, study.group_rows, level, community=community))
        return cls(separate, None)


def from_fits(study: Study, fits: Fits, method: str) -> HouseholdFindings:
    """The estimates, overall and by group, with notes on those that are missing or one-sided."""
    fit, common = fits
    findings = HouseholdFindings()
    if "cpi" not in fit.intervals:
        findings.assumptions.append("Nobody else was infected from the community; --community estimates that.")
    if study.vaccine:
        findings.assumptions.append("The vaccine is leaky, lowering everyone's risk alike at each exposure.")
    by_row = [
        [estimate(name, interval.at(row), method, group=group) for name, interval in fit.intervals.items()]
        for row, group in enumerate(study.groups)
    ]
    findings.estimates = [each for estimates in by_row for each in estimates]
    if common:
        label = f"{method}; common to the groups"
        lead_with_common(findings, study, CommonVEs(common.intervals, common.spreads, common.used, label))
        findings.notes += small_groups(study, common.used)
        ves = [each for each in findings.headline() if each.name in common.intervals]
        findings.notes += _limits(study, OVERALL, ves, converged=common.converged, within_groups=True)
        by_row[OVERALL] = [each for each in by_row[OVERALL] if each.name not in common.intervals]
    limits = [list(_limits(study, row, each, converged=fit.converged[row])) for row, each in enumerate(by_row)]
    findings.notes += limits[OVERALL]
    findings.notes += _notes_on_groups([group for group in study.groups if group is not None], limits[1:])
    return findings


def _notes_on_groups(groups: list[str], limits: list[list[Note]]) -> Iterator[Note]:
    """Groups with the same lack share one note."""
    for limit in dict.fromkeys(each for of_group in limits for each in of_group):
        where = some_groups(groups, np.array([limit in of_group for of_group in limits]))
        yield Note(limit.code, f"In {where}, {limit.message[0].lower()}{limit.message[1:]}")


def _limits(
    study: Study, row: int, estimates: list[Estimate], *, converged: bool, within_groups: bool = False
) -> Iterator[Note]:
    if not converged:
        fit = "The fit of common VEs" if within_groups else "The fit"
        yield Note("not_converged", f"{fit} did not converge, so it gives no estimates. The data may be too few.")
        return
    reasons: dict[str, list[str]] = {}
    for each in estimates:
        if each.value is None:
            reason = _reason(study, row, each.name)
            if within_groups and reason == _NO_ONE_VALUE:
                reason += " once each group has its own risk"
            reasons.setdefault(reason, []).append(LABELS[each.name])
    for reason, labels in reasons.items():
        yield Note("not_identified", f"There is no estimate, because {reason}: {'; '.join(labels)}.")
    if edge := [LABELS[each.name] for each in estimates if _is_on_boundary(each)]:
        message = f"These are on the edge of what is possible, so their intervals are one-sided: {'; '.join(edge)}."
        yield Note("on_boundary", message)
    if open_ended := [LABELS[each.name] for each in estimates if each.low == -math.inf and each.value != -math.inf]:
        yield Note("unbounded_interval", f"The data set no lower limit: {'; '.join(open_ended)}.")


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
    return next((text for holds, text in causes if holds), _NO_ONE_VALUE)
