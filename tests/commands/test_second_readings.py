"""Another reading leaves out the groups' own fits, and still gives what following its advice would."""

from importlib import import_module

import numpy as np
import polars as pl
import pytest

import vaxfield
from vaxfield.findings.notes import WhatIf
from vaxfield.protocol.declaring import keywords_of
from vaxfield.protocol.protocol import Protocol


def simulated_people():
    random, person = np.random.default_rng(7), np.arange(480)
    product = random.choice(["unvaccinated", "1 dose", "2 doses"], person.size)
    index = person % 4 == 0
    case = index | (random.random(person.size) < np.where(product == "unvaccinated", 0.4, 0.2))
    columns = {
        "household": person // 4,
        "area": np.array(["north", "south", "east"])[person // 4 % 3],
        "sex": random.choice(["f", "m"], person.size),
        "vaccinated": product,
        "any": (product != "unvaccinated").astype(int),
        "first": index.astype(int),
        "case": case.astype(int),
        "time": random.integers(10, 90, person.size),
    }
    return pl.DataFrame(columns)


def simulated_season():
    area, week = np.divmod(np.arange(30), 10)
    cases = np.random.default_rng(7).poisson(20, 30)
    return pl.DataFrame({"area": area, "week": week + 1, "cases": cases, "coverage": week / 20})


CALLS = {
    "cohort": (simulated_people, {"unvaccinated": "unvaccinated", "adjust": "sex"}),
    "case_control": (simulated_people, {"unvaccinated": "unvaccinated", "adjust": "sex"}),
    "follow_up": (simulated_people, {"unvaccinated": "unvaccinated", "adjust": "sex", "time": "time"}),
    "households": (simulated_people, {"index": "first", "vaccinated": "any"}),
    "averted": (simulated_season, {"coverage": "coverage", "ve": 0.5, "ve_low": 0.4, "ve_high": 0.6}),
}


@pytest.mark.slow
@pytest.mark.parametrize("command", CALLS)
def test_the_overall_estimates_are_those_of_a_first_reading(command):
    simulated, given = CALLS[command]
    function = getattr(vaxfield, command)
    design = import_module(f"vaxfield.analyses.{command}.analysis").DESIGN
    defaults = {name: each.parameter.default for name, each in keywords_of(function).items() if not each.positional}
    protocol = design.settled(Protocol(design.name, defaults | given | {"by": "area"}))
    table = design.open(simulated(), protocol)

    first = design.fit(design.study_data(table, protocol), protocol)
    second = design.fit(design.study_data(table, protocol, WhatIf(None)), protocol)

    def numbers(findings, *, of_groups):
        chosen = [each for each in findings.estimates if (each.group is not None) == of_groups]
        return {(e.name, e.group, e.arm): (e.value, e.low, e.high) for e in chosen if e.value is not None}

    overall = numbers(first, of_groups=False)
    assert overall
    assert numbers(second, of_groups=False) == {key: pytest.approx(each, 1e-10) for key, each in overall.items()}
    assert len(numbers(second, of_groups=True)) < len(numbers(first, of_groups=True))
