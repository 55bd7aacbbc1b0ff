"""A household analysis in the order that a reader needs it."""

from collections.abc import Iterator

from vaxfield.analyses.households.data import SAMPLINGS, Study
from vaxfield.analyses.households.findings import LABELS, OVERALL
from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.findings.estimates import Estimate
from vaxfield.findings.formats import count, counted, level_name, percent, with_interval
from vaxfield.output.result import Result

_ASSUMPTIONS = {
    "final-size": "Each household's outbreak is over. Households are independent and alike in risk, nobody was immune "
    "before, and the vaccine is leaky.",
    "onset": "The incubation period and the course of infectiousness are as given, "
    "and the same for every case. Households "
    "are independent and alike in risk, any risk from the community is constant, and the vaccine is leaky.",
    "secondary-attack": "Every secondary case was infected by the primary case, and not by the community or another "
    "housemate. The vaccinated and unvaccinated contacts had equally infectious primary cases.",
}
_EFFECTS = {
    "ve_susceptibility": "the risk of catching the infection at each exposure",
    "ve_infectiousness": "how infectious a vaccinated case is",
    "ve_sar": "a contact's risk",
}


def lay_out(result: Result, study: Study, method: str, own: list[Block]) -> Iterator[Block]:
    """The estimates, their meaning, the method's own tables, the groups and the assumptions."""
    names = [name for name in LABELS if name in result]
    rows = [(LABELS[name], with_interval(result[name])) for name in names]
    yield Grid("", ("", f"Estimate ({level_name(result.level or 0)})"), rows)
    yield Paragraph(_meaning(result, study, method))
    if groups := [group for group in study.groups if group]:
        header = ["Group", *(LABELS[name].replace(" (", "\n(").replace(" for ", " for\n") for name in names)]
        by_group = [[group, *(with_interval(result[name, group]) for name in names)] for group in groups]
        yield Grid("By group", header, by_group)
    yield from own
    assumptions = [f"{SAMPLINGS[study.sampling]}, {study.sampling_reason}."]
    if method != "secondary-attack" and "cpi" not in result:
        assumptions.append("Nobody else was infected from the community; --community estimates that.")
    assumptions.append(_ASSUMPTIONS[method])
    yield Paragraph(" ".join(assumptions), title="Assumptions")


def _meaning(result: Result, study: Study, method: str) -> str:
    members, households = study.outcomes.members(), study.outcomes.households[OVERALL]
    people, cases = households @ members.size, households @ members.all_cases
    text = f"{counted(households.sum(), 'household')} of {count(people)} people had {counted(cases, 'case')}."
    if (sar := result["sar"].value) is not None:
        between = ", both unvaccinated," if study.vaccine and method != "secondary-attack" else ""
        text += f" A case infects a given housemate{between} with a chance of {percent(sar)}."
    for name, effect in _EFFECTS.items():
        if name in result:
            text += _effect_sentence(result[name], effect)
    return text


def _effect_sentence(ve: Estimate, effect: str) -> str:
    if ve.value is None or ve.low is None or ve.high is None:
        return ""
    if ve.low > 0:
        return f" The vaccine lowers {effect} by {percent(ve.value)}."
    if ve.high < 0:
        return f" The data point to a rise in {effect}."
    return f" The data do not show whether the vaccine lowers {effect}."
