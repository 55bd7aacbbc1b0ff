"""How the household likelihoods scale, with every interval and with reading the file."""

import tempfile
import tomllib
from functools import partial
from pathlib import Path

from benchmarks.measure import best_times, report
from vaxfield import households, simulate
from vaxfield.analyses.households.data import from_members
from vaxfield.analyses.households.final_size import by_final_size
from vaxfield.analyses.households.members import read_members
from vaxfield.catalog import all_examples
from vaxfield.records.records import open_records
from vaxfield.tables.reading import Reading
from vaxfield.tables.wanted import Wanted


def study_file(folder: str, count: int) -> Path:
    scenario = tomllib.loads(all_examples()["household-study"].load().data.decode())
    scenario["households"]["count"] = count
    simulate(scenario, runs=1, seed=1, line_list=Path(folder, f"{count}.csv"), onsets=True)
    return Path(folder, f"{count}.csv")


def fit_alone(path: Path):
    table = open_records(path, Wanted(), Reading())
    study = from_members(table, read_members(table, None, {}), None, "final-size")
    return lambda: by_final_size(study, 0.0, False, 0.95)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        files = [study_file(folder, count) for count in (100_000, 1000)]
        many, few = best_times(*map(fit_alone, files))
        report("final-size fit, 100,000 households / 1,000", many / few, f"{many:.3f} s, {few:.3f} s", at_most=3)
        many, few = best_times(*(partial(households, path) for path in files))
        report("the same with reading a row for each person", many / few, f"{many:.3f} s, {few:.3f} s")
        many, few = best_times(*(partial(households, path, method="onset") for path in files))
        report("onset with reading, 100,000 households / 1,000", many / few, f"{many:.3f} s, {few:.3f} s", at_most=100)
