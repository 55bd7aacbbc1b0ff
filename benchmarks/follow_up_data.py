"""A simulated register of a year in which the old are vaccinated first, across two waves."""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

FIRST_DAY, LAST_DAY = np.datetime64("2021-01-01"), np.datetime64("2021-12-31")
DAYS = 365
LAG = 14
NEVER = 10_000
RATE_RATIOS = (1.0, 0.5, 0.2)  # by the doses that count
UNVACCINATED_HAZARD = 0.04  # over the year, for a woman of 55


class People(NamedTuple):
    """Days count from 0, and are `NEVER` for what does not happen."""

    age: np.ndarray
    male: np.ndarray
    dose1: np.ndarray
    dose2: np.ndarray
    onset: np.ndarray


def simulate_people(size: int) -> People:
    """A fifth stay unvaccinated, and a tenth stop at one dose. About 3% fall ill, and get no dose after that."""
    random = np.random.default_rng(1)
    age, male = random.integers(18, 95, size), random.integers(0, 2, size)
    doses = random.choice(3, size, p=[0.2, 0.1, 0.7])
    dose1 = np.where(doses >= 1, 2 * (95 - age) + random.integers(0, 90, size), NEVER)
    dose2 = np.where(doses == 2, dose1 + random.integers(21, 85, size), NEVER)

    day = np.arange(DAYS)
    waves = 0.1 + np.exp(-(((day - 90) / 30) ** 2)) + np.exp(-(((day - 290) / 40) ** 2))
    hazard_before = UNVACCINATED_HAZARD * np.append(0, waves.cumsum()) / waves.sum()
    resistance = random.exponential(size=size) / np.exp(0.02 * (age - 55) + 0.2 * male)
    onset = np.full(size, NEVER)
    changes = [np.zeros(size, dtype=int), np.minimum(dose1 + LAG, DAYS), np.minimum(dose2 + LAG, DAYS), DAYS]
    for ratio, (first, after) in zip(RATE_RATIOS, pairwise(changes), strict=True):
        exposure = ratio * (hazard_before[after] - hazard_before[first])
        ill = (resistance > 0) & (resistance <= exposure)
        onset[ill] = np.searchsorted(hazard_before, hazard_before[first[ill]] + resistance[ill] / ratio) - 1
        resistance -= exposure
    return People(age, male, np.where(dose1 <= onset, dose1, NEVER), np.where(dose2 <= onset, dose2, NEVER), onset)


def write_register(path: Path, people: People) -> None:
    """A row for each person, with dates."""
    dates = pl.col("dose1", "dose2", "onset").replace(NEVER, None) + FIRST_DAY.astype(int)
    sex = pl.Series(["female", "male"]).gather(people.male)
    pl.DataFrame(people._asdict()).select("age", dates.cast(pl.Date), sex=sex).write_csv(path)


def split_rows(people: People) -> pl.DataFrame:
    """A row for each stay in an arm, from after day `start` to day `stop`. The first dose's lag is in no arm."""
    last = pl.col("onset").clip(upper_bound=DAYS - 1)
    stays = [
        (pl.lit(0), pl.col("dose1")),
        (pl.col("dose1") + LAG, pl.col("dose2") + LAG),
        (pl.col("dose2") + LAG, pl.lit(NEVER)),
    ]
    table = pl.DataFrame(people._asdict())
    rows = pl.concat(
        table.select(
            "age", "male", "onset", doses=doses, start=first - 1, stop=pl.min_horizontal(after - 1, last)
        ).cast(pl.Int32)
        for doses, (first, after) in enumerate(stays)
    )
    return rows.filter(pl.col("start") < pl.col("stop")).select(
        pl.exclude("onset"), case=(pl.col("onset") == pl.col("stop")).cast(pl.Int32)
    )
