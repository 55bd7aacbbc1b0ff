import json
import math

import numpy as np
import polars as pl
import pytest
from helpers import codes, near, note, refusal, triple
from hypothesis import given, settings
from hypothesis import strategies as st

from vaxfield import Vaccine, households, simulate
from vaxfield.numerics import maxima

TECUMSEH = {1: [65, 13], 2: [88, 14, 4], 3: [27, 15, 4, 4], 4: [22, 9, 9, 3, 1]}


def frequencies(counts, first=0):
    rows = [(size, cases, n) for size, numbers in counts.items() for cases, n in enumerate(numbers, first)]
    return pl.DataFrame(rows, ["household_size", "cases", "households"], orient="row")


def test_longini_and_koopmans_table_1():
    result = households(frequencies({3: [29, 9, 2, 2]}))
    assert (result["cpi"].value, result["sar"].value) == near((0.114394, 0.165782))


def test_tecumseh():
    result = households(example="tecumseh")
    assert (result["cpi"].value, result["sar"].value) == near((0.140032, 0.155169))
    assert result.tables["final_sizes"]["expected"].sum() == near(278, 1e-9)
    assert result.tables["fit"]["p_value"][0] > 0.05
    assert "since some had none" in " ".join(str(result).split())


def test_tecumseh_without_the_spared_households():
    seen = frequencies(TECUMSEH).filter(pl.col("cases") > 0)
    result = households(seen, sampling="with-case")
    assert (result["cpi"].value, result["sar"].value) == near((0.197428, 0.129470))
    assert "--sampling" in refusal(households, seen)


def test_heasman_and_reid():
    table = frequencies({5: [53, 31, 4, 0, 0]}, first=1)
    for result in (households(table.with_columns(index_cases=1)), households(table, sampling="index")):
        assert result["sar"].value == near(0.0841265, 1e-6)
        assert "cpi" not in result
    assert "cpi" in households(table, sampling="index", community=True)


def people(*homes, **columns):
    """A word for each household: u and v stayed well, U and V were cases, and I and J their index cases."""
    letters = [(i, letter) for i, home in enumerate(homes) for letter in home]
    data = {
        "household": [i for i, _ in letters],
        "vaccinated": [None if x == "?" else int(x in "vVJ") for _, x in letters],
        "case": [int(x.isupper()) for _, x in letters],
    }
    return data | ({"index": [int(x in "IJ") for _, x in letters]} if set("".join(homes)) & set("IJ") else {}) | columns


def test_people_in_any_order_equal_their_frequencies_and_groups_are_fitted_apart():
    homes = ["U" * cases + "u" * (size - cases) for size, cases, n in frequencies(TECUMSEH).rows() for _ in range(n)]
    data = pl.DataFrame(people(*homes)).drop("vaccinated").sample(fraction=1, shuffle=True, seed=1)
    result = households(data.with_columns(area=pl.col("household") % 2), by="area")
    assert triple(result["sar"]) == near(triple(households(example="tecumseh")["sar"]), 1e-7)
    assert triple(result["sar", 1]) == near(triple(households(data.filter(pl.col("household") % 2 == 1))["sar"]), 1e-7)


def test_pairs_have_a_closed_form():
    pairs = ["IU"] * 40 + ["Iu"] * 60 + ["IV"] * 10 + ["Iv"] * 40 + ["JU"] * 5 + ["Ju"] * 45
    result, a, b = households(people(*pairs, "I?U")), math.log(0.8) / math.log(0.6), math.log(0.9) / math.log(0.6)
    assert [result[x].value for x in ("sar", "ve_susceptibility", "ve_infectiousness", "ve_total")] == near(
        [0.4, 1 - a, 1 - b, 1 - a * b]
    )
    assert "1 household with a member of unknown vaccination status (3 people, 2 cases)" in note(
        result, "unknown_status"
    )


