"""Columns of sizes, ratios, measures and shares, and whether a comma or a point in them parts decimals or thousands."""

import math
import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from vaxfield.arrays import Floats, Ints
from vaxfield.cells.answers import is_unknown
from vaxfield.cells.numbers import EITHER_MARK, GROUPED, is_number, parse_number, without_share
from vaxfield.cells.problems import CellError
from vaxfield.messages import Message, Option, Phrase, sentences
from vaxfield.messages.figures import as_given
from vaxfield.records.columns.distinct import cell_codes, convert_known, distinct_cells
from vaxfield.records.columns.profiles import judge_numbers
from vaxfield.records.columns.reader import Records
from vaxfield.study_data import UNKNOWN
from vaxfield.tables.table import Column

_MANY_VALUES = 2000
_SURELY_PLAIN = r"(?-u)^-?(\d+|\d+\.(\d{1,2}|\d{4,})|(0|\d{4,})\.\d{3})$"
_PLAIN_WITH_POINT = r"(?-u)^-?\d+\.\d+$"
_NOT_A_SHARE = Message("{cell} must be a share from 0 to 100%, such as 0.82, 82 or 82%. Correct it.", cell=None)
_SIGN_IN_HEADER = Message("Its header has a % sign. Write all its values with the sign, or take it out of the header.")
_TWO_SCALES = Message("The column also holds percentages. Write all its values with a % sign, or all as fractions.")


def read_sizes(records: Records, rows: pl.DataFrame, column: Column, *, zero: bool, whole: bool) -> Floats:
    """Numbers of people that may be blank, as NaN."""
    thousands = "" if column.key in records.table.typed_numbers else thousands_in_counts(records, rows, [column])
    sizes = _not_negative(records, rows, column, thousands, zero=zero)
    problem = Message("{cell} is not a whole number. Correct it.", cell=None)
    records.refuse_rows(rows, column, whole & (sizes % 1 > 0), problem)
    return sizes


def read_decimals(records: Records, rows: pl.DataFrame, column: Column, *, zero: bool = True) -> Floats:
    """Ratios and rates that are not negative, with NaN for a blank cell."""
    thousands, doubtful = thousands_in_measures(records, column, distinct_cells(rows[column.key]))
    if doubtful:
        records.note("decimal_assumed", _mark_assumed(records, column, doubtful, parse_number(doubtful)))
    return _not_negative(records, rows, column, thousands, zero=zero)


def _not_negative(records: Records, rows: pl.DataFrame, column: Column, thousands: str, *, zero: bool) -> Floats:
    def read(text: str) -> float:
        value = parse_number(text, thousands)
        if not 0 <= value < math.inf or (value == 0 and not zero):
            what = Message("a number of 0 or more") if zero else Message("a number above 0")
            raise CellError(Message("{cell} must be {what}. Correct it.", cell=None, what=what))
        return value

    return convert_known(records, rows, column, read)


def read_measures(records: Records, rows: pl.DataFrame, column: Column, purpose: Option) -> Floats:
    """Any numbers, such as ages, with NaN where unknown. `purpose` is the option that needs them."""
    numbers, places = _parse_cells(records, rows, column, purpose)
    values = numbers.take(places)
    judge_numbers(records, rows, column, values, distinct=np.unique(numbers[~np.isnan(numbers)]))
    return values


def read_ranked_measures(records: Records, rows: pl.DataFrame, column: Column, purpose: Option) -> tuple[Floats, Ints]:
    """`read_measures`, as `ranked` gives them."""
    numbers, places = _parse_cells(records, rows, column, purpose)
    values, ranks = ranked(numbers)
    judge_numbers(records, rows, column, numbers.take(places), distinct=values)
    return values, ranks.take(places)


def ranked(numbers: Floats) -> tuple[Floats, Ints]:
    """The distinct numbers in order, and each one's place among them, or `UNKNOWN`. Days and ages need no sort."""
    codes, is_known = np.full(numbers.size, UNKNOWN), ~np.isnan(numbers)
    known = numbers[is_known]
    if known.size and np.ptp(known) < known.size and (known == np.rint(known)).all():
        steps = (known - known.min()).astype(np.int64)
        occurs = np.bincount(steps) > 0
        values, codes[is_known] = known.min() + np.flatnonzero(occurs), (occurs.cumsum() - 1)[steps]
    else:
        values, codes[is_known] = np.unique(known, return_inverse=True)
    return values, codes


