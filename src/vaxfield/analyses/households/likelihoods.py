"""The two likelihood methods: run one, and say what it could not estimate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from vaxfield.analyses.households.data import Study
from vaxfield.errors import InputError, quote
from vaxfield.estimation.households.final_size import FinalSizeModel, goodness_of_fit, observed_and_expected
from vaxfield.estimation.households.fit import QUANTITIES, HouseholdFit
from vaxfield.estimation.households.onsets import OnsetModel, Timing
from vaxfield.results.formats import count, counted, p_value, percent
from vaxfield.results.records import Block, Estimate, Grid, Note, Paragraph, estimate

_ONSET_METHOD = "onset days; profile likelihood, widened for clustering"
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
class Findings:
    """What a method found, with the blocks that only it has."""

    estimates: list[Estimate] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)


def by_final_size(study: Study, cv: float, community: bool, level: float) -> Findings:
    """Longini and Koopman's likelihood, with observed against expected final sizes."""
    model, community = (
        FinalSizeModel(study.outcomes, cv=cv, with_case=study.sampling == "with-case"),
        community or study.sampling != "index",
    )
    fit = HouseholdFit(model, list(QUANTITIES), level, community=community, vaccine=study.vaccine)
    found, sizes, tests = _from_fit(study, fit, "final sizes; profile likelihood"), [], []
    for row, group in enumerate(study.groups):
        if fit.converged[row] and study.outcomes.households[row].any():
            table = observed_and_expected(model, fit.parameters[row], row)
            sizes += [
                (group, *labels, int(seen), mean)
                for labels, seen, mean in zip(*(x.tolist() for x in table), strict=True)
            ]
            tests += [(group, *test) for test in [goodness_of_fit(table, 1 + community)] if test]
    whole = dict.fromkeys(("household_size", "index_cases", "cases", "observed"), pl.Int64)
    found.tables["final_sizes"] = pl.DataFrame(
        sizes, {"group": pl.String, **whole, "expected": pl.Float64}, orient="row"
    )
    schema = {"group": pl.String, "chi_square": pl.Float64, "degrees_of_freedom": pl.Int64, "p_value": pl.Float64}
    found.tables["fit"] = pl.DataFrame(tests, schema, orient="row")
    shown = (
        found.tables["final_sizes"]
        .filter(pl.col("group").is_null())
        .drop("group")
        .group_by("household_size", "cases")
        .sum()
        .sort("household_size", "cases")
    )
    rows = [
        (str(size), str(cases), count(seen), f"{mean:,.1f}")
        for size, cases, seen, mean in shown.select("household_size", "cases", "observed", "expected").rows()
        if seen or mean >= 0.05
    ]
    found.blocks += [
        Grid("Households by final size", ("Members", "Cases", "Observed", "Expected"), rows, labels=2)
    ] * bool(rows)
    period = f"a gamma infectious period (cv {cv:g})" if cv else "a fixed infectious period"
    overall = [
        f"chi-square {x:.2f} on {counted(df, 'degree')} of freedom, {p_value(p)}"
        for group, x, df, p in tests
        if group is None
    ]
    found.blocks.append(
        Paragraph(f"Test of fit, with {period}: {overall[0] if overall else 'too few households for one'}.")
    )
    if poor := [quote(group) if group else "all households" for group, _, _, p in tests if p < 0.05]:
        message = (
            f"The model fits poorly in {', '.join(poor[:8])}, so the intervals may be too narrow. "
            "Households may differ in "
            "risk or immunity, or cases in how infectious they are. Try --cv 1, or --by."
        )
        found.notes.append(Note("poor_fit", message))
    return found


def by_onsets(study: Study, timing: Timing, community: bool, level: float) -> Findings:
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
    found = _from_fit(study, fit, _ONSET_METHOD)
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


def _from_fit(study: Study, fit: HouseholdFit, method: str) -> Findings:
    found = Findings()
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