@pytest.mark.parametrize(
    ("homes", "options", "missing", "known", "reason"),
    [
        (
            ["IUv", "Iuv", "Iuu"] * 9 + ["J"],
            {},
            "ve_infectiousness",
            "ve_susceptibility",
            "no vaccinated case had a housemate",
        ),
        (["U", "u", "V", "v", "v"] * 9, {}, "sar", "ve_susceptibility", "every household has one member"),
        (["IU", "Iu"] * 9, {}, "ve_susceptibility", "sar", "nobody was vaccinated"),
        (["JV", "Jv"] * 9, {}, "sar", None, "nobody was unvaccinated"),
        (["UU", "Uu", "Uu"] * 9, {"sampling": "with-case"}, "sar", None, "a range of values"),
        (["IU", "Iu", "JV", "Jv", "Jv"] * 9, {}, "ve_susceptibility", "ve_total", "a range of values"),
    ],
)
def test_what_cannot_be_identified_is_reported_with_the_reason(homes, options, missing, known, reason):
    result = households(people(*homes), **options)
    assert triple(result[missing]) == (None, None, None)
    assert reason in note(result, "not_identified")
    assert known is None or result[known].value is not None


def test_estimates_on_a_boundary_are_one_sided():
    result = households(people(*["Iu"] * 20))
    assert triple(result["sar"]) == near((0, 0, 1 - 0.05 ** (1 / 20)))
    assert "on_boundary" in codes(result)
    assert triple(households(people(*["IU"] * 20))["sar"]) == near((1, 0.05 ** (1 / 20), 1))
    value, low, high = triple(households(people(*["IU", "Iu", "Ju"] * 10))["ve_infectiousness"])
    assert 0 < low < value == high == 1


def test_a_fit_that_did_not_converge_gives_no_number(monkeypatch):
    monkeypatch.setattr(maxima, "MOST_STEPS", 1)
    result = households(example="simulated-households")
    assert all(each.value is None for each in result.estimates)
    assert "not_converged" in codes(result)


def test_a_poor_fit_is_noted():
    assert "poor_fit" in codes(households(frequencies({4: [300, 150, 10, 10, 90]})))


@settings(max_examples=25)
@given(st.lists(st.text("uvUV", min_size=1, max_size=4), min_size=1, max_size=6), st.sampled_from(["", "I", "J"]))
def test_tiny_studies_give_an_answer_or_a_reason(homes, first):
    result = households(people(*(first + home for home in homes)), sampling="index" if first else "all")
    json.dumps(result.to_dict(), allow_nan=False)
    assert "not_converged" not in codes(result)
    for each in result.estimates:
        assert each.low <= each.value <= each.high if each.value is not None else "not_identified" in codes(result)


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


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("cv", [0, 1])
def test_final_sizes_recover_the_vaccine(tmp_path, design, cv):
    assert recovers(households(simulated(tmp_path, cv, stop=1000, **design), cv=cv))


TIMING = {"method": "onset", "incubation": {3: 1}, "infectiousness": [0.5, 1, 1, 1, 1, 1, 0.5]}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("share", [1, 0.5])
def test_onsets_recover_the_vaccine_also_when_follow_up_ends_halfway(tmp_path, design, share):
    start = {} if "index_case" in design else {"followup_start": 0}
    assert recovers(households(simulated(tmp_path, stop=(20 if start else 14) * share, **design), **TIMING, **start))


def test_final_sizes_are_misled_by_an_outbreak_that_is_still_running(tmp_path):
    assert not recovers(households(simulated(tmp_path, stop=7, index_case=True)))


def test_onsets_in_households_found_through_a_case(tmp_path):
    everyone = pl.read_csv(simulated(tmp_path, stop=40, community_risk=0.3, community_period=40))
    assert recovers(
        households(everyone.filter(pl.col("case").max().over("household") == 1), sampling="with-case", **TIMING)
    )


