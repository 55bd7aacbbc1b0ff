"""How a file's columns and values were understood, and a user's corrections as options."""

import csv
import io
from collections.abc import Mapping
from functools import partial
from typing import Any

from vaxfield.analyses.shared.declaring import Form
from vaxfield.cells.answers import OUTCOME_WORDS, STATUS_WORDS, Vocabulary, is_unknown
from vaxfield.cells.headers import Role
from vaxfield.errors import InputError
from vaxfield.records import roles
from vaxfield.records.answers import MEANINGS, MOST_VALUES, holds_answers
from vaxfield.records.records import Records, open_records
from vaxfield.tables.reading import Reading, Upload
from vaxfield.tables.table import Column
from vaxfield.tables.wanted import Wanted

_STATUS = {"vaccinated": (roles.VACCINATED, STATUS_WORDS), "case": (roles.CASE, OUTCOME_WORDS)}
_MARKS = ("index", "imported")


def preview(form: Form, file: Upload, options: Mapping[str, Any]) -> dict[str, Any]:
    """The headers, and the values of the status and marker columns. This works where the analysis fails."""
    try:
        table = open_records(file, Wanted(form.roles), Reading.of(options))
        values = {}
        for key, (role, vocabulary) in _STATUS.items():
            column = _column(table, role, options.get(key), vocabulary)
            if column and not (key == "case" and "total" in options) and (cells := _cells(table, column)):
                said = {text: vocabulary.answer(text) for text in cells}
                understood = {
                    text: "" if answer is None else MEANINGS[vocabulary][answer.value] for text, answer in said.items()
                }
                values[key] = {"column": column.header, "meanings": MEANINGS[vocabulary], "values": understood}
        marks = {key: _cells(table, table.named(options[key], key)) for key in _MARKS if key in options}
    except InputError as error:
        return {"columns": [], "taken": {}, "values": {}, "marks": {}, "sheets": getattr(error, "sheets", [])}
    return {
        "columns": [c.header for c in table.columns if c.header],
        "taken": table.roles,
        "values": values,
        "marks": marks,
        "sheets": table.sheets,
    }


def _column(table: Records, role: Role, given: str | None, vocabulary: Vocabulary) -> Column | None:
    try:
        return table.take_for(role, given, partial(holds_answers, table, vocabulary))
    except InputError:
        return None


def _cells(table: Records, column: Column) -> list[str]:
    """A column's distinct values, or none if there are too many to be codes."""
    cells = table.tally([column])[column.key].str.strip_chars().unique(maintain_order=True)
    return cells.to_list() if len(cells) <= MOST_VALUES else []


def corrections(
    shown: Mapping[str, Any],
    meanings: Mapping[str, Mapping[str, str]],
    marks: Mapping[str, str],
    options: Mapping[str, Any],
) -> dict[str, Any]:
    """The options that say what the user chose in the menus of values."""
    found: dict[str, Any] = {
        key: f"{options[key]}={_listed([marks[key]])}" for key in _MARKS if key in options and marks.get(key)
    }
    for key, column in shown["values"].items():
        chosen = column["values"] | {text: x for text, x in meanings.get(key, {}).items() if text in column["values"]}
        if chosen == column["values"]:
            continue
        if undecided := [text for text, meaning in chosen.items() if meaning not in column["meanings"]]:
            raise InputError(f'Say what "{undecided[0]}" means in the column "{column["column"]}".')
        no, yes, unknown = ([text for text in chosen if chosen[text] == meaning] for meaning in column["meanings"])
        found["unknown"] = [
            *found.get("unknown", []),
            *(f"{column['column']}={text}" for text in unknown if not is_unknown(text)),
        ]
        if not (no if key == "vaccinated" else yes):
            raise InputError(
                f'Mark at least one value of "{column["column"]}" as '
                f"{'unvaccinated' if key == 'vaccinated' else 'a case'}."
            )
        if key == "vaccinated":
            found["unvaccinated"] = no
        else:
            found["case"] = f"{column['column']}={_listed(yes)}"
            found["noncase"] = [x for x in no if is_unknown(x)]
    return {key: value for key, value in found.items() if value}


def _listed(values: list[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(values)
    return line.getvalue()
