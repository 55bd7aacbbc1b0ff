"""The histogram of outbreak sizes, and epidemic curves."""

import math

import numpy as np
import polars as pl

from vaxfield.findings.charts import Chart, Curves, Histogram
from vaxfield.output.result import Result

_BINS = 60
_CURVES_SHOWN = 30


def charts(step: float, result: Result) -> list[Chart]:
    """Curves are drawn if `step` says that they were kept."""
    sizes, major = result.tables["sizes"], result.inputs["major_from"]
    least, runs = sizes["cases_from"].to_numpy(), sizes["runs"].to_numpy()
    # Whole multiples of the table's own bins, or the bars would rise and fall with the rounding.
    own = float((sizes["cases_to"] - sizes["cases_from"] + 1).fill_null(1).to_numpy().max())
    start = 0 if least.min() < least.max() / 2 else least.min()
    width = own * math.ceil((least.max() - start + 1) / _BINS / own)
    counts = np.bincount(((least - start) // width).astype(int), runs).astype(float)
    edges = start + width * np.arange(counts.size + 1) - 0.5
    rules = {f"Major from {major:,} cases": major - 0.5} if edges[0] < major < edges[-1] else {}
    pictures: list[Chart] = [Histogram("Outbreak sizes", "Cases", "Runs", edges, counts, rules)]
    if step and (curves := result.tables["curves"]).height:
        cases = curves.select(
            "run",
            step=(pl.col("time") / step).round().cast(int),
            n=pl.col("vaccinated_cases") + pl.col("unvaccinated_cases"),
        )
        large = cases.filter(pl.col("n").sum().over("run") >= major)
        chosen, kind = (large, "major outbreaks") if large.height else (cases, "runs")
        length = int(chosen["step"].to_numpy().max()) + 2
        time, numbers = step * (np.arange(length) + 0.5), chosen["run"].unique().sort()
        each = [
            np.bincount(x["step"], x["n"], length).astype(float)
            for x in chosen.filter(pl.col("run").is_in(numbers[:_CURVES_SHOWN].to_list())).partition_by("run")
        ]
        mean = {
            f"Mean of {numbers.len():,} {kind}": (
                time,
                np.bincount(chosen["step"], chosen["n"], length) / numbers.len(),
            )
        }
        title = f"Epidemic curves, with the first {len(each)} {kind} in grey"
        pictures.append(
            Curves(title, "Time", f"Infections in each {step:g} of time", mean, faint=[(time, x) for x in each])
        )
    return pictures
