import math

import pytest

from vaxfield.findings.estimates import estimate
from vaxfield.findings.formats import percent, with_interval


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.6547, "65.5%"),
        (1, "100.0%"),
        (0.9996, "99.96%"),
        (0.999996, "99.9996%"),
        (1 - 1e-12, ">99.9999%"),
        (-0.0002, "-0.02%"),
        (-1e-17, "0.0%"),
        (-41.5757, "-4,157.6%"),
    ],
)
def test_percentages_never_round_to_all_or_none(value, text):
    assert percent(value) == text


def test_unbounded_limits_are_put_in_words():
    assert with_interval(estimate("ve", (-math.inf, -math.inf, 0.3), "")) == "unbounded (up to 30.0%)"
    assert with_interval(estimate("ve", math.nan, "")) == "no estimate"
