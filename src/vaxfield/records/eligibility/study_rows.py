"""From a table to the rows of the study. Every option that says who is in acts here, in this order.

Rows of totals go first, then those that fail a condition, then repeats, then those who are neither cases nor
non-cases, then people whom their doses put in no arm, then those who were infected shortly before.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from vaxfield.cells.labels import TOTAL_STEMS, is_total, may_be_total
from vaxfield.cells.options import as_texts, listed_values
from vaxfield.messages import Joined, Message, Option, Plural
from vaxfield.messages.figures import count
from vaxfield.messages.values import some_rows
from vaxfield.protocol.table_options import COMBINED
from vaxfield.records.checks.overlap import doubt_overlap
from vaxfield.records.checks.repeats import (
    doubt_copied_people,
    doubt_repeats,
    drop_repeats,
    identifier_columns,
    place_columns,
    repeated_records,
    same_person,
    take_identifier,
)
from vaxfield.records.checks.totals import labelled_rows, leave_out_count_totals, leave_out_person_totals
from vaxfield.records.columns.dates import holds_dates, order_proofs
from vaxfield.records.columns.distinct import has_repeats, tally_counts, tally_people
from vaxfield.records.columns.groups import Banding, parse_bandings, with_bands
from vaxfield.records.columns.intervals import doubt_intervals
from vaxfield.records.columns.profiles import note_error_cells
from vaxfield.records.columns.reader import Records, Tally
from vaxfield.records.columns.selection import Selection, StudyColumns
from vaxfield.records.columns.units import convert_units, doubt_units
from vaxfield.records.eligibility.conditions import Condition, apply_conditions, parse_condition
from vaxfield.records.eligibility.infections import (
    EARLIER_INFECTION,
    PriorRules,
    leave_out_recently_infected,
    prior_rules,
)
from vaxfield.records.eligibility.products import check_columns_of_doses
from vaxfield.records.outcome.cases import leave_out_other_results
from vaxfield.records.vaccination.dose_dates import DoseRules, StatusDay, dose_rules, status_day
from vaxfield.records.vaccination.doses import DAYS_SINCE, add_status
from vaxfield.tables.table import ROW, TIMES, Column

_OPENING_ROWS = 10_000
_LABEL = "label"
_MOST_DIGITS = 18  # that 64 bits always hold
_MOST_KINDS_TO_TALLY = 10**6


class _Eligibility(NamedTuple):
    conditions: list[Condition]
    bandings: list[Banding]
    identifier: Column | None
    doses: DoseRules | None
    prior: PriorRules | None
    entry: StatusDay | None  # against which earlier infections are set, unless people are followed over time
    used: list[Column]  # the table's own columns on which the result depends
    read: list[Column]  # those, with the columns of the conditions and those that are only looked at


def _eligibility(records: Records, study: StudyColumns) -> _Eligibility:
    """Find every column that an option names, before any row is read."""
    choices = records.choices
    conditions = [parse_condition(records, text, of_people=not study.counts) for text in as_texts(choices.where)]
    records.personal |= {condition.column.header for condition in conditions if condition.personal}
    bandings, doses = parse_bandings(records), dose_rules(records, study)
    identifier = take_identifier(records)
    needed = [*study.answers, *study.by, *study.counts, *study.others, *study.households]
    needed += [banding.source for banding in bandings]
    cross_checked = [*study.cross_checked, *(condition.column for condition in conditions)]
    if doses:
        needed += [
            column for column in (*doses.doses, doses.day, doses.recorded, doses.product) if isinstance(column, Column)
        ]
        cross_checked += [column for column in (doses.onset, doses.death) if column]
    prior, entry = prior_rules(records), None
    if prior and not study.through_time:
        entry = doses.status_day if doses else status_day(records, study)
        needed += [entry.day] if isinstance(entry.day, Column) else []
        cross_checked += [entry.onset] if entry.onset else []
    needed += prior.columns if prior else []
    used = [column for column in needed if column in records.columns]
    read = list(dict.fromkeys([*used, *cross_checked]))
    return _Eligibility(conditions, bandings, identifier, doses, prior, entry, used, read)


def study_rows(records: Records, study: StudyColumns) -> pl.DataFrame:
    """The rows that are in the study, as text, each with the number of `TIMES` that it occurs."""
    convert_units(records)
    beside = filter(None, [*records.participant_columns(), records.negative_control_column()])
    study = replace(study, cross_checked=[*study.cross_checked, *beside])
    rules = _eligibility(records, study)
    selection, suspects = (
        (_load_counts(records, study, rules), []) if study.counts else _load_people(records, study, rules)
    )
    for reason, numbers in records.gathering.left_out.items():
        selection.leave_out({reason: selection.among(numbers)})
    if len(records.what_if.without_rows):
        selection.leave_out({Message("rows in doubt"): selection.among(records.what_if.without_rows)})
    used = list(dict.fromkeys([*rules.used, *(condition.column for condition in rules.conditions)]))
    note_error_cells(records, selection.rows, used)
    measured = [column for column in used if column not in (*study.answers, *study.counts)]
    doubt_units(records, [*measured, *records.participant_columns()])
    dated = [column for column in rules.read if column not in study.households and holds_dates(records, column)]
    records.learn_date_order(order_proofs(selection.rows, dated))  # even from a row that a condition then leaves out
    if rules.doses:
        check_columns_of_doses(selection, rules.doses, rules.conditions)
    if rules.identifier:
        # Members may be numbered within a household, and a unit of counts has a row for each status and outcome.
        scope = [column for column in study.answers if column in rules.used] if study.counts else study.households
        identity = [rules.identifier, *scope]
        repeats = repeated_records(selection, identity)
        apply_conditions(selection, rules.conditions)
        drop_repeats(selection, repeats, identity, rules.used)
    else:
        apply_conditions(selection, rules.conditions)
        doubt_repeats(selection, suspects, rules.used)
    _doubt_hidden_rows(selection)
    leave_out_other_results(selection)
    if rules.doses and not study.through_time:
        add_status(selection, rules.doses)
    if rules.prior and rules.entry and selection.rows.height:
        leave_out_recently_infected(selection, rules.prior, rules.entry)
    _refuse_empty(selection)
    doubt_intervals(selection, [*used, *records.participant_columns()])
    for banding in rules.bandings:
        selection.rows = with_bands(records, selection.rows, banding, is_used=banding.column in study.by)
    if study.counts:
        rows = selection.rows = selection.rows.with_columns(pl.exclude(ROW, TIMES).cast(pl.String))
        doubt_overlap(selection)
    else:
        rows = _as_used(selection)
    records.tallies += _tallies(records, study, rows)
    return rows


def _tallies(records: Records, study: StudyColumns, rows: pl.DataFrame) -> Iterator[Tally]:
    compared = {*records.compared_within(), *(c.header for c in records.named_by("match"))}
    unshown = {*compared, records.roles.get("cluster")} - {c.header for c in records.named_by("by")}
    groups = [each for each in study.by if each.header not in unshown]
    shown = [("by", groups), *(("case" if each == study.outcome else "vaccinated", [each]) for each in study.answers)]
    for option, named in shown:
        if columns := [column for column in dict.fromkeys(named) if column.key in rows.columns]:
            yield (
                tally_counts(option, rows, columns, *study.sizes(rows))
                if study.counts
                else tally_people(option, rows, columns)
            )


def _refuse_empty(selection: Selection) -> None:
    if selection.rows.is_empty():
        left_out = selection.records.flow.left_out
        steps = [Message("{who}: {size}", who=reason, size=count(size.people)) for reason, size in left_out.items()]
        problem = Message("nobody is left in the study. Left out for {steps}.", steps=Joined(steps, "; "))
        raise selection.records.refusal(problem)


def _doubt_hidden_rows(selection: Selection) -> None:
    records = selection.records
    hidden = selection.among(records.table.hidden_rows) if records.table.hidden_rows else np.zeros(0, dtype=bool)
    if not hidden.any():
        return
    numbers = selection.numbers(hidden)
    message = Plural(
        "{count} row that the workbook hides or filters out was counted: {rows}.",
        "{count} rows that the workbook hides or filters out were counted: {rows}.",
        count=len(numbers),
        rows=some_rows(numbers),
    )
    columns = [*records.untaken(), *(column for column in records.taken if column not in selection.columns.counts)]
    by_option = Message("For the visible rows only, give {options}: {result}.", options=None, result=None)
    by_hand = Message("For the visible rows only, delete them: {result}.", result=None)
    what_ifs = [] if hidden.all() else [selection.without(hidden, columns, by_option=by_option, by_hand=by_hand)]
    records.doubt("hidden_rows", message, *what_ifs)


def _as_used(selection: Selection) -> pl.DataFrame:
    """Only the columns that the analysis looks at, and like people as one row unless they live in households."""
    study, rows = selection.columns, selection.rows
    columns = (*study.answers, *study.by, *study.others, *study.households, *study.cross_checked)
    keys = list(dict.fromkeys(column.key for column in columns))
    keys += [column.key for column in (DAYS_SINCE, EARLIER_INFECTION) if column.key in rows.columns]
    records = selection.records
    only_adjusted = {c.header for c in records.named_by("adjust") if c not in records.named_by("by", "strata")}
    if study.through_time:  # dates and covariates stay categories, which are read faster
        labels = {column.key for column in study.by if column.header not in only_adjusted}
        return rows.with_columns(pl.col(list(labels)).cast(pl.String))
    if not study.households:
        rows = _like_people_as_one(rows, keys)
    numbered = {c.key for c in (*study.by, *study.others) if c.header in only_adjusted}
    numbered -= {c.key for c in (*study.households, *study.cross_checked)}
    numbered |= set() if study.households else {c.key for c in study.answers if c not in (*study.by, *study.others)}
    return rows.select(ROW, TIMES, *keys).with_columns(pl.col([k for k in keys if k not in numbered]).cast(pl.String))


def _like_people_as_one(rows: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The first row of each kind, with the `TIMES` of them all. Where the opening rows all differ, few are alike."""
    if not has_repeats(rows.head(_OPENING_ROWS).select(keys).hash_rows()):
        return rows.cast({TIMES: pl.Int64})
    kinds = rows.lazy().group_by(_kind_of_row(rows, keys))
    tally = kinds.agg(pl.col(ROW).min(), pl.col(TIMES).sum().cast(pl.Int64)).sort(ROW).collect()
    return rows[rows[ROW].search_sorted(tally[ROW])].with_columns(tally[TIMES])


