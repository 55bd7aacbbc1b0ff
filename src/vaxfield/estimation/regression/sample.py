"""The rows of a regression, and their covariates as terms."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints, renumbered, sums_by
from vaxfield.messages import Message, Term
from vaxfield.numerics.blocks import map_blocks
from vaxfield.numerics.one_thread import one_thread

Form = Literal["categories", "linear", "spline"]
_BLOCK_ROWS = 2**17
PER_UNIT = Term(Message("per unit"))


class Covariate(NamedTuple):
    """`codes` has each row's place among the distinct values, and `basis` each term's column at each of those.

    A coefficient over `unit` is in the covariate's own units.
    """

    name: str
    form: Form
    terms: list[str]
    reference: str
    codes: Ints
    basis: Floats
    unit: float = 1.0

    def take(self, rows: Ints) -> "Covariate":
        return self._replace(codes=self.codes[rows])

    def only(self, terms: Sequence[int]) -> "Covariate":
        return self._replace(terms=[self.terms[term] for term in terms], basis=self.basis[list(terms)])


def categories(name: str, codes: Ints, labels: Sequence[str]) -> Covariate:
    """A term for each label that occurs, against the first of them."""
    reference, *others = np.flatnonzero(np.bincount(codes, minlength=len(labels))).tolist()
    basis = np.equal.outer(others, np.arange(len(labels))).astype(float)
    return Covariate(name, "categories", [labels[other] for other in others], labels[reference], codes, basis)


def line(name: str, codes: Ints, values: Floats) -> Covariate:
    """One term. It is centred and scaled, so that a year or an income is as easy to fit as an age."""
    of_rows = values[codes]
    spread = float(of_rows.std()) or 1.0
    return Covariate(name, "linear", [PER_UNIT], "", codes, ((values - of_rows.mean()) / spread)[None], spread)


def spline(name: str, codes: Ints, values: Floats, knots: Floats, labels: Sequence[str]) -> Covariate:
    """A natural cubic spline. Each coefficient is the curve's height at a knot, against the first knot."""
    return Covariate(name, "spline", list(labels[1:]), labels[0], codes, natural_basis(knots, values)[1:])


def natural_basis(knots: Floats, values: Floats) -> Floats:
    """By knot and value: the natural splines that are 1 at one knot and 0 at the others, and straight outside."""
    from scipy.interpolate import CubicSpline

    curves = CubicSpline(knots, np.eye(knots.size), bc_type="natural")
    inside = np.clip(values, knots[0], knots[-1])
    basis: Floats = (curves(inside) + curves(inside, 1) * (values - inside)[:, None]).T
    return basis


def quantile_knots(values: Floats, people: Floats, pieces: int = 3) -> Floats:
    """The extremes, and values between which the people are evenly shared."""
    return np.unique(np.quantile(values, np.linspace(0, 1, pieces + 1), weights=people, method="inverted_cdf"))


def even_knots(values: Floats, spacing: float) -> Floats:
    """About `spacing` apart, with at least two pieces. Each moves to the nearest value, so none stands in a gap."""
    seen = np.unique(values)
    wanted = np.linspace(seen[0], seen[-1], max(round((seen[-1] - seen[0]) / spacing), 2) + 1)
    return np.unique(seen[np.searchsorted((seen[:-1] + seen[1:]) / 2, wanted)])


def columns_of(covariates: Sequence[Covariate], rows: int) -> Floats:
    """The covariates' design matrix, by term and row."""
    terms = [(basis, each.codes) for each in covariates for basis in each.basis]
    columns = np.empty((len(terms), rows))

    def fill(block: slice) -> None:
        for column, (basis, codes) in zip(columns, terms, strict=True):
            basis.take(codes[block], out=column[block], mode="clip")

    list(map_blocks(fill, [slice(start, start + _BLOCK_ROWS) for start in range(0, rows, _BLOCK_ROWS)]))
    return columns


MOST_TERMS = 200
_OPENING_ROWS = 20_000
_LARGE_ODD = 6_364_136_223_846_793_005  # by which products wrap round and mix
_DEPENDENT = 1e-9  # the share of a column's variance that the earlier columns must leave for it to count as new


