"""Fit a household study by the method that its protocol names."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from vaxfield.analyses.households.fitting.findings import HouseholdFindings, Study
from vaxfield.analyses.households.fitting.secondary import by_secondary_attack
from vaxfield.arrays import Floats
from vaxfield.estimation.households.kinds import LARGEST_CV
from vaxfield.findings.estimates import Estimate, estimate
from vaxfield.findings.notes import Note
from vaxfield.findings.tables import Step, WordedTable
from vaxfield.messages import Message, Option, Quoted
from vaxfield.numerics.fixed_point import mean_if_varying
from vaxfield.protocol.checks import checked_cv
from vaxfield.protocol.protocol import Protocol
from vaxfield.study_data import UNVACCINATED, VACCINATED_ARM

ESTIMATE = "estimate"
_INFECTIOUS_DAYS = (2, 3, 4, 5, 7, 10, 14, 21)
_HEADLINES = ("ve_susceptibility", "ve_sar", "sar")


def fit(study: Study, protocol: Protocol[Any]) -> HouseholdFindings:
    options = protocol.options
    if options["method"] == "secondary-attack":
        findings = by_secondary_attack(study, options["window"], protocol.level)
    else:
        findings = _by_likelihood(study, protocol)
    if findings.onsets is None:
        findings = _with_daily_chances(findings)
    if options["sampling"] is None and study.sampling == "all":
        findings = findings.plus(notes=_contacts_only(findings))
    return replace(
        findings,
        headline=next(name for name in _HEADLINES if name in findings),
        inputs={"method": options["method"], "sampling": study.sampling},
        sampling_given=options["sampling"] is not None,
    )


def _by_likelihood(study: Study, protocol: Protocol[Any]) -> HouseholdFindings:
    """The likelihoods load Numba, for which `describe` need not wait unless a table is of households."""
    from vaxfield.analyses.households.fitting.final_size import by_final_size
    from vaxfield.analyses.households.fitting.onsets import by_onsets, read_timing

    options, level = protocol.options, protocol.level
    community = options["community"] or study.sampling != "index"
    if options["method"] == "final-size":
        findings = by_final_size(study, _read_cv(options["cv"]), level, community=community)
    else:
        timing, assumed = read_timing(options["incubation"], options["infectiousness"])
        findings = by_onsets(study, timing, _read_cv(options["cv"]), level, community=community)
        findings = replace(findings, notes=[*assumed, *findings.notes])
    if index_cases := study.totals.index_cases:
        sources = Step(Message("index cases, who count only as sources of infection"), index_cases, index_cases)
        return replace(findings, uninformative=[sources])
    return findings


def _read_cv(given: float | str | None) -> float | None:
    """None if it is to be estimated."""
    if isinstance(given, str) and given.strip().casefold() == ESTIMATE:
        return None
    return checked_cv(given or 0, most=LARGEST_CV)


def _contacts_only(findings: HouseholdFindings) -> Iterator[Note]:
    """A file without its index cases looks like one of households that were followed whether or not they had a case."""
    sar = findings["sar"]
    cpi = findings["cpi"].value if "cpi" in findings else None
    unclustered = sar.value is not None and ((sar.low or 0) < 0.005 or (cpi is not None and sar.value < cpi / 3))
    header = findings.study.contact_column
    if header or unclustered:
        column = Message("it has the column {column}", column=Quoted(header))
        message = Message(
            "The file marks no index case, some of its households have no case, and {sign}. If it lists only the "
            "contacts, the secondary attack rate is far too low: add a row for each index case, and mark it with "
            "{option}.",
            sign=column if header else Message("its cases hardly cluster in households"),
            option=Option("index"),
        )
        yield Note("contacts_only", message)


def _with_daily_chances(findings: HouseholdFindings) -> HouseholdFindings:
    """The daily chance of infecting a housemate that a SAR implies (Hernandez-Suarez and Castillo-Chavez 3.16)."""
    hazards = _hazards(findings)
    if all(math.isnan(hazard[0]) for hazard in hazards.values()):
        return findings
    by_period = {
        days: [estimate("", (-np.expm1(-hazard / days)).tolist(), "", arm=arm) for arm, hazard in hazards.items()]
        for days in _INFECTIOUS_DAYS
    }
    rows = [(days, each.arm, each.value, each.low, each.high) for days, own in by_period.items() for each in own]
    chances = dict.fromkeys(("probability", "low", "high"), pl.Float64)
    frame = pl.DataFrame(rows, {"infectious_days": pl.Int64, "contact": pl.String, **chances}, orient="row")
    table = WordedTable(frame, {"contact": [arm for _, arm, *_ in rows]})
    return replace(findings, daily_chances=by_period).plus(transmission=table)


def _hazards(findings: HouseholdFindings) -> dict[str | None, Floats]:
    """By a housemate's arm, the hazard from one case over a mean infectious period, and its two limits.

    Groups and covariates are ignored. A hazard that rests on an estimated cv or on VE has no limits.
    """

    def hazard(sar: Estimate, cv: float) -> Floats:
        return mean_if_varying(-np.log1p(-np.array([sar.value, sar.low, sar.high], float)), cv)

    def crude(name: str) -> float:
        value = findings.crude(name).value
        return math.nan if value is None else value

    has_status, value_only = findings.study.has_status, np.array([1, math.nan, math.nan])
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        if findings.final_sizes is None:
            arms = (UNVACCINATED, VACCINATED_ARM) if has_status else (None,)
            return {arm: hazard(findings["sar", None, arm], cv=0) for arm in arms}
        cv = findings.final_sizes.cv
        usual = hazard(findings["sar"], crude("cv")) * value_only if cv is None else hazard(findings["sar"], cv)
        if not has_status:
            return {None: usual}
        return {UNVACCINATED: usual, VACCINATED_ARM: usual * (1 - crude("ve_susceptibility")) * value_only}