def _kind_of_row(rows: pl.DataFrame, keys: Sequence[str]) -> pl.Expr:
    """Polars groups faster by one number than by several categories, so their numbers are joined if they fit."""
    if any(rows[key].dtype == pl.String for key in keys):
        return pl.col(keys)
    kind, possible = pl.lit(0, pl.Int64), 1
    for key in keys:
        size = int(rows[key].to_physical().to_numpy().max()) + 1
        kind, possible = kind * size + pl.col(key).to_physical(), possible * size
    return kind.alias("kind") if possible < 2**63 else pl.col(keys)


def _load_counts(records: Records, study: StudyColumns, rules: _Eligibility) -> Selection:
    if records.choices.keep == COMBINED:
        problem = Message("{option} is for rows of single people, and these are counts.", option=Option(keep=COMBINED))
        raise records.refusal(problem, Message("Leave it out."))
    selection = Selection(records, study, records.table.rows(records.columns).with_columns(pl.lit(1).alias(TIMES)))
    labels = [column for column in records.columns if column not in study.counts]
    leave_out_count_totals(selection, _labels_of_totals(rules, study, labels))
    return selection


def _load_people(records: Records, study: StudyColumns, rules: _Eligibility) -> tuple[Selection, list[Column]]:
    """The columns of a line list that are used or checked; and those that look like identifiers, and have repeats."""
    identifiers = identifier_columns(records) if records.choices.id is None else []
    first = _labels_of_totals(rules, study, [column for column in records.columns if column.header][:1])
    unused_first = next((column for column in first if column not in rules.used), None)
    totals, suspects = _probe(records, unused_first, identifiers)
    totals += records.table.footer
    rows = _read_people(records, study, rules, suspects, has_totals=bool(totals))
    if records.choices.id is None and not identifiers:
        doubt_copied_people(records, rows)
    selection = Selection(records, study, rows)
    answers = [c for c in (*study.answers, *(rules.doses.doses if rules.doses else ())) if c in records.columns]
    labels = _labels_of_totals(rules, study, dict.fromkeys([*first, *records.named_by("by")]))
    marked = [labelled_rows(rows, each, is_total) for each in labels if each in rules.used and each not in answers]
    leave_out_person_totals(selection, [selection.among(totals), *marked] if totals else marked, answers)
    return selection, suspects


