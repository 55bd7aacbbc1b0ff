"""A table's description, put together from its columns, the attempts of commands, and its problems."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from vaxfield.analyses.describe.fitting import STAND_IN, ColumnSummary, Description, Offer
from vaxfield.analyses.describe.options import DescribeOptions
from vaxfield.analyses.describe.reading.attempts import Attempt, try_suggestions, usual_roles
from vaxfield.analyses.describe.reading.columns import Kind
from vaxfield.analyses.describe.reading.inspection import Inspection, inspect_table, part_name, possible_part
from vaxfield.analyses.describe.reading.privacy import NO_HEADER, Printable, header_is_a_person
from vaxfield.analyses.describe.reading.problems import cell_notes, file_notes, row_notes
from vaxfield.catalog import all_examples
from vaxfield.cells.labels import natural_order
from vaxfield.cells.options import as_texts
from vaxfield.commands.listed import load_command
from vaxfield.commands.reproducing import command_line
from vaxfield.findings.notes import Note
from vaxfield.messages import Message, Option, Text, input_error, sentences
from vaxfield.messages.figures import serial
from vaxfield.protocol.options import FileOptions
from vaxfield.records.columns.covariates import infection_like_columns, product_like_columns
from vaxfield.records.columns.dates import holds_dates
from vaxfield.records.outcome.negative_control import negative_control_like_columns
from vaxfield.tables.linked import main_stem, with_linked
from vaxfield.tables.reading import Reading, Wanted
from vaxfield.tables.sources import is_file, open_table
from vaxfield.tables.table import Table


def read(data: Any, options: DescribeOptions) -> Description:
    wanted, reading = Wanted(usual_roles(), as_texts(options["id"])), Reading.of(options)
    table = with_linked(open_table(data, wanted, reading), options["link"], wanted, reading)
    for other in filter(header_is_a_person, table.linked.values()):
        raise input_error("{file}: {problem}", file=other.name, problem=NO_HEADER)
    headless = header_is_a_person(table)
    if headless:
        table = replace(table, columns=[replace(column, header="") for column in table.columns], notes=[])
    parsed = table.collect(table.frame).lazy()  # once, for every command that is tried
    inspection = inspect_table(replace(table, frame=parsed, remembers=True), options["date_order"])
    linked = {stem: inspect_table(each, options["date_order"]) for stem, each in table.linked.items()}
    example = all_examples()[options["example"]] if options["example"] else None
    attempts = [] if headless else try_suggestions(inspection, example, linked, options["id"])
    notes = [Note("no_header", NO_HEADER)] if headless else []
    notes += [*inspection.notes, *file_notes(table), *row_notes(inspection, attempts), *cell_notes(inspection)]
    for each in linked.values():
        for note in (*file_notes(each.records.table), *cell_notes(each)):
            notes.append(Note(note.code, Message("{file}: {problem}", file=each.records.name, problem=note.message)))

    printable = _printable([inspection, *linked.values()], attempts)
    ranked = sorted(attempts, key=lambda attempt: (not attempt.ready, attempt.displaced))
    everyone = next((attempt.records.flow.read for attempt in attempts if attempt.ready), None)
    return Description(
        file=table.name if is_file(data) else "",
        inputs=table.described,
        rows=inspection.rows.height,
        people=round(everyone.people) if everyone else inspection.rows.height,
        cases=round(everyone.cases) if everyone else None,
        columns=[each for stem, seen in {"": inspection, **linked}.items() for each in _columns(stem, seen, attempts)],
        offers=[
            _offer(each, ranked[:at], _file_options(data, table, options), printable) for at, each in enumerate(ranked)
        ],
        must_be_saved=not is_file(data) or data == "-",
        notes=[Note(note.code, printable.only(note.message)) for note in notes],
    )


def _printable(tables: Sequence[Inspection], attempts: Sequence[Attempt]) -> Printable:
    """Headers, also as a linked table's are written, sheets, the labels that are shown, and a shown range's numbers."""
    profiles = [profile for table in tables for profile in table.profiles]
    values = {label for profile in profiles for label in profile.labels}
    for profile in profiles:
        if profile.kind is Kind.NUMBERS and profile.is_shown:
            values |= set(profile.texts.head(1000)) - set(profile.misfits)
    main = tables[0].records.table
    stems = ["", *(f"{stem}." for stem in (main_stem(main), *main.linked))]
    headers = {stem + profile.header for profile in profiles for stem in stems}
    headers |= {column.header for each in attempts for column in each.records.gathering.names.values()}
    return Printable(
        headers={*main.sheets, *headers, *(role.name for role in usual_roles())},
        values=values,
        personal_headers={stem + profile.header for profile in profiles if profile.is_withheld for stem in stems},
    )


def _file_options(data: Any, table: Table, options: DescribeOptions) -> dict[str, Any]:
    """How each command is to find the table and read it, on the sheet that another command might not choose."""
    name = table.described["file"] if is_file(data) and data != "-" else STAND_IN
    source = {"example": options["example"]} if options["example"] else {"data": re.sub("^-", "./-", name)}
    given = {
        name: value for name, value in options.items() if name in (*FileOptions.__annotations__, "date_order", "link")
    }
    if options["example"] and given["link"] is all_examples()[options["example"]].linked:
        given["link"] = None
    if len(table.sheets) > 1 and given["sheet"] is None:
        given["sheet"] = table.described["sheet"]
    return source | {name: value for name, value in given.items() if value is not None}


def _offer(attempt: Attempt, above: Sequence[Attempt], file_options: dict[str, Any], printable: Printable) -> Offer:
    placeholders = {need.option: need.placeholder for need in attempt.needs if need.option}
    options = {**file_options, **attempt.suggestion.options, **placeholders}
    needs = [need.sentence for need in attempt.needs]
    if error := _own_error(attempt):
        is_said = error in map(_own_error, above)
        first = Message("First settle this: {problem}", problem=error)
        needs.append(Message("First settle the same problem as above.") if is_said else first)
    return Offer(
        analysis=attempt.analysis,
        command=command_line(attempt.analysis, load_command(attempt.analysis).keywords, options, {}),
        ready=attempt.ready,
        purpose=sentences(*attempt.suggestion.says, *_further_options(attempt)),
        needs=sentences(*map(printable.only, needs)) or None,
    )


def _further_options(attempt: Attempt) -> Iterator[Text]:
    """Those for which a line list has a column that the command leaves unused. They ask another question of it."""
    records, options = attempt.records, attempt.suggestion.options
    if "prior" not in load_command(attempt.analysis).keywords or not {"dose", "vaccinated"} & records.roles.keys():
        return
    products = sorted(product_like_columns(records), key=lambda column: natural_order(column.header))
    if products and ("dose" in options or "unvaccinated" not in options):
        yield Message("For each product's VE, add {option}.", option=Option(product=products[-1].header))
    if dated := [column.header for column in infection_like_columns(records) if holds_dates(records, column)]:
        yield Message("To allow for earlier infections, add {option}.", option=Option(prior=dated))
    if "negative_control" in load_command(attempt.analysis).keywords:
        for column in negative_control_like_columns(records)[:1]:
            yield Message(
                "If the vaccine cannot affect {column}, check for bias with {option}.",
                column=column,
                option=Option(negative_control=column.header),
            )


def _own_error(attempt: Attempt) -> Text:
    """The attempt's error, unless a stand-in for the user's values may be to blame."""
    return "" if any(need.option in ("unvaccinated", "case") for need in attempt.needs) else attempt.error


def _columns(stem: str, inspection: Inspection, attempts: Sequence[Attempt]) -> list[ColumnSummary]:
    """The part that a command gave a column goes before the one that it could play. A linked one has its `stem`."""
    prefix = f"{stem}." if stem else ""
    played = {
        header: part_name(role)
        for attempt in reversed(attempts)
        if attempt.findings
        for role, headers in attempt.records.roles.items()
        if role != "status_date"
        for header in as_texts(headers)
    }
    return [
        ColumnSummary(
            column=prefix + profile.header if profile.header else Message("(column {place})", place=serial(place)),
            kind=profile.kind.value,
            values=profile.summary,
            distinct=profile.cells.height,
            blanks=profile.blanks,
            part=played.get(prefix + profile.header)
            or played.get(profile.header)
            or possible_part(profile, inspection.parts),
        )
        for place, profile in enumerate(inspection.profiles, 1)
    ]
