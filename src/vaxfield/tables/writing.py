"""Tables written as CSV or Parquet, whole or not at all."""

import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from vaxfield.results.files import atomically

ENDINGS = (".csv", ".parquet")
_ROWS_IN_PART = 200_000
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# What a spreadsheet would run as a formula, or turn into a date, a time or a different number.
_CHANGED = re.compile(
    rf"(?i)\s*[=+\-@]|[\t\r]|(0\d+|\d*\.\d*0|\d+e\d+|\d{{12,}}|\d+:\d+|(0?[1-9]|1[0-2])[-/]\d{{1,4}}|[1-3]\d[-/](0?[1-9]|1[0-2])"
    rf"|\d+[-/]\d+[-/]\d+|{_MONTH}[- ]?\d+|\d+[- ]?{_MONTH})$"
)


def guarded(label: str) -> str:
    """A label with the apostrophe that keeps it text, if a spreadsheet would change it."""
    return f"'{label}" if _CHANGED.match(label) else label


def unguarded(label: str) -> str:
    """The label that `guarded` was given."""
    return label[1:] if label.startswith("'") and _CHANGED.match(label[1:]) else label


def spreadsheet_safe(frame: pl.DataFrame) -> pl.DataFrame:
    """A frame whose text is guarded."""
    for name in frame.select(pl.selectors.string()).columns:
        changes = {text: guarded(text) for text in frame[name].unique().drop_nulls() if guarded(text) != text}
        frame = frame.with_columns(pl.col(name).replace(changes)) if changes else frame
    return frame


@contextmanager
def table_writer(target: Path) -> Iterator[Callable[[pl.DataFrame], None]]:
    """A function that appends rows. The file takes its name only when the block ends well."""
    with atomically(target) as scratch:
        if target.suffix.lower() == ".csv":
            with scratch.open("wb") as stream:
                yield lambda rows: spreadsheet_safe(rows).write_csv(stream, include_header=not stream.tell())
            return
        # Polars cannot append to Parquet, but it can join parts without holding them.
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=scratch.name) as folder:
            parts: list[Path] = []
            held: list[pl.DataFrame] = []

            def flush() -> None:
                parts.append(Path(folder, f"{len(parts)}.parquet"))
                pl.concat(held).write_parquet(parts[-1], compression="lz4")
                held.clear()

            def append(rows: pl.DataFrame) -> None:
                if sum(frame.height for frame in held) >= _ROWS_IN_PART:
                    flush()
                held.append(rows)

            yield append
            flush()
            pl.scan_parquet(parts, glob=False).sink_parquet(scratch)
