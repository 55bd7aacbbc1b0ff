"""Write the example `simulated-register`: `python -m tools.simulate_register`.

6,000 adults are followed through 2021 and its two waves. The old are vaccinated first and are most at risk. One dose
lowers the hazard by 50%. Two lower it by 90% on day 14, and that falls in a straight line to 50% on day 270.
"""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from vaxfield.arrays import Floats

FILE = Path(__file__).parents[1] / "src/vaxfield/catalog/data/simulated-register.csv"
PEOPLE, DAYS, LAG = 6000, 365, 14


def two_dose_ve(days: Floats) -> Floats:
    """The true VE, by the days since the second dose."""
    return np.interp(days, [LAG, 270], [0.9, 0.5])


def register(seed: int = 1) -> pl.DataFrame:
    """A row for each person. An onset after someone left is not seen, and nobody gets a dose after either."""
    rng, day = np.random.default_rng(seed), np.arange(DAYS)
    age = rng.integers(18, 90, PEOPLE)
    offered = np.maximum(np.round(15 + 2.2 * (89 - age) + rng.normal(0, 20, PEOPLE)), 0)
    first = np.where(rng.random(PEOPLE) < 0.4 + 0.005 * age, offered, np.inf)
    second = np.where(rng.random(PEOPLE) < 0.9, first + rng.integers(21, 43, PEOPLE), np.inf)
    left = np.floor(rng.exponential(20 * DAYS, PEOPLE))
    since_first, since_second = day - first[:, None], day - second[:, None]
    ve = np.select([since_second >= LAG, since_first >= LAG], [two_dose_ve(since_second), 0.5], 0)
    waves = 1e-4 + 1e-3 * np.exp(-(((day - 110) / 40) ** 2)) + 1.3e-3 * np.exp(-(((day - 300) / 35) ** 2))
    hazard = waves * np.exp(0.03 * (age[:, None] - 50)) * (1 - ve)
    infected = hazard.cumsum(axis=1) > rng.exponential(size=(PEOPLE, 1))
    onset = np.where(infected.any(axis=1), infected.argmax(axis=1), np.inf)
    last = np.minimum(np.minimum(onset, left), DAYS - 1)

    def dates(days: Floats) -> list[date | None]:
        seen = zip(days, days <= last, strict=True)
        return [date(2021, 1, 1) + timedelta(int(each)) if in_time else None for each, in_time in seen]

    events = {"dose1": first, "dose2": second, "onset": onset, "left": left}
    return pl.DataFrame({"id": range(1, PEOPLE + 1), "age": age} | {name: dates(days) for name, days in events.items()})


if __name__ == "__main__":
    register().write_csv(FILE)
