import numpy as np
import polars as pl
import pytest
from analyses.households.studies import DESIGNS, TIMING, people, recovers, simulated
from helpers import codes, near, triple

from vaxfield import households


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("share", [1, 0.5])
def test_onsets_recover_the_vaccine_also_when_follow_up_ends_halfway(tmp_path, design, share):
    start = {} if "index_case" in design else {"followup_start": 0}
    assert recovers(households(simulated(tmp_path, stop=(20 if start else 14) * share, **design), **TIMING, **start))


def test_onsets_in_households_found_through_a_case(tmp_path):
    everyone = pl.read_csv(simulated(tmp_path, stop=40, community_risk=0.3, community_period=40))
    assert recovers(
        households(everyone.filter(pl.col("case").max().over("household") == 1), sampling="with-case", **TIMING)
    )


def test_cases_that_tie_for_the_first_onset_are_all_index_cases():
    data = pl.DataFrame(
        people(*["UVu", "UuV", "VUv", "Vuv"] * 9, onset=[1, 1, None, 1, None, 4, 1, 3, None, 1, None, None] * 9)
    )
    first, second = (households(x, sampling="index", onset="onset") for x in (data, data.reverse()))
    assert triple(first["ve_total"]) == near(triple(second["ve_total"]))
    assert first.tables["final_sizes"]["index_cases"].max() == 2


@pytest.mark.parametrize("cv", [0, 1])
def test_cases_of_very_unequal_infectiousness_are_noted(tmp_path, cv):
    path = simulated(tmp_path, cv, count=2000, index_case=True)
    timing = TIMING | {"infectiousness": [0.5, *np.exp(-np.arange(1, 50) / 6)]} if cv else TIMING
    assert ("cases_differ" in codes(households(path, **timing))) == bool(cv)
