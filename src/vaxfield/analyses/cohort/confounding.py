"""A look at whether age, where the table has it and the analysis does not, would change VE."""

import numpy as np

from vaxfield.analyses.cohort.clusters import ClusterCounts
from vaxfield.analyses.cohort.data import as_cohorts
from vaxfield.analyses.cohort.estimates import CohortFindings
from vaxfield.analyses.shared.confounding import coverage_differs, doubt_age
from vaxfield.analyses.shared.phrases import parts_from
from vaxfield.estimation.cohort.estimators import CohortEstimates
from vaxfield.findings.estimates import estimate
from vaxfield.records.ages import AgeGroups
from vaxfield.records.records import Records


def doubt_unused_age(records: Records, findings: CohortFindings, level: float) -> None:
    """Raise a doubt if coverage differs by age beyond chance, and VE within age groups parts from the one given."""
    counts = findings.counts

    def confounds(ages: AgeGroups) -> bool:
        parts = ClusterCounts.of(counts, ages.of_row)
        if not coverage_differs(parts.totals[:, 1:].sum(axis=1), parts.totals.sum(axis=1), parts.group):
            return False
        within = as_cohorts(parts.cases, parts.totals, np.ravel(findings.cohorts.r)[parts.group], None)
        ve = estimate("ve_all_or_nothing", CohortEstimates(within, level)["ve_all_or_nothing"].at(0), "")
        return parts_from(ve, findings.get("ve_all_or_nothing"))

    doubt_age(records, counts.rows, confounds, "by")
