"""A cohort analysis in the order that a reader needs it."""

from collections.abc import Iterator

from vaxfield.analyses.cohort.estimates import UNVACCINATED, VACCINATED_ARMS, CohortFindings
from vaxfield.analyses.cohort.lead import adjustment_in_words, finding, is_undetermined, leaky_differs
from vaxfield.analyses.cohort.study import AdjustedStudy
from vaxfield.analyses.shared.other_methods import OtherMethod, other_methods
from vaxfield.analyses.shared.phrases import agreement_sentence
from vaxfield.analyses.shared.regression import adjusted_how, coefficients_grid, in_a_list, score_sentence
from vaxfield.findings.blocks import ASSUMPTIONS_TITLE, Block, Grid, Paragraph
from vaxfield.findings.estimates import Estimate
from vaxfield.findings.formats import count, level_name, number, out_of, shown, with_interval

_COUNTS = ("Vaccinated\ncases/total", "Unvaccinated\ncases/total")
_COLUMNS = (*_COUNTS, "VE", "VE if leaky")
_CRUDE_AND_ADJUSTED = ("Crude VE", "Adjusted VE")
_CRUDE = "A crude figure also compares people who are not alike, and is confounded if they differ in risk and coverage."
_OTHER_METHODS = {
    "ve_all_or_nothing_crude": OtherMethod("VE, crude", _CRUDE),
    "ve_leaky_crude": OtherMethod("Leaky, crude", _CRUDE),
    "ve_leaky_ml": OtherMethod(
        "Leaky, maximum likelihood",
        "Plain maximum likelihood is biased where groups are many and small, or cases are few for the model's terms.",
    ),
    "ve_leaky_weighted": OtherMethod(
        "Leaky, inverse-variance weights",
        "Inverse-variance weights (Hernandez-Suarez and Castillo-Chavez) favour the groups with a high VE, and cannot "
        "use a group without a vaccinated case. In simulations their interval held the truth too seldom.",
    ),
}


def lay_out(findings: CohortFindings, level: float) -> Iterator[Block]:
    """The table and the sentence of every outbreak report, then the other measures, groups and methods."""
    yield _attack_rates(findings)
    yield Paragraph(finding(findings, level))
    if findings.get("ve_all_or_nothing").value is not None:
        yield _measures(findings, level)
        if not leaky_differs(findings):
            yield Paragraph(
                "A leaky vaccine lowers everyone's risk at each exposure. If this one's action is unknown, its effect "
                "lies between the usual VE and the leaky one."
            )
        if findings.study and findings.study.sample.covariates:
            yield Paragraph(_how_adjusted(findings, findings.study), for_report="")
    if findings.counts.grouped:
        yield from _groups(findings)
    if findings.coefficients is not None:
        yield coefficients_grid(findings.coefficients, "Risk ratio", level)
    names = [name for name in _OTHER_METHODS if (name, None, None) in findings.estimates]
    if findings.study:
        names.remove("ve_all_or_nothing_crude")  # which is in the first table
    others = [findings.get(name) for name in names]
    yield from other_methods([(_OTHER_METHODS[each.name], each.method, with_interval(each)) for each in others])
    yield Paragraph(_assumptions(findings), title=ASSUMPTIONS_TITLE)


def _groups(findings: CohortFindings) -> Iterator[Block]:
    if findings.study:
        yield _crude_and_adjusted_by_group(findings)
    yield _by_group(findings)
    if findings.study and findings.score_test:
        kind = "leaky VE" if findings.study.sample.covariates else "VE"
        yield Paragraph(f"Test of one {kind} in all groups: {score_sentence(findings.score_test)}.", appendix=True)
    if findings.agreement:
        yield Paragraph(f"Test of one leaky VE in all groups: {agreement_sentence(findings.agreement)}.", appendix=True)
    if findings.arms:
        yield _by_group_and_arm(findings)


