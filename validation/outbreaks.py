"""Outbreaks in which one assumption can be broken, simulated person by person and apart from vaxfield's engines."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from vaxfield.arrays import Bools, Floats, Ints

TOWN, VILLAGES, INDEX_CASES, R0 = 2000, 20, 10, 3.0
HOUSEHOLDS, SAR = 300, 0.35
COVERAGE = 0.5


@dataclass(frozen=True)
class Truth:
    """What really holds."""

    ve: float
    action: str
    cv: float
    exposure_of_vaccinated: float = 1.0
    status_correlation: float = 0.0  # within villages or households
    children_differ: bool = False
    generations: float = math.inf


class People(NamedTuple):
    """`unit` is a village or a household, and `contact` a relative rate of contact."""

    unit: Ints
    child: Bools
    vaccinated: Bools
    contact: Floats
    index: Bools


def people_of(rng: np.random.Generator, truth: Truth, unit: Ints, index: Bools) -> People:
    """Half are children. Where they differ, they have three times the adults' contacts and coverage."""
    child = rng.random(unit.size) < 0.5
    relative = np.where(child, 1.5, 0.5) if truth.children_differ else np.ones(unit.size)
    coverage = COVERAGE * relative
    if truth.status_correlation:
        weight = 1 / truth.status_correlation - 1
        coverage = rng.beta(COVERAGE * weight, (1 - COVERAGE) * weight, unit.max() + 1)[unit]
    return People(unit, child, rng.random(unit.size) < coverage, relative / np.sqrt(np.mean(relative**2)), index)


def generation_infected(rng: np.random.Generator, truth: Truth, people: People, within: float, across: float) -> Floats:
    """Infinite for those who escape. `within` and `across` are a case's mean exposure of one other person."""
    size = people.unit.size
    left = 1 - truth.ve if truth.action == "leaky" else rng.random(size) >= truth.ve
    susceptibility = people.contact * np.where(people.vaccinated, left * truth.exposure_of_vaccinated, 1)
    infectivity = people.contact * (rng.gamma(truth.cv**-2, truth.cv**2, size) if truth.cv else 1)
    resistance, generation = rng.exponential(size=size), np.where(people.index, 0.0, np.inf)
    for step in range(1, size):
        spread = np.bincount(people.unit, infectivity * (generation < step))
        exposure = within * spread[people.unit] + across * spread.sum()
        new = np.isinf(generation) & (susceptibility * exposure > resistance)
        if not new.any():
            break
        generation[new] = step
    return generation


def line_list(people: People, generation: Floats, truth: Truth, unit: str) -> pl.DataFrame:
    """As a user would have it."""
    return pl.DataFrame(
        {
            unit: people.unit,
            "age": np.where(people.child, "child", "adult"),
            "vaccinated": people.vaccinated,
            "case": np.isfinite(generation) & (generation <= truth.generations),
            "index": people.index,
        }
    )


def town(rng: np.random.Generator, truth: Truth, *, vaccinating: bool = True) -> pl.DataFrame:
    """An outbreak that takes off, with half of all contacts inside the village."""
    place = np.arange(TOWN)
    while True:
        people = people_of(rng, truth, place % VILLAGES, place < INDEX_CASES)
        people = people._replace(vaccinated=people.vaccinated & vaccinating)
        generation = generation_infected(rng, truth, people, R0 / 2 / (TOWN / VILLAGES), R0 / 2 / TOWN)
        if np.isfinite(generation).mean() >= 0.1:
            return line_list(people, generation, truth, "village")


def households(rng: np.random.Generator, truth: Truth) -> pl.DataFrame:
    """Households of 2 to 5, each found through one index case."""
    unit = np.arange(HOUSEHOLDS).repeat(rng.integers(2, 6, HOUSEHOLDS))
    people = people_of(rng, truth, unit, np.diff(unit, prepend=-1) > 0)
    return line_list(people, generation_infected(rng, truth, people, -math.log1p(-SAR), 0), truth, "household")
