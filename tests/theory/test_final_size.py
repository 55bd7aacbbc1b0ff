import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from helpers import near
from hypothesis import given
from hypothesis import strategies as st
from scenarios import MIXED, built, one_group, random_groups, three_groups

from vaxfield import Vaccine
from vaxfield.theory.final_size import final_size
from vaxfield.theory.thresholds import critical_coverage, outbreak_probability
from vaxfield.theory.time_course import time_course


@pytest.mark.parametrize("r0", [0.5, 1, 1.0001, 1.01, 2, 50])
@pytest.mark.parametrize(("size", "infected"), [(10, 0), (10, 1), (10**10, 0), (10**10, 1)])
def test_the_solver_against_bisection_in_60_digits(r0, size, infected):
    with localcontext(prec=60):
        low, high = Decimal("1e-25"), Decimal(1)
        for _ in range(150):
            middle = (low + high) / 2
            above = 1 - (-Decimal(r0) * (infected + (size - infected) * middle) / size).exp() > middle
            low, high = (middle, high) if above else (low, middle)
    attack_rate = final_size(built(one_group(r0, size, infected=infected))).attack_rate[0, 0]
    assert attack_rate == pytest.approx(float(low), rel=1e-9, abs=1e-24)


@pytest.mark.parametrize("r0", [0.7, 1.6, 4, 50])
@pytest.mark.parametrize("scale", [1, 10**7])
def test_the_integrator_ends_at_the_final_size(r0, scale):
    content = three_groups(scale, vaccine=MIXED, disease={"r0": r0})
    content["groups"][1] |= {"infected": 2, "infectious_mean": 3, "susceptibility": 0.5, "infectivity": 2}
    groups = built(content)
    course, size = time_course(groups), final_size(groups)
    np.testing.assert_allclose(course.recovered[-1], size.cases, rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose((course.susceptible + course.infectious + course.recovered)[100], size.people, rtol=1e-9)


def test_the_peak_is_kermack_and_mckendricks():
    course = time_course(built(one_group(3, 10**6)), points=4000)
    assert course.infectious.sum(axis=(1, 2)).max() / 10**6 == near(1 - (1 + math.log(3)) / 3, 1e-5)


@given(random_groups(), st.floats(0, 1), st.floats(0, 1))
def test_more_coverage_never_means_more_cases(groups, first, second):
    less, more = (final_size(groups.with_coverage(x)).cases.sum(axis=0) for x in sorted([first, second]))
    assert (more <= less * (1 + 1e-9) + 1e-9).all()


@given(random_groups())
def test_critical_coverage_gives_r_of_1(groups):
    coverage = critical_coverage(groups)
    if 0 < coverage <= 1:
        assert groups.with_coverage(coverage).reproduction_number() == near(1, 1e-9)
    else:
        assert (groups.with_coverage(min(coverage, 1)).reproduction_number() > 1) == (coverage == math.inf)


def test_outbreak_probability_in_closed_form():
    assert outbreak_probability(built(one_group(2.5))) == near(0.6, 1e-12)
    assert outbreak_probability(built(one_group(2.5, infected=3))) == near(1 - 0.4**3, 1e-12)
    assert outbreak_probability(built(one_group(4, vaccine=Vaccine.leaky(0.5), coverage=0.5))) == near(2 / 3, 1e-12)
    assert outbreak_probability(built(one_group(0.99))) == 0
    fixed = built(one_group(2.5, cv=0))
    assert outbreak_probability(fixed) == near(final_size(fixed).attack_rate[0, 0], 1e-12)
