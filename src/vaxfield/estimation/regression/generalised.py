"""Regressions of each row's cases among its people: logistic, complementary log-log and Poisson.

The penalty is half the log-determinant of the information (Jeffreys' prior). For the logistic link it is Firth's
(1993), which removes the first-order bias. With either binomial link it keeps every estimate finite (Kosmidis and
Firth 2021). A profile keeps the whole model's penalty (Heinze and Schemper 2002).
"""

from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from vaxfield.arrays import Floats, Ints
from vaxfield.estimation.regression.fit import RIDGE, Evaluation, ScoreTest, score_test_from
from vaxfield.numerics.blocks import map_blocks
from vaxfield.numerics.one_thread import one_thread

_BLOCK_CELLS = 550_000  # few enough for the processor's cache, and enough for NumPy to ask for large pages of memory
_LEAST_BLOCK_ROWS = 2000


class RowTerms(NamedTuple):
    """The log-likelihood, and each row's derivatives by its linear predictor. `weight` is the expected `curvature`."""

    value: float
    residual: Floats
    curvature: Floats
    weight: Floats
    log_weight_slope: Floats


Family = Callable[[Floats, Floats, Floats], RowTerms]
"""From the linear predictor, the cases and the people."""


def logistic(predictor: Floats, cases: Floats, people: Floats) -> RowTerms:
    """Coefficients are log odds ratios."""
    odds = np.exp(np.clip(predictor, -600, 600))
    spared = 1 / (1 + odds)
    risk = odds * spared
    expected = people * risk
    weight = expected * spared
    value = cases.dot(predictor) + people.dot(np.minimum(np.log(spared), -predictor))  # the second, once clipped
    return RowTerms(float(value), cases - expected, weight, weight, spared - risk)


def cloglog(predictor: Floats, cases: Floats, people: Floats) -> RowTerms:
    """Coefficients are log ratios of exposure: a leaky vaccine's."""
    hazard = np.exp(np.clip(predictor, -300, 300))
    risk = -np.expm1(-hazard)
    per_risk = hazard / risk
    slope = per_risk * np.exp(-hazard)  # of ln risk
    lost = (people - cases) * hazard
    value = cases @ (np.log(risk) + np.minimum(predictor + 300, 0)) - lost.sum()
    curvature = lost + cases * slope * (per_risk - 1)
    return RowTerms(float(value), cases * slope - lost, curvature, people * slope * hazard, 2 - per_risk)


def poisson(predictor: Floats, cases: Floats, people: Floats) -> RowTerms:
    """Coefficients are log risk ratios, or log rate ratios where `people` is person-time."""
    expected = people * np.exp(np.minimum(predictor, 300))
    return RowTerms(
        float(cases @ predictor - expected.sum()), cases - expected, expected, expected, np.ones(expected.size)
    )


class _Block(NamedTuple):
    """Some consecutive `rows`, with the `columns` of only those `terms` that are not all 0 in them.

    Where each stratum has a term and the rows are in order, a block has few, however many strata there are.
    """

    rows: slice
    terms: Ints | slice
    columns: Floats
    cases: Floats
    people: Floats

    @classmethod
    def of(cls, rows: slice, *, columns: Floats, cases: Floats, people: Floats) -> "_Block":
        """The intercept is added as the last term."""
        own = np.vstack([columns[:, rows], np.ones(cases[rows].size)])
        occurs = (own != 0).any(axis=1)
        terms = slice(None) if occurs.all() else np.flatnonzero(occurs)
        return cls(rows, terms, own[terms], cases[rows], people[rows])

    @property
    def pairs(self) -> Any:
        """The block's place in a matrix by term and term."""
        return self.terms if isinstance(self.terms, slice) else np.ix_(self.terms, self.terms)

    def weighted_products(self, weights: Floats) -> Floats:
        return np.asarray((self.columns * weights).dot(self.columns.T))


_Kept = tuple[_Block, Floats, Floats]
"""A block, its rows' weights, and one more of their terms."""


