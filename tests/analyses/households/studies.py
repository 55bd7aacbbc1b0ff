"""Small and simulated household studies, for the tests of every method."""

import polars as pl

from vaxfield import Vaccine, simulate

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
