"""The likelihood of onset days, with what it assumes about follow-up."""

import math
from typing import Any

import numpy as np
import polars as pl

from vaxfield.analyses.households.data import Study
from vaxfield.analyses.households.findings import HouseholdFindings, from_fit
from vaxfield.errors import InputError
from vaxfield.estimation.households.fit import QUANTITIES, HouseholdFit
from vaxfield.estimation.households.onsets import OnsetModel, Timing
from vaxfield.findings.blocks import Grid, Paragraph
from vaxfield.findings.estimates import estimate
from vaxfield.findings.formats import count, counted, percent
from vaxfield.findings.notes import Note

_DISPERSED = 1.2  # usual in 300 households with exponential infectious periods, and rare with fixed ones
_ONSET_METHOD = "onset days; profile likelihood, widened for clustering"


def by_onsets(study: Study, timing: Timing, community: bool, level: float) -> HouseholdFindings:
    """Rampey's likelihood, with the daily chances of transmission."""
    people, ascertained, notes = study.people, study.sampling != "all", []
    if people is None or not people.case.any() or np.isnan(people.onset[people.case]).any():
        raise InputError(
            "--method onset needs a row for each person, with some cases and their onset days. "
            "Name that column with --onset."
        )
    community = community or study.sampling != "index"
    if study.sampling == "with-case":
        people = people._replace(index_case=people.onset == people.earliest_onset(people.case))
    if np.isnan(people.end).all():
        over = 0 if community else timing.incubation.size + timing.infectiousness.size + abs(timing.first_day)
        people = people._replace(end=np.full_like(people.end, np.nanmax(people.onset) + over))
        when = "on the day of the last onset" if community else "after all chains had"
        notes.append(
            Note(
                "followup_assumed",
                f"Follow-up was taken to have ended {when}{' ended' * (not community)}. If not, give --followup-end.",
            )
        )
    if np.isnan(people.start).all() and not ascertained:
        people = people._replace(start=np.full_like(people.end, np.nanmin(people.onset) - timing.incubation.size + 1))
        message = (
            "The risk from the community was taken to start one longest incubation period before the first onset. "
            "If not, give --followup-start."
        )
        notes.append(Note("followup_assumed", message))
    model = OnsetModel(people, len(study.groups), timing, ascertained=ascertained, community=community)
    fit = HouseholdFit(model, list(QUANTITIES), level, community=community, vaccine=study.vaccine)
    found = from_fit(study, fit, _ONSET_METHOD)
    if early := (model.coprimary & (people.replicate == 0)).sum():
        notes.append(
            Note(
                "coprimary_cases",
                f"{counted(early, 'case')} came too soon to have been infected by "
                "the first, and counted as co-primary.",
            )
        )
    if odd := (model.unexplained & (people.replicate == 0)).sum():
        remedy = (
            "Check --followup-start and --incubation."
            if community
            else "Check --incubation and --infectiousness, or give --community."
        )
        notes.append(
            Note(
                "unexplained_cases",
                f"No source in the model explains {counted(odd, 'case')}, which counted "
                f"as sources but not as outcomes. {remedy}",
            )
        )
    if fit.converged[0] and fit.dispersion[0] > _DISPERSED:
        message = (
            "Households differ in their spread more than this model expects, as when some cases are infectious for far "
            "longer than others. The VEs are then a few points too low, and even the widened intervals fall a little "
            "short. If the outbreak is over, prefer --method final-size --cv 1."
        )
        notes.append(Note("cases_differ", message))
    days = timing.first_day + np.arange(timing.infectiousness.size)
    rows: list[tuple[Any, ...]] = []
    for row, group in enumerate(study.groups):
        escape = 1 - np.array(fit.intervals["sar"].at(row)[:3])
        rows += [
            (group, int(day), *(1 - escape**share).tolist())
            for day, share in zip(days, timing.infectiousness, strict=True)
        ]
        if community:
            daily = 1 - (1 - np.array(fit.intervals["cpi"].at(row)[:3])) ** (1 / model.community_days[row])
            found.estimates.append(estimate("cpi_daily", daily.tolist(), _ONSET_METHOD, group))
    schema = {"group": pl.String, "day": pl.Int64, **dict.fromkeys(("probability", "low", "high"), pl.Float64)}
    found.tables["daily_transmission"] = pl.DataFrame(rows, schema, orient="row").fill_nan(None)
    cells = [
        (str(day), percent(chance)) for group, day, chance, _, _ in rows if group is None and not math.isnan(chance)
    ]
    found.blocks += [
        Grid("Daily chance of infecting a housemate, both unvaccinated", ("Day since onset", "Chance"), cells)
    ] * bool(cells)
    found.blocks += [Paragraph(f"The CPI is over a mean of {count(model.community_days[0])} days at risk.")] * community
    found.notes += notes
    return found
