"""What could change the conclusion of a comparison within `--strata` or at equal covariates."""

import math
from collections.abc import Iterator

import numpy as np

from vaxfield.analyses.cohort.estimates import CohortFindings
from vaxfield.analyses.cohort.lead import is_undetermined
from vaxfield.analyses.cohort.study import AdjustedStudy
from vaxfield.analyses.shared.phrases import some_groups
from vaxfield.analyses.shared.regression import groups_disagree
from vaxfield.estimation.regression.sample import Sample
from vaxfield.findings.formats import count
from vaxfield.findings.notes import Note

TINY_STRATUM = 10  # people


def adjusted_notes(findings: CohortFindings, study: AdjustedStudy) -> Iterator[Note]:
    """On the model, the strata and the groups."""
    yield from findings.model_notes
    yield from groups_disagree(findings.score_test, findings.average)
    if study.within and findings.get("ve_all_or_nothing").value is not None:
        yield from _small_strata(study.sample)
        if study.columns.strata:
            yield from _strata_with_one_arm(study.sample)
    if findings.counts.grouped:
        yield from _groups_without_estimate(findings)


def missing_or_extreme_adjusted_ve(findings: CohortFindings) -> Iterator[Note]:
    """For a cohort that has cases, and people in both arms."""
    usual, leaky = findings.get("ve_all_or_nothing"), findings.get("ve_leaky")
    if usual.value is None:
        yield Note(
            "no_comparison",
            "There is no adjusted VE: where there were cases, no vaccinated and unvaccinated people are alike in their "
            "strata and covariates. Use fewer or wider ones.",
        )
    elif usual.value == 1:
        message = "Among people who are alike, no vaccinated one was a case, so VE is 100%. Quote its lower limit."
        yield Note("no_vaccinated_cases", message)
    elif usual.value == -math.inf:
        yield Note(
            "no_unvaccinated_cases",
            "Among people who are alike, no unvaccinated one was a case, so VE is negative without bound. Only its "
            "upper limit is known.",
        )
    elif is_undetermined(leaky, usual):
        message = "The leaky VE is not determined: wherever one arm had cases, everyone in the other was a case."
        yield Note("all_infected", message)


def _small_strata(sample: Sample) -> Iterator[Note]:
    cases, people = np.bincount(sample.stratum, sample.cases), np.bincount(sample.stratum, sample.people)
    if np.count_nonzero(cases) > 1 and cases[people < TINY_STRATUM].sum() > cases.sum() / 4:
        yield Note(
            "small_strata",
            f"Over a quarter of the cases are in strata of under {TINY_STRATUM} people. The risk ratio allows for "
            "that, but the leaky VE is biased, and its maximum likelihood form far off. If such strata infect "
            "themselves, as households do, every estimate is "
            "biased: use vaxfield households.",
        )


def _strata_with_one_arm(sample: Sample) -> Iterator[Note]:
    """Strata without a case are no loss. Those with cases and one arm are."""
    cases = np.bincount(sample.stratum, sample.cases)
    vaccinated, unvaccinated = (np.bincount(sample.stratum, arm) > 0 for arm in (sample.arm > 0, sample.arm == 0))
    unused = (cases > 0) & (vaccinated != unvaccinated)
    if not unused.any():
        return
    message = (
        f"In {unused.sum():,} of the {np.count_nonzero(cases):,} strata with cases, everybody or nobody was "
        f"vaccinated. They hold {count(cases[unused].sum())} of the {count(cases.sum())} cases, and do not compare "
        "the vaccinated with the unvaccinated. The counts shown include them."
    )
    if 2 * cases[unused].sum() > cases.sum():
        yield Note("most_strata_unused", f"{message} Wider strata would use more of the data.")
    else:
        yield Note("strata_unused", message)


def _groups_without_estimate(findings: CohortFindings) -> Iterator[Note]:
    groups = findings.counts.groups
    values = [findings.get("ve_all_or_nothing", group).value for group in groups]
    lacking = np.array([value is None for value in values])
    if lacking.any():
        yield Note(
            "groups_unused",
            f"There is no adjusted VE in {some_groups(groups, lacking)}, for want of cases, or of vaccinated and "
            "unvaccinated people who are alike.",
        )
    extreme = np.array([value in (1, -math.inf) for value in values])
    if extreme.any():
        message = f"An arm has no cases in {some_groups(groups, extreme)}, so VE there has only one limit."
        yield Note("group_on_boundary", message)
