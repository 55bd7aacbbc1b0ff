"""A file that is to be read, and what the user says about it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from vaxfield.cells.options import Values

TABLE_ENDINGS = (
    *(".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet"),
    *(".dta", ".sav", ".zsav", ".por", ".sas7bdat", ".xpt", ".dbf", ".rds", ".rdata", ".rda"),
    *(".gz", ".bz2", ".xz", ".zip"),
)
CATALOG_ENDING = ".sas7bcat"


@dataclass(frozen=True)
class Upload:
    """A file's content that never touched the disk."""

    name: str
    data: bytes


@dataclass(frozen=True)
class Reading:
    """What a user can say about a file where its content does not settle it."""

    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    second: str = ""  # the option that named the table, "coverage" or "mixing", if it is not the main one
    # These may name a code, in a file that has labels for its codes.
    unknown: Values = None
    where: Values = None
    bands: Values = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Reading":
        """Those of an analysis's options that are about the file."""
        return cls(**{each.name: options[each.name] for each in fields(cls) if each.name in options})

    @property
    def sheet_option(self) -> str:
        """The option that names this table's sheet."""
        return f"--{self.second}-sheet" if self.second else "--sheet"

    @property
    def sheet_text(self) -> str | None:
        """The name or number of the sheet, as typed."""
        return None if self.sheet is None else str(self.sheet)


def catalog_names(stem: str) -> list[str]:
    """The names under which a SAS file's labels are sought, the likelier first."""
    return [stem + CATALOG_ENDING, "formats" + CATALOG_ENDING]
