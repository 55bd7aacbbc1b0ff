"""Settle the encoding of the text that a data set holds as bytes."""

from contextlib import suppress

from vaxfield.errors import InputError, quote
from vaxfield.findings.notes import Note
from vaxfield.tables.datasets.variables import Dataset
from vaxfield.tables.decoding import guessed_code_page, unknown_encoding

_SAMPLE = 2**20


def decode_texts(name: str, dataset: Dataset, encoding: str | None, *, has_option: bool) -> list[Note]:
    """Decode in place: as the user says, as UTF-8 if it is that, as the file says, or by a guess with a note."""
    texts = []
    for variable in dataset.variables:
        texts += [variable.name, *variable.labels, *variable.labels.values(), *variable.codes]
    raw = {text: text.encode(errors="surrogateescape") for text in texts if not text.isascii() and _is_escaped(text)}
    if not raw:
        return []
    notes = []
    sample = b"\n".join(raw.values())
    if encoding is None:
        encoding = next((each for each in ("utf-8", dataset.code_page) if each and _is_valid(sample, each)), None)
    if encoding is None:
        encoding, note = guessed_code_page(name, sample[:_SAMPLE], has_option=has_option)
        notes.append(note)
    decoded = {text: _decoded(name, cell, encoding) for text, cell in raw.items()}
    for variable in dataset.variables:
        variable.name = decoded.get(variable.name, variable.name)
        variable.labels = {decoded.get(code, code): decoded.get(x, x) for code, x in variable.labels.items()}
        variable.missing = {decoded.get(code, code) for code in variable.missing}
        variable.codes = [decoded.get(code, code) for code in variable.codes]
    return notes


def _is_escaped(text: str) -> bool:
    return any("\udc80" <= character <= "\udcff" for character in text)


def _is_valid(sample: bytes, encoding: str) -> bool:
    with suppress(UnicodeError, LookupError):
        sample.decode(encoding)
        return True
    return False


def _decoded(name: str, cell: bytes, encoding: str) -> str:
    try:
        return cell.decode(encoding)
    except LookupError:
        raise unknown_encoding(encoding) from None
    except UnicodeError:
        raise InputError(
            f"{name}: the text {quote(cell.decode(errors='replace'))} is not valid {encoding}. "
            "Give the right --encoding, or export the data as CSV UTF-8."
        ) from None
