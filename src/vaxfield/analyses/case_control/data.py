"""The people of a case-control study, and the account of those who were left out."""

from dataclasses import dataclass, field

import numpy as np

from vaxfield.analyses.case_control.arms import Arms, with_reference
from vaxfield.analyses.case_control.options import CaseControlOptions
from vaxfield.analyses.case_control.shapes import read_entries, typed_entries
from vaxfield.analyses.shared.adjustment import with_estimable_terms
from vaxfield.analyses.shared.comparison import Comparison, ComparisonColumns
from vaxfield.arrays import Bools
from vaxfield.errors import InputError
from vaxfield.estimation.regression.sample import Sample
from vaxfield.findings.formats import count
from vaxfield.records.answers import UNKNOWN
from vaxfield.records.entries import Entries
from vaxfield.records.flow import Size
from vaxfield.records.records import Records

UNKNOWN_STATUS, UNKNOWN_OUTCOME, INCOMPLETE = "unknown vaccination status", "unknown outcome", "a value is missing"


@dataclass
class CaseControlStudy:
    """`sample` has those who are analysed. `left_out` has, for each reason, the other `entries`."""

    entries: Entries
    comparison: Comparison
    arms: Arms
    sample: Sample
    left_out: dict[str, Bools]
    test_negative: bool
    by: list[str] = field(default_factory=list)
    strata: list[str] = field(default_factory=list)
    cluster: str = ""

    @property
    def groups(self) -> list[str]:
        """Their labels, if the user named any."""
        return self.comparison.groups if self.by else []

    @property
    def stratified(self) -> bool:
        """Whether people are compared within strata, as `--by` groups are."""
        return bool(self.by or self.strata)

    @property
    def adjusted(self) -> bool:
        """Whether VE is other than the crude one."""
        return self.stratified or bool(self.sample.covariates)


def load_study(records: Records | None, options: CaseControlOptions) -> CaseControlStudy:
    """From the table, or from the typed counts."""
    if records is None:
        columns = ComparisonColumns([], [], [], [])
        entries, comparison = typed_entries(options), Comparison.of_one_row()
    else:
        columns = ComparisonColumns.take(records)
        entries = read_entries(records, columns.labels, columns.cluster)
        comparison = Comparison.read(records, columns, entries.rows, of_people=entries.of_people)
    entries, arms = with_reference(entries, options["reference"])
    left_out = _reasons_to_leave_out(entries, comparison)
    kept = ~np.any(list(left_out.values()), axis=0) & (entries.people != 0)
    _check_comparable(records, entries, arms, kept, left_out)
    sample = comparison.sample(records, entries, kept).merged()
    by, strata, cluster = ([column.header for column in each] for each in (columns.by, columns.strata, columns.cluster))
    study = CaseControlStudy(
        entries, comparison, arms, sample, left_out, options["test_negative"], by, strata, "".join(cluster)
    )
    if records:
        _check_strata(records, study)
        study.sample = with_estimable_terms(records, sample, arms.labels[1:], conditional=study.stratified)
        records.flow.take_in(entries.size())
        for reason, chosen in left_out.items():
            records.flow.leave_out(reason, entries.size(chosen))
        records.flow.analysed = Size.of(sample.people, sample.cases)
    return study


def _reasons_to_leave_out(entries: Entries, comparison: Comparison) -> dict[str, Bools]:
    """Each entry under one at most."""
    status, outcome = entries.arm == UNKNOWN, entries.outcome == UNKNOWN
    incomplete = np.any([np.zeros(entries.rows.height, dtype=bool), *comparison.lacking().values()], axis=0)
    return {
        UNKNOWN_STATUS: status,
        UNKNOWN_OUTCOME: outcome & ~status,
        INCOMPLETE: incomplete[entries.row] & ~outcome & ~status,
    }


def _check_comparable(
    records: Records | None, entries: Entries, arms: Arms, kept: Bools, left_out: dict[str, Bools]
) -> None:
    reference = f'nobody in the arm "{arms.labels[0]}"' if arms.relative else "nobody unvaccinated"
    needed = {
        "no cases": (entries.outcome == 1, "Check which value --case takes for a case."),
        "no controls": (entries.outcome == 0, "With cases alone and a known coverage, use vaxfield screening."),
        reference: (entries.arm == 0, "To compare vaccinated arms with each other, give --reference."),
        "nobody vaccinated": (np.isin(entries.arm, arms.vaccinated), "Check the column of status."),
    }
    for lack, (chosen, advice) in needed.items():
        if entries.people[kept & chosen].sum() > 0:
            continue
        lost = {reason: entries.size(each & chosen).people for reason, each in left_out.items()}
        if any(lost.values()):
            advice = f"Left out: {'; '.join(f'{why}, {count(size)}' for why, size in lost.items() if size)}."
        start = f"{records.name} has" if records else "The counts have"
        raise InputError(f"{start} {lack}, so there is nothing to compare. {advice if records else ''}".strip())


def _check_strata(records: Records, study: CaseControlStudy) -> None:
    if not study.sample.in_mixed_strata().any():
        raise InputError(
            f"{records.name}: no stratum or group has both a case and a control, so there is nothing to compare. Name "
            "fewer or wider ones with --strata and --by. In a matched study, a case and its controls share a set."
        )
