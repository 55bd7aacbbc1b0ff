"""What could change the conclusion of a screening analysis."""

import math
from collections.abc import Iterator

from vaxfield.analyses.screening.data import Surveillance
from vaxfield.analyses.screening.estimates import UNKNOWN_STATUS, by_group, overall_coverage
from vaxfield.analyses.shared.phrases import changes_conclusion, parts_from, some_groups
from vaxfield.arrays import Floats
from vaxfield.estimation.screening import Cases, conditional
from vaxfield.findings.estimates import Estimate, estimate
from vaxfield.findings.formats import counted, percent, shown, with_interval
from vaxfield.findings.notes import Note
from vaxfield.output.result import Result

_MAJOR_SHARE = 0.05  # of the unvaccinated, above which the pool of susceptibles runs down


def screening_notes(
    result: Result, surveillance: Surveillance, cases: Cases, crude: Estimate, level: float
) -> Iterator[Note]:
    """Boundaries, groups, transmission, and the cases that were left out."""
    yield from _missing_or_extreme_ve(result)
    if surveillance.grouped:
        yield from _groups(result, surveillance, cases, crude)
    if "r_vaccinated" in result:
        yield from _reproduction_number(result["r_vaccinated"])
    if "population" in surveillance.facts:
        yield from _large_outbreak(cases, surveillance.facts["population"])
    if imported := surveillance.imported.sum():
        yield Note("imported_cases", f"Left out of VE, but not of R: {counted(imported, 'imported case')}.")
    yield from _unknown_status(result["ve"], cases, surveillance.counts[:, UNKNOWN_STATUS], level)


def _missing_or_extreme_ve(result: Result) -> Iterator[Note]:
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


def _reproduction_number(r: Estimate) -> Iterator[Note]:
    if r.high is None:
        yield Note("no_introductions", "There is no estimate of R, because no case was an introduction.")
    elif r.high >= 1:
        message = "The data do not rule out that R is above 1, so that a major outbreak is possible."
        yield Note("may_be_supercritical", message)


def _large_outbreak(cases: Cases, population: Floats) -> Iterator[Note]:
    if (cases.c0 > _MAJOR_SHARE * population * (1 - cases.coverage)).any():
        message = (
            "Over 5% of the unvaccinated were cases, so this was no small outbreak. The estimate is then that of an "
            "all-or-nothing vaccine, and too low for a leaky one. Use vaxfield cohort."
        )
        yield Note("large_outbreak", message)


def _unknown_status(ve: Estimate, cases: Cases, unknown: Floats, level: float) -> Iterator[Note]:
    """How many cases were left out, and VE with them counted each way if that could matter."""
    if not unknown.any():
        return
    yield Note("unknown_status", f"Left out of VE: {counted(unknown.sum(), 'case')} of unknown vaccination status.")
    ways = {"vaccinated": cases._replace(c1=cases.c1 + unknown), "unvaccinated": cases._replace(c0=cases.c0 + unknown)}
    answers = {way: estimate("ve", conditional(each, level).at(0), "") for way, each in ways.items()}
    if any(changes_conclusion(each, ve) for each in answers.values()):
        outcomes = " ".join(f"Counted as {way}, they make VE {with_interval(each)}." for way, each in answers.items())
        yield Note("unknown_status_matters", f"The cases of unknown status could change the conclusion. {outcomes}")


def _groups(result: Result, surveillance: Surveillance, cases: Cases, crude: Estimate) -> Iterator[Note]:
    groups = by_group(cases)
    has_population = "population" in surveillance.facts
    if parts_from(crude, result["ve"]):
        yield Note(
            "crude_differs",
            f"Ignoring the groups, at their {'overall' if has_population else 'mean'} "
            f"coverage of {percent(overall_coverage(surveillance, groups.coverage))}, "
            f"gives {shown(crude.value)} against {shown(result['ve'].value)} within them. Use the pooled figure.",
        )
    empty = groups.c1 + groups.c0 == 0
    if empty.any():
        names = some_groups(surveillance.groups, empty)
        yield Note("groups_unused", f"There are no cases in {names}, and so no VE and no part in the pooled ones.")
    one_status = ~empty & ((groups.c1 == 0) | (groups.c0 == 0))
    if one_status.any():
        message = (
            f"All cases had the same status in {some_groups(surveillance.groups, one_status)}, so the interval there "
            "is one-sided, and the paper's has no standard error."
        )
        yield Note("group_on_boundary", message)
    if result["ve_weighted"].value is None and not empty.all():
        reason = "a group has no unvaccinated case" if has_population else 'it needs a column "population"'
        yield Note("no_weighted_mean", f"There is no population-weighted mean of the groups: {reason}.")
    if any(each.name == "r_vaccinated" and each.group and each.value is None for each in result.estimates):
        yield Note("no_introductions", "A group without introductions has no estimate of R of its own.")
