import math

import numpy as np
import pytest
from helpers import codes, lead, near, refusal
from scipy import stats

from vaxfield import plan
from vaxfield.estimation.case_control.odds_ratio import ExactOddsRatio, Tables

Z = stats.norm.ppf(0.975)
TRIAL = {"ve": 0.7, "coverage": 0.5, "attack_rate": 0.05}
CASE_CONTROL = {"ve": 0.7, "coverage": 0.5, "controls_per_case": 2}


def fleiss(first, second, *, ratio, power):
    """The size of the first arm, from statsmodels' test of two proportions without a continuity correction."""
    from statsmodels.stats.proportion import samplesize_proportions_2indep_onetail

    return samplesize_proportions_2indep_onetail(first - second, second, power, ratio=ratio)


def test_a_cohort_has_the_size_of_fleiss():
    result = plan(ve="30%", coverage="25%", attack_rate="10%", power=0.9, runs=10_000, seed=1)
    vaccinated, unvaccinated = result["vaccinated"].value, result["unvaccinated"].value
    assert vaccinated == pytest.approx(fleiss(0.07, 0.1, ratio=3, power=0.9), rel=0.04)
    assert vaccinated + unvaccinated == result["size"].value
    assert unvaccinated == pytest.approx(3 * vaccinated, abs=2)
    assert result["cases"].value == round(0.07 * vaccinated + 0.1 * unvaccinated)
    assert f"{vaccinated:,.0f} vaccinated and {unvaccinated:,.0f} unvaccinated" in lead(result)
    assert lead(result).startswith("Suppose a VE of 30%, a cohort with 25% vaccinated, and an attack rate of 10% ")


@pytest.mark.slow
def test_a_case_control_study_has_the_size_of_fleiss():
    result = plan(ve=0.5, coverage=0.4, controls_per_case=2, runs=10_000, seed=1)
    assert result["size"].value == pytest.approx(fleiss(0.25, 0.4, ratio=2, power=0.8), rel=0.04)
    assert result["controls"].value == 2 * result["cases"].value == 2 * result["size"].value
    assert f"They need {result['controls'].value:.0f} controls." in lead(result)
    assert not codes(result)


def test_the_size_for_a_width_is_oneills():
    """O'Neill (1988): the interval is (1 - VE) × 2 sinh(d) wide, where d is z standard errors of the log ratio."""
    d = math.asinh(0.1 / (2 * 0.2))
    of_cases = 0.2 * 0.2 / (1 - 0.2 * 0.8)
    cases = (Z / d) ** 2 * (1 / (of_cases * (1 - of_cases)) + 1 / (4 * 0.2 * 0.8))
    goal = {"ve": 0.8, "width": 0.1, "power": 0.5, "runs": 300, "seed": 1}
    assert plan(coverage=0.2, controls_per_case=4, **goal)["size"].value == pytest.approx(cases, rel=0.03)
    arm = (Z / d) ** 2 * ((1 + 1 / 0.2) / 0.005 - 2)
    assert plan(coverage=0.5, attack_rate=0.005, **goal)["vaccinated"].value == pytest.approx(arm, rel=0.03)


@pytest.mark.slow
def test_the_power_is_the_sum_over_every_table():
    curve = plan(ve=0.85, coverage=0.6, design="test-negative", above=0.2, runs=5000, seed=1).tables["power"]
    size, power, se = curve.filter(curve["power"] > 0.5).select("size", "power", "power_se").row(0)
    a, c = (x.reshape(-1, 1) for x in np.meshgrid(np.arange(size + 1), np.arange(size + 1)))
    tables = Tables.of(
        vaccinated_cases=a, unvaccinated_cases=size - a, vaccinated_controls=c, unvaccinated_controls=size - c
    )
    chances = stats.binom.pmf(a, size, 0.09 / 0.49) * stats.binom.pmf(c, size, 0.6)
    assert power == near(chances[ExactOddsRatio(tables).mid_p(0.95).high < 0.8].sum(), 4 * se)


