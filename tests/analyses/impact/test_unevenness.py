"""The notes on a population that did not mix evenly."""

import numpy as np
import pytest
from helpers import codes, lead

import vaxfield
from validation.outbreaks import Truth, town


@pytest.mark.parametrize(
    ("broken", "expected"),
    [
        ({}, set()),
        ({"status_correlation": 0.4}, {"clustered_vaccination"}),
        ({"children_differ": True}, {"uneven_risk"}),
    ],
)
def test_a_column_that_shows_uneven_mixing_reaches_the_lead(broken, expected):
    people = town(np.random.default_rng(1), Truth(ve=0.8, action="all-or-nothing", cv=1, **broken))
    result = vaxfield.impact(people, index="index")
    assert codes(result) & {"clustered_vaccination", "uneven_risk"} == expected
    assert ("can bias every figure" in lead(result)) == bool(expected)
