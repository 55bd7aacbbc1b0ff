"""People who pass from arm to arm on known days, and who of them is at risk on each day with a case.

A risk set is a stratum on such a day. People enter and leave an arm at risk sets, so any sum over those at risk is a
cumulative sum of what enters and leaves. People with like covariates form one pattern, and enter and leave as one.
A stretch is an arm over consecutive risk sets between which nobody enters or leaves it, so one sum serves them all.
"""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.estimation.regression.sample import Covariate, Sample, columns_of

NEVER = 2**30
"""The day of a change that does not come."""
ALL_ROWS = slice(None)
_BATCH_ROWS = 2**15


class Change(NamedTuple):
    """From each row's `day` on, that day included, its people are in this arm."""

    day: Ints
    arm: Ints | int

    def take(self, rows: Bools | Ints | slice) -> "Change":
        return Change(self.day[rows], self.arm if isinstance(self.arm, int) else self.arm[rows])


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

    def take(self, chosen: Bools | Ints) -> "Register":
        rows = np.flatnonzero(chosen) if chosen.dtype == bool else np.asarray(chosen, dtype=np.int64)
        changes = [change.take(rows) for change in self.changes]
        time = None if self.time is None else self.time[rows]
        return Register(self.sample.take(rows), self.first[rows], self.last[rows], changes, time)

    def batches(self) -> list[slice]:
        """All the rows, few enough at a time that the work on them stays in the processor's cache."""
        return [slice(start, start + _BATCH_ROWS) for start in range(0, self.last.size, _BATCH_ROWS)]

    def spells(self, rows: Ints | slice = ALL_ROWS) -> Iterator[Spell]:
        """The stays in order. Together they cover each row's days once."""
        arm: Ints | int = self.sample.arm[rows]
        first, end = self.first[rows], self.last[rows] + 1
        for change in self.changes:
            after = np.minimum(np.maximum(change.day[rows], first), end)
            yield Spell(arm, first, after)
            arm, first = change.arm if isinstance(change.arm, int) else change.arm[rows], after
        yield Spell(arm, first, end)

    def last_arm(self) -> Ints:
        arm = self.sample.arm
        for change in self.changes:
            arm = np.where(change.day <= self.last, change.arm, arm)
        return arm

    def totals(self, groups: int, arms: int) -> tuple[Floats, Floats]:
        sample, size = self.sample, groups * arms
        time = np.zeros(size)
        for rows in self.batches():
            base = sample.group[rows] * arms
            for spell in self.spells(rows):
                length = spell.after - spell.first if self.time is None else self.time[rows]
                if groups == 1 and isinstance(spell.arm, int):  # a plain sum is quicker than a tally
                    time[spell.arm] += (sample.people[rows] * length).sum()
                else:
                    time += np.bincount(base + spell.arm, sample.people[rows] * length, size)
        ill = self.take(sample.cases > 0)
        cases = np.bincount(ill.sample.group * arms + ill.last_arm(), ill.sample.cases, size).astype(float)
        return cases.reshape(groups, arms), time.reshape(groups, arms)

    def by_day(self, arms: int) -> tuple[Floats, Floats]:
        sample, days = self.sample, int(self.last.max()) + 2
        entering = np.zeros(arms * days)
        for rows in self.batches():
            for spell in self.spells(rows):
                entering += np.bincount(spell.arm * days + spell.first, sample.people[rows], entering.size)
                entering -= np.bincount(spell.arm * days + spell.after, sample.people[rows], entering.size)
        ill = self.take(sample.cases > 0)
        cases = np.bincount(ill.last_arm() * days + ill.last, ill.sample.cases, entering.size).astype(float)
        return cases.reshape(arms, days)[:, :-1], entering.reshape(arms, days).cumsum(axis=1)[:, :-1]

    def cumulative_hazards(self, arms: int) -> Floats:
        """By arm and row: Nelson and Aalen's hazard of everyone together, summed over the row's days in that arm."""
        cases, at_risk = (each.sum(axis=0) for each in self.by_day(arms))
        before, rows = np.append(0, np.cumsum(cases / np.where(cases > 0, at_risk, 1))), np.arange(self.last.size)
        hazards = np.zeros((arms, rows.size))
        for arm, first, after in self.spells():
            hazards[arm, rows] += before[after] - before[first]
        return hazards


