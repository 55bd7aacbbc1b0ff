"""The data sets in a SAS transport file, which the parser would run together."""

import re

_RECORD_BYTES = 80
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}")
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


def is_whole_transport(data: bytes) -> bool:
    """Such a file does not count its rows, but is made of records of one length."""
    return len(data) % _RECORD_BYTES == 0