def _assumptions(findings: CohortFindings) -> str:
    alike = "Within a group, the" if findings.counts.grouped else "The"
    exposed = "alike" if (findings.cohorts.r == 1).all() else "in the given ratio"
    if findings.study:
        comparable = (
            "Apart from what was adjusted for, the vaccinated and unvaccinated were exposed alike, and differed in "
            "nothing that affects risk. The data cannot show that. Vaccination caused none of what was adjusted for."
        )
        if findings.study.sample.covariates:
            comparable += (
                " Each covariate multiplies the risk, in the form given, and VE is the same at all its values."
            )
    else:
        comparable = (
            f"{alike} vaccinated and unvaccinated were exposed {exposed}, and differed in nothing else that affects "
            "risk, such as age. The counts cannot show that."
        )
    return (
        f"{comparable} Vaccination was not clustered in households or places. Cases were found equally well in both "
        "arms, nobody was immune before, and vaccination came before exposure."
    )


def _how_adjusted(findings: CohortFindings, study: AdjustedStudy) -> str:
    model, _, interval = findings.get("risk_ratio").method.partition("; ")
    return (
        f"The covariates were {adjusted_how(study.sample.covariates)}. The risk ratio comes from {model} ({interval}). "
        "The risk difference is what vaccinating all these people would change, against vaccinating none."
    )


def _attack_rates(findings: CohortFindings) -> Grid:
    counts = findings.counts

    def row(label: str, arms: int | slice, rate: Estimate) -> tuple[str, ...]:
        return label, count(counts.cases[:, arms].sum()), count(counts.totals[:, arms].sum()), _rate(rate.value)

    rows = [row("Vaccinated", VACCINATED_ARMS, findings.get("attack_rate_vaccinated"))]
    rows += [
        row(f"  {arm}", findings.arm_position(arm), findings.get("attack_rate_vaccinated", arm=arm))
        for arm in findings.arms
    ]
    rows.append(row("Unvaccinated", UNVACCINATED, findings.get("attack_rate_unvaccinated")))
    caption = "Cases, attack rates and vaccine effectiveness (VE), by vaccination status"
    if findings.study is None:
        usual = [with_interval(findings.get("ve_all_or_nothing", arm=arm)) for arm in (None, *findings.arms)]
        rows = [(*cells, ve) for cells, ve in zip(rows, [*usual, "reference"], strict=True)]
        heading = "VE within groups" if len(counts.groups) > 1 else "VE"
        return Grid("", ("", "Cases", "Total", "Attack rate", heading), rows, caption=caption)
    ves = [_crude_and_adjusted(findings, arm=arm) for arm in (None, *findings.arms)]
    ves.append(["reference", "reference"])
    rows = [(label, f"{cases}/{total}", rate, *ve) for (label, cases, total, rate), ve in zip(rows, ves, strict=True)]
    return Grid(
        "",
        ("", "Cases/total", "Attack\nrate", *_CRUDE_AND_ADJUSTED),
        rows,
        caption=f"{caption}, crude and when {in_a_list(adjustment_in_words(findings.study))}",
    )


def _crude_and_adjusted(findings: CohortFindings, *, group: str | None = None, arm: str | None = None) -> list[str]:
    return [with_interval(findings.get(name, group, arm)) for name in ("ve_all_or_nothing_crude", "ve_all_or_nothing")]


def _crude_and_adjusted_by_group(findings: CohortFindings) -> Grid:
    rows = [
        (group, *_counts(findings, group_row=i), *_crude_and_adjusted(findings, group=group))
        for i, group in enumerate(findings.counts.groups)
    ]
    return Grid(
        "By group",
        ("Group", *_COUNTS, *_CRUDE_AND_ADJUSTED),
        rows,
        caption="Cases and vaccine effectiveness (VE), by group",
    )


def _rate(rate: float | None) -> str:
    """A rare outcome needs more decimals, or two rates that differ would look alike."""
    return f"{100 * rate:.2g}%" if rate and 1e-6 <= rate < 0.001 else shown(rate)


