"""The account that the reader gives of a table, once the study has been read from it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from vaxfield.cells.answers import is_answer
from vaxfield.cells.headers import is_about
from vaxfield.cells.labels import natural_order
from vaxfield.cells.options import as_texts
from vaxfield.cells.privacy import cell
from vaxfield.cells.words import same_key
from vaxfield.findings.notes import Note
from vaxfield.findings.tables import PEOPLE
from vaxfield.messages import ByMedium, Cell, Joined, Message, Option, Quoted, Text, sentences, suggestion
from vaxfield.messages.option_words import PLAIN_WORDS
from vaxfield.messages.values import all_of, one_of
from vaxfield.records.checks.individuals import why_personal
from vaxfield.records.columns import roles
from vaxfield.records.columns.dates import holds_dates
from vaxfield.records.columns.groups import parse_bandings
from vaxfield.records.columns.reader import Records
from vaxfield.records.eligibility.conditions import parse_condition
from vaxfield.records.outcome.cases import ANY_DATE
from vaxfield.study_data import Account, Names

_CASES_OF_ARMS = ("vaccinated_cases", "unvaccinated_cases")
_PARTS = {
    "by": Message("the groups"),
    "adjust": Message("covariates"),
    "negative_control": Message("the negative control"),
}
# These words tell how a case was recorded, or in which arm, and not what it was a case of.
_OF_RECORDING = re.compile(
    r"(case|class|column|confirm|count|date|day|diagnos|event|final|lab|num|onset|outcome|pcr|result|status|test|total"
    r"|(un)?va[cx])\w*|among|in|n|no|not|of|the|with|\w",
    re.IGNORECASE,
)


def account_of(records: Records | None, *, unit: Text = PEOPLE) -> Account:
    """The last step of reading. `unit` is what the flow counts, which in a table of rates is person-time."""
    if records is None:
        return Account()
    _refuse_unused_options(records)
    return Account(
        file=records.name if "file" in records.table.described else "",
        inputs=table_inputs(records),
        options=_options_with_cells(records),
        names=names_of(records),
        bands={banding.source.header: banding.period for banding in parse_bandings(records) if banding.period},
        flow=records.flow.finished(unit),
        notes=(*records.notes, *_unused_codes(records), *_unused_values(records), *_unused_links(records)),
        doubts=tuple(records.doubts),
        decisions=sentences(*dict.fromkeys(records.decisions)),
        meanings=sentences(_how_values_were_read(records), records.status_rule and ByMedium(records.status_rule)),
        columns_used=_columns_used(records),
        personal=why_personal(records, counts_people=unit == PEOPLE),
        is_second_reading=records.is_second_reading,
    )


def names_of(records: Records) -> Names:
    outcome, status, grouping = (" / ".join(as_texts(records.roles.get(role))) for role in ("case", "vaccinated", "by"))
    disease, subgroup = _disease(records), dict(records.subgroup)
    for condition in (parse_condition(records, text) for text in as_texts(records.choices.where)):
        # A table of counts may stack its outcomes, such as cases and deaths, of which a condition then picks one.
        if not outcome and condition.operator == "=" and is_about(condition.column.header, "endpoint"):
            disease = Cell(condition.value, condition.personal)
            subgroup.pop(condition.typed, None)
    return Names(outcome, status, grouping, disease, all_of(subgroup.values()), Joined(subgroup, ", "))


def _disease(records: Records) -> Text:
    """The values that make a case, if only some do; or else a header, if it has a word for what the cases had."""
    header = records.roles.get("case") or records.roles.get("cases") or records.roles.get("onset") or ""
    values = (records.at_equals(records.choices.case or "")[1] or "").split(",")
    if any(value and not is_answer(value) for value in values):
        cells = one_of(cell(value.strip(), header) for value in values)
        return Message("{values} in {column}", values=cells, column=Quoted(header))
    if header:
        return Quoted(header) if _telling_words(header) else ""
    vaccinated, others = (_telling_words(records.roles.get(role, "")) for role in _CASES_OF_ARMS)
    shared = [word for word in vaccinated if word in others]
    return Quoted(" ".join(shared)) if shared else ""


def _telling_words(header: str) -> list[str]:
    if any(role.matches(header) for role in (roles.CASE, roles.CASES, roles.ONSET)):
        return []
    words = re.findall(r"[^\W\d_]+", header)
    return [word for word in words if not _OF_RECORDING.fullmatch(word) and not roles.CASES.matches(word)]


def table_inputs(records: Records) -> dict[str, Any]:
    return {**records.described, "columns": dict(records.roles)}


def _options_with_cells(records: Records) -> dict[str, Text | list[Text]]:
    """`--where` in the form in which it was given, if a condition picks out people."""
    if not records.personal:
        return {}
    where = records.choices.where
    typed = [parse_condition(records, text).typed for text in as_texts(where)]
    return {"where": typed[0] if isinstance(where, str) else typed}


def _how_values_were_read(records: Records) -> Text:
    said = []
    for header, meanings in records.meanings.items():
        by_meaning: dict[str, list[Text]] = {}
        for text, meaning in sorted(meanings.items(), key=lambda item: (item[1], natural_order(item[0]))):
            shown = text if text is ANY_DATE else Quoted(text) if text else Message("a blank")
            by_meaning.setdefault(meaning, []).append(shown)
        readings = [_taken_as(texts, meaning) for meaning, texts in by_meaning.items()]
        said.append(Message("Read in {column}: {readings}.", column=Quoted(header), readings=Joined(readings, "; ")))
    return sentences(*said)


def _columns_used(records: Records) -> Message:
    parts = [
        role
        if taken == role
        else _taken_as([Quoted(name) for name in ([taken] if isinstance(taken, str) else taken)], _part(role))
        for role, taken in records.roles.items()
    ]
    return Message("Columns used: {parts}.", parts=Joined(parts, "; "))


def _part(role: str) -> Text:
    """Outside the terminal, an option's keyword means nothing."""
    return _PARTS.get(role) or ByMedium(role, PLAIN_WORDS.get(role) or role.replace("_", " "))


