import numpy as np
import pytest
from helpers import codes, lead

from vaxfield import households


def families(*, coverage, risk):
    """An index case, two children and two adults, with a useless vaccine. Each pair of chances is in that order."""
    random, member = np.random.default_rng(3), np.tile(np.arange(5), 400)
    child = np.isin(member, (1, 2))
    return {
        "household": np.arange(400).repeat(5),
        "age": np.where(child, random.integers(0, 15, member.size), random.integers(20, 70, member.size)),
        "vaccinated": (random.random(member.size) < np.where(child, *coverage)).astype(int),
        "case": ((member == 0) | (random.random(member.size) < np.where(child, *risk))).astype(int),
        "index": (member == 0).astype(int),
    }


@pytest.mark.parametrize("labels", [False, True])
def test_age_that_goes_with_status_and_risk_is_carried_by_the_lead(labels):
    data = families(coverage=(0.2, 0.8), risk=(0.5, 0.2))
    if labels:
        data["age"] = np.where(data["age"] < 15, "child", "adult")
    result = households(data, method="secondary-attack")
    assert result["ve_sar"].low > 0.2
    assert "members_differ" in codes(result)
    assert "differ from their housemates" in lead(result)


@pytest.mark.parametrize(("coverage", "risk"), [((0.2, 0.8), (0.3, 0.3)), ((0.5, 0.5), (0.5, 0.2))])
def test_age_that_goes_with_only_one_of_them_is_not_noted(coverage, risk):
    assert "members_differ" not in codes(households(families(coverage=coverage, risk=risk), method="secondary-attack"))
