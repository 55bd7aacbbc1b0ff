"""From a table or typed counts to the `StudyData` of a comparison: who is compared with whom, and within what."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import polars as pl

from vaxfield.arrays import Bools, Ints
from vaxfield.cells.headers import is_about
from vaxfield.cells.options import given_count, given_total
from vaxfield.comparison.fitting.cohorts import INDEX_CASES, CohortCounts
from vaxfield.comparison.fitting.freer_models import period_codes
from vaxfield.comparison.fitting.terms import strata_of
from vaxfield.comparison.fitting.unused_columns import follows_outcome
from vaxfield.comparison.reference import with_reference
from vaxfield.messages import (
    ByMedium,
    InputError,
    Joined,
    Message,
    NotGivenError,
    Option,
    Quoted,
    Text,
    input_error,
    sentences,
)
from vaxfield.messages.values import all_of, listing
from vaxfield.records.account import account_of
from vaxfield.records.characteristics import read_characteristics
from vaxfield.records.checks.designs import note_other_design
from vaxfield.records.columns import covariates, roles
from vaxfield.records.columns.dates import holds_dates, loose_days, onset_column, period_bands, unused_calendar_columns
from vaxfield.records.columns.groups import read_groups, take_groups
from vaxfield.records.columns.reader import Records
from vaxfield.records.eligibility.infections import EARLIER_INFECTION
from vaxfield.records.outcome.cases import check_index_cases, read_indicator, take_indicator
from vaxfield.records.outcome.negative_control import read_negative_control
from vaxfield.records.shapes.count_tables import read_four_counts
from vaxfield.records.shapes.cross_tables import read_cross_table
from vaxfield.records.shapes.line_lists import read_line_list
from vaxfield.records.vaccination.dose_dates import day_columns
from vaxfield.study_data import (
    CASE,
    FIRST_ARM,
    NON_CASE,
    REFERENCE,
    UNKNOWN,
    VACCINATED_ARM,
    Entries,
    Part,
    StudyData,
    UnusedColumn,
)
from vaxfield.tables import limits
from vaxfield.tables.table import Column

ROLES = (*roles.FOUR_COUNTS, roles.VACCINATED, roles.CASE)
COUNT_OPTIONS = tuple(role.name for role in roles.FOUR_COUNTS)
MOST_GROUPS = 1000  # where each has a model of its own
_MOST_PRODUCTS = 20
_FOUR_COUNTS = Message("all four counts")

Data = TypeVar("Data", bound=StudyData)


class ComparisonColumns(NamedTuple):
    by: Sequence[Column]
    strata: Sequence[Column]
    adjustments: Sequence[covariates.Adjustment]
    cluster: Sequence[Column]
    match: Sequence[Column] = ()

    @classmethod
    def take(cls, records: Records) -> "ComparisonColumns":
        """Claim the columns that the options name, so that no other role takes them."""
        strata, adjustments = covariates.take_strata(records), covariates.take_adjustments(records)
        return cls(take_groups(records), strata, adjustments, covariates.take_cluster(records))

    @property
    def labels(self) -> list[Column]:
        """The columns that tell rows of counts apart."""
        return [*self.by, *self.strata, *self.match, *(each.column for each in self.adjustments)]


def require_typed(options: Mapping[str, Any], names: Sequence[str], numbers: Text = _FOUR_COUNTS) -> None:
    """Without a file, ask for any of these options that was not given. `numbers` is what they are called together."""
    if missing := [Option(name) for name in names if options[name] is None]:
        request = Message("Without a file, give {numbers}.", numbers=numbers)
        if len(missing) == len(names):
            request = Message("Give a file, an {example}, or {numbers}.", example=Option("example"), numbers=numbers)
        by_medium = ByMedium(request, request, Message("Enter {numbers}.", numbers=numbers))
        raise NotGivenError(sentences(by_medium, Message("Missing: {options}.", options=Joined(missing, ", "))))


def typed_study(parts: Sequence[Part]) -> StudyData:
    entries = Entries.of_columns(pl.DataFrame({"typed": [0]}), parts, [VACCINATED_ARM])
    none = np.zeros(1, dtype=np.int64)
    return StudyData(entries=entries, group=none, stratum=none, cluster=none)


def no_known_shape(records: Records, counts: Sequence[str]) -> InputError:
    """The error for a table that has neither a line list's usual headers, nor those of these `counts`."""
    lack = Message(
        "{file} has neither the columns {line_list} of a line list, nor the counts {counts}.",
        file=records.name,
        line_list=all_of(map(Quoted, ("vaccinated", "case"))),
        counts=listing(counts),
    )
    advice = Message(
        "Name a line list's columns with {status} and {outcome}, or those of counts with {count} and the like.",
        status=Option("vaccinated"),
        outcome=Option("case"),
        count=Option("vaccinated_cases"),
    )
    return NotGivenError(sentences(lack, records.table.present(), advice))