def _taken_as(texts: Sequence[Text], meaning: Text) -> Message:
    return Message("{texts} as {meaning}", texts=Joined(texts, ", "), meaning=meaning)


def _refuse_unused_options(records: Records) -> None:
    """Whatever shape the table was read in, an option that names a column must have had it taken."""
    choices = records.choices
    unused = [role for role, column in records.assigned.items() if column not in records.taken]
    for option in choices.given(("vaccinated", "case", "count", "total", "index", "cluster", "id", "product")):
        named = records.like(records.at_equals(str(getattr(choices, option)))[0])
        if named and set(named).isdisjoint(records.taken):
            unused.append(option)
    if unused:
        problem = Message("{option} has no meaning for this table as it was read.", option=Option(unused[0]))
        raise records.refusal(problem, _columns_used(records), Message("Leave it out, or name the other columns too."))


def _unused_links(records: Records) -> Iterator[Note]:
    for file, columns in records.gathering.columns_of.items():
        if set(columns).isdisjoint([*records.taken, *records.participant_columns()]):
            message = Message("{file} had no effect, since none of its columns was used.", file=file)
            yield Note("option_unused", message, Message("a linked table was not used"))


def _unused_values(records: Records) -> Iterator[Note]:
    """Values that were named for the status or the outcome, and that no row has."""
    for option in ("unvaccinated", "noncase", "unknown"):
        for value in as_texts(getattr(records.choices, option)):
            if "=" not in value and same_key(value) not in map(same_key, _values_read(records)):
                named = Option(**{option: replace(cell(value, None), quoted=False)})
                message = Message("{option} had no effect, since no status or outcome has that value.", option=named)
                advice = Message("For another column, give {option}.", option=Option.like("unknown", "COL=VALUE"))
                yield Note("option_unused", sentences(message, advice if option == "unknown" else ""))


def _values_read(records: Records) -> Iterator[str]:
    """Those of the status and the outcome. Dates, and a long list of results, have no `meanings` to look in."""
    yield ""
    for meanings in records.meanings.values():
        yield from meanings
    for part in ("vaccinated", "case", "onset"):
        for column in (each for each in records.columns if each.header == records.roles.get(part)):
            may_count_cases = part == "case" and "=" not in (records.choices.case or "")
            if not may_count_cases or holds_dates(records, column):
                yield from records.table.tally([column])[column.key]


def _unused_codes(records: Records) -> Iterator[Note]:
    for text in as_texts(records.choices.unknown):
        name, value = records.at_equals(text)
        if value is None:
            continue
        columns = records.like(name)
        read = [same_key(each) for meanings in records.meanings.values() for each in meanings]
        content = records.cell(value, columns[0]) if columns else cell(value, name)
        option = Option(unknown=Joined([name, "=", replace(content, quoted=False)]))
        if columns and not set(columns) & set(records.taken):
            message = Message("{option} had no effect, since {name} was not used.", option=option, name=Quoted(name))
            yield Note("option_unused", message)
        elif not columns and same_key(text) not in read:
            message = Message(
                "{option} had no effect, since there is no column {name}.", option=option, name=Quoted(name)
            )
            yield Note("option_unused", sentences(message, suggestion(name, [each.header for each in records.columns])))
