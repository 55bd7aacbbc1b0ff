"""From a table to the rows of the study. Every option that says who is in acts here, in this order.

Rows of totals go first, then those that fail a condition, then repeats, then people whom their doses put in no arm.
"""

import numpy as np
import polars as pl

from vaxfield.arrays import Bools
from vaxfield.cells.answers import is_unknown
from vaxfield.cells.labels import natural_order
from vaxfield.errors import InputError, quote
from vaxfield.findings.formats import count, counted, people
from vaxfield.records.bands import with_bands
from vaxfield.records.conditions import Condition, apply_condition
from vaxfield.records.dates import holds_dates, order_proofs
from vaxfield.records.distinct import distinct_cells
from vaxfield.records.doses import add_status
from vaxfield.records.doubts import some_rows
from vaxfield.records.identifiers import doubt_repeats, drop_repeats, same_person
from vaxfield.records.loading import load_counts, load_people
from vaxfield.records.overlap import doubt_overlap
from vaxfield.records.records import Records
from vaxfield.records.shape import Selection, Shape
from vaxfield.records.study_plan import StudyPlan, plan_study
from vaxfield.records.totals import TOTALS
from vaxfield.tables.table import ROW, TIMES


def study_rows(records: Records, shape: Shape) -> pl.DataFrame:
    """The rows that are in the study, as text, each with the number of `TIMES` that it occurs."""
    plan = plan_study(records, shape)
    selection = load_counts(records, shape, plan) if shape.counts else load_people(records, shape, plan)
    if len(records.what_if.without_rows):
        selection.leave_out({"rows in doubt": selection.among(records.what_if.without_rows)})
    _learn_date_order(selection, plan)
    for condition in plan.conditions:
        _apply(selection, condition)
    _one_record_each(selection, plan)
    _doubt_hidden_rows(selection)
    if plan.doses:
        add_status(selection, plan.doses)
    if selection.rows.is_empty():
        steps = "; ".join(f"{reason}: {count(size.people)}" for reason, size in records.flow.left_out.items())
        raise InputError(f"{records.name}: nobody is left in the study. Left out for {steps}.")
    for banding in plan.bandings:
        selection.rows = with_bands(records, selection.rows, banding)
    if shape.counts:
        selection.rows = selection.rows.cast(
            {key: pl.String for key in selection.rows.columns if key not in (ROW, TIMES)}
        )
        doubt_overlap(selection)
        return selection.rows
    return _as_used(selection)


def _learn_date_order(selection: Selection, plan: StudyPlan) -> None:
    """A date such as 25/02/2019 settles the order, even in a row that a condition then leaves out."""
    columns = [*plan.used, *selection.shape.watched, *(condition.column for condition in plan.conditions)]
    if plan.doses:
        columns += plan.doses.watched
    written = [
        column
        for column in dict.fromkeys(columns)
        if column not in selection.shape.households and holds_dates(selection.records, column)
    ]
    proofs = order_proofs(selection.rows, written)
    if len(proofs) == 1:
        selection.records.date_order = next(iter(proofs))


def _apply(selection: Selection, condition: Condition) -> None:
    records, column = selection.records, selection.records.take(condition.column)
    met, unknown = apply_condition(records, selection.rows, condition)
    if not met.any():
        values = sorted(
            (text.strip() for text in distinct_cells(selection.rows[column.key])[:10_000] if not is_unknown(text)),
            key=natural_order,
        )
        span = f"run from {quote(values[0])} to {quote(values[-1])}" if values else "are all unknown"
        among = (
            " Of those whom the earlier conditions keep, the"
            if len(records.flow.left_out) > (TOTALS in records.flow.left_out)
            else " The"
        )
        raise InputError(
            f"{records.name}: {condition.option} keeps nobody.{among} values of {quote(column.header)} {span}. Change "
            "the condition."
        )
    if unknown.any():
        size = selection.size(unknown)
        message = (
            f"Left out: {people(size.people)}, with {counted(size.cases, 'case')}, whose {quote(column.header)} is "
            f"unknown, so that {condition.option} cannot hold."
        )
        records.note("unknown_in_condition", message)
    if selection.shape.households:
        _note_split_households(selection, condition, met)
    selection.leave_out({f"did not meet {condition.text}": ~met & ~unknown, f"unknown {column.header}": unknown})
    records.decisions.append(
        "The study kept the records where "
        f"{condition.text}{', and not those where that was unknown' if unknown.any() else ''}."
    )


def _note_split_households(selection: Selection, condition: Condition, met: Bools) -> None:
    homes = (
        selection.rows.select(
            pl.struct(same_person(column) for column in dict.fromkeys(selection.shape.households)).hash()
        )
        .to_series()
        .to_numpy()
    )
    if split := np.intersect1d(homes[met], homes[~met]).size:
        message = (
            f"{condition.option} keeps only some members of {counted(split, 'household')}. The others can then infect "
            "nobody in the model, which biases every estimate. Use conditions that hold for whole households."
        )
        selection.records.note("households_split", message)


def _one_record_each(selection: Selection, plan: StudyPlan) -> None:
    shape = selection.shape
    if plan.identifier:
        within = [column for column in shape.answers if column in plan.used] if shape.counts else shape.households
        drop_repeats(selection, plan.identifier, within, plan.used)
    elif plan.suspects:
        doubt_repeats(selection, plan.suspects, plan.used)


def _doubt_hidden_rows(selection: Selection) -> None:
    records = selection.records
    hidden = selection.among(records.hidden_rows) if records.hidden_rows else np.zeros(0, dtype=bool)
    if not hidden.any():
        return
    numbers = selection.numbers(hidden)
    message = (
        f"{counted(len(numbers), 'row')} that the workbook hides or filters out "
        f"{'was' if len(numbers) == 1 else 'were'} counted: {some_rows(numbers)}."
    )
    columns = [*records.untaken(), *(column for column in records.taken if column not in selection.shape.counts)]
    what_ifs = [] if hidden.all() else [selection.without(hidden, "For the visible rows only", columns)]
    records.doubt("hidden_rows", message, *what_ifs)


def _as_used(selection: Selection) -> pl.DataFrame:
    """Only the columns that the analysis looks at, and like people as one row unless they live in households."""
    shape, rows = selection.shape, selection.rows
    keys = list(
        dict.fromkeys(
            column.key for column in (*shape.answers, *shape.by, *shape.others, *shape.households, *shape.watched)
        )
    )
    if not shape.households:
        rows = rows.group_by(keys).agg(pl.col(ROW).min(), pl.col(TIMES).cast(pl.Int64).sum()).sort(ROW)
    return rows.select(ROW, TIMES, pl.col(keys).cast(pl.String))
