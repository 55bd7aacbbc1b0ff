"""A cohort analysis in the order that a reader needs it."""

import math
from collections.abc import Iterator

from vaxfield.analyses.cohort.estimates import CohortFindings
from vaxfield.analyses.shared.phrases import agreement_sentence, verdict
from vaxfield.estimation.cohort.estimators import COMPARISONS, HEADLINE
from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.findings.formats import count, counted, level_name, number, percent, with_interval

_COLUMNS = ("Vaccinated\ncases/total", "Unvaccinated\ncases/total", "Leaky VE", "All-or-nothing VE")
LABELS = {
    "ve_leaky": "Leaky",
    "ve_all_or_nothing": "All-or-nothing",
    "ve_summary": "Summary over the arms",
    "ve_leaky_crude": "Leaky, ignoring groups",
    "ve_all_or_nothing_crude": "All-or-nothing, ignoring groups",
    "ve_leaky_ml": "Leaky, maximum likelihood",
    "ve_leaky_weighted": "Leaky, inverse-variance weights",
}


def lay_out(found: CohortFindings, level: float) -> Iterator[Block]:
    """The two headline estimates, what they mean, then arms, groups and other methods."""
    names = HEADLINE + (("ve_summary",) if found.arms else ())
    rows = [(LABELS[name], with_interval(found.get(name))) for name in names]
    yield Grid("", ("Vaccine action", f"VE ({level_name(level)})"), rows)
    yield Paragraph(_meaning(found))
    counts = found.counts
    if found.arms:
        yield Grid(
            "By arm" + ", compared within groups" * counts.grouped,
            ("Arm", *_COLUMNS),
            [(arm, *_cells(found, None, arm)) for arm in found.arms],
        )
    if counts.grouped:
        grouped = [(group, *_cells(found, i, None)) for i, group in enumerate(counts.groups)]
        header: tuple[str, ...] = ("Group", *_COLUMNS)
        if len(set(found.cohorts.r[0])) > 1:
            header += ("Exposure\nratio",)
            grouped = [(*row, number(ratio)) for row, ratio in zip(grouped, found.cohorts.r[0], strict=True)]
        if found.arms:
            header += ("Summary VE",)
            grouped = [(*row, with_interval(found.get("ve_summary", row[0]))) for row in grouped]
        yield Grid("By group", header, grouped)
        if found.agreement:
            yield Paragraph(f"Test of one leaky VE in all groups: {agreement_sentence(found.agreement)}.")
        if found.arms:
            both = [(g, arm, *_cells(found, i, arm)) for i, g in enumerate(counts.groups) for arm in found.arms]
            yield Grid("By group and arm", ("Group", "Arm", *_COLUMNS), both, labels=2, detail=True)
    every = [found.get(name) for name in names + (COMPARISONS if counts.grouped else ())]
    methods = [(LABELS[each.name], each.method, with_interval(each)) for each in every]
    yield Grid("All methods", ("Estimate", "Method", "VE"), methods, labels=2, detail=True)
    yield Paragraph(
        "Within a group, the vaccinated and unvaccinated were exposed alike, or in the given ratio, and differed in "
        "nothing else that affects risk. Cases were found equally well in both arms. Nobody was immune before, and "
        "vaccination came before exposure.",
        "Assumptions",
        detail=True,
    )


def _cells(found: CohortFindings, group: int | None, arm: str | None) -> tuple[str, ...]:
    counts = found.counts
    rows = slice(None) if group is None else slice(group, group + 1)
    place = 0 if arm is None else counts.arms.index(arm) + 1
    arms = slice(place, place + 1) if place else slice(1, None)
    label = None if group is None else counts.groups[group]
    return (
        *(f"{count(counts.cases[rows, x].sum())}/{count(counts.totals[rows, x].sum())}" for x in (arms, 0)),
        *(with_interval(found.get(name, label, arm)) for name in HEADLINE),
    )


def _meaning(found: CohortFindings) -> str:
    c1, n1, c0, n0 = (x.sum() for x in found.cohorts[:4])
    groups = len(found.counts.groups)
    within = f", compared within {counted(groups, 'group')}" if groups > 1 else ""
    data = (
        f"{count(c1)} of {count(n1)} vaccinated and {count(c0)} of {count(n0)} unvaccinated people were cases{within}."
    )
    leaky, other = (found.get(name) for name in HEADLINE)
    if leaky.value is None or other.value is None or math.isinf(leaky.value) or min(leaky.value, other.value) <= 0:
        return f"{data} {verdict([leaky, other]) or 'The notes say why there is no estimate.'}"
    return (
        f"{data} By the estimates, either the vaccine cuts everyone's risk at each "
        f"exposure by {percent(leaky.value)} (leaky), "
        f"or it fully protects {percent(other.value)} of those vaccinated (all-or-nothing). If its action is "
        f"unknown, its average efficacy lies between the two. {verdict([leaky, other])}"
    )
