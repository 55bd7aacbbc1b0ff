"""A cohort analysis in the order that a reader needs it."""

import math
from collections.abc import Iterator

from vaxfield.analyses.cohort.estimates import UNVACCINATED, VACCINATED_ARMS, CohortFindings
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


def lay_out(findings: CohortFindings, level: float) -> Iterator[Block]:
    """The two headline estimates, what they mean, then arms, groups and other methods."""
    names: list[str] = list(HEADLINE)
    if findings.arms:
        names.append("ve_summary")
    rows = [(LABELS[name], with_interval(findings.get(name))) for name in names]
    yield Grid("", ("Vaccine action", f"VE ({level_name(level)})"), rows)
    yield Paragraph(_meaning(findings))
    if findings.arms:
        yield _by_arm(findings)
    if findings.counts.grouped:
        yield _by_group(findings)
        if findings.agreement:
            yield Paragraph(f"Test of one leaky VE in all groups: {agreement_sentence(findings.agreement)}.")
        if findings.arms:
            yield _by_group_and_arm(findings)
        names += COMPARISONS
    methods = [(LABELS[name], findings.get(name).method, with_interval(findings.get(name))) for name in names]
    yield Grid("All methods", ("Estimate", "Method", "VE"), methods, labels=2, detail=True)
    yield Paragraph(
        "Within a group, the vaccinated and unvaccinated were exposed alike, or in the given ratio, and differed in "
        "nothing else that affects risk. Cases were found equally well in both arms. Nobody was immune before, and "
        "vaccination came before exposure.",
        title="Assumptions",
        detail=True,
    )


def _by_arm(findings: CohortFindings) -> Grid:
    title = "By arm, compared within groups" if findings.counts.grouped else "By arm"
    return Grid(title, ("Arm", *_COLUMNS), [(arm, *_cells(findings, arm=arm)) for arm in findings.arms])


def _by_group(findings: CohortFindings) -> Grid:
    groups, ratios = findings.counts.groups, findings.by_group.r
    header = ["Group", *_COLUMNS]
    rows = [[group, *_cells(findings, group_row=i)] for i, group in enumerate(groups)]
    if len(set(ratios)) > 1:
        header.append("Exposure\nratio")
        for row, ratio in zip(rows, ratios, strict=True):
            row.append(number(ratio))
    if findings.arms:
        header.append("Summary VE")
        for row, group in zip(rows, groups, strict=True):
            row.append(with_interval(findings.get("ve_summary", group)))
    return Grid("By group", header, rows)


def _by_group_and_arm(findings: CohortFindings) -> Grid:
    rows = [
        (group, arm, *_cells(findings, group_row=i, arm=arm))
        for i, group in enumerate(findings.counts.groups)
        for arm in findings.arms
    ]
    return Grid("By group and arm", ("Group", "Arm", *_COLUMNS), rows, labels=2, detail=True)


def _cells(findings: CohortFindings, *, group_row: int | None = None, arm: str | None = None) -> list[str]:
    """The cells under `_COLUMNS`. None stands for all groups, or all vaccinated arms."""
    counts = findings.counts
    group = None if group_row is None else counts.groups[group_row]
    rows = slice(None) if group_row is None else group_row

    def cases_of_total(arms: int | slice) -> str:
        return f"{count(counts.cases[rows, arms].sum())}/{count(counts.totals[rows, arms].sum())}"

    return [
        cases_of_total(VACCINATED_ARMS if arm is None else findings.arm_position(arm)),
        cases_of_total(UNVACCINATED),
        *(with_interval(findings.get(name, group, arm)) for name in HEADLINE),
    ]


def _meaning(findings: CohortFindings) -> str:
    cohorts, groups = findings.cohorts, len(findings.counts.groups)
    within = f", compared within {counted(groups, 'group')}" if groups > 1 else ""
    data = (
        f"{count(cohorts.c1.sum())} of {count(cohorts.n1.sum())} vaccinated and "
        f"{count(cohorts.c0.sum())} of {count(cohorts.n0.sum())} unvaccinated people were cases{within}."
    )
    leaky, all_or_nothing = findings.get("ve_leaky"), findings.get("ve_all_or_nothing")
    conclusion = verdict([leaky, all_or_nothing])
    if (
        leaky.value is None
        or all_or_nothing.value is None
        or math.isinf(leaky.value)
        or min(leaky.value, all_or_nothing.value) <= 0
    ):
        return f"{data} {conclusion or 'The notes say why there is no estimate.'}"
    return (
        f"{data} By the estimates, either the vaccine cuts everyone's risk at each "
        f"exposure by {percent(leaky.value)} (leaky), "
        f"or it fully protects {percent(all_or_nothing.value)} of those vaccinated (all-or-nothing). If its action is "
        f"unknown, its average efficacy lies between the two. {conclusion}"
    )
