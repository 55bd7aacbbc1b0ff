"""Small and simulated household studies, for the tests of every method."""

import numpy as np
import polars as pl

from vaxfield import Vaccine, simulate
from vaxfield.estimation.households.people import People

TECUMSEH = {1: [65, 13], 2: [88, 14, 4], 3: [27, 15, 4, 4], 4: [22, 9, 9, 3, 1]}


def frequencies(counts, first=0):
    rows = [(size, cases, n) for size, numbers in counts.items() for cases, n in enumerate(numbers, first)]
    return pl.DataFrame(rows, ["household_size", "cases", "households"], orient="row")


def people(*homes, **columns):
    """A word for each household: u and v stayed well, U and V were cases, and I and J their index cases."""
    letters = [(i, letter) for i, home in enumerate(homes) for letter in home]
    data = {
        "household": [i for i, _ in letters],
        "vaccinated": [None if x == "?" else int(x in "vVJ") for _, x in letters],
        "case": [int(x.isupper()) for _, x in letters],
    }
    return data | ({"index": [int(x in "IJ") for _, x in letters]} if set("".join(homes)) & set("IJ") else {}) | columns


def simulated(tmp_path, cv=0, stop=60, **keys):
    scenario = {
        "vaccine": Vaccine([(1, 0.4, 0.5)]),
        "disease": {"infectious_period": {"mean": 6, "cv": cv}, "latent_period": {"mean": 3, "cv": 0}},
        "households": {"count": 15_000, "sizes": {2: 0.2, 3: 0.3, 5: 0.5}, "sar": 0.35, "coverage": 0.5, **keys},
        "stop": {"time": stop},
    }
    simulate(scenario, runs=1, seed=1, line_list=tmp_path / "people.csv", onsets=True)
    return tmp_path / "people.csv"


def recovers(result):
    truths = {"ve_susceptibility": 0.6, "ve_infectiousness": 0.5, "sar": 0.35}
    return all(abs(result[name].value - truth) < 4 * result[name].se < 0.45 for name, truth in truths.items())


DESIGNS = [
    {"index_case": True},
    {"community_risk": 0.25, "community_period": 20},
    {"community_risk": 0.25, "community_period": 20, "allocation": "households"},
]


TIMING = {"method": "onset", "incubation": {3: 1}, "infectiousness": [0.5, 1, 1, 1, 1, 1, 0.5]}


GENERATIONS = {"method": "onset", "incubation": {2: 1}, "infectiousness": [1], "followup_end": 30}


def sites(random, *, sar, coverage, households, susceptibility=0.5, infectivity=0.6, cpi=None):
    """Reed-Frost chains in households of four, two days to a generation. Without `cpi`, each has an index case."""
    site = np.repeat(np.arange(len(sar)), households)

    def of_household(by_site):
        return np.broadcast_to(by_site, len(sar))[site, None]

    vaccinated = random.random((site.size, 4)) < of_household(coverage)
    a, b = np.where(vaccinated, of_household(susceptibility), 1), np.where(vaccinated, infectivity, 1)
    index = np.zeros_like(vaccinated)
    index[:, 0] = cpi is None
    new = index if cpi is None else random.random(a.shape) > (1 - of_household(cpi)) ** a
    onset = np.where(new, 0.0, np.nan)
    for day in (2, 4, 6):
        escape = (1 - of_household(sar)) ** (a * (b * new).sum(axis=1, keepdims=True))
        new = np.isnan(onset) & (random.random(a.shape) > escape)
        onset[new] = day
    columns = {"vaccinated": vaccinated, "case": ~np.isnan(onset)} | ({"index": index} if cpi is None else {})
    data = {"site": site.repeat(4), "household": np.arange(site.size).repeat(4)}
    data |= {name: values.ravel().astype(int) for name, values in columns.items()}
    return pl.DataFrame(data).with_columns(onset=pl.Series(onset.ravel()).fill_nan(None).cast(int))


def as_people(data):
    """The table of `sites` as the estimators take it, with a replicate for each site."""
    site, household, vaccinated, case = (data[name].to_numpy() for name in ("site", "household", "vaccinated", "case"))
    index = data["index"].to_numpy() == 1 if "index" in data else np.zeros(site.size, bool)
    onset, end = data["onset"].cast(float).to_numpy(), np.full(site.size, 30.0)
    return People(site, household, vaccinated, case == 1, index, onset, start=np.nan * end, end=end)
