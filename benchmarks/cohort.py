"""Start-up, a line list of 10 million rows, and many groups."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

import vaxfield
from benchmarks.measure import best_times, peak_megabytes, report

RANDOM = np.random.default_rng(1)


def start_up(folder: Path) -> None:
    path = folder / "small.csv"
    path.write_bytes(subprocess.check_output([sys.executable, "-m", "vaxfield", "examples", "barcelona"]))
    ours, theirs = best_times(
        lambda: subprocess.check_output([sys.executable, "-m", "vaxfield", "cohort", path, "--by", "age"]),
        lambda: subprocess.check_output([sys.executable, "-c", "import scipy.stats"]),
    )
    report("whole command / import scipy.stats", ours / theirs, f"{ours:.2f} s, {theirs:.2f} s", at_most=1)


def long_line_list(folder: Path, *, words: bool) -> None:
    rows, path = 10_000_000, folder / "long.csv"
    frame = pl.DataFrame(
        {name: RANDOM.integers(0, top, rows) for name, top in (("area", 10), ("vaccinated", 2), ("case", 2))}
    )
    if words:
        answers = pl.col("vaccinated", "case").replace_strict({0: "no", 1: "yes"})
        frame = frame.with_columns(answers, area=pl.format("district {}", "area")).with_row_index("id")
    frame.write_csv(path)
    ours, bare = best_times(
        lambda: vaxfield.cohort(path, by="area"),
        lambda: pl.scan_csv(path).group_by("area", "vaccinated", "case").len().collect(),
        repeats=9,
    )
    kind = f"10 million rows of {'words' if words else 'digits'}"
    report(f"{kind} / bare Polars", ours / bare, f"{ours:.2f} s, {bare:.2f} s", at_most=2)
    peak = peak_megabytes(f"import vaxfield; vaxfield.cohort({str(path)!r}, by='area')")
    report(f"{kind}, peak MB", peak, f"file of {path.stat().st_size / 2**20:.0f} MB", at_most=2000)


def many_groups() -> None:
    def table(groups: int) -> pl.DataFrame:
        return pl.DataFrame(
            {"group": np.arange(groups), "vaccinated_cases": RANDOM.binomial(40, 0.1, groups)}
        ).with_columns(vaccinated_total=40, unvaccinated_cases=RANDOM.binomial(20, 0.3, groups), unvaccinated_total=20)

    few, many = table(1000), table(10_000)
    slow, quick = best_times(lambda: vaxfield.cohort(many, by="group"), lambda: vaxfield.cohort(few, by="group"))
    report("10,000 groups / 1,000", slow / quick, f"{slow:.2f} s, {quick:.3f} s", at_most=15)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        start_up(Path(scratch))
        long_line_list(Path(scratch), words=False)
        long_line_list(Path(scratch), words=True)
    many_groups()
