"""The sentences of a household analysis that get quoted."""

import math
from collections.abc import Iterator

from vaxfield.analyses.households.all_or_nothing import action_matters
from vaxfield.analyses.households.findings import OVERALL, HouseholdFindings
from vaxfield.analyses.households.study import Study
from vaxfield.analyses.shared.lead import Direction, direction_of, in_words, verdict, verdict_if_groups_disagree
from vaxfield.analyses.shared.regression import REGRESSION_CAVEATS, in_a_list
from vaxfield.errors import quote
from vaxfield.estimation.households.fit import ALL_OR_NOTHING
from vaxfield.findings.estimates import Estimate
from vaxfield.findings.formats import count, counted, level_name, shown, with_interval

_CAVEATS = {
    "cases_only": "the file may list only the cases",
    "contacts_only": "the file may lack its index cases",
    "members_missing": "some households may lack members",
    "members_differ": "the vaccinated differ from their housemates in something else that affects risk",
    "groups_of_members": "some households may share a number",
    "few_cases_per_term": REGRESSION_CAVEATS["few_cases_per_term"],
    "small_groups": "the groups are so small that VE may be biased",
    "timing_assumed": "the timing of influenza was assumed",
    "cases_differ": "households differ in spread more than the model allows",
    "short_followup": "some contacts were not followed for long enough",
    "few_households": "there are few households, so the intervals may be too narrow",
}
_SUBJECTS = {
    "ve_susceptibility": "vaccine effectiveness for susceptibility",
    "ve_infectiousness": "effectiveness for infectiousness",
    "ve_sar": "vaccine effectiveness among household contacts",
}
_ON_INFECTIOUSNESS = {
    Direction.BENEFIT: "The data point to vaccinated cases being less infectious.",
    Direction.HARM: "The data point to vaccinated cases being more infectious.",
    Direction.OPEN: "The data do not show whether vaccinated cases are less infectious.",
}


def caveats(findings: HouseholdFindings) -> dict[str, str]:
    """What the lead carries of each note that would change the conclusion. One group's own fit changes none."""
    clauses = dict(_CAVEATS)
    if findings.fits_poorly:
        clauses["poor_fit"] = "the model fits poorly, so the intervals may be too narrow"
    if findings.all_or_nothing_fits_better:
        clauses["action_matters"] = "an all-or-nothing vaccine fits these households better than a leaky one"
    if any(each.value is None for each in findings.headline()):
        clauses["not_identified"] = "these households cannot give every estimate"
        clauses["not_converged"] = "a fit did not converge"
    if findings.averages:
        spreads = [f"{_SUBJECTS[name]} is {with_interval(average)}" for name, average in findings.averages.items()]
        clauses["groups_disagree"] = f"the groups disagree, and allowing for their spread {' and '.join(spreads)}"
    return clauses


def minor_notes(findings: HouseholdFindings) -> tuple[str, ...]:
    """Co-primary cases are routine, and a group's open interval is plain to see in its row."""
    limits = [limit for each in findings.headline() for limit in (each.value, each.low)]
    if any(limit in (-math.inf, 0, 1) for limit in limits):
        return ("coprimary_cases",)
    return "coprimary_cases", "on_boundary", "unbounded_interval"


def finding(findings: HouseholdFindings, study: Study, level: float) -> str:
    """Each VE and which way it points, then the counts and the secondary attack rate. Without VE, that rate leads."""
    members, households = study.outcomes.members(), study.outcomes.households[OVERALL]
    people, cases = households @ members.size, households @ members.all_cases
    counts = f"In all, {counted(households.sum(), 'household')} of {count(people)} people had {counted(cases, 'case')}."
    overall = {each.name: each for each in findings.headline()}
    effects = [_effect(overall[name], findings, study, level) for name in _SUBJECTS if name in overall]
    rate = "secondary attack rate"
    if "ve_total" in overall:
        rate += " between unvaccinated housemates"
    if study.allowed_for:
        rate += f", ignoring the {study.allowed_for},"
    sar = overall["sar"]
    spread = f"The {rate} has no estimate." if sar.value is None else f"The {rate} was {in_words(sar, level)}."
    if effects:
        return " ".join([*effects, counts, spread])
    if "cpi" in overall and overall["cpi"].value is not None:
        spread += f" The risk of infection from the community was {in_words(overall['cpi'], level)}."
    return f"{spread} {counts}"


def _effect(ve: Estimate, findings: HouseholdFindings, study: Study, level: float) -> str:
    subject = _SUBJECTS[ve.name]
    if ve.value is None:
        return f"There is no estimate of {subject}."
    if math.isinf(ve.value):
        figure = f"has no finite estimate, and its {level_name(level)} runs up to {shown(ve.high)}"
    else:
        figure = f"was {in_words(ve, level)}"
    if ve.name == "ve_susceptibility":
        figure += " at each exposure"
    if findings.groups_compared and ve.name != "ve_infectiousness":
        used, groups = findings.groups_compared, len(study.groups) - 1
        figure += f", compared within {used:,} " + (f"of the {groups:,} groups" if used < groups else "groups")
    if study.covariates and ve.name != "ve_infectiousness":
        figure += f", adjusted for {in_a_list([quote(each.name) for each in study.covariates])}"
    return " ".join([f"{subject.capitalize()} {figure}.", _direction(ve, findings), *_if_all_or_nothing(ve, findings)])


def _if_all_or_nothing(leaky: Estimate, findings: HouseholdFindings) -> Iterator[str]:
    for other in findings.overall():
        if other.name == ALL_OR_NOTHING and leaky.name == "ve_susceptibility" and action_matters(other, leaky):
            yield (
                "If the vaccine is all-or-nothing, protecting some fully and the rest not at all, the share protected "
                f"is {with_interval(other)}."
            )


def _direction(ve: Estimate, findings: HouseholdFindings) -> str:
    average = findings.averages.get(ve.name)
    if ve.name == "ve_infectiousness":
        return _ON_INFECTIOUSNESS[direction_of(average or ve)]
    groups = [each for each in findings.estimates if each.name == ve.name and each.group is not None]
    if average and any(each.value is not None for each in groups):
        return verdict_if_groups_disagree(average, groups)
    return verdict(average or ve)
