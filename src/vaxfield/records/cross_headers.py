"""The headers and labels by which a table of status against outcome is known."""

import itertools
import re
from collections.abc import Iterable, Mapping

from vaxfield.cells.answers import ANY_WORDS, STATUS_WORDS, Answer, Vocabulary
from vaxfield.cells.headers import Role, is_about, without_legend
from vaxfield.cells.labels import is_total
from vaxfield.cells.numbers import is_number
from vaxfield.cells.options import as_texts
from vaxfield.cells.words import same_key, spaced, word_set
from vaxfield.records import roles
from vaxfield.records.records import Records
from vaxfield.records.weights import holds_counts
from vaxfield.tables.table import Column

_SAMPLE_SIZE = re.compile(r"(?i)\s*[(\[,]\s*n\s*=\s*[\d,. ]+[)\]]?\s*$")


def answer_columns(records: Records, vocabulary: Vocabulary) -> dict[Column, Answer]:
    """The columns of counts that are headed by an answer: "Ill", "Not ill", or "Measles yes" and "Measles no"."""
    headers = {
        c: _SAMPLE_SIZE.sub("", without_legend(c.header))
        for c in records.untaken()
        if c.header and holds_counts(records, c)
    }
    answers = {column: vocabulary.answer(header) for column, header in headers.items() if vocabulary.is_worded(header)}
    if Answer.NO not in answers.values():
        answers |= _yes_and_no(records, headers, vocabulary)
    if {Answer.YES, Answer.NO} <= set(answers.values()):
        answers |= {column: Answer.UNKNOWN for column, header in headers.items() if is_about(header, "unknown")}
    return {column: answer for column, answer in answers.items() if answer}


def _yes_and_no(records: Records, headers: Mapping[Column, str], vocabulary: Vocabulary) -> dict[Column, Answer]:
    """Two headers that differ only by a yes and a no, or by a negation: "Measles" and "No measles"."""
    words = {column: spaced(header).split() for column, header in headers.items()}
    for (yes, first), (no, second) in itertools.permutations(words.items(), 2):
        if not first or not second or is_number(first[-1]) or is_number(second[-1]):
            continue
        paired = first[:-1] == second[:-1] and [ANY_WORDS.answer(each[-1]) for each in (first, second)] == [
            Answer.YES,
            Answer.NO,
        ]
        negated = second[1:] == first and second[0] in word_set(vocabulary.section, "negations")
        subject = " ".join(first[:-1] if paired else first)
        about_status = roles.VACCINATED.matches(subject)
        if (paired or negated) and (not subject or about_status == (vocabulary is STATUS_WORDS)):
            return {yes: Answer.YES, no: Answer.NO}
    return {}


def are_counts(records: Records, columns: Mapping[Column, Answer]) -> bool:
    """Whether there is a yes and a no, with numbers that a line list's two columns of 0 and 1 would not have."""
    cells = {same_key(text) for column in columns for text in records.sampled(column)}
    small = records.sample.height <= 3
    return {Answer.YES, Answer.NO} <= set(columns.values()) and (small or not cells <= {"0", "1"})


def labels_by_values(records: Records, vocabulary: Vocabulary, worded: bool) -> Column | None:
    """The only unused column whose cells are this kind's answers. They must be `worded` unless the header is blank."""

    def fits(column: Column) -> bool:
        values = {text for text in records.sampled(column) if not is_total(text) and not is_number(text)}
        answers = [
            text
            for text in values
            if vocabulary.is_worded(text) or (not worded and not column.header and vocabulary.answer(text))
        ]
        named = {same_key(text) for text in as_texts(records.choices.unvaccinated)} & set(map(same_key, values))
        return 2 * len(answers) >= len(values) > 0 or (vocabulary is STATUS_WORDS and bool(named) and not column.header)

    fitting = [column for column in records.untaken() if fits(column)]
    return fitting[0] if len(fitting) == 1 else None


def take_labels(records: Records, column: Column, role: Role) -> Column:
    """The corner of such a table is often blank, and a message needs a name for its column."""
    if not column.header:
        place = records.columns.index(column)
        column = records.columns[place] = Column(f"column {place + 1}", column.key)
    return records.take(column, role.name)


def are_worded(columns: Iterable[Column]) -> bool:
    """Whether the headers say what they are about, as a bare "Yes" and "No" do not."""
    return any(ANY_WORDS.answer(column.header) is None for column in columns)
