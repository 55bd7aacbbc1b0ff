"""Tables written as CSV or Parquet, whole or not at all."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from vaxfield.findings.labels import guarded
from vaxfield.output.files import atomically

ENDINGS = (".csv", ".parquet")
_ROWS_IN_PART = 200_000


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
