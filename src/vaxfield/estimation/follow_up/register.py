"""People who are followed through time, each passing from arm to arm on known days."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.estimation.regression.sample import Sample

NEVER = 2**30
"""The day of a change that does not come."""


class Change(NamedTuple):
    """From each row's `day` on, that day included, its people are in this arm."""

    day: Ints
    arm: Ints | int


class Spell(NamedTuple):
    """Each row's stay in an arm, from `first` up to but without `after`. It is empty where those are equal."""

    arm: Ints | int
    first: Ints
    after: Ints


class Register(NamedTuple):
    """`sample` has the rows' arms at entry, and their `cases` fell ill on the `last` day.

    The `first` and the `last` day are both at risk. Days count from 0, and `changes` come in order. Where days are only
    the ranks of times, `time` has each row's own.
    """

    sample: Sample
    first: Ints
    last: Ints
    changes: Sequence[Change] = ()
    time: Floats | None = None

    def take(self, chosen: Bools) -> "Register":
        """Some of the rows."""
        rows = np.flatnonzero(chosen)
        changes = [Change(day[rows], arm if isinstance(arm, int) else arm[rows]) for day, arm in self.changes]
        time = None if self.time is None else self.time[rows]
        return Register(self.sample.take(rows), self.first[rows], self.last[rows], changes, time)

    def spells(self) -> Iterator[Spell]:
        """In order. Together they cover each row's days once."""
        arm: Ints | int = self.sample.arm
        first, end = self.first, self.last + 1
        for change in self.changes:
            after = np.clip(change.day, first, end)
            yield Spell(arm, first, after)
            arm, first = change.arm, after
        yield Spell(arm, first, end)

    def last_arm(self) -> Ints:
        """Each row's arm on its last day."""
        arm = self.sample.arm
        for change in self.changes:
            arm = np.where(change.day <= self.last, change.arm, arm)
        return arm

    def totals(self, groups: int, arms: int) -> tuple[Floats, Floats]:
        """The cases and the person-time, by group and arm."""
        sample, size = self.sample, groups * arms
        base, time = sample.group * arms, np.zeros(size)
        for spell in self.spells():
            length = spell.after - spell.first if self.time is None else self.time
            time += np.bincount(base + spell.arm, sample.people * length, size)
        cases = np.bincount(base + self.last_arm(), sample.cases, size).astype(float)
        return cases.reshape(groups, arms), time.reshape(groups, arms)

    def by_day(self, arms: int) -> tuple[Floats, Floats]:
        """The cases and the people at risk, by arm and day."""
        sample, days = self.sample, int(self.last.max()) + 2
        entering = np.zeros(arms * days)
        for spell in self.spells():
            entering += np.bincount(spell.arm * days + spell.first, sample.people, entering.size)
            entering -= np.bincount(spell.arm * days + spell.after, sample.people, entering.size)
        cases = np.bincount(self.last_arm() * days + self.last, sample.cases, entering.size).astype(float)
        return cases.reshape(arms, days)[:, :-1], entering.reshape(arms, days).cumsum(axis=1)[:, :-1]
