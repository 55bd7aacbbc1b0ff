"""Every estimate of a case-control study."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from vaxfield.analyses.case_control.data import CaseControlStudy
from vaxfield.analyses.shared.phrases import DISAGREE_BELOW
from vaxfield.analyses.shared.regression import as_ratio, as_ve, coefficients_table
from vaxfield.analyses.shared.waning import waning_tables
from vaxfield.estimation.case_control.estimators import OddsRatios, tables_of
from vaxfield.estimation.regression.fit import Ratio, ScoreTest
from vaxfield.estimation.regression.sample import Sample
from vaxfield.estimation.regression.waning import Waning
from vaxfield.findings.estimates import Estimate


@dataclass
class CaseControlFindings:
    """`together` has all the vaccinated as one arm, and `by_arm` a term for each, if there are several."""

    study: CaseControlStudy
    level: float
    together: OddsRatios
    by_arm: OddsRatios
    estimates: dict[tuple[str, str | None, str | None], Estimate] = field(default_factory=dict)
    ratios: dict[tuple[str | None, str | None], Ratio] = field(default_factory=dict)  # those of `ve`, by group and arm
    agreement: ScoreTest | None = None
    average: Estimate | None = None  # where the groups disagree, VE with an interval that allows for their spread
    waning: Waning | None = None

    def get(self, name: str, group: str | None = None, arm: str | None = None) -> Estimate:
        """One of the estimates."""
        return self.estimates[name, group, arm]

    @property
    def early(self) -> Estimate | None:
        """`ve_early`, if anyone's first dose did not yet count."""
        return self.estimates.get(("ve_early", None, None))

    def add(self, *estimates: Estimate) -> None:
        """More estimates."""
        self.estimates |= {(each.name, each.group, each.arm): each for each in estimates}

    @property
    def p_value(self) -> float:
        """Of the test of no effect that goes with the interval."""
        return self.ratios[None, None].p_value

    def tables(self) -> dict[str, pl.DataFrame]:
        """Those of the result."""
        tables = {"counts": _counts_table(self.study)}
        tables["no_effect_test"] = pl.DataFrame({"p_value": [self.p_value]}).fill_nan(None)
        if self.agreement:
            tables["agreement"] = pl.DataFrame([self.agreement._asdict()])
        if self.by_arm.is_regression:
            labels, named = self.study.arms.labels, self.study.arms.are_named
            arms = {labels[arm]: self.ratios[None, labels[arm] if named else None] for arm in self.by_arm.arms}
            tables["coefficients"] = coefficients_table(self.by_arm.model, arms, labels[0], self.level)
        return tables | (waning_tables(self.waning) if self.waning else {})


def all_vaccinated(study: CaseControlStudy, sample: Sample) -> Sample:
    """With the arms that the overall estimate covers as arm 1, and the unvaccinated, if not the reference, as 2."""
    return sample._replace(arm=np.where(np.isin(sample.arm, study.arms.vaccinated), 1, 2 * (sample.arm > 0)))


def ignoring_all(sample: Sample) -> Sample:
    """Without groups, strata or covariates."""
    return sample._replace(group=np.zeros_like(sample.group), stratum=np.zeros_like(sample.stratum), covariates=())


def estimate_all(study: CaseControlStudy, level: float) -> CaseControlFindings:
    """Overall and in each group, for all the vaccinated and for each arm."""

    def fits(sample: Sample, *, stratified: bool) -> tuple[OddsRatios, OddsRatios]:
        clustered = bool(study.cluster)
        together = OddsRatios(all_vaccinated(study, sample), [1, 2], level, stratified=stratified, clustered=clustered)
        if len(study.arms.others) == 1:
            return together, together
        return together, OddsRatios(sample, study.arms.others, level, stratified=stratified, clustered=clustered)

    overall = fits(study.sample, stratified=study.stratified)
    findings = CaseControlFindings(study, level, *overall)
    crude = fits(ignoring_all(study.sample), stratified=False) if study.adjusted else overall
    _add_estimates(findings, overall, crude, group=None)
    for place, group in enumerate(study.groups):
        own = _in_group(study.sample, place)
        adjusted = fits(own, stratified=bool(study.strata or own.covariates))
        crude = fits(ignoring_all(own), stratified=False) if study.strata or own.covariates else adjusted
        _add_estimates(findings, adjusted, crude, group=group)
    if study.early is not None:
        early = OddsRatios(study.early, [1], level, stratified=study.stratified, clustered=bool(study.cluster))
        findings.add(as_ve("ve_early", *early.best(1)))
    if len(study.groups) > 1 and findings.get("ve").value is not None:
        _compare_groups(findings)
    return findings


def _in_group(sample: Sample, group: int) -> Sample:
    own = sample.take(sample.group == group)
    return own._replace(stratum=np.unique(own.stratum, return_inverse=True)[1])


def _add_estimates(
    findings: CaseControlFindings,
    adjusted: tuple[OddsRatios, OddsRatios],
    crude: tuple[OddsRatios, OddsRatios],
    *,
    group: str | None,
) -> None:
    """Each pair has the fit for all the vaccinated together, and that for the arms."""
    arms = findings.study.arms
    targets: list[tuple[str | None, int, OddsRatios, OddsRatios]] = [(None, 1, adjusted[0], crude[0])]
    if arms.are_named:
        targets += [(arms.labels[arm], arm, adjusted[1], crude[1]) for arm in arms.others]
    for label, arm, fit, crude_fit in targets:
        best = fit.best(arm)
        findings.ratios[group, label] = best.ratio
        findings.add(
            as_ve("ve", *best, group, label),
            as_ratio("odds_ratio", *best, group, label),
            as_ve("ve_crude", *(best if crude_fit is fit else crude_fit.best(arm)), group, label),
        )
        if group is None:
            findings.add(as_ve("ve_ml", *fit.plain(arm), group, label))
        if group is None and not fit.is_penalised:
            findings.add(as_ve("ve_mantel_haenszel", *fit.mantel_haenszel(arm), group, label))


def _compare_groups(findings: CaseControlFindings) -> None:
    findings.agreement = findings.together.model.groups_agree()
    if findings.agreement and findings.agreement.p_value < DISAGREE_BELOW:
        sample = findings.together.sample
        spread = OddsRatios(
            sample._replace(cluster=sample.group), [1, 2], findings.level, stratified=True, clustered=True
        )
        findings.average = as_ve("ve", *spread.best(1))


def _counts_table(study: CaseControlStudy) -> pl.DataFrame:
    """A row for each group and arm, with the group's reference repeated beside each as the unvaccinated."""
    sample, arms = study.sample, study.arms
    groups: list[str | None] = [*study.groups] or [None]
    frames = []
    for arm in arms.others:
        by_group = tables_of(sample._replace(stratum=sample.group), arm)._asdict()
        counts = {name: np.pad(each[0], (0, len(groups) - each.size)) for name, each in by_group.items()}
        labels = {"group": pl.Series(groups, dtype=pl.String), "place": np.arange(len(groups))}
        label = pl.lit(arms.labels[arm] if arms.are_named else None, pl.String).alias("arm")
        frames.append(pl.DataFrame(labels | counts).insert_column(1, label))
    table = pl.concat(frames).sort("place", maintain_order=True).drop("place", "copies")
    return table.cast({pl.Float64: pl.Int64})
