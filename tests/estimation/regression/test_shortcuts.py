"""What spares a large study work must give what the long way gives."""

from contextlib import nullcontext

import numpy as np
import pytest
from helpers import near
from scipy import special, stats

from vaxfield import InputError
from vaxfield.comparison.fitting.terms import with_estimable_terms
from vaxfield.estimation.case_control.estimators import OddsRatios
from vaxfield.estimation.interval import boundary_quantile
from vaxfield.estimation.regression.fit import Evaluation, Fit, maximise, score_test
from vaxfield.estimation.regression.generalised import Generalised, cloglog, logistic, poisson
from vaxfield.estimation.regression.model import conditional, generalised
from vaxfield.estimation.regression.sample import Sample, line, share_repeated


def study(rows, log_ratio=-0.7):
    rng = np.random.default_rng(5)
    measure = rng.normal(size=rows)
    arm = rng.binomial(1, special.expit(measure))
    cases = rng.binomial(1, special.expit(log_ratio * arm + 0.5 * measure - 1)).astype(float)
    return Sample(cases, np.ones(rows), arm, *np.zeros((3, rows), dtype=int), [line("x", np.arange(rows), measure)])


@pytest.mark.parametrize("family", [logistic, cloglog, poisson])
def test_sums_by_band_give_the_score_test_of_a_term_for_each(family):
    sample = study(40_000)
    columns = sample.columns([1])
    band = np.digitize(columns[1], [-2, -0.5, -0.5, 0.4, 1.5])  # the third is empty
    fit = Fit(generalised(family)(sample, columns))
    wider = Generalised(
        family, np.vstack([band == np.arange(1, 6)[:, None], columns]), cases=sample.cases, people=sample.people
    )
    by_sums = fit.likelihood.test_of_bands(fit.coefficients)(band)
    assert by_sums.degrees_of_freedom == 4
    assert by_sums == near(score_test(wider, fit.coefficients), 1e-8)


@pytest.mark.parametrize("rows", [1000, 60_000])
def test_a_start_from_some_rows_and_a_short_search_leave_the_limits_exact(rows):
    sample = study(rows)
    ratio = OddsRatios(sample, [1], 0.95, stratified=False, clustered=False).best(1).ratio
    likelihood = generalised(logistic, penalised=True)(sample, sample.columns([1]))
    best = maximise(likelihood, likelihood.start())
    assert np.log(ratio.value) == near(best.coefficients[0], 1e-7)
    for limit in (ratio.low, ratio.high):
        held = maximise(likelihood, np.r_[np.log(limit), best.coefficients[1:]], held=0)
        assert 2 * (best.evaluation.value - held.evaluation.value) == near(stats.chi2.ppf(0.95, 1), 1e-6)


def test_a_rough_fit_is_enough_for_a_p_value_below_the_least_float():
    sample = study(2000, log_ratio=-2)
    many = sample._replace(cases=100 * sample.cases, people=100 * sample.people)
    likelihood = generalised(logistic)(many, many.columns([1]))
    best, none = maximise(likelihood, np.zeros(3)), maximise(likelihood, np.zeros(3), held=0)
    exact = stats.chi2.sf(2 * (best.evaluation.value - none.evaluation.value), 1)
    assert Fit(likelihood).profile(0, 0.95).p_value == exact == 0


def test_tables_that_are_solved_together_get_their_own_ratios():
    def odds_ratios(cases, people):
        sample = Sample(np.array(cases, float), np.array(people, float), np.arange(3), *np.zeros((3, 3), dtype=int))
        return OddsRatios(sample, [1, 2], 0.95, stratified=False, clustered=False)

    counts = [([40, 10, 0], [90, 60, 9]), ([0, 0, 3], [5, 5, 4]), ([9000, 4000, 7], [20_000, 30_000, 7])]
    together = [odds_ratios(*each) for each in counts]
    OddsRatios.solve_together(together)
    for solved, each in zip(together, counts, strict=True):
        for arm in (1, 2):
            np.testing.assert_allclose(solved.best(arm).ratio, odds_ratios(*each).best(arm).ratio, 1e-8, 1e-12)


def test_rows_repeat_only_where_all_their_keys_do():
    assert share_repeated([np.array([0, 1, 0, 1]), np.array([1, 0, 0, 1])]) == 0
    assert share_repeated([np.array([0, 1, 0, 1]), np.array([1, 0, 1, 1])]) == 0.25


@pytest.mark.parametrize("family", [logistic, cloglog])
@pytest.mark.parametrize("penalised", [False, True])
def test_blocks_that_hold_only_their_own_strata_give_the_whole_likelihood(family, penalised, monkeypatch):
    sample, rng = study(600), np.random.default_rng(6)
    stratum = np.sort(rng.integers(0, 12, 600))
    columns = np.vstack([sample.columns([1]), stratum == np.arange(1, 12)[:, None]])
    coefficients, band = rng.normal(0, 0.3, len(columns) + 1), np.digitize(columns[1], [-1, 0, 1])

    def answers():
        likelihood = Generalised(family, columns, cases=sample.cases, people=sample.people, penalised=penalised)
        test = likelihood.test_of_bands(coefficients)(band)
        return [*likelihood.at(coefficients), likelihood.row_scores(coefficients), test]

    whole = answers()
    monkeypatch.setattr("vaxfield.estimation.regression.generalised._BLOCK_CELLS", 0)
    monkeypatch.setattr("vaxfield.estimation.regression.generalised._LEAST_BLOCK_ROWS", 70)
    for in_blocks, in_one in zip(answers(), whole, strict=True):
        np.testing.assert_allclose(in_blocks, in_one, rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("rows", [25, 40, 80])
def test_a_small_study_has_exact_limits_even_where_it_is_separated(rows):
    sample = study(rows)
    likelihood = conditional(sample, sample.columns([1]))
    fit, best = Fit(likelihood), maximise(likelihood, likelihood.start())
    ratio = fit.profile(0, 0.95)
    z = boundary_quantile(0.95) if ratio.value == 0 else stats.norm.ppf(0.975)
    for limit in filter(None, (ratio.low, ratio.high)):
        held = maximise(likelihood, np.r_[np.log(limit), best.coefficients[1:]], held=0)
        assert 2 * (best.evaluation.value - held.evaluation.value) == near(z**2, 1e-6)


def test_a_search_ends_where_the_derivatives_are_lost():
    class Lost:
        def at(self, coefficients):
            return Evaluation(-1.0 if coefficients[0] == 0 else np.nan, np.array([np.nan]), np.eye(1), np.eye(1))

    assert maximise(Lost(), np.zeros(1)).coefficients.tolist() == [0]


@pytest.mark.parametrize(("differs_from", "kept"), [(0, True), (25_000, True), (30_000, False)])
def test_a_term_that_only_late_rows_tell_apart_is_kept(differs_from, kept):
    sample, rows = study(30_000), np.arange(30_000)
    measure = sample.covariates[0].basis[0]
    twin = line("twin", rows, measure + (rows >= differs_from) * (rows % 2))
    sample = sample._replace(covariates=[*sample.covariates, twin])
    with nullcontext() if kept else pytest.raises(InputError):
        estimable, notes = with_estimable_terms("file", sample, ["vaccinated"], conditional=False)
        assert ([each.name for each in estimable.covariates], notes) == (["x", "twin"], [])