class Sample(NamedTuple):
    """Rows of people who are alike. Arm 0 is the reference. Without strata or clusters, all rows have code 0."""

    cases: Floats
    people: Floats
    arm: Ints
    group: Ints
    stratum: Ints
    cluster: Ints
    covariates: Sequence[Covariate] = ()

    def take(self, chosen: Bools | Ints) -> "Sample":
        rows = np.flatnonzero(chosen) if chosen.dtype == bool else np.asarray(chosen, dtype=np.int64)
        return Sample(
            self.cases[rows],
            self.people[rows],
            self.arm[rows],
            self.group[rows],
            self.stratum[rows],
            self.cluster[rows],
            [each.take(rows) for each in self.covariates],
        )

    def merged(self) -> "Sample":
        """The sample with like rows added up, to be fitted once. Where most rows differ there is nothing to gain."""
        keys = [self.stratum, self.group, self.cluster, self.arm, *(each.codes for each in self.covariates)]
        is_long = self.arm.size > _OPENING_ROWS and bool(self.covariates)
        if not self.arm.size or (is_long and share_repeated([key[:_OPENING_ROWS] for key in keys]) < 0.001):
            return self
        merged_row = renumbered(joined_codes(keys))
        one_of_each = np.empty(int(merged_row.max()) + 1, dtype=np.int64)
        one_of_each[merged_row] = np.arange(merged_row.size)
        cases, people = (np.bincount(merged_row, each).astype(float) for each in (self.cases, self.people))
        return self.take(one_of_each)._replace(cases=cases, people=people)

    def in_mixed_strata(self) -> Bools:
        """The rows whose stratum has both cases and others. A conditional likelihood rests on these alone."""
        cases, people = sums_by(self.stratum, self.cases), sums_by(self.stratum, self.people)
        return ((cases > 0) & (cases < people))[self.stratum]

    def columns(self, arms: Sequence[int]) -> Floats:
        """By term and row: one for each of these arms, then the covariates' own."""
        basis = np.equal.outer(list(arms), np.arange(max(self.arm.max(initial=0), *arms, 0) + 1)).astype(float)
        status = Covariate("", "categories", [str(arm) for arm in arms], "", self.arm, basis)
        return columns_of([status, *self.covariates], self.arm.size)


def share_repeated(keys: Sequence[Ints]) -> float:
    """The share of rows whose keys are those of an earlier row. It sorts a hash, so it may be a trifle too high."""
    hashed = np.zeros(keys[0].size, dtype=np.int64)
    for key in keys:
        hashed *= _LARGE_ODD
        hashed += key
    hashed.sort()
    return np.count_nonzero(hashed[1:] == hashed[:-1]) / max(hashed.size, 1)


def joined_codes(keys: Sequence[Ints]) -> Ints:
    """One number for each combination, in the order of the keys."""
    joined, size = np.zeros(keys[0].size, dtype=np.int64), 1
    for key in keys:
        values = int(key.max()) + 1
        if size * values >= 2**62:
            distinct, joined = np.unique(joined, return_inverse=True)
            size = distinct.size
        joined *= values
        joined += key
        size *= values
    return joined


@one_thread()
def scatter_within(columns: Floats, stratum: Ints) -> Floats:
    """The columns' sums of squares and products about the means of their strata."""
    if not stratum.any():
        totals = columns.sum(axis=1)
        return np.asarray(columns @ columns.T - np.outer(totals, totals) / max(stratum.size, 1))
    sums = np.array([np.bincount(stratum, column) for column in columns]).reshape(len(columns), -1)
    return np.asarray(columns @ columns.T - sums / np.maximum(np.bincount(stratum), 1) @ sums.T)


def independent_terms(scatter: Floats, order: Sequence[int]) -> list[int]:
    """Those terms, taken in this order, that are no combination of the ones before."""
    left, kept = scatter.copy(), []
    floor = _DEPENDENT * np.maximum(np.diag(scatter), 100)
    for term in order:
        if left[term, term] > floor[term]:
            kept.append(term)
            left -= np.outer(left[term], left[term]) / left[term, term]
    return kept
