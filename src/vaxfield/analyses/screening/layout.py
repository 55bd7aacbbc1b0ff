"""A screening analysis in the order that a reader needs it."""

import math
from collections.abc import Iterator

import numpy as np

from vaxfield.analyses.phrases import agreement_sentence, verdict
from vaxfield.analyses.screening.data import Surveillance
from vaxfield.estimation.agreement import Agreement
from vaxfield.results.formats import count, counted, level_name, number, percent, shown, with_interval
from vaxfield.results.records import Block, Grid, Paragraph, estimate
from vaxfield.results.result import Result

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
    labels = ("5 points lower", "As given", "5 points higher")
    table = result.tables["coverage_sensitivity"]
    shifted = [
        (
            label if abs(abs(coverage - table["coverage"][1]) - abs(shift)) < 1e-9 else f"Up to {label}",
            percent(coverage),
            with_interval(estimate("ve", [math.nan if x is None else x for x in numbers], "")),
        )
        for label, (shift, coverage, *numbers) in zip(labels, table.rows(), strict=True)
    ]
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