def _labels_of_totals(rules: _Eligibility, study: StudyColumns, columns: Iterable[Column]) -> list[Column]:
    """The columns in which "Total" marks a row to be left out. A user who asks for "age=All ages" wants those rows."""
    asked = [
        condition.column
        for condition in rules.conditions
        if condition.operator == "="
        and any(is_total(value) or may_be_total(value) for value in listed_values(condition.value))
    ]
    return [column for column in columns if column not in (*asked, study.keeps_totals_of)]


def _read_people(
    records: Records, study: StudyColumns, rules: _Eligibility, suspects: Sequence[Column], *, has_totals: bool
) -> pl.DataFrame:
    """A tally of the distinct rows will do, unless most differ, or single ones must be told apart or named."""
    places = place_columns(records) if suspects else []
    columns = records.columns if records.table.hidden_rows else [*rules.read, *places]
    names = [column for column in (rules.identifier, *suspects, *study.households) if column]
    singles_out_rows = has_totals or len(records.table.hidden_rows) > 0 or len(records.what_if.without_rows) > 0
    singles_out_rows |= bool(records.gathering.left_out)
    notes_rows = rules.doses or rules.prior or records.intervals or records.choices.product
    values_seen = {column: records.sample[column.key].n_unique() for column in columns}
    mostly_differ = math.prod(values_seen.values()) > _MOST_KINDS_TO_TALLY
    if not (names or notes_rows or study.through_time or singles_out_rows or mostly_differ):
        return records.table.tally(columns)
    measures = [column for column in columns if mostly_differ and values_seen[column] > 0.9 * records.sample.height]
    categories = [column for column in columns if column not in (*names, *measures)]
    rows = records.table.rows([*categories, *measures, *names], categories=categories)
    return rows.rechunk().with_columns(pl.lit(1, pl.Int8).alias(TIMES))


