"""The bytes of a text file, in whatever encoding, as UTF-8."""

import codecs
import re
import unicodedata

from vaxfield.errors import InputError, quote
from vaxfield.findings.notes import Note

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = ("cp1252", "mac_roman", "cp850")
_LETTERS = "áàâãäçéèêëíîïñóôõöúùûüœß"
_SIGNS = "\xa0°ºª¿¡–—‘’“”«»…€£µ±≤≥½²·•™®©§×"
_SAMPLE = 2**20


def not_a_table(name: str, what: str = "") -> InputError:
    """The error for a file of another kind."""
    return InputError(
        f"{name} is not a table{f': it looks like {what}' if what else ''}. "
        "Save the data as CSV, TSV, xlsx, xls, ods or Parquet."
    )


def to_utf8(name: str, data: bytes, encoding: str | None) -> tuple[bytes, str, list[Note]]:
    """The text as UTF-8 without a byte-order mark, the encoding that it had, and a note if that is a guess."""
    notes = []
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    if encoding is None:
        if re.search(rb"[\x00-\x08\x0e-\x19]", data[:4096]):
            raise not_a_table(name)
        damage = _first_non_utf8(data)
        if damage is None:
            return data, "utf-8", []
        sample = data[max(damage - _SAMPLE, 0) : damage + _SAMPLE]
        if _mostly_utf8(sample):
            row = data.count(b"\n", 0, damage) + 1
            message = f"{name} is UTF-8 but for some bytes, the first in row {row}, which were read as Latin-1."
            text = re.sub("[\udc80-\udcff]", lambda x: chr(ord(x[0]) - 0xDC00), data.decode(errors="surrogateescape"))
            return text.encode(), "utf-8", [Note("encoding_assumed", message)]
        encoding = _code_page(name, sample)
        words = re.findall(r"\w*[^\x00-\x7f]\w*", sample.decode(encoding, errors="replace"))
        example = f", which gives {quote(words[0])}" if words else ""
        message = f"{name} is not UTF-8 and was read as {encoding}{example}. If that is wrong, give --encoding."
        notes.append(Note("encoding_assumed", message))
    try:
        return data.decode(encoding).encode(), encoding, notes
    except LookupError:
        raise InputError(
            f"--encoding {encoding} is not a known encoding. Try utf-8, utf-16, cp1252 or mac_roman."
        ) from None
    except UnicodeError as error:
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, row {row}: the text is not valid {encoding}. Give the right --encoding, or save "
            "the file again as CSV UTF-8."
        ) from None


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:2000:2], data[1:2000:2]
    for zeros, letters, codec in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros and zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 20:
            return codec
    return None


def _first_non_utf8(data: bytes) -> int | None:
    if data.isascii():
        return None
    decoder = codecs.getincrementaldecoder("utf-8")()
    for start in range(0, len(data), _SAMPLE):
        try:
            decoder.decode(data[start : start + _SAMPLE], final=start + _SAMPLE >= len(data))
        except UnicodeDecodeError as error:
            return start + error.start
    return None


def _mostly_utf8(sample: bytes) -> bool:
    text = sample.decode(errors="replace")
    broken = text.count("\ufffd")
    return len(re.findall(r"[^\x00-\x7f]", text)) - broken >= broken


def _code_page(name: str, sample: bytes) -> str:
    """A Western code page if the accents fall as they do in words, else charset-normalizer's choice.

    That library needs more text than a small table has to tell the Western pages apart.
    """
    scores = {codec: _plausibility(sample.decode(codec, errors="replace")) for codec in _WESTERN}
    best = max(scores, key=scores.__getitem__)
    if scores[best] > 0.5:
        return best
    from charset_normalizer import from_bytes

    match = from_bytes(sample).best()
    if match is not None and not match.encoding.startswith("utf"):
        return match.encoding
    if scores[best] > 0:
        return best
    raise InputError(f"{name}: the text's encoding cannot be told. Give --encoding, or save it as CSV UTF-8.")


def _plausibility(text: str) -> float:
    scores = []
    for match in list(re.finditer(r"[^\x00-\x7f]", text))[:2000]:
        at, letter = match.start(), match[0]
        before, after = text[at - 1 : at] or " ", text[at + 1 : at + 2] or " "
        if not (before + after).isascii() and re.search(r"[^\x00-\x7f]{3}", text[max(at - 2, 0) : at + 3]):
            scores.append(0.0)  # a word of nothing but accents is another script
        elif letter in _LETTERS:
            scores.append(1.0 if before.isalpha() or after.isalpha() else 0.4)
        elif letter.lower() in _LETTERS:
            scores.append(0.0 if before.islower() else 0.9)
        elif letter in _SIGNS:
            scores.append(0.3 if before.isalpha() and after.isalpha() and letter not in "’\xa0–" else 0.8)
        else:
            scores.append(0.3 if unicodedata.category(letter) == "Ll" else 0.0)
    return sum(scores) / max(len(scores), 1)
