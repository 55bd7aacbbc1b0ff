import numpy as np
from helpers import near
from scipy import stats

from vaxfield.estimation.households.confounding import association, confounding


def test_two_classes_against_statsmodels():
    from statsmodels.stats.contingency_tables import StratifiedTable

    trait, vaccinated, case = np.random.default_rng(1).integers(0, 2, (3, 200))
    group = np.zeros(200, int)
    tables = StratifiedTable.from_data(0, 1, 2, np.column_stack([1 - vaccinated, 1 - case, trait]))
    assert association(vaccinated, case == 1, strata=trait) == near(tables.test_null_odds().pvalue, 1e-9)
    check = confounding(trait, vaccinated=vaccinated == 1, case=case == 1, household=np.arange(200) // 4, group=group)
    assert check.ve_within == near(1 - tables.riskratio_pooled, 1e-9)


def test_one_stratum_gives_pearsons_statistic_less_one_person():
    random = np.random.default_rng(2)
    classes, event = random.integers(0, 4, 100), random.random(100) < 0.4
    pearson = stats.chi2_contingency(stats.contingency.crosstab(classes, event).count).statistic
    assert association(classes, event, strata=np.zeros(100, int)) == near(stats.chi2.sf(0.99 * pearson, 3), 1e-9)
