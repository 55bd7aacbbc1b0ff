"""Exact final-size distributions of small populations, derived apart from the package."""

import math
from collections import defaultdict
from itertools import product

import numpy as np
from scipy import stats


def laplace(x, cv):
    return (1 + cv**2 * x) ** (-1 / cv**2) if cv else math.exp(-x)


def ball(susceptible, infected, dose, cv, outside=None):
    """Ball's (1986) triangular equations. dose[i][j] is the mean hazard from a case of type j on a person of type i."""
    susceptible, dose, chances = np.array(susceptible), np.array(dose), {}
    for top in product(*(range(n + 1) for n in susceptible)):
        escape = np.array([laplace(x, cv) for x in (susceptible - top) @ dose])
        community = 1 if outside is None else math.exp(-(susceptible - top) @ outside)

        def weight(k, top=top, escape=escape, community=community):
            ways = math.prod(math.comb(n - a, b - a) for n, a, b in zip(susceptible, k, top, strict=True))
            return ways / (np.prod(escape ** (np.array(k) + infected)) * community)

        known = sum(p * weight(k) for k, p in chances.items() if all(np.less_equal(k, top)))
        chances[top] = (math.prod(map(math.comb, susceptible, top)) - known) / weight(top)
    return chances


def with_vaccine(unvaccinated, vaccinated, vaccine, pair_dose, cv):
    """(unvaccinated cases, vaccinated cases) after one unvaccinated case, over the responses that may be drawn."""
    shares, a, b = np.array([(0, 1, 1), *vaccine.responses]).T
    chances = defaultdict(float)
    for drawn in product(range(vaccinated + 1), repeat=len(shares) - 1):
        if sum(drawn) == vaccinated:
            weight = stats.multinomial.pmf(drawn, vaccinated, shares[1:])
            for cases, p in ball([unvaccinated, *drawn], np.eye(len(a))[0], pair_dose * np.outer(a, b), cv).items():
                chances[cases[0], sum(cases[1:])] += weight * p
    return chances


def fit(outcomes, chances):
    """The p-value of rows of outcomes against their exact distribution."""
    values, counts = np.unique(np.array(outcomes), axis=0, return_counts=True)
    seen = dict(zip(map(tuple, values.tolist()), counts, strict=True))
    assert all(chances.get(outcome, 0) > 1e-12 for outcome in seen)
    expected = np.array(list(chances.values())) * counts.sum()
    observed = np.array([seen.get(outcome, 0) for outcome in chances])
    rare = expected < 5
    if expected[rare].sum() > 1e-6:
        expected, observed = (np.append(x[~rare], x[rare].sum()) for x in (expected, observed))
        rare = np.zeros(expected.size, bool)
    return stats.chisquare(observed[~rare], expected[~rare]).pvalue
