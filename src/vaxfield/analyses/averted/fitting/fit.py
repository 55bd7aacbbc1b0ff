"""The cases averted in each cell, added up for everyone and for each group."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from vaxfield.analyses.averted.fitting.season import HEADLINE, AvertedFindings, Season
from vaxfield.arrays import Bools, Floats, Ints, renumbered
from vaxfield.cells.options import given_share
from vaxfield.comparison.fitting.notes import some_groups
from vaxfield.comparison.fitting.results import as_counts
from vaxfield.estimation.cohort.risks import number_needed
from vaxfield.estimation.impact import programme
from vaxfield.estimation.interval import Interval, normal_quantile
from vaxfield.findings.estimates import Method, estimate
from vaxfield.findings.notes import Note
from vaxfield.messages import Message, Option, Text
from vaxfield.messages.figures import round_percent
from vaxfield.protocol.protocol import Protocol

_FROM_STATUS = Method(Message("rates of the arms in each period; score interval"))
_FROM_VE = Method(Message("coverage and a known VE; profile score interval"))
_FROM_VE_ALONE = Method(Message("coverage and a known VE; its limits alone"))
_VE_ALONE = "cases_averted_ve_only"
_OF_TARGET = ("cases_averted_at_target", "further_cases_averted")
_NEW_CAMPAIGN = 0.5  # a coverage that falls below this part of itself has begun again
_FEW_CASES = 10


def fit(season: Season, protocol: Protocol[Any]) -> AvertedFindings:
    given = protocol.options["coverage_target"]
    target = None if given is None else given_share(Option("coverage_target"), given)
    peak = _highest(season.series, season.reached)[season.series]
    scale = np.maximum((target or 0) / np.where(peak > 0, peak, np.inf), 1)
    at_target = season.coverage * scale[:, None]
    if season.ve is None:
        assert season.by_status is not None
        averted = programme.averted_by_status(season.by_status)
        averted_at_target = averted * scale
    else:
        at_target[peak == 0, -1] = target or 0  # with no rise to follow, from the first period on
        averted = season.cases * programme.averted_per_case(season.coverage, season.ve[0])
        averted_at_target = season.cases * programme.averted_per_case(season.coverage, season.ve[0], at_target)
    totals = _totals(season, scale, at_target, normal_quantile(protocol.level))
    method = _FROM_STATUS if season.ve is None else _FROM_VE
    estimates = [
        estimate(name, total.at(place), _FROM_VE_ALONE if name == _VE_ALONE else method, group)
        for place, group in enumerate([None, *season.groups_to_fit])
        for name, total in totals.items()
        if target is not None or name not in _OF_TARGET
    ]
    weights = _weights(season, averted)
    by_cell = {"cases_averted": averted} | ({} if target is None else {_OF_TARGET[0]: averted_at_target})
    return AvertedFindings(
        level=protocol.level,
        estimates=estimates,
        headline=HEADLINE,
        notes=[*_notes(season), *(() if target is None else _target_notes(season, peak, target))],
        tables={"series": _series(season, by_cell, weights), "counts": _counts(season)},
        inputs={"coverage_table": season.coverage_table} if season.coverage_table else {},
        season=season,
        target=target,
        averted=averted,
        weights=weights,
    )


def _highest(codes: Ints, values: Floats) -> Floats:
    highest = np.zeros(codes.max() + 1)
    np.maximum.at(highest, codes, values)
    return highest


def _totals(season: Season, scale: Floats, at_target: Floats, z: float) -> dict[str, Interval]:
    """By name, for everyone and then for each group. So with groups, each cell is taken twice."""
    everyone = np.zeros_like(season.group)
    part = np.concatenate([everyone, season.group + 1]) if season.groups_to_fit else everyone
    cell = np.arange(part.size) % everyone.size
    if season.ve is None:
        assert season.by_status is not None
        cells = programme.ByStatus._make(each[cell] for each in season.by_status)
        totals = programme.from_status(cells, scale[cell], part, z)._asdict()
        never_compared = np.bincount(part, cells.n0) == 0
        for total in totals.values():
            total.fill(never_compared, Interval.empty(1))
    else:
        known = season.cases[cell], season.coverage[cell], season.ve[:, cell]
        totals = programme.from_known_ve(*known, at_target[cell], part, z)._asdict()
        if season.has_ve_limits:
            totals[_VE_ALONE] = programme.from_ve_alone(*known, part)
    fraction = totals["prevented_fraction"]
    is_exact = np.isclose(fraction.low, fraction.high, rtol=0, atol=1e-9)  # as at one coverage and an exact VE
    fraction.low[is_exact] = fraction.high[is_exact] = np.nan
    if season.population is not None:
        vaccinated, averted = _vaccinated(season, season.population, cell, part), totals[HEADLINE]
        change_in_risk = Interval.of(*(-each / vaccinated for each in (averted.value, averted.high, averted.low)))
        totals["number_needed_to_vaccinate"] = number_needed(change_in_risk)
    return totals


def _vaccinated(season: Season, population: Floats, cell: Ints, part: Ints) -> Floats:
    """The people that each series had vaccinated at its peak, added up. NaN for nobody, or for several campaigns."""
    series, reached = renumbered(part * (season.series.max() + 1) + season.series[cell]), season.reached[cell]
    order = np.argsort(series, kind="stable")
    earlier, later = order[:-1], order[1:]
    again = (series[earlier] == series[later]) & (
        season.has_long_periods | (reached[later] < _NEW_CAMPAIGN * reached[earlier])
    )
    first = np.unique(series, return_index=True)[1]
    vaccinated = np.bincount(part[first], _highest(series, reached * population[cell]))
    vaccinated[part[later[again]]] = 0
    return np.where(vaccinated > 0, vaccinated, np.nan)


def _weights(season: Season, averted: Floats) -> Floats:
    """Without their sizes, series are weighted by their cases without the programme."""
    if season.by_status:
        return season.by_status.n0 + season.by_status.n1
    if season.population is not None:
        return season.population
    return np.maximum(np.bincount(season.series, season.cases + averted), 1e-9)[season.series]


def _series(season: Season, averted: dict[str, Floats], weights: Floats) -> pl.DataFrame:
    """A row for each group in each period."""
    row = renumbered(season.group * (season.period.max() + 1) + season.period)
    first = np.unique(row, return_index=True)[1]
    groups: list[str | None] = [*season.groups] or [None]
    periods: list[str | None] = [*season.periods.labels] if season.periods else [None]
    with np.errstate(invalid="ignore"):
        coverage = np.bincount(row, weights * season.coverage.sum(axis=1)) / np.bincount(row, weights)
    return pl.DataFrame(
        {
            "group": pl.Series(groups, dtype=pl.String).gather(season.group[first]),
            "period": pl.Series(periods, dtype=pl.String).gather(season.period[first]),
            "cases": as_counts(np.bincount(row, season.cases).astype(float)),
            "coverage": pl.Series(coverage, nan_to_null=True),
            "cases_without_vaccine": np.bincount(row, season.cases + averted[HEADLINE]),
            **{name: np.bincount(row, each) for name, each in averted.items()},
        }
    )


def _counts(season: Season) -> pl.DataFrame:
    cases = as_counts(np.bincount(season.group, season.cases).astype(float))
    return pl.DataFrame({"group": pl.Series(season.groups or [None], dtype=pl.String), "cases": cases})


def _notes(season: Season) -> Iterator[Note]:
    if season.cases.sum() < _FEW_CASES:
        yield Note("few_cases", Message("There are under {few} cases, so the intervals are rough.", few=_FEW_CASES))
    if season.ve is not None and not season.has_ve_limits:
        message = Message(
            "VE was taken as exact, though its error is usually the largest. Give its interval with {low} and {high}.",
            low=Option("ve_low"),
            high=Option("ve_high"),
        )
        yield Note("ve_exact", message, Message("VE is taken as exact, so the intervals are too narrow"))


def _target_notes(season: Season, peak: Floats, target: float) -> Iterator[Note]:
    def where(chosen: Bools) -> Text:
        in_group = np.bincount(season.group, chosen) > 0
        return some_groups(season.groups, in_group) if season.groups else Message("this population")

    if (met := peak >= target).any():
        message = Message(
            "Where coverage had already reached {target}, in {groups}, it was left as it was.",
            target=round_percent(target),
            groups=where(met),
        )
        yield Note("target_met", message)
    if (nobody := peak == 0).any() and season.ve is None:
        message = Message(
            "Where nobody was vaccinated, in {groups}, the counts show no VE, so the target adds nothing. Give {ve}.",
            groups=where(nobody),
            ve=Option("ve"),
        )
        yield Note(
            "target_without_rise", message, Message("the target leaves out those among whom nobody was vaccinated")
        )
    elif nobody.any() and season.periods:
        message = Message(
            "Where nobody was vaccinated, in {groups}, the target was taken to hold from the first period on.",
            groups=where(nobody),
        )
        yield Note("target_without_rise", message)
