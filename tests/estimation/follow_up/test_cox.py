"""Cox's model from cumulative sums, against statsmodels on rows that are split."""

import numpy as np
import pytest
from helpers import near
from scipy import stats
from statsmodels.duration.hazard_regression import PHReg

from validation import follow_up as validation
from vaxfield.estimation.follow_up import cox, risk_sets
from vaxfield.estimation.follow_up.cox import CoxModel, waning
from vaxfield.estimation.follow_up.estimators import People
from vaxfield.estimation.follow_up.risk_sets import NEVER, Change, Register
from vaxfield.estimation.regression.model import curve_basis
from vaxfield.estimation.regression.sample import Sample, categories, line

PEOPLE, LAG, EARLY, ARMS = 300, 2, 3, 4


@pytest.fixture(scope="module")
def register():
    """Simulated, with late entry, two doses, two strata and many ties."""
    rng = np.random.default_rng(1)
    first, age, sex = rng.integers(0, 5, PEOPLE), rng.integers(0, 9, PEOPLE), rng.integers(0, 2, PEOPLE)
    dose = np.where(rng.random(PEOPLE) < 0.7, rng.integers(-6, 14, PEOPLE), NEVER)
    second = np.where(rng.random(PEOPLE) < 0.7, dose + 4, NEVER)
    last, cases = first + rng.integers(0, 22, PEOPLE), (rng.random(PEOPLE) < 0.3 + 0.04 * age).astype(float)
    covariates = [line("age", age, np.arange(9.0)), categories("sex", sex, "fm")]
    none, stratum = np.zeros(PEOPLE, dtype=int), np.arange(PEOPLE) % 2
    sample = Sample(cases, np.ones(PEOPLE), none, stratum, stratum, np.arange(PEOPLE) // 4, covariates)
    return Register(sample, first, last, [Change(dose, EARLY), Change(dose + LAG, 1), Change(second + LAG, 2)])


def split(register, status):
    """A row for each person and day outside the lag. `status` gives its columns from the arm, person and day."""
    person = np.arange(PEOPLE).repeat(register.last - register.first + 1)
    day = np.concatenate([np.arange(a, b + 1) for a, b in zip(register.first, register.last, strict=True)])
    arm = np.zeros(day.size, dtype=int)
    for change in register.changes:
        arm[day >= change.day[person]] = change.arm
    person, day, arm = (each[arm != EARLY] for each in (person, day, arm))
    columns = np.vstack([*status(arm, person, day), register.sample.columns([])[:, person]]).T
    is_case = register.sample.cases[person] * (day == register.last[person])
    return PHReg(day + 1, columns, is_case, entry=day + 0.5, strata=register.sample.stratum[person], ties="efron")


def model_of(register, terms=([1], [2]), clustered=False):
    return CoxModel(risk_sets.RiskSets(register, ARMS), terms, clustered=clustered)


@pytest.mark.parametrize("sparse", [False, True])
def test_coefficients_and_errors_are_those_of_split_rows(register, monkeypatch, sparse):
    if sparse:
        monkeypatch.setattr(risk_sets, "_MOST_PATTERNS", 0)
        monkeypatch.setattr(risk_sets, "_MOST_TABULATED", 0)
    theirs, ours = split(register, lambda arm, *_: [arm == 1, arm == 2]).fit(), model_of(register).fit
    assert ours.coefficients == near(theirs.params, 1e-6)
    assert ours.covariance == near(theirs.cov_params(), 1e-6)


def test_the_curve_and_its_test_are_those_of_split_rows(register):
    ours = waning(register, [1], [2], arms=ARMS, lag=LAG, level=0.95, clustered=False)

    def status(arm, person, day):
        since = np.where(arm == 2, day - register.changes[-1].day[person] + LAG, 0).astype(float)
        return [arm == 1, arm == 2, *(curve_basis(ours.knots, since) * (arm == 2))]

    model, own = split(register, status), slice(1, 1 + ours.knots.size)
    theirs, basis = model.fit(), np.vstack([np.ones(ours.days.size), curve_basis(ours.knots, ours.days)])
    se = np.sqrt(np.diag(basis.T @ theirs.cov_params()[own, own] @ basis))
    assert np.log(ours.ratio.high) == near(theirs.params[own] @ basis + stats.norm.ppf(0.975) * se)
    constant = np.insert(model_of(register).fit.coefficients, 2, np.zeros(ours.knots.size - 1))
    score = model.score(constant)
    assert ours.test.statistic == near(score @ np.linalg.solve(-model.hessian(constant), score))


def test_the_test_that_groups_agree_is_the_score_test_of_split_rows(register):
    model = split(register, lambda arm, person, _: [(arm > 0) & (person % 2 == 1), arm > 0])
    ours = model_of(register, [[1, 2]])
    null = np.r_[0, ours.fit.coefficients]
    assert ours.groups_agree().statistic == near(
        model.score(null) @ np.linalg.solve(-model.hessian(null), model.score(null))
    )


def test_the_tests_of_a_constant_ratio_are_the_score_tests_of_split_rows(register):
    sets, fitted = risk_sets.RiskSets(register, ARMS), model_of(register).fit.coefficients
    is_case, begins = register.sample.cases > 0, register.changes[-1].day
    case_days = register.last[is_case]
    rank = np.array([np.mean(case_days < day) + np.mean(case_days == day) / 2 for day in range(30)])
    middle = np.quantile((register.last - begins)[is_case & (register.last_arm() == 2)], 0.5, method="inverted_cdf")

    def score_and_statistic(status, null):
        model = split(register, status)
        score = model.score(np.r_[0, null])
        return score[0], near(score @ np.linalg.solve(-model.hessian(np.r_[0, null]), score))

    trends = {
        cox.trend_over_days: lambda arm, _, day: [(arm == 2) * rank[day], arm == 1, arm == 2],
        cox.trend_since_dose: lambda arm, person, day: [day - begins[person] > middle, arm == 1, arm == 2],
    }
    for trend, status in trends.items():
        ours, (score, statistic) = trend(sets, [[1], [2]], fitted), score_and_statistic(status, fitted)
        assert (ours.test.statistic, ours.rises) == (statistic, score > 0)
    shared = model_of(register, [[1, 2]]).fit.coefficients
    _, statistic = score_and_statistic(lambda arm, *_: [arm == 2, arm > 0], shared)
    assert cox.same_in_arms(sets, [[1, 2]], shared).statistic == statistic


def test_a_row_of_two_people_counts_as_two_rows(register):
    doubled = register._replace(
        sample=register.sample._replace(cases=2 * register.sample.cases, people=np.full(PEOPLE, 2.0))
    )
    rows = np.arange(PEOPLE).repeat(2)
    changes = [Change(day[rows], arm) for day, arm in register.changes]
    repeated = Register(register.sample.take(rows), register.first[rows], register.last[rows], changes)
    assert model_of(doubled).profile(1, 0.95) == near(model_of(repeated).profile(1, 0.95), 1e-8)


def test_the_sandwich_is_near_the_jackknife(register):
    model = model_of(register, clustered=True)
    without = [model_of(register.take(register.sample.cluster != each)).fit.coefficients for each in range(75)]
    jackknife = np.sqrt(74 / 75 * ((np.array(without) - model.fit.coefficients) ** 2).sum(axis=0))
    assert np.sqrt(np.diag(model.clustered.covariance)) == pytest.approx(jackknife, rel=0.08)
    anywhere = model.fit.coefficients + 0.3
    assert model.fit.likelihood.row_scores(anywhere).sum(axis=1) == near(model.fit.likelihood.at(anywhere).score, 1e-9)


@pytest.mark.parametrize("sparse", [False, True])
def test_the_jackknife_is_that_of_fits_to_the_other_rows(register, monkeypatch, sparse):
    if sparse:
        monkeypatch.setattr(risk_sets, "_MOST_TABULATED", 0)
    register = register._replace(sample=register.sample._replace(cluster=np.arange(PEOPLE) // 60))
    model = model_of(register, clustered=True)
    without = [model_of(register.take(register.sample.cluster != each)).fit.coefficients for each in range(5)]
    shifts = np.array(without) - model.fit.coefficients
    assert model.clustered.covariance == near(4 / 5 * shifts.T @ shifts, 1e-9)


def test_a_few_at_vast_risk_leave_the_likelihood_of_the_others_as_it_is(register):
    """They are ill or gone before the others enter, so the likelihood is the sum of the two parts'."""
    few = np.arange(PEOPLE) < 20
    sample = register.sample._replace(covariates=[*register.sample.covariates, categories("few", few * 1, "ny")])
    first, last = np.where(few, 0, register.first + 30), register.last + 30 * ~few
    both = register._replace(sample=sample, first=first, last=last)
    likelihoods = (
        cox.cox_likelihood(risk_sets.RiskSets(each, ARMS), [[1], [2]])
        for each in (both, both.take(few), both.take(~few))
    )
    vast, plain = np.array([-0.5, -1, 0.3, 0.2, 90]), np.array([-0.5, -1, 0.3, 0.2, 0])
    whole, *parts = (
        (*each.at(point)[:3], each.row_scores(point))
        for each, point in zip(likelihoods, (vast, plain, plain), strict=True)
    )
    for place in range(3):
        assert whole[place] == near(parts[0][place] + parts[1][place], 1e-9)
    assert whole[3] == near(np.hstack([parts[0][3], parts[1][3]]), 1e-9)


def test_a_fit_that_runs_out_of_floats_gives_no_ratio():
    """The cases come in order of age, and two are so close in age that the fit cannot part them."""
    ages, none = np.array([20, 30, 40, 41, 41.001, 60, 80]), np.zeros(7, dtype=int)
    last, dose = np.array([99, 99, 99, 80, 70, 60, 50]), np.where(np.arange(7) % 2, 0, NEVER)
    sample = Sample((last < 99) * 1.0, np.ones(7), none, none, none, none, [line("age", np.arange(7), ages)])
    people = People(Register(sample, none, last, [Change(dose, 1)]), 2, clustered=False)
    assert not CoxModel(people.risk_sets, [[1]], clustered=False).has_maximum
    assert np.isnan(people.ratios([[1]], 0.95)[0].ratio.value)


def test_an_arm_without_cases_has_one_limit(register):
    spared = register._replace(
        sample=register.sample._replace(cases=register.sample.cases * (register.last_arm() != 2))
    )
    one, two = People(spared, ARMS, clustered=False).ratios([[1], [2]], 0.95)
    assert two.ratio[:2] == (0, 0) and 0 < two.ratio.high < 0.2 < one.ratio.low


@pytest.mark.slow
def test_the_interval_holds_its_level_during_a_roll_out():
    row = validation.measure_constant(1000, 60, runs=200, seed=2).row(0, named=True)
    assert 0.905 <= row["coverage"] <= 0.99 and row["median"] == near(0.7, 0.04)


@pytest.mark.parametrize("strata", [1, 2])
def test_batches_and_the_crude_model_lose_nobody(register, monkeypatch, strata):
    def in_strata(number):
        return register._replace(sample=register.sample._replace(stratum=np.arange(PEOPLE) % number))

    monkeypatch.setattr("vaxfield.estimation.follow_up.risk_sets._BATCH_ROWS", 7)
    people, plain = People(in_strata(strata), ARMS, clustered=False), in_strata(1)
    plain = plain._replace(sample=plain.sample._replace(covariates=()))
    theirs = split(plain, lambda arm, *_: [arm == 1, arm == 2])
    assert [each.ratio.value for each in people.crude().ratios([[1], [2]], 0.95)] == near(
        np.exp(theirs.fit().params), 1e-6
    )
    cases, time = people.totals(3)
    assert time.sum(axis=0)[1:3] == near(theirs.exog.sum(axis=0))
    assert cases.sum(axis=0)[1:3] == near(theirs.status @ theirs.exog)
    assert not time[2].any()
    assert register.by_day(ARMS)[1].sum(axis=1) == near(time.sum(axis=0))


def test_a_further_arm_has_the_risk_sets_of_a_further_change(register):
    day = register.changes[-1].day + 3
    anew = risk_sets.RiskSets(register._replace(changes=[*register.changes, Change(day, ARMS)]), ARMS + 1)

    derived = risk_sets.RiskSets(register, ARMS).with_further_arm(day)

    assert derived.case_arm.tolist() == anew.case_arm.tolist()
    assert derived.people_by_arm() == near(anew.people_by_arm()) and anew.people_by_arm()[ARMS].any()
    ours, theirs = (cox.cox_likelihood(each, [[1], [2], [ARMS]]).at(np.linspace(-1, 1, 5)) for each in (derived, anew))
    assert ours.information == near(theirs.information)


@pytest.mark.parametrize(("seed", "size"), [*((seed, 12) for seed in range(12)), (0, 3000), (1, 3000)])
def test_a_fit_whose_cases_age_alone_separates_ends_soon_and_gives_no_ratio(seed, size, monkeypatch):
    """The oldest three fall ill in order of age, so any ratio for the vaccine fits as well as any other."""
    rng = np.random.default_rng(seed)
    ages, last = np.sort(rng.choice(np.arange(20.0, 80), 12, replace=False)), np.full(size, 100)
    ages = np.append(rng.uniform(18, 19, size - 12), ages)
    last[-3:], none = (70, 60, 50), np.zeros(size, dtype=int)
    covariates = [line("age", np.arange(size), ages), categories("sex", rng.permutation(size) % 2, "fm")]
    sample = Sample((last < 100) * 1.0, np.ones(size), none, none, none, none, covariates)
    register = Register(sample, none, last, [Change(np.where(rng.random(size) < 0.5, 20, NEVER), 1)])
    points, at = [], cox.Cox.at
    monkeypatch.setattr(cox.Cox, "at", lambda self, point: points.append(point) or at(self, point))
    ratio = CoxModel(risk_sets.RiskSets(register, 2), [[1]], clustered=False).fit.profile(0, 0.95)
    assert np.isnan(ratio.value) and len(points) < 300


def test_sums_in_slices_take_values_too_small_to_slice():
    values = np.array([1.0, 3e-200, 5e-324])
    assert risk_sets._in_slices(lambda each: each, values, span=1e150).tolist() == values.tolist()
