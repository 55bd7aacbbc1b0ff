"""An impact analysis, with the vaccine's actions side by side."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from vaxfield.analyses.impact.data import Observed
from vaxfield.estimation.impact import Impact
from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.findings.formats import Format, count, counted, level_name, number, percent, shown, with_interval
from vaxfield.model.vaccine import suffixed
from vaxfield.output.result import Result


class _Row(NamedTuple):
    label: str
    form: Format
    infinite: str = "unbounded"


_ROWS = {
    "cases_averted": _Row("Cases averted", count),
    "pve": _Row("Share averted (PVE)", percent),
    "cases_without_vaccine": _Row("Cases without vaccine", count),
    "r0": _Row("R0", number),
    "critical_coverage": _Row("Critical coverage", percent, infinite="none is enough"),
}
_MOST_GROUPS = 5


def lay_out(result: Result, observed: Observed, impacts: Mapping[str, Impact], cv: float) -> Iterator[Block]:
    """The totals and their meaning, each outbreak, and the assumptions."""
    actions = list(impacts)
    header = [f"With {level_name(result.level or 0)}s", *(action.capitalize() for action in actions)]
    totals = _quantity_rows(result, actions, group=None)
    grouped = observed.groups != [None]
    if grouped:
        yield Grid("All groups", header, totals)
    else:
        yield Grid("", header, [*totals, _efficacy_row(observed, impacts, outbreak=0)])
    yield Paragraph(_meaning(result, observed, actions))
    if grouped:
        yield from _each_outbreak(result, observed, impacts)
    source = (
        "They also carry the uncertainty of VE." if observed.efficacy is None else "They take the given VE as exact."
    )
    yield Paragraph(
        f"{'Each group had its own outbreak, which' if grouped else 'The outbreak'} is over and was a major one. "
        "The population was closed, everyone mixed alike, nobody was immune before, and every case was found. "
        f"The intervals carry the chance of who was infected and for how long they were infectious "
        f"(a period with a coefficient of variation of {cv:g}). {source}",
        title="Assumptions",
    )


def _quantity_rows(result: Result, actions: list[str], *, group: str | None) -> list[list[str]]:
    """A row for each quantity that the group has, with a column for each action."""
    rows = []
    for name, row in _ROWS.items():
        keys = [(suffixed(name, action), group) for action in actions]
        if all(key in result for key in keys):
            rows.append([row.label, *(with_interval(result[key], row.form, row.infinite) for key in keys)])
    return rows


def _efficacy_row(observed: Observed, impacts: Mapping[str, Impact], *, outbreak: int) -> list[str]:
    source = "estimated" if observed.efficacy is None else "given"
    return [f"VE, {source}", *(shown(float(fit.efficacy[outbreak])) for fit in impacts.values())]


def _each_outbreak(result: Result, observed: Observed, impacts: Mapping[str, Impact]) -> Iterator[Block]:
    outbreaks = observed.outbreaks
    header = ["", *(action.capitalize() for action in impacts)]
    for i, group in enumerate(observed.groups):
        cases, vaccinated, people = outbreaks.cases[i], outbreaks.n1[i], outbreaks.n0[i] + outbreaks.n1[i]
        title = f"{group}: {counted(cases, 'case')} among {count(people)}, {count(vaccinated)} vaccinated"
        rows = [*_quantity_rows(result, list(impacts), group=group), _efficacy_row(observed, impacts, outbreak=i)]
        yield Grid(title, header, rows, detail=i >= _MOST_GROUPS)
    if len(observed.groups) > _MOST_GROUPS:
        yield Paragraph(f"There are {len(observed.groups):,} groups. --all and --json show every one.")


def _meaning(result: Result, observed: Observed, actions: list[str]) -> str:
    def overall(name: str) -> list[float]:
        """The quantity under each action that has an estimate of it."""
        keys = [suffixed(name, action) for action in actions]
        values = [result[key].value for key in keys if key in result]
        return [value for value in values if value is not None]

    outbreaks = observed.outbreaks
    cases, vaccinated = outbreaks.cases.sum(), outbreaks.n1.sum()
    people = vaccinated + outbreaks.n0.sum()
    text = (
        f"There {'was' if cases == 1 else 'were'} {counted(cases, 'case')} among {count(people)} people, "
        f"{percent(vaccinated / people)} of them vaccinated."
    )
    averted = overall("cases_averted")
    if averted and min(averted) >= 0.5:
        text += f" Vaccination averted about {counted(round(min(averted)), 'case')}, herd effect included."
    elif averted:
        text += " Nothing suggests that vaccination averted cases."
    needed = overall("critical_coverage")
    if needed and 0 < max(needed) < math.inf and cases < people:
        cautious = f", by the cautious figure ({actions[needed.index(max(needed))]})" if len(needed) > 1 else ""
        text += f" To stop such an outbreak, coverage must reach {percent(max(needed))}{cautious}."
    return text
