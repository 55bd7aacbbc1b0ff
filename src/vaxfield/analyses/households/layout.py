"""A household analysis in the order that a reader needs it."""

from collections.abc import Iterator

from vaxfield.analyses.households.data import SAMPLINGS, Study
from vaxfield.analyses.households.findings import CRUDE, LABELS, HouseholdFindings
from vaxfield.analyses.households.lead import finding
from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.findings.formats import level_name, with_interval
from vaxfield.output.result import Result


def lay_out(result: Result, study: Study, findings: HouseholdFindings) -> Iterator[Block]:
    """The estimates, their meaning, what they assume, the groups and the method's own tables."""
    names = [name for name in LABELS if name in result]
    yield _estimates(result, names)
    yield Paragraph(finding(findings, study, result.level or 0))
    yield Paragraph(" ".join(_assumptions(study, findings)), title="Assumptions")
    if groups := [group for group in study.groups if group]:
        header = ["Group", *(LABELS[name].replace(" (", "\n(").replace(" for ", " for\n") for name in names)]
        by_group = [[group, *(with_interval(result[name, group]) for name in names)] for group in groups]
        yield Grid("By group", header, by_group)
    yield from findings.blocks


def _estimates(result: Result, names: list[str]) -> Grid:
    """With common VEs, the crude ones stand beside them, with the rest of the fit that ignores the groups."""
    interval = level_name(result.level or 0)
    if not any(name + CRUDE in result for name in names):
        return Grid("", ("", f"Estimate ({interval})"), [(LABELS[name], with_interval(result[name])) for name in names])
    rows = []
    for name in names:
        if name + CRUDE in result:
            rows.append((LABELS[name], with_interval(result[name]), with_interval(result[name + CRUDE])))
        else:
            rows.append((LABELS[name], "each group's own", with_interval(result[name])))
    return Grid(f"Estimate ({interval})", ("", "Within groups", "Ignoring groups"), rows)


def _assumptions(study: Study, findings: HouseholdFindings) -> Iterator[str]:
    yield f"{SAMPLINGS[study.sampling]}, {study.sampling_reason}."
    yield from findings.assumptions
    households = "Within a group, households" if findings.groups_compared else "Households"
    yield f"{households} are independent and alike in risk, and nobody was immune before."
    if study.vaccine:
        yield (
            "Members differ in nothing but vaccination, and are exposed alike: if children and adults differ both in "
            "risk and in coverage, "
            "VE is biased."
        )
    yield "The estimates and their intervals cannot show whether these assumptions hold."