def test_the_simulated_example_is_what_its_scenario_gives(tmp_path):
    simulate(example="household-study", runs=1, seed=1, line_list=tmp_path / "a.csv", onsets=True)
    assert households(tmp_path / "a.csv").estimates == households(example="simulated-households").estimates
    assert "imulated" in str(households(example="simulated-onsets")).splitlines()[0]


def test_the_window_sorts_coprimary_secondary_and_later_cases():
    onset = ["01/03/2020", "02/03/2020", "05/03/2020", "20/03/2020", None, "28/02/2020", "02/03/2020", None]
    for homes in (("IUVUu", "JUv"), ("UUVUu", "VUv")):
        result = households(people(*homes, onset=onset), method="secondary-attack", window=(2, 7))
        rates = {row[1:3]: row[3:5] for row in result.tables["attack_rates"].rows()}
        assert (rates["any", "any"], rates["vaccinated", "unvaccinated"], rates["unvaccinated", "vaccinated"]) == (
            (2, 5),
            (1, 1),
            (1, 1),
        )
        assert result["ve_sar"].value == near(1 - (1 / 2) / (1 / 3))
        assert "no contact: 1. Later, and so a contact who escaped: 1." in " ".join(str(result).split())


def test_the_clustered_interval_is_that_of_a_robust_poisson_regression(tmp_path):
    import statsmodels.api as sm

    data = pl.read_csv(simulated(tmp_path, 1, count=200, index_case=True)).drop("onset")
    contacts = data.filter(index=0)
    glm = sm.GLM(contacts["case"].to_numpy(), sm.add_constant(contacts["vaccinated"].to_numpy()), sm.families.Poisson())
    fit = glm.fit(
        cov_type="cluster", cov_kwds={"groups": contacts["household"].to_numpy(), "use_correction": False}, tol=1e-12
    )
    found = households(data, method="secondary-attack")["ve_sar"]
    assert (1 - found.value, found.se / (1 - found.value)) == near(
        (np.exp(fit.params[1]), fit.bse[1] * math.sqrt(200 / 199)), 1e-7
    )


def test_no_vaccinated_secondary_case():
    value, low, high = triple(households(people(*["IUuvv"] * 20), method="secondary-attack")["ve_sar"])
    assert 0.5 < low < value == high == 1


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (frequencies({2: [1, 1, 1, 1]}), {}, "more cases than"),
        (frequencies({31: [1, 1]}), {}, "limits of 1 to 30"),
        (frequencies({2: [1, 1]}).with_columns(index_cases=1), {}, "An index case is a case"),
        (frequencies(TECUMSEH), {"method": "onset"}, "a row for each person"),
        (frequencies(TECUMSEH), {"sampling": "with-case"}, "without a case"),
        (frequencies(TECUMSEH), {"window": "1,7"}, "--window cannot be used"),
        (people("U" + "u" * 30), {}, "31 members"),
        (people("Uu", index=[0, 1]), {}, "index case is not a case"),
        (people("Iu", "Uu"), {}, "row 3: this household has no index case"),
        (people("Uv", "Vu"), {"sampling": "index"}, "--index"),
        (people("Iu", onset=[1, 2]), {"method": "onset"}, "not a case"),
        (people("IU", onset=[1, 9]), {"method": "onset", "followup_end": 8}, "after the end of follow-up, day 8"),
        (people("IU", onset=[1, 9]), {"method": "onset", "followup_end": "2020-01-01"}, "same kind of day"),
        (people("IU", onset=[1, 3]), {"method": "onset", "incubation": "1:0.5,2:0.4"}, "add up to 0.9"),
        (people("IU", onset=[1, 3]), {"method": "onset", "infectiousness": "-3:1"}, "later day"),
        (people("IU", onset=[1, 3]), {"method": "secondary-attack", "window": "7,1"}, "--window"),
        (people("Iu", age=["child", "adult"]), {"by": "age"}, "different groups"),
        (people("Iu") | {"household": [1, None]}, {}, "blank"),
    ],
)
def test_bad_input(data, options, words):
    assert words in refusal(households, data, **options)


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
