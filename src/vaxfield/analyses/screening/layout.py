"""A screening analysis in the order that a reader needs it."""

from collections.abc import Iterator

import numpy as np

from vaxfield.analyses.screening.data import Surveillance
from vaxfield.analyses.screening.estimates import SHIFT, UNVACCINATED, VACCINATED, shifted_estimates
from vaxfield.analyses.shared.lead import verdict
from vaxfield.analyses.shared.phrases import agreement_sentence
from vaxfield.estimation.agreement import Agreement
from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.findings.estimates import Estimate
from vaxfield.findings.formats import count, counted, level_name, number, percent, shown, with_interval
from vaxfield.output.result import Result

_LABELS = {
    "ve": "VE",
    "ve_weighted": "VE, mean by population",
    "r_vaccinated": "R under vaccination",
    "ve_branching": "VE, as in the paper",
}


def lay_out(result: Result, surveillance: Surveillance, agreement: Agreement | None) -> Iterator[Block]:
    """The estimate, its meaning, what a wrong coverage would do, and the groups."""
    overall = [result[name] for name in _LABELS if name in result and (name == "ve" or result[name].value is not None)]
    headline = [(_LABELS[each.name], _cell(each)) for each in overall if each.name != "ve_branching"]
    yield Grid("", ("", f"Estimate ({level_name(result.level or 0)})"), headline)
    yield Paragraph(_meaning(result, surveillance))
    yield _if_coverage_is_wrong(result, surveillance)
    if surveillance.grouped:
        yield _by_group(result, surveillance)
        if agreement:
            yield Paragraph(f"Test of one VE in all groups: {agreement_sentence(agreement)}.")
    methods = [(_LABELS[each.name], each.method, _cell(each)) for each in overall]
    yield Grid("All methods", ("Estimate", "Method", ""), methods, labels=2, detail=True)
    yield Paragraph(
        "The outbreaks were small. The coverage is that of the very people who were exposed, with vaccination defined "
        "as it is for the cases. The vaccinated and unvaccinated of a group were exposed alike, "
        "and equally likely to be reported.",
        title="Assumptions",
    )


def _cell(estimate: Estimate) -> str:
    return with_interval(estimate, number if estimate.name == "r_vaccinated" else percent)


def _if_coverage_is_wrong(result: Result, surveillance: Surveillance) -> Grid:
    lower, given, higher = shifted_estimates(result)

    def distance(coverage: float) -> str:
        is_whole_shift = abs(abs(coverage - given.coverage) - SHIFT) < 1e-9
        return "5 points" if is_whole_shift else "Up to 5 points"

    labelled = {
        f"{distance(lower.coverage)} lower": lower,
        "As given": given,
        f"{distance(higher.coverage)} higher": higher,
    }
    header = ("", "Mean coverage" if surveillance.grouped else "Coverage", "VE at exactly that")
    rows = [(label, percent(each.coverage), with_interval(each.ve)) for label, each in labelled.items()]
    return Grid("If the coverage is wrong", header, rows)


def _by_group(result: Result, surveillance: Surveillance) -> Grid:
    rows = [
        (
            group,
            shown(float(surveillance.facts["coverage"][row])),
            count(surveillance.counts[row, VACCINATED]),
            count(surveillance.counts[row, UNVACCINATED]),
            with_interval(result["ve", group]),
        )
        for row, group in enumerate(surveillance.groups)
    ]
    return Grid("By group", ("Group", "Coverage", "Vaccinated\ncases", "Unvaccinated\ncases", "VE"), rows)


def _meaning(result: Result, surveillance: Surveillance) -> str:
    vaccinated = surveillance.counts[:, VACCINATED].sum()
    cases = vaccinated + surveillance.counts[:, UNVACCINATED].sum()
    if not cases:
        return "There are no cases to compare with the coverage."
    low, high = float(np.nanmin(surveillance.facts["coverage"])), float(np.nanmax(surveillance.facts["coverage"]))
    coverage = percent(low) if low == high else f"{percent(low)} to {percent(high)}"
    text = (
        f"Of {counted(cases, 'case')}, {percent(vaccinated / cases)} were vaccinated, "
        f"against {coverage} of the population."
    )
    if (ve := result["ve"].value) is not None and ve > 0:
        text += (
            f" So the vaccine lowers the risk of infection by {percent(ve)} on average, "
            "whether it is leaky or all-or-nothing."
        )
    if "coverage_n" in surveillance.facts or "coverage_low" in surveillance.facts:
        doubt = "includes the coverage's error"
    else:
        doubt = "takes the coverage as exact; --coverage-n allows for a survey's error"
    return f"{text} {verdict(result['ve'])} The interval {doubt}."
