"""Outside values: R's metafor and glm, the published figures, and separate implementations."""

import pytest
from helpers import codes, near, note, one_table, table, triple

import vaxfield


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ((0, 1131, 18, 1129), (1, 0.787559, 1)),
        ((0, 500, 8, 508), (1, 0.514663, 1)),
        ((3, 10, 10, 10), (0.7, 0.396778, 0.892209)),
        ((7, 34, 1, 34), (-6, -41.575718, -0.220853)),
        ((8, 21720, 162, 21728), (0.950599, 0.900975, 0.975359)),
        ((12, 479, 23, 317), (0.654715, 0.325142, 0.823547)),  # Kiddivax, influenza B
    ],
)
def test_koopman_interval(counts, expected):
    assert triple(one_table(*counts)["ve_all_or_nothing"]) == near(expected)


def test_no_cases_at_all_is_undefined():
    result = one_table(0, 10, 0, 20)
    assert triple(result["ve_all_or_nothing"]) == (None, None, None)
    assert "no_cases" in codes(result)


GROUPS = {
    "barcelona": (
        0.961863,
        (0.942103, 0.848418, 0.977886),
        (0.962933, 0.893264, 0.988755),
        (0.962461, 0.891992, 0.988605),
        (0.984096, 0.011542),
    ),
    "israel": (
        0.674761,
        (0.863473, 0.835715, 0.886541),
        (0.859487, 0.831832, 0.882376),
        (0.859487, 0.831832, 0.882376),
        (0.866122, 0.012663),
    ),
    "cholera": (
        0.732312,
        (0.855790, 0.805616, 0.893013),
        (0.860072, 0.814664, 0.896863),
        (0.860020, 0.814598, 0.896824),
        (0.868515, 0.020129),
    ),
    "bcg": (
        0.386179,
        (0.364733, 0.313816, 0.411871),
        (0.378193, 0.327212, 0.425516),
        (0.378168, 0.327184, 0.425492),
        (0.596711, 0.019632),
    ),
    "saturated": (
        0.528421,
        (0.481696, 0.399658, 0.552523),
        (0.710402, 0.624344, 0.778569),
        (0.706973, 0.620477, 0.775688),
        (0.709278, 0.040250),
    ),
}


@pytest.mark.parametrize("name", GROUPS)
def test_pooled_estimates(name):
    if name == "saturated":
        result = vaxfield.cohort(table([(41, 180, 74, 120), (19, 24, 36, 36), (52, 100, 90, 100)]), by="group")
    else:
        result = vaxfield.cohort(example=name)
    crude, mantel_haenszel, likelihood, default, weighted = GROUPS[name]
    assert result["ve_all_or_nothing_crude"].value == near(crude)
    assert triple(result["ve_all_or_nothing"]) == near(mantel_haenszel)
    assert triple(result["ve_leaky_ml"]) == near(likelihood)
    assert triple(result["ve_leaky"]) == near(default)
    assert (result["ve_leaky_weighted"].value, result["ve_leaky_weighted"].se) == near(weighted)


def test_barcelona_as_published():
    by_age, by_dose = vaxfield.cohort(example="barcelona"), vaxfield.cohort(example="barcelona-doses")
    ages = [by_age["ve_all_or_nothing", age].value for age in ("15-23", "24-35", "36+")]
    assert ages == near([0.894, 0.987, 0.977], 5e-4)
    assert [by_dose["ve_all_or_nothing", None, dose].value for dose in "12"] == near([0.953, 1], 5e-4)


def test_the_bcg_trials_disagree():
    result = vaxfield.cohort(example="bcg")
    assert result.tables["agreement"].row(0)[:2] == near((171.66, 12), 5e-3)
    assert "171.66 on 12 degrees" in note(result, "groups_disagree")


def test_israel_warns_against_the_crude_figure():
    assert "67.5%" in note(vaxfield.cohort(example="israel"), "crude_differs")
    assert not codes(vaxfield.cohort(example="barcelona"))
