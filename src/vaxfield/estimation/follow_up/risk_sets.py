"""Who is at risk on each day with a case, without splitting or sorting the rows.

A risk set is a stratum on such a day. People enter and leave an arm at risk sets, so any sum over those at risk is a
cumulative sum of what enters and leaves. People with like covariates form one pattern, and enter and leave as one.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from vaxfield.arrays import Floats, Ints
from vaxfield.estimation.follow_up.register import Register, Spell
from vaxfield.estimation.regression.covariates import columns_of

_MOST_PATTERNS = 200_000
_MOST_TABULATED = 8_000_000  # cells of a dense array, past which a search or a sparse one is quicker


class RiskSets:
    """`days` and `strata` say which each is. The `case_` arrays have an entry for each row with cases."""

    def __init__(self, register: Register, arms: int) -> None:
        sample = register.sample
        self.register, self.arms, self._span = register, arms, int(register.last.max(initial=0)) + 2
        self._offset = sample.stratum * self._span
        self.case_row = np.flatnonzero(sample.cases)
        self._keys, self.case_set = np.unique((self._offset + register.last)[self.case_row], return_inverse=True)
        self.strata, self.days = np.divmod(self._keys, self._span)
        self.case_arm, self.case_weight = register.take(sample.cases > 0).last_arm(), sample.cases[self.case_row]
        self.pattern, self.pattern_columns = _patterns(register)
        self._changes = self._entering_and_leaving()

    def at_risk(self, of_patterns: Floats) -> Floats:
        """From values by (quantity, pattern), their sums over the people at risk, by (quantity, arm, risk set)."""
        changes = (self._changes @ of_patterns.T).T.reshape(len(of_patterns), self.arms, -1)
        return np.asarray(changes.cumsum(axis=2)[:, :, :-1])

    def over_time_at_risk(self, of_sets: Floats) -> Floats:
        """From values by (arm, risk set), each pattern's sum of them over its people's days at risk."""
        return np.asarray(-(self._changes.T @ running_sums(of_sets).ravel()))

    def spells(self) -> Iterator[Spell]:
        """The register's, with the places of risk sets for days."""
        first = None
        for spell in self.register.spells():
            after = self._place(spell.after)
            yield Spell(spell.arm, self._place(spell.first) if first is None else first, after)
            first = after

    def _place(self, day: Ints) -> Ints:
        """The first risk set that is not before each row's day."""
        keys = self._offset + day
        return np.searchsorted(self._keys, keys) if self._places is None else self._places[keys]

    @cached_property
    def _places(self) -> Ints | None:
        size = int(self._offset.max(initial=0)) + self._span
        return np.searchsorted(self._keys, np.arange(size)) if size <= _MOST_TABULATED else None

    def _entering_and_leaving(self) -> sparse.csr_array:
        """By (arm and risk set, pattern)."""
        people, sets = self.register.sample.people, self._keys.size + 1
        shape = self.arms * sets, self.pattern_columns.shape[1]
        if math.prod(shape) <= min(_MOST_TABULATED, 10 * people.size + 100_000):
            table = np.zeros(math.prod(shape))
            for spell in self.spells():
                base = spell.arm * sets * shape[1] + self.pattern
                table += np.bincount(base + spell.first * shape[1], people, table.size)
                table -= np.bincount(base + spell.after * shape[1], people, table.size)
            return sparse.csr_array(table.reshape(shape))
        changes = sparse.csr_array(shape)
        for spell in self.spells():
            rows = np.flatnonzero(spell.first < spell.after)
            base = np.broadcast_to(spell.arm, people.size)[rows] * sets
            places = np.concatenate([base + spell.first[rows], base + spell.after[rows]])
            amounts = np.concatenate([people[rows], -people[rows]])
            changes += sparse.csr_array((amounts, (places, np.tile(self.pattern[rows], 2))), shape)
        return changes


def running_sums(of_sets: Floats) -> Floats:
    """Along the last axis, the sum of all before each place, and then of all."""
    return np.pad(of_sets.cumsum(axis=-1), [(0, 0)] * (of_sets.ndim - 1) + [(1, 0)])


def _patterns(register: Register) -> tuple[Ints, Floats]:
    """Each row's pattern, and the covariates' columns by pattern. With too many, each row is its own."""
    covariates, rows = register.sample.covariates, register.last.size
    sizes = [each.basis.shape[1] for each in covariates]
    if not covariates:
        return np.zeros(rows, dtype=np.int64), np.zeros((0, 1))
    if math.prod(sizes) > min(_MOST_PATTERNS, rows):
        return np.arange(rows), columns_of(covariates, rows)
    codes = np.unravel_index(np.arange(math.prod(sizes)), sizes)
    every = [each._replace(codes=own) for each, own in zip(covariates, codes, strict=True)]
    pattern = np.asarray(np.ravel_multi_index([each.codes for each in covariates], sizes))
    return pattern, columns_of(every, math.prod(sizes))