def read_study(
    records: Records,
    columns: ComparisonColumns,
    entries: Entries,
    *,
    excluded: Mapping[Text, Bools] | None = None,
    most_groups: int = MOST_GROUPS,
) -> StudyData:
    """The entries with the groups, strata, clusters and covariates of their rows, and as yet without the account."""
    _refuse_comparing_within_outcome_or_status(records)
    rows = entries.rows
    group, labels = read_groups(records, rows, columns.by, people=entries.of_people, most=most_groups)

    def unused(finder: Callable[[Records], list[Column]]) -> list[Column]:
        return [column for column in finder(records) if column.key in rows.columns]

    ages, clusters = unused(covariates.age_like_columns), unused(covariates.cluster_like_columns)
    sites, infections = unused(covariates.site_like_columns), unused(covariates.infection_like_columns)
    places = {each: UnusedColumn(each.header, covariates.cluster_codes(rows, each)) for each in {*clusters, *sites}}
    adjusted = [
        covariates.read_covariate(records, rows, each, of_people=entries.of_people) for each in columns.adjustments
    ]
    study = StudyData(
        entries=entries,
        group=group,
        cluster=covariates.read_clusters(records, rows, columns.cluster[0])
        if columns.cluster
        else np.zeros_like(group),
        covariates=adjusted,
        characteristics=read_characteristics(records, entries, columns.by, group, adjusted),
        negative_control=read_negative_control(records, entries),
        stratum=covariates.read_strata(records, rows, columns.strata),
        groups=labels if columns.by else (),
        excluded=excluded or {},
        group_headers=[column.header for column in columns.by],
        strata_headers=[column.header for column in columns.strata],
        cluster_header=columns.cluster[0].header if columns.cluster else "",
        wider_strata=[bands for column in columns.strata if (bands := period_bands(records, rows, column))],
        unused_ages=[UnusedColumn(column.header, *covariates.age_groups(rows, column)) for column in ages],
        unused_clusters=[places[column] for column in clusters],
        unused_sites=[places[column] for column in sites],
        unused_infections=[_earlier_infection(records, rows, column) for column in infections],
        unused_products=[
            _products(records, rows, column)
            for column in ([] if records.choices.product else unused(covariates.product_like_columns))
        ],
        has_blank_outcomes=_has_blank_outcomes(records, entries),
        source=records.name,
    )
    return _adjusted_for_infection(records, study)


def _has_blank_outcomes(records: Records, entries: Entries) -> bool:
    """Whether any outcome is unknown for being blank, as against "pending" or a spreadsheet's error."""
    unknown = entries.row[entries.outcome == UNKNOWN]
    named = [column.key for column in records.columns if column.header == records.roles.get("case")]
    cells = (entries.rows[key].gather(unknown).cast(pl.String) for key in named if key in entries.rows.columns)
    return any((each.str.strip_chars() == "").any() for each in cells)


