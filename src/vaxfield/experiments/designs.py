"""Each study design: the data that it would collect from a block of runs, and its estimators beside their truths."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from vaxfield.arrays import Bools, Floats
from vaxfield.errors import InputError, choice
from vaxfield.estimation import screening
from vaxfield.estimation.cohort.counts import Cohorts
from vaxfield.estimation.cohort.estimators import COMPARISONS, HEADLINE, CohortEstimates
from vaxfield.estimation.cohort.exposure import exposure_ratio
from vaxfield.estimation.cohort.summary import summary
from vaxfield.estimation.impact import Outbreaks, impact_estimating_ve, impact_given_ve
from vaxfield.estimation.interval import Interval
from vaxfield.experiments.check import Check
from vaxfield.model.groups import Groups
from vaxfield.model.vaccine import ACTIONS, suffixed
from vaxfield.simulation.engines import Batch, Job, by_household
from vaxfield.theory.final_size import final_size
from vaxfield.theory.thresholds import critical_coverage

DESIGNS = ("cohort", "screening", "impact", "households", "onset")


def suited_designs(job: Job) -> list[str]:
    """The designs whose assumptions a scenario meets, the most natural first."""
    population, keys = job.population, job.keys
    if not isinstance(population, Groups):
        steady = not population.community_hazard or population.community_period >= keys.stop.time
        return ["households", *["onset"] * bool(keys.disease.latent_period and steady and not population.between_rate)]
    outside, finished = population.community_hazard.any(), job.engine in ("generations", "branching")
    if population.reproduction_number() < 1 and not outside and not population.strata:
        return ["screening", "cohort"]
    return ["cohort", *["impact"] * (len(population.names) == 1 and finished and not outside)]


def check_arms(job: Job) -> None:
    """A study of groups needs both arms. One of households can still tell of transmission."""
    coverage = job.population.coverage
    if job.engine != "households" and (coverage.max() == 0 or coverage.min() == 1):
        raise InputError(
            "Nobody or everybody is vaccinated in this scenario, so there is no VE to study. Set a coverage between."
        )


def check_design(job: Job, design: str) -> str:
    """Any design may be tried on any scenario that has its data, which is how its limits are found."""
    groups = job.population if isinstance(job.population, Groups) else None
    if choice("design", design, DESIGNS) in ("households", "onset") and groups:
        raise InputError(f"--design {design} needs a scenario with [households].")
    if design == "onset" and job.keys.disease.latent_period is None:
        raise InputError("--design onset needs disease.latent_period, which is its incubation period.")
    if design in ("cohort", "screening") and not groups and not 0 < job.population.coverage.mean() < 1:
        raise InputError(f"--design {design} needs both vaccinated and unvaccinated people.")
    if design == "impact" and not (groups and len(groups.names) == 1):
        raise InputError("--design impact needs a scenario with one group.")
    return design


def checks(job: Job, design: str, block: Batch, level: float) -> Iterator[Check]:
    """The estimators of one design, on one block of runs."""
    if design in ("households", "onset"):
        from vaxfield.experiments.household_designs import household_checks  # loads Numba

        return household_checks(job, design, block, level)
    return {"cohort": _cohort, "screening": _screening, "impact": _impact}[design](job, block, level)


def true_efficacy(job: Job) -> float:
    """The mean VE for susceptibility of those who are vaccinated."""
    share, susceptibility, _ = job.population.responses
    vaccinated = job.population.at_risk * job.population.coverage
    each = np.broadcast_to(1 - (share * susceptibility).sum(axis=0), vaccinated.shape)
    return float(np.average(each, weights=vaccinated if vaccinated.any() else None))


def _cohort(job: Job, block: Batch, level: float) -> Iterator[Check]:
    population, counts = job.population, block.four_counts()
    if isinstance(population, Groups) and population.strata:
        yield from _unequal_exposure(job, population, block, level)
        return
    if not isinstance(population, Groups) and block.persons:  # each household is a group
        kind, onset, index_case = block.persons
        chosen = [(index_case == 0) & arm & ill for arm in (kind > 0, kind == 0) for ill in (np.isfinite(onset), True)]
        c1, n1, c0, n0 = (by_household(population, x).astype(float) for x in chosen)
        counts = (c1, n1, c0, n0)
    estimates = CohortEstimates(Cohorts(*counts, np.ones_like(counts[0])), level)
    for name in HEADLINE + COMPARISONS * (counts[0].shape[1] > 1):
        yield Check(name, None, true_efficacy(job), partial(estimates.__getitem__, name))


def _unequal_exposure(job: Job, groups: Groups, block: Batch, level: float) -> Iterator[Check]:
    """Rahman's six estimators, with each response of the vaccine taken for an arm that can be told apart."""
    pairs = np.array(list(groups.strata.values()))
    cases, people = block.cases[:, pairs], block.people[:, pairs]  # (run, stratum, arm, type)
    infected = (cases.sum(axis=3) + groups.infected[pairs]) / groups.size[pairs]
    ratios = exposure_ratio(groups.contacts[pairs][..., pairs], infected).clip(1e-3, 1e3)

    def run(name: str, part: slice, r: Floats) -> Interval:
        c, n = cases[:, part], people[:, part]
        arms = [
            Cohorts(c[..., 1, k], n[..., 1, k], c[..., 0, 0], n[..., 0, 0], r[:, part]) for k in range(1, c.shape[3])
        ]
        together = arms[0]._replace(c1=c[:, :, 1].sum(axis=2), n1=n[:, :, 1].sum(axis=2))
        return summary(arms, level) if name == "ve_summary" else CohortEstimates(together, level)[name]

    for name in (*HEADLINE, "ve_summary"):
        for suffix, r in (("", ratios), ("_uncorrected", np.ones_like(ratios))):
            for stratum, part in [(None, slice(None)), *((x, slice(i, i + 1)) for i, x in enumerate(groups.strata))]:
                yield Check(name + suffix, stratum, true_efficacy(job), partial(run, name, part, r))


