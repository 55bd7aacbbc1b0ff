"""The rows of a table in memory, less its totals, in as small a form as the options allow."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from vaxfield.cells.labels import TOTAL_STEMS, is_total, may_be_total
from vaxfield.cells.options import listed_values
from vaxfield.records.copies import doubt_copied_people, may_hold_copies
from vaxfield.records.identifiers import identifier_columns, place_columns, same_person
from vaxfield.records.records import Records
from vaxfield.records.shape import Selection, Shape
from vaxfield.records.study_plan import StudyPlan
from vaxfield.records.totals import leave_out_count_totals, leave_out_person_totals
from vaxfield.tables.table import ROW, TIMES, Column


def _labels_of_totals(plan: StudyPlan, shape: Shape, columns: Iterable[Column]) -> list[Column]:
    """A user who asks for "age=All ages" wants those rows."""
    asked = [
        condition.column
        for condition in plan.conditions
        if condition.operator == "="
        and any(is_total(value) or may_be_total(value) for value in listed_values(condition.value))
    ]
    return [column for column in columns if column not in (*asked, shape.keeps_totals_of)]


def load_counts(records: Records, shape: Shape, plan: StudyPlan) -> Selection:
    """Every column of a table of counts."""
    selection = Selection(records, shape, records.rows(records.columns).with_columns(pl.lit(1).alias(TIMES)))
    labels = [column for column in records.columns if column not in (*shape.counts, *shape.others)]
    leave_out_count_totals(selection, _labels_of_totals(plan, shape, labels))
    return selection


def load_people(records: Records, shape: Shape, plan: StudyPlan) -> Selection:
    """A tally of the distinct rows will do, unless single rows have to be told apart."""
    identifiers = identifier_columns(records) if records.choices.id is None else []
    first = _labels_of_totals(plan, shape, [column for column in records.columns if column.header][:1])
    totals, plan.suspects = _probe(records, [column for column in first if column not in plan.used], identifiers)
    totals += records.footer
    columns = [*plan.used, *shape.watched, *(condition.column for condition in plan.conditions)]
    if plan.doses:
        columns += plan.doses.watched
    if records.hidden_rows:
        columns = records.columns
    elif plan.suspects:
        columns += [*plan.suspects, *place_columns(records)]
    row_by_row = (
        totals,
        plan.suspects,
        plan.identifier,
        plan.doses,
        plan.conditions,
        plan.bandings,
        records.hidden_rows,
        shape.households,
        len(records.what_if.without_rows),
    )
    if any(row_by_row):
        rows = _each_person(
            records, columns, [column for column in (plan.identifier, *plan.suspects, *shape.households) if column]
        )
    else:
        rows = records.tally(columns)
    if records.choices.id is None and not identifiers and may_hold_copies(records, rows):
        doubt_copied_people(records)
    selection = Selection(records, shape, rows)
    groups = [column for column in records.columns if column.header in records.roles.get("by", ())]
    leave_out_person_totals(selection, totals, _labels_of_totals(plan, shape, groups))
    return selection


def _each_person(records: Records, columns: Sequence[Column], names: Sequence[Column]) -> pl.DataFrame:
    """A row a person. Cells are numbered as categories, which is quick to work on, unless they are `names`."""
    rows = records.rows([*columns, *names])
    categories = {column.key: pl.Categorical(pl.Categories.random()) for column in columns if column not in names}
    return rows.cast(categories).with_columns(pl.lit(1, dtype=pl.Int8).alias(TIMES))  # type: ignore[arg-type]


def _probe(records: Records, first: Sequence[Column], identifiers: Sequence[Column]) -> tuple[list[int], list[Column]]:
    """One pass for the rows whose first cell says "Total", and for the identifiers that repeat."""
    if not first and not identifiers:
        return [], []
    probes = [same_person(column).hash().alias(column.key) for column in identifiers]
    for column in first:
        cell = pl.col(column.key).cast(pl.String)
        probes += [
            pl.col(ROW),
            pl.when(cell.str.contains_any(TOTAL_STEMS, ascii_case_insensitive=True)).then(cell).alias("label"),
        ]
    seen = records.collect(records.frame.select(probes))
    totals = []
    if first:
        labelled = seen.select(ROW, "label").drop_nulls()
        totals = labelled.filter(
            pl.col("label").is_in([text for text in labelled["label"].unique() if is_total(text)])
        )[ROW].to_list()
    repeating = [column for column in identifiers if (np.diff(np.sort(seen[column.key].to_numpy())) == 0).any()]
    return totals if len(totals) < seen.height else [], repeating
