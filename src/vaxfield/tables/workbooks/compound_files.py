"""The container of an xls file: streams in chains of sectors, after Microsoft's specification MS-CFB."""

import struct

import numpy as np

_LAST_SECTOR = 0xFFFFFFFA  # higher numbers mark the end of a chain, or a free sector
_ENTRY_BYTES = 128
_SMALL_SECTOR_BYTES = 64


def read_stream(data: bytes, name: str) -> bytes | None:
    """The stream of a name, if there is one."""
    size = 2 ** struct.unpack_from("<H", data, 30)[0]
    directory_start, _, small_below, small_table_start, _, index_sector = struct.unpack_from("<6I", data, 48)
    sectors = data[size:]
    table_sectors = _integers(data[76:512])
    for _ in range(len(data) // size):
        if index_sector > _LAST_SECTOR or not sectors[index_sector * size : index_sector * size + 1]:
            break
        *more, index_sector = _integers(sectors[index_sector * size : (index_sector + 1) * size])
        table_sectors += more
    table_sectors = table_sectors[: len(data) // size]
    table = _integers(b"".join(sectors[at * size : (at + 1) * size] for at in table_sectors))
    directory = _chain(sectors, table, directory_start, size)
    for at in range(0, len(directory), _ENTRY_BYTES):
        if directory[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0].lower() == name.lower():
            start, length = struct.unpack_from("<II", directory, at + 116)
            if length >= small_below:
                return _chain(sectors, table, start, size)[:length]
            small_sectors = _chain(sectors, table, struct.unpack_from("<I", directory, 116)[0], size)
            small_table = _integers(_chain(sectors, table, small_table_start, size))
            return _chain(small_sectors, small_table, start, _SMALL_SECTOR_BYTES)[:length]
    return None


def _integers(data: bytes) -> list[int]:
    return list(np.frombuffer(data, "<u4", len(data) // 4).tolist())


def _chain(sectors: bytes, table: list[int], at: int, size: int) -> bytes:
    parts: dict[int, bytes] = {}
    while at < len(table) and at not in parts:
        parts[at] = sectors[at * size : (at + 1) * size]
        at = table[at]
    return b"".join(parts.values())
