"""The data sets in a SAS transport file, which the parser would run together."""

import re

_RECORD_BYTES = 80
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}")
_ROWS = re.compile(rb"HEADER RECORD\*{7}OBS(  |V8)   HEADER RECORD!{7}")
_NAME_AT = 2 * _RECORD_BYTES + 8


def transport_members(data: bytes) -> dict[str, slice]:
    """Where each data set lies, by its name. What comes before the first is the header of them all."""
    starts = [match for match in _MEMBER.finditer(data) if match.start() % _RECORD_BYTES == 0]
    ends = [*(match.start() for match in starts[1:]), len(data)]
    members = {}
    for match, end in zip(starts, ends, strict=False):
        at, length = match.start() + _NAME_AT, 8 if match[1] == b"ER" else 32
        members[data[at : at + length].decode("latin-1").strip()] = slice(match.start(), end)
    return members


def ends_after_a_row(data: bytes, *, row_bytes: int) -> bool:
    """Such a file does not count its rows, but it fills its last record with spaces."""
    header = _ROWS.search(data)
    if header is None or len(data) % _RECORD_BYTES:
        return False
    surplus = (len(data) - header.start() - _RECORD_BYTES) % max(row_bytes, 1)
    return not data[len(data) - surplus :].strip(b" \0")
