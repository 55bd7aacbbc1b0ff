"""A look at whether age, where the table has it and the analysis does not, would change VE."""

import numpy as np

from vaxfield.analyses.cohort.clusters import ClusterCounts
from vaxfield.analyses.cohort.data import as_cohorts
from vaxfield.analyses.cohort.estimates import CohortFindings
from vaxfield.analyses.shared.phrases import parts_from
from vaxfield.errors import quote
from vaxfield.estimation.clusters import clustering
from vaxfield.estimation.cohort.estimators import CohortEstimates
from vaxfield.findings.estimates import estimate
from vaxfield.records.ages import age_groups, age_like_columns
from vaxfield.records.doubts import with_options
from vaxfield.records.records import Records


def doubt_unused_age(records: Records, findings: CohortFindings, level: float) -> None:
    """Raise a doubt if coverage differs by age beyond chance, and VE within age groups parts from the one given."""
    counts = findings.counts
    for column in age_like_columns(records):
        if column.key not in counts.rows.columns:
            continue
        ages = age_groups(counts.rows, column)
        parts = ClusterCounts.of(counts, ages.of_row)
        test = clustering(parts.totals[:, 1:].sum(axis=1), parts.totals.sum(axis=1), parts.group)
        if test is None or test.p_value >= 0.01:
            continue
        within = as_cohorts(parts.cases, parts.totals, np.ravel(findings.cohorts.r)[parts.group], None)
        ve = estimate("ve_all_or_nothing", CohortEstimates(within, level)["ve_all_or_nothing"].at(0), "")
        if parts_from(ve, findings.get("ve_all_or_nothing")):
            bands = {"bands": ages.bands} if ages.bands else {}
            records.doubt(
                "age_confounds",
                f"Coverage and risk both differ by {quote(column.header)}, which this analysis ignores.",
                with_options(records.choices, "To compare people of like age", by=[column.header], **bands),
            )
            return
