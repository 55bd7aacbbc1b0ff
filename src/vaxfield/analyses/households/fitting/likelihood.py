"""The fits that a study needs of either likelihood, their estimates, and why there are not more."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from vaxfield.analyses.households.fitting.adjustment import (
    adjusted_method,
    allowed_for,
    common_method,
    with_common_ves,
    with_likelihood_coefficients,
)
from vaxfield.analyses.households.fitting.findings import LABELS, OVERALL, HouseholdFindings, Members, Study
from vaxfield.arrays import Bools, Ints
from vaxfield.comparison.fitting.notes import some_groups
from vaxfield.estimation.households.adjusted import AdjustedFit, Fitting
from vaxfield.estimation.households.common import CommonFit
from vaxfield.estimation.households.fit import CV, QUANTITIES, HouseholdFit, Model
from vaxfield.estimation.households.kinds import LARGEST_CV, MOST_TERMS, Roles, effects_of
from vaxfield.estimation.households.people import MemberCounts
from vaxfield.findings.estimates import Estimate, Method, estimate
from vaxfield.findings.notes import Note
from vaxfield.messages import Joined, Message, Option, Quoted, Text, input_error
from vaxfield.messages.figures import count

MOST_GROUPS_OF_MEMBERS = 10
_FEW_HOUSEHOLDS = 10  # in a group, on average; docs/validation.md has the bias on either side of it
_NO_VACCINATED_SOURCE = Message("no vaccinated case had a housemate to infect")
_NO_UNVACCINATED_SOURCE = Message("no unvaccinated case had a housemate to infect")


class GroupFit(NamedTuple):
    """The fit of one group, or of all households, as one replicate of a fit of several."""

    fit: HouseholdFit
    replicate: int

    @property
    def converged(self) -> bool:
        return bool(self.fit.converged[self.replicate])

    def estimates(self, method: Method, group: str | None) -> list[Estimate]:
        intervals = self.fit.intervals.items()
        return [estimate(name, interval.at(self.replicate), method, group=group) for name, interval in intervals]


class Fits(NamedTuple):
    """`by_group` follows the study's groups, with the crude fit first. `common` allows for groups and covariates."""

    by_group: list[GroupFit]
    common: CommonFit | AdjustedFit | None

    @classmethod
    def of(cls, model: Model, study: Study, fitting: Fitting) -> Self:
        """`model` has the study's replicates, and no covariate."""
        adjusted, shares_cv = None, model.cv is None and study.grouped and study.has_status
        if study.members_differ or shares_cv:  # any groups are then one more covariate
            assert study.members is not None
            _check_number_of_terms(study, study.members, community=fitting.community)
            adjusted = AdjustedFit(study.members.people, study.covariates, study.members.groups, fitting)
        overall_only = study.account.is_second_reading
        separate = fitting.fit(model, only=np.array([OVERALL]) if overall_only else None)
        by_group = [GroupFit(separate, replicate) for replicate in range(model.replicates)]
        if adjusted and study.groups_of_members:
            by_group[1:] = [GroupFit(adjusted.of_members(group), 0) for group in range(len(study.labels))]
        elif adjusted and study.grouped and study.covariates and not overall_only:
            own = adjusted.of_households()
            by_group[1:] = [GroupFit(own, group) for group in range(len(study.labels))]
        if adjusted or not (study.grouped and study.has_status):
            return cls(by_group, adjusted)
        ves = [name for name in fitting.names if name.startswith("ve_")]
        common = CommonFit(model, study.group_replicates, fitting.level, community=fitting.community, names=ves)
        return cls(by_group, common)

    @property
    def crude(self) -> HouseholdFit:
        return self.by_group[OVERALL].fit

    @property
    def dispersion(self) -> float:
        """How much households differ in spread, over what the fit of the overall VEs expects. 1 without a fit."""
        if self.common:
            return self.common.dispersion if self.common.converged else 1.0
        return float(self.crude.dispersion[OVERALL]) if self.by_group[OVERALL].converged else 1.0

    @property
    def log_likelihood(self) -> float:
        """The maximum that gives the overall VEs."""
        if isinstance(self.common, AdjustedFit):
            return float(self.common.fit.log_likelihood[0])
        return self.common.log_likelihood if self.common else float(self.crude.log_likelihood[OVERALL])

    def estimates(self, study: Study, method: Method) -> list[list[Estimate]]:
        """The crude estimates, and then each group's own."""
        adjusted = adjusted_method(study, method)
        return [
            fit.estimates(method if group is None else adjusted, group)
            for fit, group in zip(self.by_group, study.groups, strict=True)
        ]


