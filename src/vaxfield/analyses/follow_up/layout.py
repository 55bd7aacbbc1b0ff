"""A follow-up analysis as a paper's table."""

import math
from collections.abc import Iterator, Sequence

import polars as pl

from vaxfield.analyses.follow_up.data import FollowUpStudy
from vaxfield.analyses.follow_up.estimates import FollowUpFindings
from vaxfield.analyses.follow_up.immortal import immortal_arms
from vaxfield.analyses.follow_up.lead import finding, quoted_arm
from vaxfield.analyses.shared.regression import adjusted_how, coefficients_grid, score_sentence
from vaxfield.analyses.shared.waning import waning_blocks
from vaxfield.estimation.follow_up.estimators import People
from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.findings.formats import count, level_name, number, with_interval


def lay_out(findings: FollowUpFindings, tables: dict[str, pl.DataFrame]) -> Iterator[Block]:
    """The table and its sentence, then how VE was found, its course over time and the groups."""
    study = findings.study
    yield _by_arm(findings)
    yield Paragraph(finding(findings))
    if findings.get("ve").value is not None:
        yield Paragraph(_how(findings))
    if findings.waning:
        yield from waning_blocks(findings.waning, findings.level)
    if study.groups:
        yield _by_group(findings)
        if findings.agreement:
            yield Paragraph(f"Test of one VE in all groups: {score_sentence(findings.agreement)}.")
    if "coefficients" in tables:
        yield coefficients_grid(tables["coefficients"], _ratio_name(study).capitalize(), findings.level)
    yield Paragraph(_assumptions(study), title="Assumptions")


def _ratio_name(study: FollowUpStudy) -> str:
    return "hazard ratio" if isinstance(study.followed, People) else "rate ratio"


def _ve_columns(*, adjusted: bool) -> dict[str, str]:
    """By the estimates' names."""
    return {"ve_crude": "Crude VE", "ve": "Adjusted VE"} if adjusted else {"ve": "VE"}


def _by_arm(findings: FollowUpFindings) -> Grid:
    study, columns = findings.study, _ve_columns(adjusted=findings.study.adjusted)
    cases, time = findings.cases.sum(axis=0), findings.time.sum(axis=0)
    per = 10 ** max(math.ceil(math.log10(time.sum() / max(cases.sum(), 1))) + 1, 0)
    immortal = set(immortal_arms(study))

    def row(label: str, arms: Sequence[int], estimates: Sequence[str]) -> list[str]:
        own_cases, own_time = cases[list(arms)].sum(), time[list(arms)].sum()
        if immortal.intersection(arms) or (immortal and study.early in arms):
            estimates = ["immortal time" for _ in columns]
        return [
            label,
            count(own_cases),
            count(own_time),
            number(per * own_cases / own_time) if own_time else "",
            *estimates,
        ]

    def ves(arm: str | None) -> list[str]:
        return [with_interval(findings.get(name, arm=arm)) for name in columns]

    rows = [row("Vaccinated", study.vaccinated, ves(None))]
    if len(study.labels) > 1:
        for arm, label in enumerate(study.labels, 1):
            if (
                study.observed.doses
                and arm == study.last_dose[1][0]
                and 1 < len(study.last_dose[1]) < len(study.labels)
            ):
                rows.append(row(f"  {study.last_dose[0]}", study.last_dose[1], ves(study.last_dose[0])))
            rows.append(row(f"  {label}", [arm], ves(label)))
    rows.append(row("Unvaccinated", [0], ["reference" for _ in columns]))
    if study.early is not None:
        early = [with_interval(findings.get("ve_early")) if name == "ve" else "" for name in columns]
        rows.append(row("Before dose 1 counts", [study.early], early))
    return Grid("", ("", "Cases", study.observed.unit, f"Rate per\n{per:,}", *columns.values()), rows)


def _how(findings: FollowUpFindings) -> str:
    ratio, study = findings.get("rate_ratio", arm=quoted_arm(findings)[0]), findings.study
    text = (
        f"VE is one minus the {_ratio_name(study)}, {with_interval(ratio, number)} ({ratio.method}). Brackets hold "
        f"{level_name(findings.level)}s."
    )
    if isinstance(study.followed, People):
        text += " Even the crude VE compares people who were at risk at the same time, which the rates do not."
    covariates = study.followed.sample.covariates
    return f"{text} The covariates were {adjusted_how(covariates)}." if covariates else text


def _by_group(findings: FollowUpFindings) -> Grid:
    study, (label, arms) = findings.study, quoted_arm(findings)
    columns = _ve_columns(adjusted=bool(study.strata or study.followed.sample.covariates))
    rows = []
    for group, cases, time in zip(study.groups, findings.cases, findings.time, strict=True):
        rates = [f"{count(cases[each].sum())}/{count(time[each].sum())}" for each in (arms, [0])]
        rows.append([group, *rates, *(with_interval(findings.get(name, group, label)) for name in columns)])
    header = ["Group", f"{label or 'Vaccinated'}\ncases/time", "Unvaccinated\ncases/time", *columns.values()]
    return Grid("By group", header, rows)


def _assumptions(study: FollowUpStudy) -> str:
    apart = "Apart from what was adjusted for, the" if study.adjusted else "The"
    text = (
        f"{apart} arms were exposed alike, and differed in nothing that affects risk, such as age or frailty. Cases "
        "were found equally well in each, and leaving the study said nothing of a person's risk. The data cannot show "
        f"that. The {_ratio_name(study)} estimates a leaky vaccine's VE: for an all-or-nothing vaccine it overstates "
        "VE as the outbreak goes on."
    )
    if not isinstance(study.followed, People):
        text += " Within a row or a stratum, the arms' person-time fell in the same part of the outbreak."
    return text
