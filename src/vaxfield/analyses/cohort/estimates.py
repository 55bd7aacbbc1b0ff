"""Run every cohort estimator that applies, and label its answers."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from vaxfield.analyses.cohort.data import as_cohorts
from vaxfield.analyses.shared.cohort_counts import CohortCounts
from vaxfield.arrays import Floats
from vaxfield.estimation.agreement import Agreement, cohort_agreement
from vaxfield.estimation.cohort.counts import Cohorts
from vaxfield.estimation.cohort.estimators import COMPARISONS, HEADLINE, CohortEstimates
from vaxfield.estimation.cohort.summary import summary
from vaxfield.findings.estimates import Estimate, estimate


@dataclass
class CohortFindings:
    """The counts, with all vaccinated arms together in `cohorts`, and what was estimated from them."""

    counts: CohortCounts
    cohorts: Cohorts
    estimates: dict[tuple[str, str | None, str | None], Estimate] = field(default_factory=dict)
    agreement: Agreement | None = None

    @property
    def arms(self) -> list[str]:
        """The vaccinated arms that get estimates of their own."""
        return self.counts.arms if len(self.counts.arms) > 1 else []

    def get(self, name: str, group: str | None = None, arm: str | None = None) -> Estimate:
        """One of the estimates."""
        return self.estimates[name, group, arm]

    def add(self, found: Estimate) -> None:
        """Keep an estimate."""
        self.estimates[found.name, found.group, found.arm] = found

    def tables(self) -> dict[str, pl.DataFrame]:
        """The counts that went in, and the test of agreement."""
        counts, arms = self.counts, len(self.counts.arms)
        table = pl.DataFrame(
            {
                "group": pl.Series([g or None for g in counts.groups for _ in range(arms)], dtype=pl.String),
                "arm": pl.Series(([*self.arms] if self.arms else [None]) * len(counts.groups), dtype=pl.String),
                "vaccinated_cases": counts.cases[:, 1:].ravel().astype(int),
                "vaccinated_total": counts.totals[:, 1:].ravel().astype(int),
                "unvaccinated_cases": counts.cases[:, 0].repeat(arms).astype(int),
                "unvaccinated_total": counts.totals[:, 0].repeat(arms).astype(int),
                "exposure_ratio": self.cohorts.r[0].repeat(arms),
            }
        )
        test = {"agreement": pl.DataFrame([self.agreement._asdict()])} if self.agreement else {}
        return {"counts": table, **test}


def estimate_all(counts: CohortCounts, ratios: Floats, level: float) -> CohortFindings:
    """Overall and for each group: all vaccinated together, each arm, and the arms' summary."""
    found = CohortFindings(counts, as_cohorts(counts.cases, counts.totals, ratios))
    arms = {arm: as_cohorts(counts.cases, counts.totals, ratios, i) for i, arm in enumerate(found.arms, 1)}
    for arm, cohorts in [(None, found.cohorts), *arms.items()]:
        pooled = CohortEstimates(cohorts, level)
        for name in HEADLINE + (COMPARISONS if counts.grouped else ()):
            numbers = pooled[name].at(0)
            found.add(estimate(name, numbers, _method(name, cohorts, numbers[0]), None, arm))
        if arm is None and (ve := found.get("ve_leaky").value) is not None:
            found.agreement = cohort_agreement(cohorts, pooled.leaky, 1 - ve)
        if counts.grouped:
            apart = CohortEstimates(cohorts.each_group(), level)
            for name in HEADLINE:
                each, method = apart[name], _method(name + "_crude", cohorts, 0).removeprefix("crude; ")
                for i, group in enumerate(counts.groups):
                    found.add(estimate(name, each.at(i), method, group, arm))
    if arms:
        method = "Rahman's summary; delta method"
        found.add(estimate("ve_summary", summary(list(arms.values()), level).at(0), method))
        if counts.grouped:
            each = summary([cohorts.each_group() for cohorts in arms.values()], level)
            for i, group in enumerate(counts.groups):
                found.add(estimate("ve_summary", each.at(i), method, group))
    return found


def _method(name: str, cohorts: Cohorts, value: float) -> str:
    score = "Koopman's score interval" if (cohorts.r == 1).all() else "Rahman's estimator 14; score interval"
    used = cohorts.comparable()
    if name == "ve_leaky":
        inside = value < 1 and np.isfinite(value)
        return "modified profile likelihood" if cohorts.informative().sum() > 1 and inside else "profile likelihood"
    if name == "ve_all_or_nothing" and used.sum() > 1:
        wald = (cohorts.r[used] == 1).all() and value < 1 and np.isfinite(value) and cohorts.informative().any()
        return f"Mantel-Haenszel; {'Greenland-Robins' if wald else 'score'} interval"
    return {
        "ve_all_or_nothing": score,
        "ve_all_or_nothing_crude": f"crude; {score}",
        "ve_leaky_crude": "crude; profile likelihood",
        "ve_leaky_ml": "maximum likelihood; profile interval",
        "ve_leaky_weighted": "inverse-variance weights; Wald interval",
    }[name]