def _earlier_infection(records: Records, rows: pl.DataFrame, column: Column) -> UnusedColumn:
    """A blank is a value of its own, since it often means none. Dates count only as being there."""
    if holds_dates(records, column):
        dated = ~records.unknown_rows(rows[column.key].cast(pl.String), column).to_numpy()
        if _has_day_of_entry(records):
            return UnusedColumn(column.header, dated.astype(np.int64), option="prior")
        return UnusedColumn(column.header, dated.astype(np.int64), [f"{column.header}=year"])
    return UnusedColumn(column.header, covariates.cluster_codes(rows, column) - UNKNOWN)


def _has_day_of_entry(records: Records) -> bool:
    """Whether `--prior` would have a day against which to set an infection."""
    onset = onset_column(records, next(iter(records.like(records.roles.get("case", ""))), None))
    has_days = bool(records.choices.dose or onset or (records.has_controls and day_columns(records, None)))
    return has_days and "time" not in records.roles


def _products(records: Records, rows: pl.DataFrame, column: Column) -> UnusedColumn:
    codes = covariates.read_strata(records, rows, [column])
    seen, first = np.unique(codes, return_index=True)
    if seen.size > _MOST_PRODUCTS:  # then it holds free text
        return UnusedColumn(column.header, np.full_like(codes, UNKNOWN))
    labels = [rows[column.key][int(row)].strip() for row in first[seen != UNKNOWN]]
    return UnusedColumn(column.header, np.searchsorted(seen, codes) - (seen[0] == UNKNOWN), labels=labels)


def _refuse_comparing_within_outcome_or_status(records: Records) -> None:
    """People who are alike in outcome, or in status, cannot be compared in it."""
    for option in ("by", "strata", "adjust", "match"):
        named, advice = records.roles.get(option, ()), Message("Leave it out of {option}.", option=Option(option))
        if (header := records.roles.get("case", "")) in named:
            raise records.refusal(Message("{column} says who was a case.", column=Quoted(header)), advice)
        if (header := records.roles.get("vaccinated", "")) in named:
            raise records.refusal(Message("{column} says who was vaccinated.", column=Quoted(header)), advice)


def unused_times(records: Records, data: StudyData) -> Iterator[tuple[Column, Ints]]:
    """The unused columns of dates or periods that most cases and most others have, with each row's code."""
    entries, analysed = data.entries, data.analysed
    for column in unused_calendar_columns(records):
        if column.key in entries.rows.columns:
            people, outcome, row = entries.people[analysed], entries.outcome[analysed], entries.row[analysed]
            time = covariates.read_strata(records, entries.rows, [column])
            if (2 * np.bincount(outcome, people * (time[row] != UNKNOWN)) > np.bincount(outcome, people)).all():
                yield column, time


def as_periods(records: Records, rows: pl.DataFrame, column: Column, codes: Ints) -> UnusedColumn:
    """Dates are cut into the weeks or months that suit them."""
    if not (bands := period_bands(records, rows, column)):
        return UnusedColumn(column.header, codes)
    days = loose_days(records, rows, column, records.date_order or "dmy")
    dated = ~np.isnan(days)
    periods = np.full(days.size, UNKNOWN)
    periods[dated] = period_codes(days[dated], bands.rpartition("=")[2])
    return UnusedColumn(column.header, periods, [bands])


def unused_periods(records: Records, data: StudyData) -> list[UnusedColumn]:
    """The `unused_times` of a cohort that are weeks, months or seasons, or dates of entry.

    The period in which follow-up ended is an effect of the outcome, and no confounder.
    """
    times = [
        as_periods(records, data.entries.rows, each, codes)
        for each, codes in unused_times(records, data)
        if is_about(each.header, "entry") or not holds_dates(records, each)
    ]
    return [column for column in times if not follows_outcome(data, column, share=0.5)]


