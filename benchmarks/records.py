"""From a raw export of 10 million rows to a study, with a condition, bands and two dose dates."""

import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

import vaxfield
from benchmarks.measure import best_times, peak_megabytes, report

STATUS_DATE = date(2021, 7, 1)
OPTIONS = {
    "where": "age>=5",
    "by": "age",
    "bands": "age=18,65",
    "dose": ["dose1", "dose2"],
    "status_date": STATUS_DATE.isoformat(),
}


def write_export(path: Path, rows: int) -> None:
    random = np.random.default_rng(1)
    first = np.datetime64("2021-01-01") + random.integers(0, 200, rows)
    doses = random.choice(3, rows, p=[0.3, 0.2, 0.5])
    no_date = np.datetime64("NaT", "D")
    export = {
        "age": random.integers(0, 100, rows),
        "dose1": np.where(doses >= 1, first, no_date),
        "dose2": np.where(doses == 2, first + random.integers(21, 90, rows), no_date),
        "case": random.binomial(1, 0.05 / (1 + doses)),
    }
    pl.DataFrame(export).write_csv(path)


def in_polars(path: Path) -> pl.DataFrame:
    """People and cases by band and doses, with no check of any cell."""
    first, second = ((STATUS_DATE - pl.col(name)).dt.total_days().fill_null(-1) for name in ("dose1", "dose2"))
    band = (pl.col("age") >= 18).cast(pl.Int8) + (pl.col("age") >= 65)
    return (
        pl.scan_csv(path, schema_overrides={"dose1": pl.Date, "dose2": pl.Date})
        .filter(pl.col("age") >= 5, ~first.is_between(0, 13))
        .group_by(band=band, doses=(first >= 14).cast(pl.Int8) + (second >= 14))
        .agg(people=pl.len(), cases=pl.col("case").sum())
        .collect()
    )


def defined_study(path: Path) -> None:
    analysed = vaxfield.cohort(path, **OPTIONS).tables["flow"].row(-1)[1:]
    assert analysed == in_polars(path).select("people", "cases").sum().row(0)
    ours, direct = best_times(lambda: vaxfield.cohort(path, **OPTIONS), lambda: in_polars(path))
    report("a condition, bands and two doses / Polars", ours / direct, f"{ours:.2f} s, {direct:.2f} s", at_most=3)
    peak = peak_megabytes(f"import vaxfield; vaxfield.cohort({str(path)!r}, **{OPTIONS!r})")
    report("the same, peak MB", peak, f"file of {path.stat().st_size / 2**20:.0f} MB", at_most=3000)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_export(Path(scratch, "export.csv"), rows=10_000_000)
        defined_study(Path(scratch, "export.csv"))
