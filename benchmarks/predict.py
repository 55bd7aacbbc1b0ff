"""A 101 x 101 grid of coverage and efficacy, beside a loop of SciPy's root finder."""

import math

import numpy as np
from scipy.optimize import brentq

from benchmarks.measure import best_times, report
from vaxfield import Scenario
from vaxfield.model.scenario import population_of
from vaxfield.theory.final_size import expected_cases

R0, PEOPLE, INFECTED = 8.0, 1_003_998, 7921
COVERAGE, EFFICACY = (x.ravel() for x in np.meshgrid(*[np.linspace(0, 1, 101)] * 2))


def one(coverage: float, efficacy: float) -> float:
    def cases(exposure: float) -> float:
        return (INFECTED - PEOPLE) * (
            (1 - coverage) * math.expm1(-exposure) + coverage * math.expm1((efficacy - 1) * exposure)
        )

    return cases(brentq(lambda x: R0 * (INFECTED + cases(x)) / PEOPLE - x, 0, R0 + 1))


def loop() -> list[float]:
    return [one(*pair) for pair in zip(COVERAGE.tolist(), EFFICACY.tolist(), strict=True)]


if __name__ == "__main__":
    groups = population_of(Scenario(disease={"r0": R0}, groups=[{"size": PEOPLE, "infected": INFECTED}]))
    np.testing.assert_allclose(expected_cases(groups, "leaky", COVERAGE, EFFICACY), loop(), rtol=1e-9, atol=1e-6)
    ours, theirs = best_times(lambda: expected_cases(groups, "leaky", COVERAGE, EFFICACY), loop, repeats=15)
    report("brentq loop / grid", theirs / ours, f"{1e3 * theirs:.0f} ms, {1e3 * ours:.1f} ms", at_least=20)
