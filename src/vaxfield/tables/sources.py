"""Open whatever holds the table. A file's kind is told from its content, not from its name."""

import gzip
import hashlib
import io
import os
import sys
import zlib
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from vaxfield.errors import InputError, choice, quote
from vaxfield.tables import limits
from vaxfield.tables.delimited import read_delimited
from vaxfield.tables.frames import read_frame, read_parquet
from vaxfield.tables.label_rows import skip_label_rows
from vaxfield.tables.table import Table
from vaxfield.tables.wanted import Wanted
from vaxfield.tables.workbooks.reading import read_workbook

_DISK: ContextVar[bool] = ContextVar("disk", default=True)
TABLE_ENDINGS = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".gz")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


@dataclass(frozen=True)
class Upload:
    """A file's content that never touched the disk."""

    name: str
    data: bytes


@dataclass(frozen=True)
class Reading:
    """What a user can say about a file where its content does not settle it."""

    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    second: str = ""  # the option that named the table, "coverage" or "mixing", if it is not the main one

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Reading":
        """Those of an analysis's options that are about the file."""
        return cls(**{each.name: options[each.name] for each in fields(cls) if each.name in options})

    @property
    def sheet_option(self) -> str:
        """The option that names this table's sheet."""
        return f"--{self.second}-sheet" if self.second else "--sheet"


def is_file(source: object) -> bool:
    """Whether a source is a file and not data in memory."""
    return isinstance(source, str | os.PathLike | Upload)


@contextmanager
def uploads_only() -> Iterator[None]:
    """Within this, no text can name a file on this machine, or tell whether one exists."""
    token = _DISK.set(False)
    try:
        yield
    finally:
        _DISK.reset(token)


def names_file(text: str) -> bool:
    """Whether an option's text is meant for a file: one that exists, or a name with an ending."""
    return "." in text or (_DISK.get() and os.path.exists(text))


def load(source: Any) -> Upload:
    """The name and bytes of a file, of standard input ("-") or of an upload."""
    if isinstance(source, Upload):
        return source
    if not _DISK.get():
        raise InputError(f"{quote(str(source))} is not a column, and this page cannot open a file by name. Upload it.")
    if source == "-":
        file = Upload("standard input", sys.stdin.buffer.read(limits.FILE_BYTES + 1))
    else:
        path = Path(source).expanduser()
        try:
            limits.check_size(str(source), path.stat().st_size, limits.FILE_BYTES)
            with path.open("rb") as stream:
                file = Upload(str(source), stream.read(-1 if path.is_file() else limits.FILE_BYTES + 1))
        except FileNotFoundError:
            raise InputError(f"{source}: there is no such file. Check the name and the folder.") from None
        except OSError as error:
            raise InputError(f"{source} could not be read: {error.strerror}.") from None
    limits.check_size(file.name, len(file.data), limits.FILE_BYTES)
    return file


def open_table(source: Any, wanted: Wanted, reading: Reading, name: str = "the data") -> Table:
    """A path, standard input, an upload, a frame or a dict of columns as a table of text."""
    if is_file(source):
        file = load(source)
        with ThreadPoolExecutor(1) as pool:  # hashing frees the interpreter, so a large file costs no wait
            checksum = pool.submit(lambda: hashlib.sha256(file.data).hexdigest())
            table = _open_file(file, wanted, reading)
        table.described = {"file": file.name, "sha256": checksum.result(), **table.described}
    else:
        table = read_frame(name, source)
    if reading.sheet is not None and "sheet" not in table.described:
        raise InputError(f"{table.name} is not a workbook, so it has no sheets. Leave out {reading.sheet_option}.")
    if reading.decimal is not None:
        table.decimal = choice("decimal", reading.decimal, (".", ","))
    skip_label_rows(table, wanted)
    if table.rows(table.columns[:1], most=10_000).is_empty():
        raise InputError(f"{table.name} has no rows of data below its headers. {table.present()}")
    return table


def _open_file(file: Upload, wanted: Wanted, reading: Reading) -> Table:
    data = _gunzip(file) if file.data.startswith(b"\x1f\x8b") else file.data
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheet = None if reading.sheet is None else str(reading.sheet)
        return read_workbook(file.name, data, wanted, sheet=sheet, option=reading.sheet_option)
    if data.startswith(b"PAR1"):
        return read_parquet(file.name, data)
    delimiter = _delimiter(reading.delimiter)
    return read_delimited(
        file.name, data, wanted, encoding=reading.encoding, delimiter=delimiter, has_options=not reading.second
    )


def _delimiter(typed: str | None) -> str | None:
    if typed is None:
        return None
    delimiter = _DELIMITER_NAMES.get(typed.lower(), typed)
    if len(delimiter.encode()) != 1 or delimiter in '"\r\n':
        raise InputError(f'--delimiter is {quote(delimiter)}, but must be one character, "tab" or "space".')
    return delimiter


def _gunzip(file: Upload) -> bytes:
    declared = int.from_bytes(file.data[-4:], "little")  # the unpacked size modulo 4 GiB, if the file is whole
    if declared <= 1100 * len(file.data):
        limits.check_size(file.name, declared, limits.FILE_BYTES, " when unpacked")
    unpacked = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(file.data)) as stream:
            while chunk := stream.read(2**24):
                limits.check_size(file.name, unpacked.tell() + len(chunk), limits.FILE_BYTES, " when unpacked")
                unpacked.write(chunk)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{file.name} could not be unpacked: the gzip file is damaged or cut short.") from None
    return unpacked.getvalue()