def _measures(findings: CohortFindings, level: float) -> Grid:
    difference = findings.get("risk_difference")
    per = 100 if max(abs(limit or 0) for limit in (difference.low, difference.high)) >= 0.002 else 100_000
    rows = [
        ("Risk ratio", with_interval(findings.get("risk_ratio"), number)),
        (f"Risk difference per {per:,}", with_interval(difference, lambda value: number(per * value))),
        ("Number needed to vaccinate", _number_needed(findings.get("number_needed_to_vaccinate"))),
        ("VE if leaky", _leaky(findings)),
        *((f"  {arm}", _leaky(findings, arm=arm)) for arm in findings.arms),
    ]
    if findings.arms:
        rows.append(("Mean of the arms' leaky VEs", with_interval(findings.get("ve_summary"))))
    title = "Compared within groups" if len(findings.counts.groups) > 1 else ""
    if findings.study:
        title = "Adjusted"
    caption = "Other measures of the vaccine's effect, the vaccinated against the unvaccinated"
    return Grid(
        title, ("", f"Estimate ({level_name(level)})"), rows, caption=f"{caption}, {title.lower()}".rstrip(", ")
    )


def _number_needed(needed: Estimate) -> str:
    """It has no upper limit where the vaccine may spare nobody."""
    return with_interval(needed, count, infinite="no benefit seen")


def _by_group(findings: CohortFindings) -> Grid:
    groups, ratios = findings.counts.groups, findings.by_group.r
    if findings.study:  # the counts and the usual VE stand beside the crude one
        header, rows = ["Group", "VE if leaky"], [[group, _leaky(findings, group=group)] for group in groups]
    else:
        header, rows = ["Group", *_COLUMNS], [[group, *_cells(findings, group_row=i)] for i, group in enumerate(groups)]
    if len(set(ratios)) > 1:
        header.append("Exposure\nratio")
        for row, ratio in zip(rows, ratios, strict=True):
            row.append(number(ratio))
    if findings.arms:
        header.append("Mean of the\narms, if leaky")
        for row, group in zip(rows, groups, strict=True):
            row.append(with_interval(findings.get("ve_summary", group)))
    if findings.study:
        return Grid(
            "By group, adjusted",
            header,
            rows,
            detail=True,
            caption="Adjusted effectiveness (VE) of a leaky vaccine, by group",
        )
    return Grid("By group", header, rows, caption="Cases and vaccine effectiveness (VE), by group")


def _by_group_and_arm(findings: CohortFindings) -> Grid:
    rows = [
        (group, arm, *_cells(findings, group_row=i, arm=arm))
        for i, group in enumerate(findings.counts.groups)
        for arm in findings.arms
    ]
    title = "By group and arm, adjusted" if findings.study else "By group and arm"
    return Grid(
        title,
        ("Group", "Arm", *_COLUMNS),
        rows,
        labels=2,
        detail=True,
        caption=f"Cases and vaccine effectiveness (VE), {title[0].lower()}{title[1:]}",
    )


def _cells(findings: CohortFindings, *, group_row: int | None = None, arm: str | None = None) -> list[str]:
    """The cells under `_COLUMNS`. None stands for all groups, or all vaccinated arms."""
    group = None if group_row is None else findings.counts.groups[group_row]
    usual = with_interval(findings.get("ve_all_or_nothing", group, arm))
    return [*_counts(findings, group_row=group_row, arm=arm), usual, _leaky(findings, group=group, arm=arm)]


def _leaky(findings: CohortFindings, *, group: str | None = None, arm: str | None = None) -> str:
    usual, leaky = findings.get("ve_all_or_nothing", group, arm), findings.get("ve_leaky", group, arm)
    return "not determined" if is_undetermined(leaky, usual) else with_interval(leaky)


def _counts(findings: CohortFindings, *, group_row: int | None = None, arm: str | None = None) -> list[str]:
    """The cells under `_COUNTS`."""
    counts, rows = findings.counts, slice(None) if group_row is None else group_row
    both = (VACCINATED_ARMS if arm is None else findings.arm_position(arm), UNVACCINATED)
    return [out_of(float(counts.cases[rows, arms].sum()), float(counts.totals[rows, arms].sum())) for arms in both]