class Generalised:
    """`columns` are by term and row. An intercept is added as the last term."""

    def __init__(
        self, family: Family, columns: Floats, *, cases: Floats, people: Floats, penalised: bool = False
    ) -> None:
        self._family, self._cases, self._people, self.penalised = family, cases, people, penalised
        self._terms = len(columns) + 1
        size = max(_BLOCK_CELLS // self._terms, _LEAST_BLOCK_ROWS)
        rows = [slice(start, start + size) for start in range(0, cases.size, size)]
        self._blocks = list(map_blocks(partial(_Block.of, columns=columns, cases=cases, people=people), rows))

    def without_penalty(self) -> "Generalised":
        plain = copy(self)
        plain.penalised = False
        return plain

    def start(self) -> Floats:
        start = np.zeros(self._terms)
        start[-1] = np.log((self._cases.sum() + 0.5) / (self._people.sum() + 1))
        return start

    def at(self, coefficients: Floats) -> Evaluation:
        if not self.penalised:
            return self._plain(coefficients)[0]
        return self._with_penalty(*self._plain(coefficients, keep=lambda rows: rows.log_weight_slope))

    def _row_terms(self, block: _Block, coefficients: Floats) -> RowTerms:
        return self._family(coefficients[block.terms] @ block.columns, block.cases, block.people)

    def _plain(
        self, coefficients: Floats, keep: Callable[[RowTerms], Floats] | None = None
    ) -> tuple[Evaluation, list[_Kept]]:
        """The likelihood without a penalty, and what there is to `keep` of each block's rows."""

        def of_block(block: _Block) -> tuple[_Block, RowTerms, Evaluation]:
            rows = self._row_terms(block, coefficients)
            information = block.weighted_products(rows.weight)
            curvature = information if rows.curvature is rows.weight else block.weighted_products(rows.curvature)
            return block, rows, Evaluation(rows.value, block.columns.dot(rows.residual), information, curvature)

        terms, kept = self._terms, []
        value, score, (information, curvature) = 0.0, np.zeros(terms), np.zeros((2, terms, terms))
        for block, rows, part in map_blocks(of_block, self._blocks):
            value += part.value
            score[block.terms] += part.score
            information[block.pairs] += part.information
            curvature[block.pairs] += part.curvature
            if keep:
                kept.append((block, rows.weight, keep(rows)))
        return Evaluation(value, score, information, curvature), kept

    def row_scores(self, coefficients: Floats) -> Floats:
        scores = np.zeros((self._terms, self._cases.size))
        for block in self._blocks:
            scores[block.terms, block.rows] = block.columns * self._row_terms(block, coefficients).residual
        return scores

    @one_thread()
    def test_of_bands(self, coefficients: Floats) -> Callable[[Ints], ScoreTest | None]:
        """Given each row's band, the score test without a penalty of a term for each band but the first.

        Such terms need only sums by band, and all the tests of one fit share the rest.
        """
        own, kept = self._plain(coefficients, keep=lambda rows: rows.residual)

        @one_thread()
        def test(band: Ints) -> ScoreTest | None:
            bands = int(band.max()) + 1

            def by_band(each: _Kept) -> tuple[_Block, Floats, Floats]:
                block, weight, residual = each
                own_band, in_band = band[block.rows], np.zeros((bands, weight.size))
                in_band[own_band, np.arange(weight.size)] = weight
                residuals = np.bincount(own_band, residual, bands).astype(float)
                return block, residuals[1:], in_band[1:].dot(block.columns.T)

            further, across = np.zeros(bands - 1), np.zeros((bands - 1, self._terms))
            for block, residuals, weighted_columns in map_blocks(by_band, kept):
                further += residuals
                across[:, block.terms] += weighted_columns
            information = np.block([[np.diag(across[:, -1]), across], [across.T, own.information]])
            score = np.r_[further, own.score]
            return score_test_from(Evaluation(own.value, score, information, information), coefficients)

        return test

    def _with_penalty(self, plain: Evaluation, kept: list[_Kept]) -> Evaluation:
        """The penalty's slope comes from each row's leverage. Its curvature is only approximated, for stepping."""
        variances, axes = np.linalg.eigh(plain.information)
        variances = np.maximum(variances, 0) + RIDGE**2 + 1e-15 * variances.max()
        whitening = (axes / np.sqrt(variances)).T

        def of_block(each: _Kept) -> tuple[_Block, Floats, Floats | float]:
            block, weight, slope = each
            has_all_terms = len(block.columns) == self._terms
            own_whitening = whitening if has_all_terms else np.linalg.qr(whitening[:, block.terms], mode="r")
            whitened = own_whitening @ block.columns
            leverage = weight * np.einsum("ij,ij->j", whitened, whitened)
            bend = block.weighted_products(leverage * np.maximum(1 - slope, 0) / 4) if leverage.max() > 1e-3 else 0.0
            return block, block.columns.dot(leverage * slope) / 2, bend

        score, curvature = plain.score.copy(), plain.curvature.copy()
        for block, slopes, bend in map_blocks(of_block, kept):
            score[block.terms] += slopes
            curvature[block.pairs] += bend
        return Evaluation(plain.value + float(np.log(variances).sum()) / 2, score, plain.information, curvature)
