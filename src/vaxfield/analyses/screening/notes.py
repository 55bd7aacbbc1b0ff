"""What could change the conclusion of a screening analysis."""

import math
from collections.abc import Iterator

from vaxfield.analyses.screening.data import Surveillance
from vaxfield.analyses.screening.estimates import overall_coverage
from vaxfield.analyses.shared.phrases import changes_conclusion, parts_from, some_groups
from vaxfield.estimation.screening import Cases, conditional
from vaxfield.findings.estimates import Estimate, estimate
from vaxfield.findings.formats import counted, percent, shown, with_interval
from vaxfield.findings.notes import Note
from vaxfield.output.result import Result

_MAJOR_SHARE = 0.05  # of the unvaccinated, above which the pool of susceptibles runs down


def screening_notes(result: Result, found: Surveillance, cases: Cases, crude: Estimate, level: float) -> Iterator[Note]:
    """Boundaries, groups, transmission, and the cases that were left out."""
    ve = result["ve"]
    if ve.value is None:
        yield Note("no_cases", "There is no VE, because there are no cases of known vaccination status.")
    elif ve.value == 1:
        yield Note(
            "no_vaccinated_cases", "No case was vaccinated, so the estimate is 100%. Quote its lower limit with it."
        )
    elif math.isinf(ve.value):
        yield Note(
            "no_unvaccinated_cases",
            "Every case was vaccinated, so VE is negative without bound. Only its upper limit is known.",
        )
    elif ve.value < 0:
        message = (
            "The cases were vaccinated more often than the population. Check the coverage first. A vaccine that "
            "protects can also look harmful if those most exposed were vaccinated first."
        )
        yield Note("negative_ve", message)
    if "ve_branching" in result and ve.value is not None and result["ve_branching"].se is None:
        message = (
            "The paper's estimate, kept for comparison, has no standard error when an "
            "arm has no cases or all cases were introduced."
        )
        yield Note("no_branching_error", message)
    if found.grouped:
        yield from _groups(result, found, cases, crude)
    if "r_vaccinated" in result:
        if (high := result["r_vaccinated"].high) is None:
            yield Note("no_introductions", "There is no estimate of R, because no case was an introduction.")
        elif high >= 1:
            yield Note(
                "may_be_supercritical",
                "The data do not rule out that R is above 1, so that a major outbreak is possible.",
            )
    if (
        "population" in found.facts
        and (cases.c0[0] > _MAJOR_SHARE * found.facts["population"] * (1 - cases.coverage[0])).any()
    ):
        message = (
            "Over 5% of the unvaccinated were cases, so this was no small outbreak. The estimate is then that of an "
            "all-or-nothing vaccine, and too low for a leaky one. Use vaxfield cohort."
        )
        yield Note("large_outbreak", message)
    if imported := found.imported.sum():
        yield Note("imported_cases", f"Left out of VE, but not of R: {counted(imported, 'imported case')}.")
    if unknown := found.counts[:, 2].sum():
        yield Note("unknown_status", f"Left out of VE: {counted(unknown, 'case')} of unknown vaccination status.")
        ways = {
            "vaccinated": cases._replace(c1=cases.c1 + found.counts[:, 2]),
            "unvaccinated": cases._replace(c0=cases.c0 + found.counts[:, 2]),
        }
        answers = {way: estimate("ve", conditional(each, level).at(0), "") for way, each in ways.items()}
        if any(changes_conclusion(each, ve) for each in answers.values()):
            outcomes = " ".join(
                f"Counted as {way}, they make VE {with_interval(each)}." for way, each in answers.items()
            )
            yield Note("unknown_status_matters", f"The cases of unknown status could change the conclusion. {outcomes}")


def _groups(result: Result, found: Surveillance, cases: Cases, crude: Estimate) -> Iterator[Note]:
    c1, c0, coverage = (x[0] for x in cases[:3])
    mean = overall_coverage(found, coverage)
    if parts_from(crude, result["ve"]):
        yield Note(
            "crude_differs",
            f"Ignoring the groups, at their {'overall' if 'population' in found.facts else 'mean'} "
            f"coverage of {percent(mean)}, "
            f"gives {shown(crude.value)} against {shown(result['ve'].value)} within them. Use the pooled figure.",
        )
    if (empty := c1 + c0 == 0).any():
        yield Note(
            "groups_unused",
            f"There are no cases in {some_groups(found.groups, empty)}, and so no VE and no part in the pooled ones.",
        )
    if (edge := ~empty & ((c1 == 0) | (c0 == 0))).any():
        message = (
            f"All cases had the same status in {some_groups(found.groups, edge)}, so the interval there "
            "is one-sided, and the paper's has no standard error."
        )
        yield Note("group_on_boundary", message)
    if result["ve_weighted"].value is None and not empty.all():
        reason = "a group has no unvaccinated case" if "population" in found.facts else 'it needs a column "population"'
        yield Note("no_weighted_mean", f"There is no population-weighted mean of the groups: {reason}.")
    if any(each.name == "r_vaccinated" and each.group and each.value is None for each in result.estimates):
        yield Note("no_introductions", "A group without introductions has no estimate of R of its own.")