def quantities(cv: float | None) -> list[str]:
    """What the likelihood of a leaky vaccine estimates. A `cv` of None is among them."""
    return [*QUANTITIES, CV] if cv is None else list(QUANTITIES)


def _check_number_of_terms(study: Study, members: Members, *, community: bool) -> None:
    if members.groups and study.groups_of_members and len(study.labels) > MOST_GROUPS_OF_MEMBERS:
        raise input_error(
            "{column} puts the members in {groups} groups, and a household likelihood takes at most {most}. Join "
            "them with {bands}, or give the column to {adjust}.",
            column=Quoted(members.groups.name),
            groups=len(study.labels),
            most=MOST_GROUPS_OF_MEMBERS,
            bands=Option("bands"),
            adjust=Option("adjust"),
        )
    covariates = [members.groups, *study.covariates] if members.groups else study.covariates
    terms = {
        each.name: len(each.terms) * len(effects_of(members.people, each, community=community)) for each in covariates
    }
    if sum(terms.values()) > MOST_TERMS:
        largest = max(terms, key=terms.__getitem__)
        raise input_error(
            "The groups and covariates would take {terms} terms, and the limit for a household likelihood is "
            "{most}. {column} has {own} of them. Join its values with {bands}, leave it out, or use {method}.",
            terms=sum(terms.values()),
            most=MOST_TERMS,
            column=Quoted(largest),
            own=terms[largest],
            bands=Option("bands"),
            method=Option(method="secondary-attack"),
        )


def findings_of(study: Study, fits: Fits, method: Method, level: float) -> HouseholdFindings:
    """The estimates, overall and by group, with notes on those that are missing or one-sided."""
    by_group = fits.estimates(study, method)
    findings = HouseholdFindings(study=study, level=level, estimates=[each for own in by_group for each in own])
    overall_fit = Message("this study")
    if common := fits.common:
        findings = _with_common_fit(findings, common, common_method(study, method), level)
        by_group[OVERALL] = [each for each in by_group[OVERALL] if each.name not in common.intervals]
        overall_fit = Message("the crude fit")
    overall, *of_groups = (
        list(_concerns(study, place, estimates, converged=fit.converged))
        for place, (fit, estimates) in enumerate(zip(fits.by_group, by_group, strict=True))
    )
    notes = [each.about(overall_fit) for each in overall]
    for concern in dict.fromkeys(each for own in of_groups for each in own):
        notes.append(concern.about(some_groups(study.labels, [concern in own for own in of_groups])))
    return findings.plus(notes=notes)


def _with_common_fit(
    findings: HouseholdFindings, common: CommonFit | AdjustedFit, method: Method, level: float
) -> HouseholdFindings:
    study = findings.study
    if isinstance(common, CommonFit):
        used, tests = common.used, common.tests
    elif study.grouped and study.has_status:
        used, tests = common.compare_groups()
    else:
        used, tests = np.zeros(len(study.group_replicates), dtype=bool), {}
    findings = with_common_ves(findings, common.intervals, tests, used, method)
    ves = [each for each in findings.overall() if each.name in common.intervals]
    this_fit = Message("the fit that allows for {differences}", differences=allowed_for(study))
    concerns = _concerns(study, OVERALL, ves, converged=common.converged)
    findings = findings.plus(notes=[*_small_groups(study, used), *(each.about(this_fit) for each in concerns)])
    return with_likelihood_coefficients(findings, common, level) if isinstance(common, AdjustedFit) else findings


def _small_groups(study: Study, used: Bools) -> Iterator[Note]:
    """A likelihood that fits hazards to each of many small groups is biased, however many they are."""
    if not study.grouped or study.groups_of_members:
        return
    households = study.outcomes.households[study.group_replicates[used]].sum(axis=1)
    if households.size >= _FEW_HOUSEHOLDS and np.mean(households) <= _FEW_HOUSEHOLDS:
        message = Message(
            "The groups have {mean} households on average, too few for each to have its own attack rate. The common "
            "VEs may be biased, and their intervals too narrow. Join groups that are alike, or use {option}.",
            mean=count(float(np.mean(households))),
            option=Option(method="secondary-attack"),
        )
        yield Note("small_groups", message)


class _Concern(NamedTuple):
    """What a fit cannot give, as a clause, under the code of its note. Groups with the same one share a note."""

    code: str
    clause: Message

    def about(self, fit: Text) -> Note:
        return Note(self.code, Message("In {fit}, {clause}.", fit=fit, clause=self.clause))


