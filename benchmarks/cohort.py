"""Start-up, a line list of 10 million rows, and many groups."""

import compileall
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

import vaxfield
from benchmarks.measure import best_times, peak_megabytes, report

RANDOM = np.random.default_rng(1)
ROWS = 10_000_000


def start_up(folder: Path) -> None:
    compileall.compile_dir(Path(vaxfield.__file__).parent, quiet=1)  # as pip does, even where Python saves no bytecode
    path = folder / "small.csv"
    path.write_bytes(subprocess.check_output([sys.executable, "-m", "vaxfield", "examples", "barcelona"]))
    ours, theirs = best_times(
        lambda: subprocess.check_output([sys.executable, "-m", "vaxfield", "cohort", path, "--by", "age"]),
        lambda: subprocess.check_output([sys.executable, "-c", "import polars, numpy"]),
    )
    report("whole command / import polars, numpy", ours / theirs, f"{ours:.2f} s, {theirs:.2f} s", at_most=1.6)
    peak = peak_megabytes(f"import vaxfield; str(vaxfield.cohort({str(path)!r}, by='age'))")
    report("the same, peak MB", peak, "a small table")


def write_line_list(path: Path, *, words: bool) -> Path:
    frame = pl.DataFrame(
        {name: RANDOM.integers(0, top, ROWS) for name, top in (("area", 10), ("vaccinated", 2), ("case", 2))}
    )
    if words:
        answers = pl.col("vaccinated", "case").replace_strict({0: "no", 1: "yes"})
        frame = frame.with_columns(answers, area=pl.format("district {}", "area"))
    frame.write_csv(path)
    return path


def bare_scan(path: Path) -> pl.DataFrame:
    return pl.scan_csv(path).group_by("area", "vaccinated", "case").len().collect()


def report_memory(path: Path, kind: str) -> None:
    peak = peak_megabytes(f"import vaxfield; vaxfield.cohort({str(path)!r}, by='area')")
    report(f"{kind}, peak MB", peak, f"file of {path.stat().st_size / 2**20:.0f} MB", at_most=2000)


def long_line_list(path: Path, kind: str) -> None:
    ours, bare = best_times(lambda: vaxfield.cohort(path, by="area"), lambda: bare_scan(path), repeats=9)
    report(f"10 million rows of {kind} / bare Polars", ours / bare, f"{ours:.2f} s, {bare:.2f} s", at_most=2)
    report_memory(path, f"10 million rows of {kind}")


def repeated_identifiers(without_id: Path) -> None:
    """The cost of the search alone is against the same file with the search declined."""
    path = without_id.with_name("identified.csv")
    pl.scan_csv(without_id).with_row_index("id").sink_csv(path)
    searched, declined, plain = best_times(
        lambda: vaxfield.cohort(path, by="area"),
        lambda: vaxfield.cohort(path, by="area", id="none"),
        lambda: vaxfield.cohort(without_id, by="area"),
    )
    report("looking for repeats / --id none", searched / declined, f"{searched:.2f} s, {declined:.2f} s", at_most=1.5)
    report("words with an identifier / without", searched / plain, f"{searched:.2f} s, {plain:.2f} s")
    report_memory(path, "words with an identifier")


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
        long_line_list(write_line_list(Path(scratch, "digits.csv"), words=False), "digits")
        words = write_line_list(Path(scratch, "words.csv"), words=True)
        long_line_list(words, "words")
        repeated_identifiers(words)
    many_groups()
