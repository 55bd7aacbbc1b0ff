import numpy as np
import pytest
from helpers import codes, near, note, refusal
from scenarios import built, one_group, three_groups
from scipy import stats

from vaxfield import Scenario, Vaccine, cohort, predict, simulate, study
from vaxfield.model.scenario import settings


@pytest.mark.slow
def test_a_study_is_the_cohort_command_on_each_simulated_outbreak():
    result, runs = study(three_groups(), runs=60, seed=1), simulate(three_groups(), runs=60, seed=1).tables["runs"]
    kept = [
        run for run in runs.partition_by("run") if (run["vaccinated_cases"] + run["unvaccinated_cases"]).sum() >= 56
    ]
    value, low, high = np.array(
        [(x.value, x.low, x.high) for x in (cohort(run, by="group")["ve_leaky"] for run in kept)]
    ).T
    row = result.tables["performance"].row(0, named=True)
    expected = {
        "truth": 0.7,
        "mean": value.mean(),
        "bias": value.mean() - 0.7,
        "mean_se": stats.sem(value),
        "sd": value.std(ddof=1),
        "coverage": np.mean((low <= 0.7) & (high >= 0.7)),
        "width": (high - low).mean(),
        "width_se": stats.sem(high - low),
        "no_answer": 0,
        "kept": len(kept),
    }
    assert {key: row[key] for key in expected} == near(expected, 1e-8)
    assert f"Kept {len(kept)} of 60 runs: those with at least 56 cases" in note(result, "runs_kept")


@pytest.mark.slow
def test_runs_without_an_answer_are_counted_and_workers_do_not_matter():
    results = [study(three_groups(), runs=9000, seed=1, min_cases=0, workers=n) for n in (1, 3)]
    assert results[0].tables["performance"].equals(results[1].tables["performance"])
    assert results[0].tables["performance"].filter(estimator="ve_leaky_weighted")["no_answer"].item() > 0.4
    assert "often_no_answer" in codes(results[0])


def test_sweeps(tmp_path):
    crossed = Scenario(
        **three_groups(sweep={"vaccine": {"efficacy": [0.5, 0.9]}, "groups.coverage": [0.1, [0.2, 0.3, 0.4]]})
    )
    found = list(settings(crossed).values())
    assert [(x.vaccine.ve_total, x.to_dict()["groups"][2]["coverage"]) for x in found] == [
        (0.5, 0.1),
        (0.5, 0.4),
        (0.9, 0.1),
        (0.9, 0.4),
    ]
    together = Scenario(
        **three_groups(sweep=[{"label": ["a", "b"], "vaccine.efficacy": [0.5, 0.9], "stop.time": [1, np.inf]}])
    )
    assert list(settings(together)) == ["a", "b"]
    for scenario in (crossed, together):
        scenario.save(tmp_path / "a.toml")
        assert Scenario.load(tmp_path / "a.toml") == scenario
    assert "sweep_ignored" in codes(predict(crossed))


def test_copies_and_preference_for_ones_own_group():
    groups = built({"groups": [{"name": "class", "size": 20, "contact_rate": 2, "copies": 4, "within_share": 0.6}]})
    assert groups.names == ["class 1", "class 2", "class 3", "class 4"]
    assert groups.contacts[0] == near([1.4, 0.2, 0.2, 0.2], 1e-12)


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        ({"sweep": {"vaccine.eficacy": [0.5]}}, {}, 'Did you mean "efficacy"'),
        ({"sweep": {"vaccine.efficacy": 0.5}}, {}, "list of values"),
        ({"sweep": {"vaccine.efficacy": [0.5, 2]}}, {}, "at vaccine.efficacy = 2"),
        ({"sweep": {"groups.coverage": [[0.5, 0.2]]}}, {}, "each of the 3"),
        ({"sweep": [1]}, {}, "table of keys"),
        ({}, {"design": "impact"}, "one group"),
        ({}, {"design": "households"}, "[households]"),
        ({}, {"estimator": "ve_leeky"}, 'Did you mean "ve_leaky"'),
        ({}, {"min_cases": 600}, "Lower --min-cases"),
        ({}, {"runs": 10**11}, "hours"),
    ],
)
def test_bad_studies(keys, options, words):
    assert words in refusal(study, three_groups(**keys), **options)


def test_a_run_that_is_still_going_at_the_stop_has_taken_off():
    scenario = one_group(3, 10**5, Vaccine.leaky(0.7), coverage=0.4, infected=20) | {"stop": {"time": 2}}
    assert study(scenario, runs=200, seed=1).tables["performance"]["kept"][0] == 200
    assert "Nobody or everybody" in refusal(study, one_group(3, coverage=1))
