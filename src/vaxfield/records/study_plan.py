"""The options that say who is in the study, as columns and rules."""

from dataclasses import dataclass, field

from vaxfield.cells.options import as_texts
from vaxfield.errors import InputError, choice
from vaxfield.records.bands import Banding, parse_bandings
from vaxfield.records.conditions import Condition, parse_condition
from vaxfield.records.dose_plan import DosePlan, plan_doses
from vaxfield.records.identifiers import KEEP
from vaxfield.records.records import Records
from vaxfield.records.shape import Shape
from vaxfield.tables.table import Column


@dataclass
class StudyPlan:
    """The user's options as columns and rules. `suspects` look like identifiers, and have repeats."""

    conditions: list[Condition]
    bandings: list[Banding]
    identifier: Column | None
    doses: DosePlan | None
    used: list[Column]  # the table's own columns on which the result depends
    suspects: list[Column] = field(default_factory=list)


def plan_study(records: Records, shape: Shape) -> StudyPlan:
    """Find every column that an option names, before any row is read."""
    choices = records.choices
    conditions = [parse_condition(records, text) for text in as_texts(choices.where)]
    bandings, doses = parse_bandings(records), plan_doses(records, shape)
    named = choices.id is not None and not records.declines(choices.id)
    identifier = records.take(records.named(str(choices.id), "--id"), "id") if named else None
    if choices.keep is not None and choice("keep", choices.keep, KEEP) and identifier is None:
        raise InputError("--keep chooses among a person's records, so it needs their identifier. Name it with --id.")
    own = [*shape.answers, *shape.by, *shape.counts, *shape.others, *shape.households, *(b.source for b in bandings)]
    used = [column for column in (*own, *(doses.used if doses else ())) if column in records.columns]
    return StudyPlan(conditions, bandings, identifier, doses, used)
