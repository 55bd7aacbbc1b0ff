"""Run every cohort estimator that applies, and label its answers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import polars as pl

from vaxfield.analyses.cohort.data import as_cohorts
from vaxfield.analyses.shared.cohort_counts import CohortCounts, as_counts
from vaxfield.arrays import Floats
from vaxfield.estimation.agreement import Agreement, cohort_agreement
from vaxfield.estimation.cohort.counts import Cohorts
from vaxfield.estimation.cohort.estimators import COMPARISONS, HEADLINE, CohortEstimates
from vaxfield.estimation.cohort.summary import summary
from vaxfield.findings.estimates import Estimate, estimate

# Positions on the axis of arms in `CohortCounts.cases` and `.totals`.
UNVACCINATED = 0
FIRST_ARM = 1
VACCINATED_ARMS = slice(FIRST_ARM, None)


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

    @property
    def by_group(self) -> Cohorts:
        """The counts of the one replicate that was observed, each an array by group."""
        return Cohorts._make(replicates[0] for replicates in self.cohorts)

    def arm_position(self, arm: str) -> int:
        """Where a vaccinated arm stands on the counts' axis of arms."""
        return FIRST_ARM + self.counts.arms.index(arm)

    def get(self, name: str, group: str | None = None, arm: str | None = None) -> Estimate:
        """One of the estimates."""
        return self.estimates[name, group, arm]

    def add(self, estimates: Iterable[Estimate]) -> None:
        """Keep these estimates."""
        for each in estimates:
            self.estimates[each.name, each.group, each.arm] = each

    def tables(self) -> dict[str, pl.DataFrame]:
        """The counts that went in, and the test of agreement."""
        tables = {"counts": self._counts_table()}
        if self.agreement:
            tables["agreement"] = pl.DataFrame([self.agreement._asdict()])
        return tables

    def _counts_table(self) -> pl.DataFrame:
        """A row for each group and vaccinated arm, with the group's unvaccinated repeated beside each."""
        counts = self.counts
        arms: list[str | None] = list(self.arms) or [None]
        return pl.DataFrame(
            {
                "group": pl.Series([group or None for group in counts.groups for _ in arms], dtype=pl.String),
                "arm": pl.Series([arm for _ in counts.groups for arm in arms], dtype=pl.String),
                "vaccinated_cases": counts.cases[:, VACCINATED_ARMS].ravel().astype(int),
                "vaccinated_total": as_counts(counts.totals[:, VACCINATED_ARMS].ravel()),
                "unvaccinated_cases": counts.cases[:, UNVACCINATED].repeat(len(arms)).astype(int),
                "unvaccinated_total": as_counts(counts.totals[:, UNVACCINATED].repeat(len(arms))),
                "exposure_ratio": self.by_group.r.repeat(len(arms)),
            }
        )


def estimate_all(counts: CohortCounts, ratios: Floats, level: float) -> CohortFindings:
    """Overall and for each group: all vaccinated together, each arm, and the arms' summary."""
    findings = CohortFindings(counts, as_cohorts(counts.cases, counts.totals, ratios))
    pooled = CohortEstimates(findings.cohorts, level)
    findings.add(_pooled_and_by_group(pooled, counts, level, arm=None))
    if (ve := findings.get("ve_leaky").value) is not None:
        findings.agreement = cohort_agreement(findings.cohorts, pooled.leaky, 1 - ve)

    arms = {arm: as_cohorts(counts.cases, counts.totals, ratios, findings.arm_position(arm)) for arm in findings.arms}
    for arm, cohorts in arms.items():
        findings.add(_pooled_and_by_group(CohortEstimates(cohorts, level), counts, level, arm=arm))
    if arms:
        findings.add(_summaries(list(arms.values()), counts, level))
    return findings


def _pooled_and_by_group(
    pooled: CohortEstimates, counts: CohortCounts, level: float, *, arm: str | None
) -> Iterator[Estimate]:
    """For one arm, or for all the vaccinated if `arm` is None."""
    for name in HEADLINE + COMPARISONS if counts.grouped else HEADLINE:
        yield estimate(name, pooled[name].at(0), pooled.method(name, 0), arm=arm)
    if counts.grouped:
        apart = CohortEstimates(pooled.cohorts.each_group(), level)
        for name in HEADLINE:
            intervals = apart[name]
            method = apart.method(name, 0)  # each group is one table, so all get the same method
            for row, group in enumerate(counts.groups):
                yield estimate(name, intervals.at(row), method, group=group, arm=arm)


def _summaries(arms: list[Cohorts], counts: CohortCounts, level: float) -> Iterator[Estimate]:
    method = "Rahman's summary; delta method"
    yield estimate("ve_summary", summary(arms, level).at(0), method)
    if counts.grouped:
        intervals = summary([cohorts.each_group() for cohorts in arms], level)
        for row, group in enumerate(counts.groups):
            yield estimate("ve_summary", intervals.at(row), method, group=group)
