"""A screening analysis in the order that a reader needs it."""

from collections.abc import Iterator

import numpy as np

from vaxfield.analyses.screening.data import Surveillance
from vaxfield.analyses.screening.estimates import SHIFT, shifted_estimates
from vaxfield.analyses.shared.phrases import agreement_sentence, verdict
from vaxfield.estimation.agreement import Agreement
from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.findings.formats import count, counted, level_name, number, percent, shown, with_interval
from vaxfield.output.result import Result

_LABELS = {
    "ve": "VE",
    "ve_weighted": "VE, mean by population",
    "r_vaccinated": "R under vaccination",
    "ve_branching": "VE, as in the paper",
}


def lay_out(result: Result, found: Surveillance, agreement: Agreement | None) -> Iterator[Block]:
    """The estimate, its meaning, what a wrong coverage would do, and the groups."""
    overall = [result[name] for name in _LABELS if name in result and (name == "ve" or result[name].value is not None)]
    rows = [
        (_LABELS[e.name], e.method, with_interval(e, number if e.name == "r_vaccinated" else percent)) for e in overall
    ]
    headline = [(label, cell) for label, _, cell in rows if label != _LABELS["ve_branching"]]
    yield Grid("", ("", f"Estimate ({level_name(result.level or 0)})"), headline)
    yield Paragraph(_meaning(result, found))
    others = shifted_estimates(result)
    lower, higher = (
        "5 points" if abs(abs(x - others[1][0]) - SHIFT) < 1e-9 else "Up to 5 points" for x, _ in others[::2]
    )
    labels = (f"{lower} lower", "As given", f"{higher} higher")
    shifted = [(label, percent(x), with_interval(each)) for label, (x, each) in zip(labels, others, strict=True)]
    yield Grid(
        "If the coverage is wrong",
        ("", "Mean coverage" if found.grouped else "Coverage", "VE at exactly that"),
        shifted,
    )
    if found.grouped:
        groups = [
            (
                group,
                shown(float(found.facts["coverage"][i])),
                count(found.counts[i, 1]),
                count(found.counts[i, 0]),
                with_interval(result["ve", group]),
            )
            for i, group in enumerate(found.groups)
        ]
        yield Grid("By group", ("Group", "Coverage", "Vaccinated\ncases", "Unvaccinated\ncases", "VE"), groups)
        if agreement:
            yield Paragraph(f"Test of one VE in all groups: {agreement_sentence(agreement)}.")
    yield Grid("All methods", ("Estimate", "Method", ""), rows, labels=2, detail=True)
    yield Paragraph(
        "The outbreaks were small. The coverage is that of the very people who were exposed, with vaccination defined "
        "as it is for the cases. The vaccinated and unvaccinated of a group were exposed alike, "
        "and equally likely to be reported.",
        "Assumptions",
    )


def _meaning(result: Result, found: Surveillance) -> str:
    c0, c1, _ = found.counts.sum(axis=0)
    if not c0 + c1:
        return "There are no cases to compare with the coverage."
    low, high = float(np.nanmin(found.facts["coverage"])), float(np.nanmax(found.facts["coverage"]))
    coverage = percent(low) if low == high else f"{percent(low)} to {percent(high)}"
    text = (
        f"Of {counted(c0 + c1, 'case')}, {percent(c1 / (c0 + c1))} were vaccinated, "
        f"against {coverage} of the population."
    )
    if (ve := result["ve"].value) is not None and ve > 0:
        text += (
            f" So the vaccine lowers the risk of infection by {percent(ve)} on average, "
            "whether it is leaky or all-or-nothing."
        )
    exact = "coverage_n" not in found.facts and "coverage_low" not in found.facts
    doubt = (
        "takes the coverage as exact; --coverage-n allows for a survey's error"
        if exact
        else "includes the coverage's error"
    )
    return f"{text} {verdict([result['ve']])} The interval {doubt}."
