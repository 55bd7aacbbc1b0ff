"""An impact analysis, with the vaccine's actions side by side."""

import math
from collections.abc import Iterator, Mapping

from vaxfield.analyses.impact.data import Observed
from vaxfield.estimation.impact import Impact
from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.findings.formats import count, counted, level_name, number, percent, shown, with_interval
from vaxfield.model.vaccine import suffixed
from vaxfield.output.result import Result

_ROWS = {
    "cases_averted": ("Cases averted", count, "unbounded"),
    "pve": ("Share averted (PVE)", percent, "unbounded"),
    "cases_without_vaccine": ("Cases without vaccine", count, "unbounded"),
    "r0": ("R0", number, "unbounded"),
    "critical_coverage": ("Critical coverage", percent, "none is enough"),
}
_MOST_GROUPS = 5


def lay_out(result: Result, observed: Observed, impacts: Mapping[str, Impact], cv: float) -> Iterator[Block]:
    """The totals and their meaning, each outbreak, and the assumptions."""

    def rows(group: str | None) -> list[list[str]]:
        return [
            [label, *(with_interval(result[suffixed(name, action), group], form, word) for action in impacts)]
            for name, (label, form, word) in _ROWS.items()
            if (suffixed(name, next(iter(impacts))), group) in result
        ]

    def efficacy(i: int) -> list[str]:
        source = "estimated" if observed.efficacy is None else "given"
        return [f"VE, {source}", *(shown(float(fit.efficacy[i])) for fit in impacts.values())]

    n1, n0, cases, _, _ = observed.outbreaks
    actions = [action.capitalize() for action in impacts]
    header = [f"With {level_name(result.level or 0)}s", *actions]
    grouped = observed.groups != [None]
    yield Grid("All groups" if grouped else "", header, rows(None) + ([] if grouped else [efficacy(0)]))
    yield Paragraph(_meaning(result, observed, list(impacts)))
    for i, group in enumerate(observed.groups if grouped else []):
        title = f"{group}: {counted(cases[i], 'case')} among {count(n0[i] + n1[i])}, {count(n1[i])} vaccinated"
        yield Grid(title, ["", *actions], [*rows(group), efficacy(i)], detail=i >= _MOST_GROUPS)
    if len(observed.groups) > _MOST_GROUPS:
        yield Paragraph(f"There are {len(observed.groups):,} groups. --all and --json show every one.")
    source = (
        "They also carry the uncertainty of VE." if observed.efficacy is None else "They take the given VE as exact."
    )
    yield Paragraph(
        f"{'Each group had its own outbreak, which' if grouped else 'The outbreak'} is over and was a major one. "
        "The population was closed, everyone mixed alike, nobody was immune before, and every case was found. "
        f"The intervals carry the chance of who was infected and for how long they were infectious "
        f"(a period with a coefficient of variation of {cv:g}). {source}",
        "Assumptions",
    )


def _meaning(result: Result, observed: Observed, actions: list[str]) -> str:
    n1, n0, cases = (x.sum() for x in observed.outbreaks[:3])
    text = (
        f"There {'was' if cases == 1 else 'were'} {counted(cases, 'case')} among {count(n0 + n1)} people, "
        f"{percent(n1 / (n0 + n1))} of them vaccinated."
    )
    averted = [x for action in actions if (x := result[suffixed("cases_averted", action)].value) is not None]
    if averted and min(averted) >= 0.5:
        text += f" Vaccination averted about {counted(round(min(averted)), 'case')}, herd effect included."
    elif averted:
        text += " Nothing suggests that vaccination averted cases."
    names = [suffixed("critical_coverage", action) for action in actions]
    needed = [x for name in names if name in result and (x := result[name].value) is not None]
    if needed and 0 < max(needed) < math.inf and cases < n0 + n1:
        cautious = f", by the cautious figure ({actions[needed.index(max(needed))]})" if len(needed) > 1 else ""
        text += f" To stop such an outbreak, coverage must reach {percent(max(needed))}{cautious}."
    return text