def _adjusted_for_infection(records: Records, data: StudyData) -> StudyData:
    """The study with a covariate for an earlier infection, if `--prior` gave one and it can make a difference."""
    rows = data.entries.rows
    if EARLIER_INFECTION.key not in rows.columns:
        return data
    adjustment = covariates.Adjustment(EARLIER_INFECTION, "categories")
    covariate = covariates.read_covariate(records, rows, adjustment, of_people=False)
    if not records.choices.participants:
        data = replace(data, characteristics=[*data.characteristics, covariate])
    row, outcome = data.entries.row[data.analysed], data.entries.outcome[data.analysed]
    stratum = strata_of(data, row)

    def varies(flags: Ints) -> Bools:
        return np.asarray(np.bincount(stratum, flags) % np.maximum(np.bincount(stratum), 1) > 0)

    if (varies(covariate.codes[row]) & varies(outcome)).any():
        return replace(data, covariates=[*data.covariates, covariate])
    message = Message("VE needs no adjustment for an earlier infection: those who are compared are alike in it.")
    records.note("prior_not_adjusted", message)
    return data


def count_flow(records: Records, data: StudyData) -> None:
    """Enter in the flow who was read, who is left out and why, and who is analysed."""
    records.flow.take_in(data.size())
    for reason, chosen in data.left_out.items():
        records.flow.leave_out(reason, data.size(chosen))
    records.flow.analysed = data.size(data.analysed)


def accounted(records: Records, data: Data) -> Data:
    """The last step of reading: the study with its flow, and with all else that the reader has to say."""
    count_flow(records, data)
    return data.with_account(account_of(records))


def typed_cohort(options: Mapping[str, Any]) -> StudyData:
    require_typed(options, COUNT_OPTIONS)
    parts = []
    for arm, name in ((FIRST_ARM, "vaccinated"), (REFERENCE, "unvaccinated")):
        of_cases, of_total = f"{name}_cases", f"{name}_total"
        cases, total = (
            given_count(Option(of_cases), options[of_cases]),
            given_total(Option(of_total), options[of_total]),
        )
        if cases > total:
            raise input_error(
                "{cases} is more than {total}. A total includes its cases.",
                cases=Option(**{of_cases: f"{cases:.0f}"}),
                total=Option(**{of_total: f"{total:.12g}"}),
            )
        parts += [Part(np.array([cases]), arm, CASE), Part(np.array([total - cases]), arm, NON_CASE)]
    return typed_study(parts)


def read_cohort(records: Records, columns: ComparisonColumns, extra: Sequence[Column]) -> StudyData:
    """From a table of counts, a table of status against outcome, or a line list. Its rows keep the `extra` columns."""
    index = take_indicator(records, roles.INDEX, records.choices.index)
    entries = _read_entries(records, columns.labels, [*extra, *columns.cluster, *([index.column] if index else [])])
    note_other_design(records, of_people=entries.of_people)
    rows = entries.rows
    is_index = read_indicator(records, rows, index, Option("index"))[entries.row]
    if index:
        well = entries.row[is_index & (entries.outcome == NON_CASE) & (entries.people > 0)]
        outcome = records.named(records.roles["case"], Option("case"))
        check_index_cases(records, rows, outcome, np.isin(np.arange(rows.height), well))
    most_groups = MOST_GROUPS if columns.strata or columns.adjustments else limits.GROUPS
    study = read_study(records, columns, entries, excluded={INDEX_CASES: is_index}, most_groups=most_groups)
    if (entries.people < 0).any():  # a total that was counted in another row
        counts = CohortCounts.of(study)
        if (counts.cases > counts.totals).any():
            raise input_error(
                "{file} has more cases than people in an arm. A total includes its cases.", file=records.name
            )
    return with_reference(study, records.choices.reference)


def _read_entries(records: Records, by: Sequence[Column], others: Sequence[Column]) -> Entries:
    named = records.choices.given(("vaccinated", "case", "total", "count", "dose", "product", "prior"))
    wide = sum(records.has(role) for role in roles.FOUR_COUNTS)
    listed = records.has(roles.VACCINATED) and records.has(roles.CASE)
    if not named and (wide == len(roles.FOUR_COUNTS) or (wide and not listed)):
        return read_four_counts(records, by, others)
    if entries := read_cross_table(records, by, others):
        return entries
    if not named and not records.has(roles.VACCINATED) and not records.has(roles.CASE):
        raise no_known_shape(records, COUNT_OPTIONS)
    return read_line_list(records, by, others)