_MOST_PATTERNS = 200_000
_MOST_TABULATED = 20_000_000  # cells of a dense array, past which a search or a sparse one is quicker
_MOST_CELLS_A_ROW = 20
_NARROW_SPAN, _SLICE = 2**12, 2**20
_LEAST_SLICED = 1e-300  # a slice of less would round to 0


class Cells(NamedTuple):
    """Each arm in each risk set where it has anyone at risk, in the order of the sets, which begin at `starts`."""

    arm: Ints
    risk_set: Ints
    stretch: Ints
    starts: Ints


class RiskSets:
    """`days` and `strata` say which each is. The `case_` arrays have each row with cases, in the order of the sets.

    A place is an arm and a risk set as one number. `_edges` has the places at which the stretches begin, in order, and
    `_changes` the change in the people at risk there, by (stretch, pattern).
    """

    def __init__(self, register: Register, arms: int) -> None:
        sample = register.sample
        self.register, self.arms, self._span = register, arms, int(register.last.max(initial=0)) + 2
        ill = np.flatnonzero(sample.cases > 0)
        self._keys, set_of_ill = np.unique(sample.stratum[ill] * self._span + register.last[ill], return_inverse=True)
        self.strata, self.days = np.divmod(self._keys, self._span)
        order = np.argsort(set_of_ill, kind="stable")
        self.case_row, self.case_set = ill[order], set_of_ill[order]
        self.case_arm, self.case_weight = register.take(self.case_row).last_arm(), sample.cases[self.case_row]
        self._find_patterns()
        self._edges, changes = self._entering_and_leaving()
        self._keep(changes)

    def _find_patterns(self) -> None:
        covariates = self.register.sample.covariates
        self.pattern, self._pattern_codes = _patterns(covariates, self.register.last.size)
        self.pattern_columns = self._columns_of_patterns(covariates)

    def _columns_of_patterns(self, covariates: Sequence[Covariate]) -> Floats:
        of_patterns = [each._replace(codes=own) for each, own in zip(covariates, self._pattern_codes, strict=True)]
        return columns_of(of_patterns, self._pattern_codes[0].size if covariates else 1)

    def _keep(self, changes: sparse.csr_array) -> None:
        self._changes, self._changes_by_pattern = changes, changes.T
        self.people: Floats = np.rint((changes @ np.ones(changes.shape[1])).cumsum())  # at risk, by stretch

    def without_covariates(self, register: Register) -> "RiskSets":
        """The risk sets of a `register` that differs only in having no covariates, without a pass over the rows."""
        sets = copy.copy(self)
        sets.register = register
        sets._find_patterns()
        sets._keep(sparse.csr_array(self._changes.sum(axis=1)[:, None]))
        return sets

    def with_terms(self, covariates: Sequence[Covariate]) -> "RiskSets":
        """The risk sets with other terms for the same covariates, whose patterns therefore stay."""
        sets = copy.copy(self)
        sets.register = self.register._replace(sample=self.register.sample._replace(covariates=covariates))
        sets.pattern_columns = self._columns_of_patterns(covariates)
        return sets

    def with_further_arm(self, day: Ints) -> "RiskSets":
        """The sets with an arm that people enter on `day`, not before the last change. Only that stay is gone over."""
        register, from_arm = self.register, self.register.changes[-1].arm
        assert isinstance(from_arm, int)
        further = copy.copy(self)
        further.arms = 1
        further.register = register._replace(
            sample=register.sample._replace(arm=np.zeros(day.size, dtype=np.int64)),
            first=np.minimum(np.maximum(day, register.first), register.last + 1),
            changes=(),
        )
        edges, moved = further._entering_and_leaving()
        places = self._keys.size + 1
        edges = np.concatenate([self._edges, from_arm * places + edges, self.arms * places + edges])
        order = np.argsort(edges, kind="stable")
        changes = sparse.vstack([self._changes, -moved, moved], format="csr")[order]

        sets = self._with_changes(changes)
        del sets.cells
        sets.arms, sets.register = self.arms + 1, register._replace(changes=[*register.changes, Change(day, self.arms)])
        sets._edges, sets.case_arm = edges[order], sets.register.take(self.case_row).last_arm()
        return sets

    def with_people(self, people: Floats) -> "RiskSets":
        """The same sets for a resample, whose rows stand for other numbers of people. A row is all cases or none."""
        of_rows, layout = self._changes_by_row
        changes = copy.copy(layout)
        changes.data = of_rows @ people
        sets = self._with_changes(changes)
        sets.case_weight = people[self.case_row]
        return sets

    def without(self, left_out: Bools) -> "RiskSets":
        """The same sets, in which some rows stand for nobody. Only those rows are gone over."""
        sets = self._with_changes(self._changes - self._listed(self._edges, np.flatnonzero(left_out)))
        sets.case_weight = self.case_weight * ~left_out[self.case_row]
        return sets

    def _with_changes(self, changes: sparse.csr_array) -> "RiskSets":
        sets = copy.copy(self)
        sets.cells = self.cells
        sets._keep(changes)
        return sets

    @cached_property
    def _changes_by_row(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """What one person of each row adds to each stored entry of the changes, and an array that has those entries."""
        shape = self._changes.shape
        stretches = np.array([_among(self._edges, places) for stay in self._stays() for places in stay])
        entries, entry = np.unique((stretches * shape[1] + self.pattern).ravel(), return_inverse=True)
        end, row = np.indices(stretches.shape).reshape(2, -1)
        layout = sparse.csr_array((np.ones(entries.size), np.divmod(entries, shape[1])), shape)
        return sparse.csr_array((np.where(end % 2, -1.0, 1.0), (entry, row))), layout

    @cached_property
    def cells(self) -> Cells:
        arm, first = np.divmod(self._edges, self._keys.size + 1)
        lengths = np.diff(self._edges, append=self._edges[-1]) * (self.people > 0)
        starts = np.append(0, lengths.cumsum())
        risk_set = np.arange(starts[-1]) + (first - starts[:-1]).repeat(lengths)
        shape = self._keys.size, self._edges.size
        by_set = sparse.csc_array((np.ones(risk_set.size, dtype=bool), risk_set, starts), shape).tocsr()
        risk_set = np.arange(shape[0]).repeat(np.diff(by_set.indptr))
        return Cells(arm[by_set.indices], risk_set, by_set.indices, by_set.indptr)

    def people_by_arm(self) -> Floats:
        """Those at risk, by (arm, risk set)."""
        people = np.zeros((self.arms, self._keys.size))
        people[self.cells.arm, self.cells.risk_set] = self.people[self.cells.stretch]
        return people

    def at_risk(self, of_patterns: Floats, span: float) -> Floats:
        """From values by (pattern, quantity), their sums over those at risk, by (stretch, quantity)."""
        sums = _in_slices(lambda values: (self._changes @ values).cumsum(axis=0), of_patterns, span)
        sums[self.people == 0] = 0
        return sums

    def over_time_at_risk(self, of_stretches: Floats, span: float) -> Floats:
        """From values by stretch, each pattern's sum of them over its people's time at risk."""
        in_use = of_stretches * (self.people > 0)
        return _in_slices(lambda values: -(self._changes_by_pattern @ _sums_before(values)), in_use, span)

    def over_own_time(self, of_stretches: Floats, span: float) -> Floats:
        """From values by (stretch, quantity), their sums over the time at risk of one person of each row."""
        stays = [[_among(self._edges, places) for places in stay] for stay in self._stays()]

        def summed(values: Floats) -> Floats:
            before = _sums_before(values)
            return np.asarray(sum(before[after] - before[first] for first, after in stays))

        return _in_slices(summed, of_stretches, span)

    def _stays(self, rows: Ints | slice = ALL_ROWS) -> Iterator[tuple[Ints, Ints]]:
        """For each of the register's spells, its first place and the place after its last."""
        offset, first = self.register.sample.stratum[rows] * self._span, None
        for spell in self.register.spells(rows):
            first, after = (
                self._place(offset + spell.first) if first is None else first,
                self._place(offset + spell.after),
            )
            base = spell.arm * (self._keys.size + 1)
            yield base + first, base + after
            first = after

    def _place(self, keys: Ints) -> Ints:
        """The first risk set that is not before each stratum's day."""
        return np.searchsorted(self._keys, keys) if self._places is None else self._places.take(keys)

    @cached_property
    def _places(self) -> Ints | None:
        size = (int(self.register.sample.stratum.max(initial=0)) + 1) * self._span
        return np.searchsorted(self._keys, np.arange(size)) if size <= _most_cells(self.register) else None

    def _entering_and_leaving(self) -> tuple[Ints, sparse.csr_array]:
        """The edges and the changes. Unless the places are many for the rows, each is an edge."""
        places, most = self.arms * (self._keys.size + 1), _most_cells(self.register)
        edges = np.arange(places) if places <= most else np.unique(list(self._stays()))
        is_small = places * self.pattern_columns.shape[1] <= most
        return edges, self._tabulated(places) if is_small else self._listed(edges)

    def _tabulated(self, places: int) -> sparse.csr_array:
        patterns = self.pattern_columns.shape[1]
        table = np.zeros(places * patterns)
        for rows in self.register.batches():
            people, pattern = np.asarray(self.register.sample.people[rows], dtype=float), self.pattern[rows]
            for first, after in self._stays(rows):
                np.add.at(table, first * patterns + pattern, people)
                np.subtract.at(table, after * patterns + pattern, people)
        entries = np.flatnonzero(table != 0)
        return sparse.csr_array((table[entries], np.divmod(entries, patterns)), (places, patterns))

    def _listed(self, edges: Ints, rows: Ints | slice = ALL_ROWS) -> sparse.csr_array:
        people, pattern = self.register.sample.people[rows], self.pattern[rows]
        changes = sparse.csr_array((edges.size, self.pattern_columns.shape[1]))
        for first, after in self._stays(rows):
            stay = np.flatnonzero(first < after)
            stretches = _among(edges, np.concatenate([first[stay], after[stay]]))
            amounts = np.concatenate([people[stay], -people[stay]])
            changes += sparse.csr_array((amounts, (stretches, np.tile(pattern[stay], 2))), changes.shape)
        return changes


def _most_cells(register: Register) -> int:
    return min(_MOST_TABULATED, _MOST_CELLS_A_ROW * register.last.size + 100_000)


def _among(edges: Ints, places: Ints) -> Ints:
    """The stretch that begins at each place."""
    return places if edges[-1] == edges.size - 1 else np.searchsorted(edges, places)


def _sums_before(values: Floats) -> Floats:
    """Along the first axis, the sum of all that come before each."""
    sums = np.zeros_like(values)
    np.cumsum(values[:-1], axis=0, out=sums[1:])
    return sums


def _in_slices(summed: Callable[[Floats], Floats], values: Floats, span: float) -> Floats:
    """Running sums that keep the small values, where the largest risk is `span` times the least.

    What is added and later taken off leaves its rounding behind, which drowns the small risks where covariates
    separate the cases. So the leading digits are summed apart, a slice at a time: they are too few to be rounded.
    """
    slices = []
    while span > _NARROW_SPAN and (largest := np.abs(values).max()) > _LEAST_SLICED:
        unit = 2.0 ** math.frexp(largest)[1] / _SLICE
        leading = np.rint(values / unit) * unit
        slices.append(summed(leading))
        values, span = values - leading, span / _SLICE
    return sum(slices, start=summed(values))


def _patterns(covariates: Sequence[Covariate], rows: int) -> tuple[Ints, Sequence[Ints]]:
    """Each row's pattern, and each covariate's code in the patterns that occur. With too many, each row is its own."""
    sizes = [each.basis.shape[1] for each in covariates]
    if not covariates:
        return np.zeros(rows, dtype=np.int64), []
    if math.prod(sizes) > min(_MOST_PATTERNS, rows):
        return np.arange(rows), [each.codes for each in covariates]
    pattern = covariates[0].codes.astype(np.int64)
    for each, size in zip(covariates[1:], sizes[1:], strict=True):
        pattern *= size
        pattern += each.codes
    occurs = np.bincount(pattern) > 0
    if not occurs.all():  # as where one covariate is the bands of another
        pattern = (occurs.cumsum() - 1)[pattern]
    return pattern, np.unravel_index(np.flatnonzero(occurs), sizes)
