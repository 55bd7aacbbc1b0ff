"""Every estimate of a follow-up study."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from vaxfield.analyses.follow_up.data import FollowUpStudy
from vaxfield.analyses.shared.phrases import DISAGREE_BELOW
from vaxfield.analyses.shared.regression import as_ratio, as_ve, coefficients_table
from vaxfield.analyses.shared.waning import waning_tables
from vaxfield.arrays import Floats
from vaxfield.errors import InputError
from vaxfield.estimation.follow_up.cox_model import waning
from vaxfield.estimation.follow_up.estimators import Followed, People, RateRatio
from vaxfield.estimation.regression.fit import ScoreTest
from vaxfield.estimation.regression.waning import Waning
from vaxfield.findings.estimates import Estimate

MOST_CURVE_CELLS = 20_000_000  # days on which the last dose was given, times risk sets


@dataclass
class FollowUpFindings:
    """`cases` and `time` are by group and arm. `answers` are those of `ve`, by group and arm."""

    study: FollowUpStudy
    level: float
    cases: Floats
    time: Floats
    estimates: dict[tuple[str, str | None, str | None], Estimate] = field(default_factory=dict)
    answers: dict[tuple[str | None, str | None], RateRatio] = field(default_factory=dict)
    agreement: ScoreTest | None = None
    average: Estimate | None = None  # where the groups disagree, VE with an interval that allows for their spread
    waning: Waning | None = None

    def get(self, name: str, group: str | None = None, arm: str | None = None) -> Estimate:
        """One of the estimates."""
        return self.estimates[name, group, arm]

    def add(self, *estimates: Estimate) -> None:
        """More estimates."""
        self.estimates |= {(each.name, each.group, each.arm): each for each in estimates}

    @property
    def arm_names(self) -> list[str | None]:
        """Under which each vaccinated arm has its estimates: None for the only one."""
        return [*self.study.labels] if len(self.study.labels) > 1 else [None]

    def tables(self) -> dict[str, pl.DataFrame]:
        """Those of the result."""
        tables = {"counts": self._counts_table()}
        tables["no_effect_test"] = pl.DataFrame({"p_value": [self.answers[None, None].ratio.p_value]}).fill_nan(None)
        if self.agreement:
            tables["agreement"] = pl.DataFrame([self.agreement._asdict()])
        answers = zip(self.study.labels, (self.answers[None, name] for name in self.arm_names), strict=True)
        fitted = {label: answer for label, answer in answers if answer.model}
        if fitted and (self.study.adjusted or isinstance(self.study.followed, People)):
            model = next(answer.model for answer in fitted.values() if answer.model)
            ratios = {label: answer.ratio for label, answer in fitted.items() if answer.model is model}
            tables["coefficients"] = coefficients_table(model, ratios, "unvaccinated", self.level)
        return tables | (waning_tables(self.waning) if self.waning else {})

    def _counts_table(self) -> pl.DataFrame:
        """A row for each group and vaccinated arm, with the group's unvaccinated repeated beside each."""
        groups: list[str | None] = [*self.study.groups] or [None]
        arms, vaccinated = self.arm_names, self.study.vaccinated
        return pl.DataFrame(
            {
                "group": pl.Series([group for group in groups for _ in arms], dtype=pl.String),
                "arm": pl.Series(arms * len(groups), dtype=pl.String),
                "vaccinated_cases": self.cases[:, vaccinated].ravel().astype(int),
                "vaccinated_time": self.time[:, vaccinated].ravel(),
                "unvaccinated_cases": self.cases[:, 0].repeat(len(arms)).astype(int),
                "unvaccinated_time": self.time[:, 0].repeat(len(arms)),
            }
        )


def estimate_all(study: FollowUpStudy, level: float, *, with_waning: bool) -> FollowUpFindings:
    """Overall and in each group, for all the vaccinated and for each arm."""
    followed = study.followed
    findings = FollowUpFindings(study, level, *followed.totals(max(len(study.groups), 1)))
    _add_estimates(findings, followed, followed.crude() if study.adjusted else followed, group=None)
    if study.early is not None:
        (early,) = followed.ratios([[study.early]], level)
        findings.add(as_ve("ve_early", early.ratio, early.method))
    for place, group in enumerate(study.groups):
        own = followed.take(followed.sample.group == place)
        _add_estimates(findings, own, own.crude() if study.strata or own.sample.covariates else own, group=group)
    if len(study.groups) > 1:
        _compare_groups(findings)
    if with_waning:
        findings.waning = _curve(study, level)
    return findings


def _models(study: FollowUpStudy) -> list[dict[str | None, Sequence[int]]]:
    """For each model, its terms by the names of their estimates. A last dose in bands also gets one for them all."""
    models: list[dict[str | None, Sequence[int]]] = [{None: study.vaccinated}]
    if len(study.labels) > 1:
        models.append({label: [arm] for arm, label in enumerate(study.labels, 1)})
    if study.observed.doses and 1 < len(study.last_dose[1]) < len(study.labels):
        label, bands = study.last_dose
        models.append({each: [arm] for arm, each in enumerate(study.labels, 1) if arm not in bands})
        models[-1][label] = bands
    return models


def _add_estimates(findings: FollowUpFindings, adjusted: Followed, crude: Followed, *, group: str | None) -> None:
    for terms in _models(findings.study):
        answers = adjusted.ratios(list(terms.values()), findings.level)
        crude_answers = answers if crude is adjusted else crude.ratios(list(terms.values()), findings.level)
        for arm, answer, crude_answer in zip(terms, answers, crude_answers, strict=True):
            if (group, arm) not in findings.answers:
                findings.answers[group, arm] = answer
                findings.add(
                    as_ve("ve", answer.ratio, answer.method, group, arm),
                    as_ratio("rate_ratio", answer.ratio, answer.method, group, arm),
                    as_ve("ve_crude", crude_answer.ratio, crude_answer.method, group, arm),
                )


def _compare_groups(findings: FollowUpFindings) -> None:
    model, followed = findings.answers[None, None].model, findings.study.followed
    findings.agreement = model.groups_agree() if model else None
    if findings.agreement and findings.agreement.p_value < DISAGREE_BELOW:
        spread = followed.with_sample(followed.sample._replace(cluster=followed.sample.group), clustered=True)
        (average,) = spread.ratios([findings.study.vaccinated], findings.level)
        findings.average = as_ve("ve", average.ratio, average.method)


def _curve(study: FollowUpStudy, level: float) -> Waning | None:
    people, doses = study.followed, study.observed.doses
    assert isinstance(people, People) and doses is not None
    cells = people.risk_sets.days.size * np.unique(people.register.changes[-1].day).size
    if cells > MOST_CURVE_CELLS:
        raise InputError(
            f"--waning would need a sum for each day of dosing in each stratum on each day with a case: {cells:,}, and "
            f"the limit is {MOST_CURVE_CELLS:,}. Use fewer --strata, or bands with --since."
        )
    bands, time = study.last_dose[1], people.by_arm[1]
    earlier = [arm for arm in study.vaccinated if arm not in bands and time[arm]]
    return waning(
        people.register, earlier, bands, arms=people.arms, lag=doses.lag, level=level, clustered=people.clustered
    )