def _screening(job: Job, block: Batch, level: float) -> Iterator[Check]:
    c1, n1, c0, n0 = block.four_counts()
    population, truth = job.population, true_efficacy(job)
    both: Bools = np.asarray(((n1 > 0) & (n0 > 0)).all(axis=0))
    if not both.any():  # groups that are wholly vaccinated or not can only be taken together
        c1, n1, c0, n0 = (x.sum(axis=1, keepdims=True) for x in (c1, n1, c0, n0))
        both = np.ones(1, dtype=bool)
    cases = screening.Cases.at_exact_coverage(c1[:, both], c0[:, both], (n1 / (n1 + n0))[:, both])
    introduced = np.full(len(c1), float(population.introductions))
    yield Check("ve", None, truth, partial(screening.conditional, cases, level))
    if np.unique(cases.coverage).size <= 1:
        totals = (cases.c1.sum(axis=1), cases.c0.sum(axis=1), cases.coverage[:, 0])
        yield Check("ve_branching", None, truth, partial(screening.branching, *totals, introduced, level))
    if both.sum() > 1:

        def weighted() -> Interval:
            each = Interval._make(x.reshape(cases.c1.shape) for x in screening.conditional(cases.each_group(), level))
            return screening.population_weighted(each, (n1 + n0)[:, both])

        yield Check("ve_weighted", None, truth, weighted)
    if isinstance(population, Groups) and population.introductions and not population.infected.any():
        spread = partial(screening.reproduction_number, block.total_cases(), introduced, population.cv, level)
        yield Check("r_vaccinated", None, population.reproduction_number(), spread)


def _impact(job: Job, block: Batch, level: float) -> Iterator[Check]:
    groups, vaccine = job.population, job.keys.vaccine
    assert isinstance(groups, Groups)
    c1, n1, c0, n0 = (x[:, 0] for x in block.four_counts())
    outbreaks = Outbreaks(n1, n0, c1 + c0, c1, np.full(c1.size, groups.infected[0]))
    unvaccinated = replace(groups.with_coverage(0), introductions=1)
    with np.errstate(all="ignore"):
        pve = 1 - outbreaks.cases / final_size(unvaccinated).cases.sum()
    truths = {"r0": unvaccinated.reproduction_number(), "pve": pve, "critical_coverage": critical_coverage(groups)}
    known = np.full(c1.size, 1 - groups.responses.prod(axis=0).sum())
    for action in [vaccine.action] if vaccine and vaccine.action else ACTIONS[:2]:
        given = partial(impact_given_ve, outbreaks, action, known, groups.cv, level)
        estimated = partial(impact_estimating_ve, outbreaks, action, groups.cv, level)
        for suffix, fit in ({"": given} if action == "infectiousness" else {"": estimated, "_known_ve": given}).items():
            once = cache(fit)
            for name, truth in truths.items():
                yield Check(
                    suffixed(name, action) + suffix, None, truth, partial(lambda f, key: getattr(f(), key), once, name)
                )
