"""A table of text cells that remembers where each came from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import xor
from typing import Any

import polars as pl

from vaxfield.arrays import Bools
from vaxfield.cells.answers import Vocabulary, is_answer
from vaxfield.cells.headers import Role, header_keys
from vaxfield.cells.words import fold
from vaxfield.errors import InputError, flag, listing, quote, suggestion
from vaxfield.findings.notes import Note

ROW = "row"
TIMES = "times"


@dataclass(frozen=True)
class Column:
    """A header as typed, and the column's name in the frame."""

    header: str
    key: str


def cell_key(position: int) -> str:
    """The frame's name for a column, since headers may be blank or repeated."""
    return f"c{position}"


@dataclass
class Table:
    """`frame` has the spreadsheet's row numbers under `ROW`, and text or null under each column's key.

    `decimal` is the decimal mark if it is known. `roles` gathers which column was taken for what,
    and `described` whatever else the result should record about the file.
    """

    name: str
    columns: list[Column]
    frame: pl.LazyFrame
    decimal: str | None = None
    delimiter: str | None = None
    notes: list[Note] = field(default_factory=list)
    described: dict[str, Any] = field(default_factory=dict)
    roles: dict[str, Any] = field(default_factory=dict)
    footer: list[int] = field(default_factory=list)  # the closing row, if it starts with "Total"
    assigned: dict[str, Column] = field(default_factory=dict)
    sheets: list[str] = field(default_factory=list)
    merged: set[str] = field(default_factory=set)  # columns in which a workbook's merged cells were filled down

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

    def present(self) -> str:
        """A sentence that lists the columns."""
        return f"Its columns are {listing((c.header for c in self.columns if c.header), 30)}."

    def error(self, rows: pl.DataFrame, column: Column, value: str, problem: str) -> InputError:
        """An error about the first cell of a column that has this value."""
        row = rows.filter(pl.col(column.key) == value)[ROW][0]
        cell = quote(value.strip()) if value.strip() else "a blank cell"
        return InputError(f"{self.name}, row {row}, column {quote(column.header)}: {cell} {problem}")

    def refuse_rows(self, rows: pl.DataFrame, column: Column, bad: Bools, problem: str | Callable[[int], str]) -> None:
        """Raise the error about the first bad row, if there is one. `problem` may depend on its place."""
        if bad.any():
            at = int(bad.argmax())
            raise self.error(
                rows[at], column, rows[column.key][at], problem if isinstance(problem, str) else problem(at)
            )

    def rows(self, columns: Sequence[Column], most: int | None = None) -> pl.DataFrame:
        """Some columns of every data row, with "" for a blank cell."""
        frame = self.frame if most is None else self.frame.head(most)
        return self._without_filler(frame, columns, lambda rows: rows.select(ROW, *_texts(columns)))

    def tally(self, columns: Sequence[Column]) -> pl.DataFrame:
        """Each distinct combination of cells with its first row and its number of `TIMES`, in file order."""

        def grouped(frame: pl.LazyFrame) -> pl.LazyFrame:
            keys = list(dict.fromkeys(column.key for column in columns))
            # One 64-bit hash groups a fifth faster than several texts. Among a million distinct
            # combinations, the chance that any two share a hash is 3 in 100 million.
            hashed = reduce(xor, (pl.col(key).hash(seed) for seed, key in enumerate(keys, 1))).alias("hash")
            times = pl.len().cast(pl.Int64).alias(TIMES)
            counts = frame.group_by(hashed).agg(pl.col(ROW).min(), times, pl.col(keys).first())
            return counts.select(ROW, TIMES, *_texts(columns)).sort(ROW)

        return self._without_filler(self.frame, columns, grouped)

    def _without_filler(
        self, frame: pl.LazyFrame, columns: Sequence[Column], query: Callable[[pl.LazyFrame], pl.LazyFrame]
    ) -> pl.DataFrame:
        """Telling a blank row from a person's blank answers takes every column, so it is done only if need be."""
        found = self._collect(query(frame))
        suspect = all(
            found.select(pl.col(c.key).unique()).select(self._filler([c]).any()).item() for c in reversed(columns)
        )
        return self._collect(query(frame.filter(~self._filler(self.columns)))) if suspect else found

    def _filler(self, columns: Sequence[Column]) -> pl.Expr:
        """Rows that are blank, or that repeat the header as where two files were joined."""
        cells = [(pl.col(c.key).cast(pl.String).fill_null("").str.strip_chars(" \t\xa0\ufeff"), c) for c in columns]
        if len(self.columns) == 1:  # here a blank row is somebody's blank answer
            return pl.repeat(False, pl.len())
        blank = pl.all_horizontal(cell == "" for cell, _ in cells)
        return blank if self._header_is_data else blank | pl.all_horizontal(x == c.header for x, c in cells)

    @cached_property
    def _header_is_data(self) -> bool:
        """Whether a row like the header is a person, as "Vaccinated, Ill" is among "Unvaccinated, Well"."""
        if not all(is_answer(c.header) for c in self.columns):
            return False
        rows = self._collect(self.frame.head(500).select(_texts(self.columns))).rows()
        others = [row for row in rows if list(row) != [column.header for column in self.columns]]
        return not others or any(Vocabulary().answer(cell) is None for row in others for cell in row)

    def _collect(self, frame: pl.LazyFrame) -> pl.DataFrame:
        try:
            return frame.collect()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            reason = str(error).splitlines()[0]
            raise InputError(f"{self.name} could not be read as a table ({reason}). Save it again.") from None


def _texts(columns: Sequence[Column]) -> list[pl.Expr]:
    return [pl.col(key).cast(pl.String).fill_null("") for key in dict.fromkeys(c.key for c in columns)]