def _probe(records: Records, first: Column | None, identifiers: Sequence[Column]) -> tuple[list[int], list[Column]]:
    """One pass for the rows whose `first` cell says "Total", and for the identifiers that repeat."""
    probes = [_fingerprint(records, column).alias(column.key) for column in identifiers]
    if first:
        cell = pl.col(first.key).cast(pl.String)
        has_stem = cell.str.contains_any(TOTAL_STEMS, ascii_case_insensitive=True)
        probes += [pl.col(ROW), pl.when(has_stem).then(cell).alias(_LABEL)]
    if not probes:
        return [], []
    seen = records.table.collect(records.table.frame.select(probes))
    repeating = [column for column in identifiers if has_repeats(seen[column.key])]
    return _rows_of_totals(seen) if first else [], repeating


def _fingerprint(records: Records, identifier: Column) -> pl.Expr:
    """A number that one person's rows share. Two people who share one by chance are told apart later.

    Serial numbers are their own, which is twice as quick as hashing them as text.
    """
    if all(text.isdecimal() and len(text) <= _MOST_DIGITS for text in records.sample[identifier.key]):
        return pl.col(identifier.key).cast(pl.String).str.strip_chars().cast(pl.Int64, strict=False).fill_null(-1)
    return same_person(identifier).hash()


def _rows_of_totals(seen: pl.DataFrame) -> list[int]:
    labelled = seen.select(ROW, _LABEL).drop_nulls()
    labels = [text for text in labelled[_LABEL].unique() if is_total(text)]
    totals = labelled.filter(pl.col(_LABEL).is_in(labels))[ROW].to_list()
    return totals if len(totals) < seen.height else []
