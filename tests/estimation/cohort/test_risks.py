"""Attack rates, the risk difference, the number needed to vaccinate, and the test of no effect."""

import numpy as np
import pytest
from helpers import cohorts, covered, near, one_table, table, triple
from scipy import optimize, stats

import vaxfield
from vaxfield.estimation.cohort.counts import Cohorts
from vaxfield.estimation.cohort.estimators import CohortEstimates
from vaxfield.estimation.cohort.risks import risk_difference


@pytest.mark.parametrize(
    ("counts", "limits"),
    [
        ((56, 70, 48, 80), (0.0528, 0.3382)),
        ((9, 10, 3, 10), (0.1700, 0.8406)),
        ((5, 56, 0, 29), (-0.0326, 0.1933)),
        ((0, 10, 0, 20), (-0.1658, 0.2844)),
        ((10, 10, 0, 20), (0.7156, 1.0)),
    ],
)
def test_the_risk_difference_has_the_limits_in_newcombe_1998(counts, limits):
    assert triple(one_table(*counts)["risk_difference"])[1:] == near(limits, 1e-4)


def score_by_search(rows, difference):
    """The stratified score, with each group's constrained risks found by a search instead of the cubic."""
    gap = variance = 0.0
    for c1, n1, c0, n0 in rows:

        def minus_log_likelihood(p0, c1=c1, n1=n1, c0=c0, n0=n0):
            return -stats.binom.logpmf(c1, n1, p0 + difference) - stats.binom.logpmf(c0, n0, p0)

        bounds = max(0, -difference), min(1, 1 - difference)
        p0 = optimize.minimize_scalar(minus_log_likelihood, bounds=bounds, options={"xatol": 1e-11}).x
        p1, weight = p0 + difference, n1 * n0 / (n1 + n0)
        gap += weight * (c1 / n1 - c0 / n0 - difference)
        variance += weight**2 * (p1 * (1 - p1) / n1 + p0 * (1 - p0) / n0) * (n1 + n0) / (n1 + n0 - 1)
    return gap / np.sqrt(variance)


def test_the_pooled_limits_are_where_a_second_derivation_of_the_score_is_z():
    rows = [(3, 269, 6, 57), (1, 384, 4, 20), (0, 374, 0, 17), (30, 60, 25, 40)]
    _, low, high, _ = risk_difference(cohorts(rows), 0.95).at(0)
    assert [score_by_search(rows, limit) for limit in (low, high)] == near([1.959964, -1.959964], 1e-4)


@pytest.mark.parametrize("ratio", [1.0, 1.5])
def test_the_pooled_interval_holds_its_level(ratio):
    rng, n1, n0 = np.random.default_rng(1), np.array([80, 200, 40]), np.array([120, 50, 60])
    p0 = np.array([0.15, 0.3, 0.5])
    c1, c0 = rng.binomial(n1, 1 - (1 - p0) ** ratio - 0.1, (4000, 3)), rng.binomial(n0, p0, (4000, 3))
    counts = Cohorts.of(
        vaccinated_cases=c1, vaccinated_total=n1, unvaccinated_cases=c0, unvaccinated_total=n0, exposure_ratio=ratio
    )
    assert 0.93 <= covered(risk_difference(counts, 0.95), -0.1) <= 0.97


def test_the_number_needed_is_one_over_the_cases_spared():
    result = one_table(10, 100, 30, 100)
    _, low, high = triple(result["risk_difference"])
    assert triple(result["number_needed_to_vaccinate"]) == near((5, -1 / low, -1 / high))


def test_the_number_needed_has_no_upper_limit_where_nobody_may_be_spared():
    needed = one_table(40, 500, 42, 500)["number_needed_to_vaccinate"]
    assert (needed.value, needed.high) == (near(250), np.inf)


def test_an_attack_rate_has_wilsons_interval():
    expected = stats.binomtest(81, 263).proportion_ci(method="wilson")
    assert triple(one_table(81, 263, 9, 10)["attack_rate_vaccinated"]) == near((81 / 263, *expected))


def test_the_risk_ratio_is_one_minus_ve():
    result = vaxfield.cohort(table([(3, 269, 6, 57), (1, 384, 4, 20)]), by="group")
    ve, low, high = triple(result["ve_all_or_nothing"])
    assert triple(result["risk_ratio"]) == near((1 - ve, 1 - high, 1 - low))


def test_the_p_value_of_one_table_is_pearsons():
    expected = stats.chi2_contingency([[12, 88], [22, 68]], correction=False).pvalue
    assert one_table(12, 100, 22, 90).tables["no_effect_test"]["p_value"].item() == near(expected, 1e-8)


@pytest.mark.parametrize(("groups", "ratio"), [(1, 1.0), (3, 1.0), (3, 1.4)])
def test_the_p_value_is_small_just_where_the_interval_leaves_out_no_effect(groups, ratio):
    rng = np.random.default_rng(2)
    c1, c0 = rng.binomial(30, 0.06, (500, groups)), rng.binomial(30, 0.15, (500, groups))
    counts = Cohorts.of(
        vaccinated_cases=c1, vaccinated_total=30, unvaccinated_cases=c0, unvaccinated_total=30, exposure_ratio=ratio
    )
    fit = CohortEstimates(counts, 0.95)
    ve = fit["ve_all_or_nothing"]
    leaves_out = (ve.low > 0) | (ve.high < 0)
    assert 0 < leaves_out.mean() < 1 and ((fit.p_values() < 0.05) == leaves_out).all()
