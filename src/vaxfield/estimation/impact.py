"""R0, and what follows from it, from the final size of one outbreak (Cintrón-Arias et al. 1998).

An unvaccinated person's exposure was Λ = R0 × (the cases' total infectious time) / N. Three things
are uncertain, independently: Λ, the risk of the vaccinated where VE is not known, and that total
time. Each is moved by a standard normal score, and an interval is the range of the quantity over
all scores that are no further than z from the estimate. That is the profile of the score test, and
to first order it adds cv² / cases to the binomial variance of ln R0.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.estimation.interval import Interval, normal_quantile, wilson
from vaxfield.model.groups import with_unvaccinated
from vaxfield.model.vaccine import action_responses
from vaxfield.numerics.roots import find_root
from vaxfield.theory.final_size import cases_without_vaccine
from vaxfield.theory.thresholds import needed_coverage, reachable

QUANTITIES = ("r0", "cases_without_vaccine", "cases_averted", "pve", "critical_coverage")


class Outbreaks(NamedTuple):
    """One number for each outbreak. `c1`, the vaccinated among the cases, is NaN where unknown."""

    n1: Floats
    n0: Floats
    cases: Floats
    c1: Floats
    infected: Floats  # infectious at the start, and in no other count


class Impact(NamedTuple):
    """The quantities, and the reproduction number that the outbreak itself had."""

    r0: Interval
    cases_without_vaccine: Interval
    cases_averted: Interval
    pve: Interval
    critical_coverage: Interval
    r_vaccinated: Interval
    efficacy: Floats


def impact_estimating_ve(outbreaks: Outbreaks, action: str, cv: float, level: float) -> Impact:
    """With VE from the same counts. The unvaccinated then fix Λ, so R0 is the same under both actions."""
    n1, n0, cases, c1, infected = outbreaks
    n0 = np.where(cases > c1, n0, np.nan)  # without an unvaccinated case, Λ = 0 would explain no case at all
    z, sources = normal_quantile(level), np.maximum(infected + cases, 1)
    scale = (n0 + n1 + infected) / sources

    def r0(z0: Floats, z_time: Floats) -> Floats:
        value: Floats = -np.log1p(-wilson(cases - c1, n0, z0)) * scale * np.exp(z_time * cv / np.sqrt(sources))
        return value

    def efficacy(z0: Floats, z1: Floats) -> Floats:
        p0, p1 = wilson(cases - c1, n0, z0), wilson(c1, n1, z1)
        return 1 - (np.log1p(-p1) / np.log1p(-p0) if action == "leaky" else p1 / p0)

    with np.errstate(all="ignore"):
        spread = _span(r0, 2, z, cases.size)
        ve = _span(lambda z0, z1: efficacy(z0, -z1), 2, z, cases.size)
        needed = _span(lambda z0, z1, z_time: needed_coverage(r0(z0, z_time), efficacy(z0, z1)), 3, z, cases.size)
    return _consequences(outbreaks, spread, needed, ve.value, harmless=(ve.low >= 0) | (n1 == 0))


def impact_given_ve(outbreaks: Outbreaks, action: str, efficacy: Floats, cv: float, level: float) -> Impact:
    """With VE known. Only the total of cases then tells of Λ. NaN where that total is impossible."""
    n1, n0, cases, c1, infected = outbreaks
    people = np.maximum(n0 + n1, 1)
    responses = action_responses(action, efficacy)
    share, susceptibility, _ = with_unvaccinated(responses, n1 / people)
    most = people * (share * (susceptibility > 0)).sum(axis=0)
    full = np.isclose(cases, most, rtol=1e-13, atol=1e-9)
    rows = np.flatnonzero((cases > 0) & ((cases < most) | full))

    def score(log_exposure: Floats, at: Ints) -> Floats:
        exposure, arms = np.exp(log_exposure), np.stack([n0[at], n1[at]])
        hazards = responses[1][:, at] * exposure
        risk = np.stack([-np.expm1(-exposure), (responses[0][:, at] * -np.expm1(-hazards)).sum(axis=0)])
        escape = np.stack([np.exp(-exposure), (responses[0][:, at] * np.exp(-hazards)).sum(axis=0)])
        few = 2 * cases[at] < people[at]  # subtract whichever side loses no digits
        gap = np.where(few, (arms * risk).sum(axis=0) - cases[at], people[at] - cases[at] - (arms * escape).sum(axis=0))
        statistic: Floats = gap / np.sqrt(np.maximum((arms * risk * escape).sum(axis=0), 1e-300))
        return statistic

    # How infectious the cases were in all, and the variance of the logarithm of that.
    vaccinated_infectivity = (responses[0] * responses[2]).sum(axis=0)
    split = np.where(np.isnan(c1), cases * n1 / people, c1)
    sources = np.maximum(infected + cases - split * (1 - vaccinated_infectivity), 1e-300)
    variance = cv**2 * (infected + cases - split * (1 - vaccinated_infectivity**2))
    variance += np.isnan(c1) * (1 - vaccinated_infectivity) ** 2 * split * n0 / people
    log_se = np.minimum(np.sqrt(variance) / sources, 100)

    def r0(z0: Floats, z_time: Floats) -> Floats:
        def gap(x: Floats, at: Ints) -> Floats:
            return score(x, at) - z0[at]

        exposure, start = np.full(cases.size, np.nan), np.log(cases[rows] / most[rows])
        at_start = gap(start, rows)
        exposure[rows] = np.exp(find_root(gap, rows, start, at_start, start - 0.5 * np.sign(at_start), (-40, 14)))
        exposure[full & (cases > 0) & (z0 >= 0)] = np.inf
        value: Floats = exposure * (people + infected) / sources * np.exp(z_time * log_se)
        return np.where(sources < 1e-200, np.nan, value)

    with np.errstate(over="ignore"):
        spread = _span(r0, 2, normal_quantile(level), cases.size)
    needed = Interval.of(*(needed_coverage(x, efficacy) for x in spread[:3]))
    return _consequences(outbreaks, spread, needed, efficacy, harmless=np.ones(cases.size, dtype=bool))


def combined(impact: Impact, cases: Floats) -> dict[str, Interval]:
    """Totals over the outbreaks that have an estimate. Being independent, their errors add in squares."""
    known = ~np.isnan(impact.r0.value)
    value, low, high, _ = (x[known] for x in impact.cases_without_vaccine)
    total = value.sum(keepdims=True) if known.any() else np.full(1, np.nan)
    expected = Interval.of(total, total - math.hypot(*(value - low)), total + math.hypot(*(high - value)))
    return _prevented(expected, cases[known].sum(keepdims=True))


def _consequences(outbreaks: Outbreaks, r0: Interval, needed: Interval, efficacy: Floats, harmless: Bools) -> Impact:
    n1, n0, cases, _, infected = outbreaks
    value, low, high = (cases_without_vaccine(x, n0 + n1, infected) for x in r0[:3])
    # Near R0 = 1 the major outbreak shrinks to nothing, but taking away a vaccine that does no harm
    # cannot make an outbreak smaller than it was.
    expected = Interval.of(value, np.where(harmless, np.maximum(low, np.minimum(cases, value)), low), high)
    with np.errstate(invalid="ignore"):
        spreading = 1 - np.where(n1 > 0, efficacy * n1 / np.maximum(n0 + n1, 1), 0)
        effective = Interval.of(*(x * spreading for x in r0[:3]))
    coverage = Interval.of(*(reachable(x) for x in needed[:3]))
    return Impact(
        r0=r0, critical_coverage=coverage, r_vaccinated=effective, efficacy=efficacy, **_prevented(expected, cases)
    )


def _prevented(expected: Interval, cases: Floats) -> dict[str, Interval]:
    with np.errstate(all="ignore"):
        return {
            "cases_without_vaccine": expected,
            "cases_averted": Interval.of(*(x - cases for x in expected[:3])),
            "pve": Interval.of(*(1 - cases / x for x in expected[:3])),
        }


def _span(quantity: Callable[..., Floats], scores: int, z: float, size: int) -> Interval:
    """A quantity at scores of 0, and its range on the sphere of radius z. It must rise with all but the first."""
    centre = quantity(*np.zeros((scores, size)))
    limits = []
    for side in (-1.0, 1.0):

        def height(angles: Floats, side: float = side) -> Floats:
            rest = [1.0] if scores == 2 else [np.cos(angles[1]), np.sin(angles[1])]
            point = [np.cos(angles[0]), *(np.sin(angles[0]) * x for x in rest)]
            return side * quantity(*(side * z * x for x in point))

        limits.append(side * np.maximum(_summit(height, scores - 1, size), side * centre))
    return Interval.of(centre, *limits)


def _summit(height: Callable[[Floats], Floats], angles: int, size: int) -> Floats:
    """The greatest height, by a compass search with a shrinking step, which infinite heights do not upset."""
    place = np.tile(np.array([[np.pi / 2], [np.pi / 4]])[:angles], size)
    best = np.fmax(height(place), -np.inf)
    for step in np.pi / 3 * 0.6 ** np.arange(13):
        for move in np.concatenate([np.eye(angles), -np.eye(angles)]):
            trial = place + step * move[:, None]
            found = height(trial)
            better = found > best
            place, best = np.where(better, trial, place), np.where(better, found, best)
    return best
