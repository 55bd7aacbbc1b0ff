"""The daily chance of infecting a housemate that an attack rate implies (Hernandez-Suarez and Castillo-Chavez 3.16)."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from vaxfield.analyses.households.findings import CRUDE, HouseholdFindings
from vaxfield.arrays import Floats
from vaxfield.findings.blocks import Grid, Paragraph
from vaxfield.findings.estimates import Estimate, estimate
from vaxfield.findings.formats import with_interval
from vaxfield.numerics.fixed_point import mean_if_varying

_INFECTIOUS_DAYS = (2, 3, 4, 5, 7, 10, 14, 21)
_TITLE = "Daily chance that a case infects a given housemate"
_MEANING = (
    "These data do not show how long a case is infectious, so read the row of your disease's mean period. The chance "
    "is taken to be the same on each of those days, and rests on all households together, with no adjustment."
)


class _Contacts(NamedTuple):
    """Housemates of one arm, or of any if it is None, and the hazard that a case puts on one over a mean period."""

    arm: str | None
    hazard: Floats  # the estimate and its two limits, with NaN where there is none


def add_daily_chances_of_attack_rates(findings: HouseholdFindings) -> None:
    """From the secondary attack rate of each arm of contacts, whoever the primary case was."""
    rates = [each for each in findings.estimates if each.name == "sar" and each.group is None]
    by_arm = [rate for rate in rates if rate.arm] or rates
    _add(findings, [_Contacts(rate.arm, _hazard(rate, cv=0)) for rate in by_arm], _MEANING)


def add_daily_chances_of_final_sizes(findings: HouseholdFindings, given_cv: float | None) -> None:
    """From the fit that ignores groups and covariates. A `given_cv` of None was estimated."""
    overall = {each.name: each for each in findings.estimates if each.group is None and each.arm is None}

    def crude(name: str) -> float:
        value = overall.get(name + CRUDE, overall[name]).value
        return math.nan if value is None else value

    hazard, meaning = _hazard(overall["sar"], crude("cv") if given_cv is None else given_cv), _MEANING
    if given_cv is None:
        hazard = _without_limits(hazard)
        meaning += " It has no interval, because the cv is estimated too."
    if "ve_susceptibility" not in overall:
        _add(findings, [_Contacts(None, hazard)], meaning)
        return
    with np.errstate(invalid="ignore"):
        of_vaccinated = _without_limits(hazard * (1 - crude("ve_susceptibility")))
    meaning += (
        " The case is unvaccinated. A vaccinated housemate's chance follows from the leaky VE for susceptibility."
    )
    _add(findings, [_Contacts("unvaccinated", hazard), _Contacts("vaccinated", of_vaccinated)], meaning)


def _hazard(sar: Estimate, cv: float) -> Floats:
    """The hazard that gives this attack rate, over a fixed or gamma infectious period."""
    with np.errstate(divide="ignore", over="ignore"):
        return mean_if_varying(-np.log1p(-np.array([sar.value, sar.low, sar.high], float)), cv)


def _without_limits(hazard: Floats) -> Floats:
    return np.array([hazard[0], math.nan, math.nan])


def _add(findings: HouseholdFindings, contacts: list[_Contacts], meaning: str) -> None:
    if all(math.isnan(each.hazard[0]) for each in contacts):
        return
    rows, cells = [], []
    for days in _INFECTIOUS_DAYS:
        chances = [(-np.expm1(-each.hazard / days)).tolist() for each in contacts]
        rows += [(days, each.arm, *chance) for each, chance in zip(contacts, chances, strict=True)]
        cells.append([str(days), *(with_interval(estimate("", chance, "")) for chance in chances)])
    schema = {"infectious_days": pl.Int64, "contact": pl.String} | dict.fromkeys(
        ("probability", "low", "high"), pl.Float64
    )
    findings.tables["transmission"] = pl.DataFrame(rows, schema, orient="row").fill_nan(None)
    header = ["Days infectious", *(f"{(each.arm or 'any').capitalize()} housemate" for each in contacts)]
    findings.blocks += [Grid(_TITLE, header, cells, detail=True), Paragraph(meaning, detail=True)]
