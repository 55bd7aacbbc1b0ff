"""A table that is being read as a study: which column plays which part."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from vaxfield.cells.headers import Role, header_keys
from vaxfield.cells.words import fold
from vaxfield.errors import InputError, flag, listing, quote, suggestion
from vaxfield.tables.sources import Reading, open_table
from vaxfield.tables.table import Column, Table
from vaxfield.tables.wanted import Wanted


@dataclass
class Records(Table):
    """`roles` gathers which column was taken for what."""

    roles: dict[str, Any] = field(default_factory=dict)
    assigned: dict[str, Column] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table) -> "Records":
        """A fresh reading of a table, which leaves the table as it is."""
        return cls(**{each.name: copy.copy(getattr(table, each.name)) for each in fields(Table)})

    def assign(self, names: Mapping[str, object]) -> None:
        """Take each named column for the role of that key, as `--vaccinated-cases COL` asks."""
        for key, name in names.items():
            if name is not None and not self.like(str(name)) and str(name)[:1].isdigit():
                raise InputError(
                    f"{flag(key)} cannot be a number together with a file. Name a column, or leave it out."
                )
            if name is not None:
                self.assigned[key] = self.named(str(name), flag(key))

    def named(self, name: str, option: str) -> Column:
        """The column that an option names, whatever its case, spacing and accents."""
        found = self.like(name)
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{self.name}: {option} {name} fits {len(found)} columns, "
                f"{listing(c.header for c in found)}. Give them different headers."
            )
        known = [column.header for column in self.columns]
        raise InputError(
            f"{self.name} has no column {quote(name)} for {option}. {self.present()}{suggestion(name, known)}"
        )

    def like(self, name: str) -> list[Column]:
        """The columns that match a name most closely."""
        return (
            [c for c in self.columns if c.header == name.strip() and c.header]
            or [c for c in self.columns if fold(c.header) == fold(name) != ""]
            or [c for c in self.columns if fold(name) in header_keys(c.header)]
        )

    def find(
        self, role: Role, given: str | None = None, plausible: Callable[[Column], bool] | None = None
    ) -> Column | None:
        """The column for a role: the one named, or else the only one with a usual header.

        Among several, those whose cells are not `plausible` drop out: "case" may head an identifier.
        """
        if given is not None:
            found = [self.named(given, flag(role.option))]
        else:
            found = self._candidates(role)
            if len(found) > 1 and plausible:
                found = [column for column in found if plausible(column)] or found
        if len(found) > 1:
            raise InputError(
                f"{self.name}: the columns {listing(c.header for c in found)} could each be "
                f"{quote(role.name)}. {role.remedy()}"
            )
        if found:
            self.roles[role.name] = found[0].header
        return found[0] if found else None

    def require(
        self, role: Role, given: str | None = None, plausible: Callable[[Column], bool] | None = None
    ) -> Column:
        """`find`, for a column that the analysis cannot do without."""
        column = self.find(role, given, plausible)
        if column is None:
            raise InputError(f"{self.name} has no column {quote(role.name)}. {self.present()} {role.remedy()}")
        return column

    def has(self, role: Role) -> bool:
        """Whether any column has a usual header for the role."""
        return bool(self._candidates(role))

    def _candidates(self, role: Role) -> list[Column]:
        if role.name in self.assigned:
            return [self.assigned[role.name]]
        return [c for c in self.columns if role.matches(c.header) and c not in self.assigned.values()]


def open_records(source: Any, wanted: Wanted, reading: Reading, name: str = "the data") -> Records:
    """Open a table to be read as a study."""
    return Records.of(open_table(source, wanted, reading, name))