def _concerns(study: Study, place: int, estimates: Sequence[Estimate], *, converged: bool) -> Iterator[_Concern]:
    """What is missing or one-sided in a fit. `place` is that of its group among the study's."""
    if not converged:
        clause = Message("the likelihood did not converge, so there are no estimates: the data may be too few")
        yield _Concern("not_converged", clause)
        return
    unidentified: dict[Text, list[Text]] = {}
    for each in estimates:
        if each.value is None:
            unidentified.setdefault(_why_missing(study, place, each.name), []).append(LABELS[each.name])
    for reason, labels in unidentified.items():
        clause = Message("there is no estimate, because {reason}: {these}", reason=reason, these=Joined(labels, "; "))
        yield _Concern("not_identified", clause)
    if these := Joined((LABELS[each.name] for each in estimates if _is_on_boundary(each)), "; "):
        clause = Message(
            "these are on the edge of what is possible, so their intervals are one-sided: {these}", these=these
        )
        yield _Concern("on_boundary", clause)
    if these := Joined((LABELS[each.name] for each in estimates if each.low == -math.inf != each.value), "; "):
        yield _Concern("unbounded_interval", Message("the data set no lower limit: {these}", these=these))


def _is_on_boundary(quantity: Estimate) -> bool:
    """A VE runs from minus infinity to 1, and a chance from 0 to 1."""
    if quantity.name == CV:  # that cases are alike is a finding, and no fault
        return quantity.value is not None and math.isclose(quantity.value, LARGEST_CV)
    least = -math.inf if quantity.name.startswith("ve") else 0
    return quantity.value in (least, 1)


def _why_missing(study: Study, place: int, name: str) -> Text:
    """The first thing that a group lacks for an estimate of this quantity. If it lacks none, the likelihood is flat."""
    if study.members and study.groups_of_members and place != OVERALL:
        return _members_lack(study.members, place - 1, name) or _why_missing(study, OVERALL, name)
    return _households_lack(study, place, name) or Message("a range of values fits these households about equally well")


def _households_lack(study: Study, replicate: int, name: str) -> Text:
    seen = study.outcomes.households[replicate] > 0
    homes = MemberCounts._make(counts[seen] for counts in study.outcomes.members())
    at_risk = homes.unvaccinated_at_risk + homes.vaccinated_at_risk

    def could_infect(index_cases: Ints, later_cases: Ints) -> bool:
        """Whether any of these cases had a housemate at risk. A later case is one of those at risk themselves."""
        housemates = np.where(index_cases > 0, at_risk, at_risk - 1)
        return bool(((index_cases + later_cases > 0) & (housemates > 0)).any())

    is_ve = name.startswith("ve")
    needs_spread = name != "cpi"
    needs_vaccinated_source = name in ("ve_infectiousness", "ve_total")
    causes = {
        Message("no household could be used"): not seen.any(),
        Message("nobody fell ill"): not homes.all_cases.any(),
        Message("every household has one member"): needs_spread and (homes.size == 1).all(),
        Message("everyone was an index case"): not at_risk.any(),
        Message("nobody was unvaccinated"): not (homes.unvaccinated_at_risk + homes.unvaccinated_index).any(),
        Message("nobody was vaccinated"): is_ve and not (homes.vaccinated_at_risk + homes.vaccinated_index).any(),
        _NO_VACCINATED_SOURCE: needs_vaccinated_source
        and not could_infect(homes.vaccinated_index, homes.vaccinated_cases),
        _NO_UNVACCINATED_SOURCE: needs_spread and not could_infect(homes.unvaccinated_index, homes.unvaccinated_cases),
        Message("no vaccinated person was at risk"): is_ve and not homes.vaccinated_at_risk.any(),
        Message("no unvaccinated person was at risk"): not homes.unvaccinated_at_risk.any(),
        Message("nobody but the index cases fell ill"): not (homes.unvaccinated_cases + homes.vaccinated_cases).any(),
    }
    return next((cause for cause, holds in causes.items() if holds), "")


def _members_lack(members: Members, group: int, name: str) -> Text:
    people, own = members.people, members.group == group
    at_risk, sources = own & ~people.index_case, own & Roles.of(people, community=True).source
    needed = {}
    if name != "ve_infectiousness":
        needed[Message("no unvaccinated member was at risk")] = at_risk & (people.vaccinated == 0)
    if name in ("ve_susceptibility", "ve_total"):
        needed[Message("no vaccinated member was at risk")] = at_risk & (people.vaccinated == 1)
        needed[Message("none of those at risk fell ill")] = at_risk & people.case
    if name in ("ve_infectiousness", "ve_total"):
        needed[_NO_VACCINATED_SOURCE] = sources & (people.vaccinated == 1)
        needed[_NO_UNVACCINATED_SOURCE] = sources & (people.vaccinated == 0)
    return next((lack for lack, those in needed.items() if not those.any()), "")