def parse_measures(records: Records, rows: pl.DataFrame, column: Column, purpose: Option) -> Floats:
    """`read_measures`, for numbers that are not yet in one unit, and so cannot be judged."""
    numbers, places = _parse_cells(records, rows, column, purpose)
    return numbers.take(places)


def _parse_cells(records: Records, rows: pl.DataFrame, column: Column, purpose: Option) -> tuple[Floats, Ints]:
    """The number in each of the `_cells_to_read`, and each row's place among those."""
    distinct, codes = _cells_to_read(rows[column.key])
    unknown, codes_given = records.unknown_test(column), records.unknown_codes(column)
    # A measure may have millions of distinct values, so Polars reads those that can be read only one way.
    plain = distinct.str.contains(_SURELY_PLAIN).to_numpy()
    values = np.array(distinct.cast(pl.Float64, strict=False).to_numpy())
    values[np.isin(values, [parse_number(code) for code in codes_given])] = np.nan
    with_point = distinct.filter(plain & distinct.str.contains(".", literal=True).to_numpy()).head(1).to_list()
    if with_point and records.table.decimal != ",":  # as "0.25" settles "1.250"
        plain = plain | distinct.str.contains(_PLAIN_WITH_POINT).to_numpy()
    others = distinct.filter(~plain).to_list()
    thousands, doubtful = thousands_in_measures(records, column, [*others, *with_point])
    for place, text in zip(np.flatnonzero(~plain), others, strict=True):
        if doubtful and text.strip() == doubtful:
            raise records.error(rows, column, text, _either_mark(doubtful))
        values[place] = math.nan if unknown(text) else parse_number(text, thousands)
        if math.isnan(values[place]) and not unknown(text):
            problem = Message("{cell} is not a number, and {option} needs one. Correct it.", cell=None, option=purpose)
            raise records.error(rows, column, text, sentences(problem, records.or_unknown(column, text)))
    return values, codes


def _cells_to_read(cells: pl.Series) -> tuple[pl.Series, Ints]:
    """As `cell_codes`. But where most cells differ, reading a plain number again is quicker than finding its like."""
    if cells.dtype != pl.String or cells.head(_MANY_VALUES).n_unique() < 0.9 * _MANY_VALUES:
        return cell_codes(cells)
    plain = cells.str.contains(_SURELY_PLAIN).to_numpy()
    others, other_codes = cell_codes(cells.filter(~plain))
    codes = others.len() + plain.cumsum() - 1
    codes[~plain] = other_codes
    return others.append(cells.filter(plain)), codes


def read_shares(records: Records, rows: pl.DataFrame, column: Column) -> Floats:
    """Fractions, from a column of 0.82, 82 or 82%, with NaN for a blank cell. A column has one scale."""
    unknown = records.unknown_test(column)
    bare = {
        text: parse_number(text) for text in distinct_cells(rows[column.key]) if "%" not in text and not unknown(text)
    }
    in_percent = "%" in column.header or any(value >= 2 for value in bare.values())

    def read(text: str) -> float:
        value = parse_number(text.replace("%", ""))
        if not 0 <= value <= 100:
            raise CellError(_NOT_A_SHARE)
        either = Message(
            "{cell} may be {small}% or {large}%.", cell=None, small=as_given(value), large=as_given(100 * value)
        )
        if text in bare and in_percent and 0 < value < 1:
            raise CellError(sentences(either, _SIGN_IN_HEADER if "%" in column.header else _TWO_SCALES))
        if text in bare and 1 < value < 2 and max(bare.values()) < 2 and "%" not in column.header:
            raise CellError(sentences(either, Message("A share cannot be above 100%. Correct it, or add the % sign.")))
        return value / 100 if in_percent or text not in bare else value

    return convert_known(records, rows, column, read)


