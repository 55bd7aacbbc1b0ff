"""What a user can say about a table's columns."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from vaxfield.cells.headers import Role
from vaxfield.cells.options import Values, as_texts
from vaxfield.errors import InputError, flag
from vaxfield.records.records import Records
from vaxfield.tables.table import Column
from vaxfield.tables.wanted import Wanted


@dataclass(frozen=True)
class Columns:
    """The options that say which column is what, and what its values mean."""

    vaccinated: str | None = None
    case: str | None = None
    count: str | None = None
    total: str | None = None
    index: str | None = None
    by: Values = None
    unvaccinated: Values = None
    noncase: Values = None
    unknown: Values = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Columns":
        """Those of an analysis's options that are about columns."""
        return cls(**{each.name: options[each.name] for each in fields(cls) if each.name in options})

    def wanted(self, *roles: Role) -> Wanted:
        """The headers to look for."""
        named = (self.vaccinated, self.case, self.count, self.total, self.index, *as_texts(self.by))
        return Wanted(roles, tuple(name for name in named if name))

    def refuse_for_counts(self, table: Records) -> None:
        """Of these options, a table of counts takes only `by`."""
        if unused := [flag(name) for name, value in vars(self).items() if name != "by" and as_texts(value)]:
            raise InputError(f"{table.name} is a table of counts, so {', '.join(unused)} does not apply.")

    def groups(self, table: Records) -> list[Column]:
        """The columns that name the groups."""
        by = [table.named(name, "--by") for name in as_texts(self.by)]
        if by:
            table.roles["by"] = [column.header for column in by]
        return by
