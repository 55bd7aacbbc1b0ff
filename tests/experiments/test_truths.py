import pytest
from helpers import codes, lead, near

from vaxfield import InputError, plan, study


def group(size, coverage, efficacy, **keys):
    return {"size": size, "coverage": coverage, "vaccine": {"action": "leaky", "efficacy": efficacy}, **keys}


def column(result, name):
    table = result.tables["performance"]
    return {(estimator, group): value for estimator, group, value in table.select("estimator", "group", name).rows()}


TWO_EFFICACIES = {
    "introductions": 200,
    "disease": {"r0": 1.2},
    "groups": [group(600_000, 0.9, 0.9), group(400_000, 0.3, 0.4)],
}


def test_the_weighted_screening_ve_is_of_the_mean_by_population():
    result = study(TWO_EFFICACIES, design="screening", runs=1000, seed=1, workers=1)
    assert column(result, "truth")["ve_weighted", None] == near(0.6 * 0.9 + 0.4 * 0.4)
    assert 0.93 < column(result, "coverage")["ve_weighted", None] < 0.98
    assert "no single truth" in lead(result)


def test_a_plan_aims_at_the_same_truth():
    with pytest.raises(InputError, match=r"true ve_weighted is 70\.0%"):
        plan(TWO_EFFICACIES, design="screening", estimator="ve_weighted", above=0.75, workers=1)


def test_a_group_with_one_arm_has_no_part_in_a_truth_within_groups():
    groups = [group(4000, 0.5, 0.8, community_risk=0.1), group(2000, 1, 0.2, community_risk=0.1)]
    result = study({"groups": groups}, design=["cohort", "screening"], runs=50, seed=1, workers=1)
    truths = column(result, "truth")
    assert [truths[name, None] for name in ("ve_leaky", "ve", "ve_leaky_crude")] == near([0.8, 0.8, 0.5])
    assert column(result, "mean")["ve_leaky", None] == near(0.8, 0.02)


def test_each_stratum_has_its_own_truth():
    groups = [
        group(3000, coverage, efficacy, stratum=stratum, infected=100)
        for stratum, efficacy in (("north", 0.8), ("south", 0.4))
        for coverage in (0, 1)
    ]
    result = study({"disease": {"r0": 1.5}, "groups": groups}, estimator="ve_leaky", runs=50, seed=1, workers=1)
    for name, tolerance in (("truth", 1e-9), ("mean", 0.02)):
        assert [column(result, name)["ve_leaky", stratum] for stratum in ("north", "south")] == near(
            [0.8, 0.4], tolerance
        )


def test_there_is_no_coverage_of_a_truth_that_does_not_exist():
    scenario = {"introductions": 50, "disease": {"r0": 0.8}, "groups": [group(5000, 0.5, 0.5)]}
    result = study(scenario, design="impact", estimator="pve_leaky", runs=20, seed=1, workers=1)
    assert column(result, "coverage") == {("pve_leaky", None): None}
    assert "low_coverage" not in codes(result)
    assert lead(result).startswith("No run gave")