@pytest.mark.parametrize(("action", "estimator"), [("leaky", "ve_leaky"), ("all-or-nothing", "ve_all_or_nothing")])
def test_numbers_give_the_size_of_the_same_scenario(action, estimator):
    groups = [{"size": 500, "coverage": 0.4, "community_risk": 0.6}]
    options = {"estimator": estimator, "above": 0.4, "runs": 4000, "seed": 1}
    simulated = plan({"vaccine": {"action": action, "efficacy": 0.5}, "groups": groups}, **options)
    typed = plan(ve=0.5, coverage=0.4, attack_rate=0.6, **options)
    assert typed["size"].value == pytest.approx(simulated["size"].value, rel=0.08)


@pytest.mark.slow
def test_households_of_two_need_the_size_of_two_proportions():
    """Each has one contact. With an exponential period, the ratio of hazards is the contacts' odds ratio."""
    result = plan(ve="60%", coverage="50%", attack_rate="30%", household_size=2, runs=1000, seed=1)
    odds = 0.4 * 0.3 / 0.7
    assert result["size"].value == pytest.approx(2 * fleiss(odds / (1 + odds), 0.3, ratio=1, power=0.8), rel=0.1)
    assert result["people"].value == 2 * result["size"].value
    assert f"{result['people'].value:,.0f} people" in lead(result)


def test_a_bare_fraction_beside_a_bare_percentage_is_read_as_one_with_a_caution():
    bare, signed = (plan(ve=ve, coverage="50%", attack_rate="0.5", runs=100, seed=1) for ve in ("70", "70%"))
    assert bare["size"] == signed["size"] and bare.inputs["attack_rate"] == 0.5
    assert "ambiguous_number" in set(codes(bare)) - set(codes(signed))
    assert "Caution" in lead(bare) and "Caution" not in lead(signed)


def test_workers_do_not_matter():
    first, second = (plan(**CASE_CONTROL, estimator="ve_ml", runs=9000, seed=3, workers=n) for n in (1, 3))
    assert first.tables["power"].equals(second.tables["power"])


def test_a_perfect_vaccine_has_a_size_only_by_an_interval_that_allows_for_it():
    perfect = CASE_CONTROL | {"ve": 1, "runs": 100, "seed": 1}
    assert 3 < plan(**perfect)["cases"].value < 12
    wald = plan(**perfect, estimator="ve_ml")
    assert wald["size"].value is None
    assert "controls" not in wald
    assert codes(wald) == {"power_not_reached"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "Give a scenario or an --example. Or give --ve"),
        (TRIAL | {"controls_per_case": 2}, "not both"),
        (TRIAL | {"attack_rate": None}, "Add --attack-rate for a cohort or trial, or --controls-per-case"),
        (TRIAL | {"attack_rate": None, "design": "cohort"}, "Add --attack-rate, the share"),
        (TRIAL | {"ve": None}, "Add --ve"),
        (CASE_CONTROL | {"coverage": None}, "Add --coverage, the share vaccinated among the controls"),
        (TRIAL | {"design": "test-negative"}, "--attack-rate cannot be used with --design test-negative"),
        (CASE_CONTROL | {"design": "cohort"}, "--controls-per-case cannot be used"),
        (TRIAL | {"design": "onset"}, "needs a scenario"),
        (TRIAL | {"household_size": 1}, "from 2 to 30"),
        (TRIAL | {"household_size": 3, "design": "cohort"}, "only for --design households"),
        ({"example": "trial", "household_size": 3}, "cannot be used with a scenario"),
        (TRIAL | {"example": "trial"}, "--ve, --coverage, --attack-rate cannot be used with a scenario"),
        (TRIAL | {"coverage": 0}, "from 0.01% to 99.99%"),
        (TRIAL | {"attack_rate": 1}, "with its sign"),
        (TRIAL | {"above": 0.7}, "Lower --above"),
        (TRIAL | {"ve": 0}, "--width instead"),
        (TRIAL | {"estimator": "ve"}, "ve_all_or_nothing"),
        (TRIAL | {"runs": 10**7}, "at most 1,000,000"),
    ],
)
def test_mixed_or_missing_numbers(options, words):
    assert words in refusal(plan, **options)
