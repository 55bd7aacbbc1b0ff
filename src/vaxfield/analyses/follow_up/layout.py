"""A follow-up analysis as a paper's table."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import polars as pl

from vaxfield.analyses.follow_up.data import FollowUpStudy
from vaxfield.analyses.follow_up.estimates import FollowUpFindings
from vaxfield.analyses.follow_up.immortal import immortal_arms
from vaxfield.analyses.follow_up.lead import finding, quoted_arm
from vaxfield.analyses.shared.lead import in_words
from vaxfield.analyses.shared.regression import adjusted_how, coefficients_grid, score_sentence
from vaxfield.analyses.shared.waning import waning_blocks
from vaxfield.estimation.follow_up.estimators import People
from vaxfield.findings.blocks import ASSUMPTIONS_TITLE, Block, Grid, Paragraph
from vaxfield.findings.estimates import Estimate
from vaxfield.findings.formats import count, level_name, number, out_of, shown, with_interval

_IMMORTAL = "immortal time"
_POWERS = {10**6: "million", 10**7: "10 million", 10**8: "100 million"}


def lay_out(findings: FollowUpFindings, tables: dict[str, pl.DataFrame]) -> Iterator[Block]:
    """The table and its sentence, then how VE was found, its course over time and the groups."""
    study = findings.study
    yield _by_arm(findings)
    yield Paragraph(finding(findings))
    if findings.get("ve").value is not None:
        yield Paragraph(_how(findings), for_report=_for_report(findings))
    if study.adjusted and len(study.labels) > 1:
        yield _crude_and_adjusted(findings)
    if findings.waning:
        yield from waning_blocks(findings.waning, findings.level)
    if study.groups:
        yield _by_group(findings)
        if findings.agreement:
            yield Paragraph(f"Test of one VE in all groups: {score_sentence(findings.agreement)}.", appendix=True)
    if "coefficients" in tables:
        yield coefficients_grid(tables["coefficients"], _ratio_name(study).capitalize(), findings.level)
    yield Paragraph(_assumptions(study), title=ASSUMPTIONS_TITLE)


def _ratio_name(study: FollowUpStudy) -> str:
    return "hazard ratio" if isinstance(study.followed, People) else "rate ratio"


class _Row(NamedTuple):
    """A row of the main table. Its estimates are under the name `arm`."""

    label: str
    arm: str | None
    arms: Sequence[int]


def _vaccinated_rows(study: FollowUpStudy) -> list[_Row]:
    """All together, then each arm, with the bands of the last dose set in below it."""
    rows = [_Row("Vaccinated", None, study.vaccinated)]
    if len(study.labels) == 1:
        return rows
    dose, bands = study.last_dose if study.observed.doses else ("", [])
    if len(bands) < 2:
        bands = []
    rows += [_Row(f"  {label}", label, [arm]) for arm, label in enumerate(study.labels, 1) if arm not in bands]
    indent = "  "
    if bands and len(rows) > 1:
        rows.append(_Row(f"  {dose}", dose, bands))
        indent = "    "
    labels = {arm: study.labels[arm - 1] for arm in bands}
    return rows + [_Row(indent + label.removeprefix(f"{dose}, "), label, [arm]) for arm, label in labels.items()]


def _by_arm(findings: FollowUpFindings) -> Grid:
    """Two intervals would not fit beside the counts, so a terminal shows the crude VE without its own."""
    study, immortal = findings.study, set(immortal_arms(findings.study))
    cases, time = findings.cases.sum(axis=0), findings.time.sum(axis=0)
    per = 10 ** max(math.ceil(math.log10(time.sum() / max(cases.sum(), 1))) + 1, 0)

    def cells(label: str, arms: Sequence[int], ve: str, crude: str = "") -> list[str]:
        own_cases, own_time = cases[list(arms)].sum(), time[list(arms)].sum()
        rate = number(per * own_cases / own_time) if own_time else ""
        return [label, count(own_cases), count(own_time), rate, *([crude, ve] if study.adjusted else [ve])]

    def vaccinated(row: _Row, form: Callable[[Estimate], str]) -> list[str]:
        if immortal.intersection(row.arms):
            return cells(row.label, row.arms, _IMMORTAL)
        crude, ve = (findings.get(name, arm=row.arm) for name in ("ve_crude", "ve"))
        return cells(row.label, row.arms, with_interval(ve), "" if crude.value is None else form(crude))

    in_short = [vaccinated(row, lambda crude: shown(crude.value)) for row in _vaccinated_rows(study)]
    in_full = [vaccinated(row, with_interval) for row in _vaccinated_rows(study)]
    rows = [cells("Unvaccinated", [0], "reference")]
    if study.early is not None and study.observed.doses:
        early = _IMMORTAL if immortal else with_interval(findings.get("ve_early"))
        rows.append(cells(_early_label(study.observed.doses.lag), [study.early], early))
    interval = f"({100 * findings.level:.10g}% CI)"
    ves = ("Crude\nVE", f"Adjusted VE\n{interval}") if study.adjusted else (f"VE {interval}",)
    unit = study.observed.unit.replace("-", "-\n")
    header = ("", "Cases", unit, f"Rate per\n{_POWERS.get(per, f'{per:,}')}", *ves)
    caption = (
        f"Cases, person-time, incidence rates and vaccine effectiveness (VE) with its {level_name(findings.level)} "
        "(CI), by vaccination status"
    )
    return Grid("", header, [*in_short, *rows], caption=caption, report_rows=[*in_full, *rows])


def _early_label(lag: int) -> str:
    return "First day" if lag == 1 else f"First {lag} days"


def _crude_and_adjusted(findings: FollowUpFindings) -> Grid:
    """For those who ask for everything. A report has both in its first table."""
    immortal = set(immortal_arms(findings.study))
    rows = [
        [row.label, *(with_interval(findings.get(name, arm=row.arm)) for name in ("ve_crude", "ve"))]
        for row in _vaccinated_rows(findings.study)
        if immortal.isdisjoint(row.arms)
    ]
    return Grid("Crude and adjusted VE", ("", "Crude", "Adjusted"), rows, detail=True, report_rows=[])


def _how(findings: FollowUpFindings) -> str:
    study, (arm, _) = findings.study, quoted_arm(findings)
    ratio = findings.get("rate_ratio", arm=arm)
    sentences = [f"VE is one minus the {_ratio_name(study)}, which is {with_interval(ratio, number)}."]
    sentences.append(f"Method: {ratio.method}.")
    if covariates := study.followed.sample.covariates:
        sentences.append(f"It is adjusted for {adjusted_how(covariates)}.")
    if study.adjusted:
        sentences.append(f"The crude VE is {with_interval(findings.get('ve_crude', arm=arm))}.")
    if isinstance(study.followed, People):
        subject = "It too" if study.adjusted else "VE"
        sentences.append(f"{subject} compares people who were at risk at the same time, which the rates do not.")
    return " ".join([*sentences, *_of_early_row(study)])


def _for_report(findings: FollowUpFindings) -> str:
    study, (arm, _) = findings.study, quoted_arm(findings)
    ratio = in_words(findings.get("rate_ratio", arm=arm), findings.level, number)
    sentences = [f"VE is one minus the {_ratio_name(study)}, which was {ratio}."]
    if isinstance(study.followed, People):
        sentences.append("It compares people who were at risk at the same time, which the rates do not.")
    return " ".join([*sentences, *_of_early_row(study)])


def _of_early_row(study: FollowUpStudy) -> Iterator[str]:
    if study.early is not None and study.observed.doses:
        label = _early_label(study.observed.doses.lag)
        yield f'"{label}" is the time from the first dose until it counts, when VE should be near 0.'


def _by_group(findings: FollowUpFindings) -> Grid:
    study, (label, arms) = findings.study, quoted_arm(findings)
    rows = []
    for group, cases, time in zip(study.groups, findings.cases, findings.time, strict=True):
        rates = [out_of(cases[each].sum(), time[each].sum()) for each in (arms, [0])]
        rows.append([group, *rates, with_interval(findings.get("ve", group, label))])
    counts = f"cases/{study.observed.unit.removeprefix('Person-')}"
    ve = "Adjusted VE" if study.strata or study.followed.sample.covariates else "VE"
    return Grid(
        "By group",
        ["Group", f"{label or 'Vaccinated'}\n{counts}", f"Unvaccinated\n{counts}", ve],
        rows,
        caption="Cases, person-time and vaccine effectiveness (VE), by group",
    )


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