def one_per_group(
    records: Records, rows: pl.DataFrame, column: Column, values: Floats, group: Ints, groups: int
) -> Floats:
    """The value that a group's rows share, or NaN if all are blank."""
    known = np.flatnonzero(~np.isnan(values))
    shared = np.full(groups, np.nan)
    shared[group[known[::-1]]] = values[known[::-1]]
    problem = Message(
        "{cell} differs from {earlier} in an earlier row of the same group, and a group has one value. Correct it, or "
        "keep the rows apart with {option}.",
        cell=None,
        earlier=None,
        option=Option("by"),
    )
    differs = np.abs(values - shared[group]) > 1e-12
    records.refuse_rows(rows, column, differs, lambda at: problem.completed(earlier=as_given(shared[group[at]])))
    return shared


def stated_thousands(records: Records) -> str:
    """The mark between thousands, if `--decimal` settles it."""
    return {".": ",", ",": ".", None: ""}[records.table.decimal]


def unrefuted_thousands(cells: Sequence[str]) -> str:
    """The marks that could part thousands in every number that has them. "12.5" or "0.000" rules the point out."""
    numbers = [text for text in cells if is_number(text)]
    return "".join(mark for mark in ",." if all(re.fullmatch(GROUPED[mark], text) for text in numbers if mark in text))


def thousands_in_counts(records: Records, rows: pl.DataFrame, columns: Sequence[Column]) -> str:
    """Which of "1,234" and "1.234" are over a thousand people. Where that is in doubt, ask or add a note."""
    if records.table.decimal:
        return stated_thousands(records)
    written = [column for column in columns if column.key not in records.table.typed_numbers]
    cells = {
        without_share(text): (column, text)
        for column in written
        for text in distinct_cells(rows[column.key])
        if not is_unknown(text)
    }
    thousands = ""
    for mark in unrefuted_thousands(list(cells)):
        marked = [text for text in cells if mark in text]
        doubtful = [text for text in marked if EITHER_MARK.fullmatch(text)]
        if not doubtful:
            continue
        usual = mark == ("." if records.table.delimiter == ";" else ",")
        proven = marked != doubtful or _shows_decimal(records, "," if mark == "." else ".")
        all_round = all(text.endswith("000") for text in doubtful)
        padded = all_round and (not usual or (mark == "." and len(marked) == len(cells)))  # as "12.000" for twelve
        asks = padded or (mark == "." and not usual)
        text = doubtful[0]
        if asks and not proven:
            raise records.error(rows, *cells[text], _either_mark(text))
        thousands += mark
        if mark == "." or not usual:
            records.note("thousands_assumed", _mark_assumed(records, cells[text][0], text, parse_number(text, mark)))
    return thousands


def _mark_assumed(records: Records, column: Column, text: str, value: float) -> Phrase:
    """How a number such as "1.234" was read, where nothing proves what its mark means."""
    cell, number = records.cell(text, column), as_given(value)
    message = Message("In {column}, {cell} was read as {number}.", column=column, cell=cell, number=number)
    return sentences(message, Message("If that is wrong, give {option}.", option=Option("decimal")))


def _either_mark(text: str) -> Message:
    return Message(
        "{cell} may be {small} or {large}. Give the decimal mark: {option}.",
        cell=None,
        small=as_given(parse_number(text)),
        large=re.sub("[.,]", "", text),
        option=Option.like("decimal", '"." or ","'),
    )


def _shows_decimal(records: Records, mark: str) -> bool:
    """Whether a cell anywhere, such as "0,9", has the mark where only a decimal one can stand."""
    pattern = rf"^\s*0\{mark}\d+\s*%?\s*$|^\s*\d+\{mark}\d{{1,2}}\s*%\s*$"
    written = [column for column in records.columns if column.key not in records.table.typed_numbers]
    return any(records.sample[column.key].str.contains(pattern).any() for column in written)


def thousands_in_measures(records: Records, column: Column, cells: Sequence[str]) -> tuple[str, str]:
    """The marks that part thousands in what need not be whole, and a cell whose mark is unusual and unproven."""
    if column.key in records.table.typed_numbers:
        return "", ""
    if records.table.decimal:
        return stated_thousands(records), ""
    cells = [text.strip() for text in cells]
    thousands, unproven = "", ""
    for mark in unrefuted_thousands(cells):
        marked = [text for text in cells if mark in text and is_number(text)]
        if not all(map(EITHER_MARK.fullmatch, marked)):
            thousands += mark
        elif marked and mark != ("," if records.table.delimiter == ";" else ".") and not _shows_decimal(records, mark):
            unproven = marked[0]
    return thousands, unproven
