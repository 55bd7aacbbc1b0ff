"""A table of text cells that remembers where each came from."""

from collections.abc import Callable, Hashable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import xor
from typing import Any, TypeVar, cast

import polars as pl

from vaxfield.cells.answers import Vocabulary, is_answer
from vaxfield.findings.notes import Note
from vaxfield.messages import Message, Phrase, Quoted, Text, input_error, sentences
from vaxfield.messages.figures import serial
from vaxfield.messages.values import listing
from vaxfield.messages.voice import Voice

T = TypeVar("T")

ROW = "row"
TIMES = "times"
_COLUMNS_TRIED = 20  # one by one, for a sign that no row is blank


@dataclass(frozen=True)
class Column(Phrase):
    """A header as typed, and the column's name in the frame."""

    header: str
    key: str

    def render(self, voice: Voice) -> str:
        return voice(Quoted(self.header))


def at_cell(file: str, row: int, column: Column, problem: Text) -> Message:
    return Message(
        "{file}, row {row}, column {column}: {problem}", file=file, row=serial(row), column=column, problem=problem
    )


def cell_key(position: int) -> str:
    return f"c{position}"


@dataclass(frozen=True)
class Table:
    """`frame` has the spreadsheet's row numbers under `ROW`, and text or null under each column's key.

    `decimal` is the decimal mark if it is known. `described` is what a result should record about the file.
    """

    name: str
    columns: Sequence[Column]
    frame: pl.LazyFrame
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None  # of the text, if that had to be decoded
    notes: Sequence[Note] = ()
    described: Mapping[str, Any] = field(default_factory=dict)
    skipped_rows: Sequence[int] = ()  # taken for titles, labels or footnotes
    footer: Sequence[int] = ()  # the closing row, if it starts with "Total"
    sheets: Sequence[str] = ()
    merged: Set[str] = frozenset()  # columns in which a workbook's merged cells were filled down
    hidden_rows: Sequence[int] = ()  # data rows that a workbook does not show
    hidden_columns: Set[str] = frozenset()
    typed_numbers: Set[str] = frozenset()  # columns stored as numbers, in which a point is a decimal
    unreadable: Mapping[str, Text] = field(default_factory=dict)  # for a column, the error to raise if it is used
    keeps_blank_rows: bool = False  # where a person may have nothing to write in any column
    advice: Text = ""  # what to try if the columns do not look as they should
    linked: Mapping[str, "Table"] = field(default_factory=dict)  # further tables of the same people, by their stems
    joins: dict[Any, Any] = field(default_factory=dict, compare=False)  # whose their rows are, kept for the next fit
    remembers: bool = False  # whether to keep even large answers, for the many analyses of a protocol
    _answers: dict[Hashable, Any] = field(default_factory=dict, init=False, compare=False, repr=False)

    def recall(self, question: Hashable, work_out: Callable[[], T], *, small: bool = False) -> T:
        """The answer to a question that depends on this table alone. A changed copy starts without any."""
        if not (small or self.remembers):
            return work_out()
        if question not in self._answers:
            self._answers[question] = work_out()
        return cast(T, self._answers[question])

    def present(self) -> Text:
        """A sentence that lists the columns, with any advice on how else to read the file."""
        headers = listing((column.header for column in self.columns if column.header), 30)
        return sentences(Message("Its columns are {headers}.", headers=headers), self.advice)

    def rows(
        self, columns: Sequence[Column], most: int | None = None, *, categories: Sequence[Column] = ()
    ) -> pl.DataFrame:
        """Some columns of every data row, with "" for a blank cell.

        Those among the `categories` are stored as numbered values, which is small and quick where few are distinct.
        """
        schema, keys = self.frame.collect_schema() if categories else {}, dict.fromkeys(c.key for c in columns)

        def selected(frame: pl.LazyFrame) -> pl.LazyFrame:
            numbered = {column.key for column in categories}
            return frame.select(ROW, *(_as_categories(k, schema[k]) if k in numbered else _text(k) for k in keys))

        frame, question = self.frame if most is None else self.frame.head(most), (*columns, most, *categories)
        return self.recall(question, lambda: self._without_filler(frame, columns, selected), small=most is not None)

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

        return self.recall(("tally", *columns), lambda: self._without_filler(self.frame, columns, grouped))

    def _without_filler(
        self, frame: pl.LazyFrame, columns: Sequence[Column], query: Callable[[pl.LazyFrame], pl.LazyFrame]
    ) -> pl.DataFrame:
        """Telling a blank row from a person's blank answers takes every column, so it is done only if need be."""
        answer = maybe_filler = self.collect(query(frame))
        top = answer.head(100)
        fullest = sorted(columns, key=lambda each: "" in top[each.key].to_list())  # one without blanks settles it
        for column in fullest[:_COLUMNS_TRIED]:
            cells = maybe_filler.select(column.key)
            if cells.dtypes == [pl.String]:  # such as identifiers, of which a quick look rules out nearly all
                text = pl.col(column.key).str.strip_chars()
                cells = cells.filter((text == "") | (text == column.header) | text.str.starts_with("\ufeff"))
            values = cells.to_series().unique(maintain_order=True).to_frame().filter(self._filler([column]))
            if values.is_empty():
                return answer
            maybe_filler = maybe_filler.filter(pl.col(column.key).is_in(values.to_series().implode()))
        return self.collect(query(frame.filter(~self._filler(self.columns))))

    def _filler(self, columns: Sequence[Column]) -> pl.Expr:
        """Rows that are blank, or that repeat the header as where two files were joined."""
        cells = [(pl.col(c.key).cast(pl.String).fill_null("").str.strip_chars(" \t\xa0\ufeff"), c) for c in columns]
        if len(self.columns) == 1:  # here a blank row is somebody's blank answer
            return pl.repeat(False, pl.len())
        blank = pl.all_horizontal(text == "" for text, _ in cells) & (not self.keeps_blank_rows)
        return blank if self._header_is_data else blank | pl.all_horizontal(x == c.header for x, c in cells)

    @cached_property
    def _header_is_data(self) -> bool:
        """Whether a row like the header is a person, as "Vaccinated, Ill" is among "Unvaccinated, Well"."""
        if not all(is_answer(c.header) for c in self.columns):
            return False
        rows = self.collect(self.frame.head(500).select(_texts(self.columns))).rows()
        others = [row for row in rows if list(row) != [column.header for column in self.columns]]
        return not others or any(Vocabulary().answer(text) is None for row in others for text in row)

    def collect(self, frame: pl.LazyFrame) -> pl.DataFrame:
        """Run a query on the frame. A file that turns out to be damaged is bad input."""
        try:
            return frame.collect()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            reason = str(error).splitlines()[0]
            raise input_error(
                "{file} could not be read as a table ({reason}). Save it again.", file=self.name, reason=reason
            ) from None


def has_own_categories(dtype: pl.DataType) -> bool:
    """As a column has that was read as categories, or that came from a linked table."""
    return isinstance(dtype, pl.Categorical) and not dtype.categories.is_global()


def _as_categories(key: str, stored: pl.DataType) -> pl.Expr:
    """Blanks are filled once the cells are numbered, which spares looking each of them up."""
    if has_own_categories(stored):
        return pl.col(key).fill_null("")
    return pl.col(key).cast(pl.String).cast(pl.Categorical(pl.Categories.random())).fill_null("")


def _text(key: str) -> pl.Expr:
    return pl.col(key).cast(pl.String).fill_null("")


def _texts(columns: Sequence[Column]) -> list[pl.Expr]:
    return [_text(key) for key in dict.fromkeys(column.key for column in columns)]
