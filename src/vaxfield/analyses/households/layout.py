"""A household analysis in the order that a reader needs it."""

from collections.abc import Iterator

from vaxfield.analyses.households.data import SAMPLINGS, Study
from vaxfield.analyses.households.findings import LABELS
from vaxfield.findings.blocks import Block, Grid, Paragraph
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


def lay_out(result: Result, study: Study, method: str, own: list[Block]) -> Iterator[Block]:
    """The estimates, their meaning, the method's own tables, the groups and the assumptions."""
    names = [name for name in LABELS if name in result]
    yield Grid(
        "", ("", f"Estimate ({level_name(result.level or 0)})"), [(LABELS[x], with_interval(result[x])) for x in names]
    )
    yield Paragraph(_meaning(result, study, method))
    if groups := [group for group in study.groups if group]:
        header = ["Group", *(LABELS[name].replace(" (", "\n(").replace(" for ", " for\n") for name in names)]
        yield Grid(
            "By group", header, [[group, *(with_interval(result[name, group]) for name in names)] for group in groups]
        )
    yield from own
    closed = " Nobody else was infected from the community; --community estimates that." * (
        method != "secondary-attack" and "cpi" not in result
    )
    yield Paragraph(
        f"{SAMPLINGS[study.sampling]}, {study.sampling_reason}.{closed} {_ASSUMPTIONS[method]}", "Assumptions"
    )


def _meaning(result: Result, study: Study, method: str) -> str:
    numbers, households = study.outcomes.describe(), study.outcomes.households[0]
    members, cases = households @ numbers[:, :4].sum(axis=1), households @ numbers[:, 2:].sum(axis=1)
    text = f"{counted(households.sum(), 'household')} of {count(members)} people had {counted(cases, 'case')}."
    if (sar := result["sar"].value) is not None:
        between = ", both unvaccinated," * (study.vaccine and method != "secondary-attack")
        text += f" A case infects a given housemate{between} with a chance of {percent(sar)}."
    for name, effect in (
        ("ve_susceptibility", "the risk of catching the infection at each exposure"),
        ("ve_infectiousness", "how infectious a vaccinated case is"),
        ("ve_sar", "a contact's risk"),
    ):
        if (
            name in result
            and (found := result[name]).value is not None
            and found.low is not None
            and found.high is not None
        ):
            if found.low > 0:
                text += f" The vaccine lowers {effect} by {percent(found.value or 0)}."
            else:
                finding = "point to a rise in" if found.high < 0 else "do not show whether the vaccine lowers"
                text += f" The data {finding} {effect}."
    return text
