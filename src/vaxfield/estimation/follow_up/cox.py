"""Cox's partial likelihood with Efron's ties, for status that changes over time.

With d cases in a risk set, S the sum of exp(predictor) over those at risk and C that over the cases, the set adds
Σ predictor of the cases - Σ ln(S - C j / d) for j from 0 to d - 1.
"""

from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.estimation.follow_up.risk_sets import RiskSets, running_sums
from vaxfield.estimation.regression.fit import Evaluation


class _Sums(NamedTuple):
    """What a log-likelihood and its derivatives are made of."""

    value: float
    arm_risk: Floats  # by arm and risk set
    pattern_risk: Floats
    case_risk: Floats
    at_risk: Floats  # the patterns' risk, then that times each covariate's column, by arm and risk set
    of_all: Floats  # by term and risk set: Σ risk × column
    of_cases: Floats
    hazard: Floats  # by risk set: Σ 1 / denominator
    relief: Floats  # Σ (j / d) / denominator, by which a case's own hazard is less
    squares: Floats  # Σ (j / d)^k / denominator², for k of 0, 1 and 2


class _Runs:
    """Entries that stand in the order of their risk sets, with so many in each."""

    def __init__(self, sizes: Ints) -> None:
        self._filled = sizes > 0
        self._starts = (sizes.cumsum() - sizes)[self._filled]

    def sums(self, values: Floats) -> Floats:
        """Along the last axis, from entries to risk sets."""
        sums = np.zeros((*values.shape[:-1], self._filled.size))
        sums[..., self._filled] = np.add.reduceat(values, self._starts, axis=-1)
        return sums


class Cox:
    """`status` has the first terms' columns by (term, arm, risk set), where the last axis may be of length 1.

    The covariates' terms follow. People in an arm that is not `compared` are not at risk while they are in it.
    """

    def __init__(self, sets: RiskSets, status: Floats, compared: Bools) -> None:
        self._sets, self._compared = sets, compared
        self._status = np.broadcast_to(status, (len(status), sets.arms, sets.days.size))
        counted = compared[sets.case_arm]
        self._case_row, self._case_set = sets.case_row[counted], sets.case_set[counted]
        self._case_weight = sets.case_weight[counted]
        own_status = self._status[:, sets.case_arm[counted], self._case_set]
        own_covariates = sets.pattern_columns[:, sets.pattern[self._case_row]]
        self._case_columns = np.ascontiguousarray(np.vstack([own_status, own_covariates]))
        self._case_totals = self._case_columns @ self._case_weight
        self._case_rows = _Runs(np.bincount(self._case_set, minlength=sets.days.size))
        self._ties = np.rint(self._case_rows.sums(self._case_weight)).astype(np.int64)
        # An entry for each case, with its j / d.
        self._tied = _Runs(self._ties)
        rank = np.arange(self._ties.sum()) - (self._ties.cumsum() - self._ties).repeat(self._ties)
        self._fraction = rank / self._ties.repeat(self._ties)

    def start(self) -> Floats:
        """No effects."""
        return np.zeros(len(self._case_columns))

    def at(self, coefficients: Floats) -> Evaluation:
        """The log-likelihood and its derivatives."""
        sums, status, columns, terms = (
            self._sums(coefficients),
            self._status,
            self._sets.pattern_columns,
            len(self._status),
        )
        score = self._case_totals - sums.of_all @ sums.hazard + sums.of_cases @ sums.relief
        arm_hazard = sums.arm_risk * sums.hazard
        weighted = (status * arm_hazard).reshape(terms, -1)
        with_status = np.hstack(
            [weighted @ (status * sums.at_risk[0]).reshape(terms, -1).T, weighted @ _flat(sums.at_risk[1:]).T]
        )
        pattern_hazard = sums.pattern_risk * self._sets.over_time_at_risk(arm_hazard)
        information = np.vstack(
            [with_status, np.hstack([with_status[:, terms:].T, (columns * pattern_hazard) @ columns.T])]
        )
        information -= (self._case_columns * (sums.case_risk * sums.relief[self._case_set])) @ self._case_columns.T
        mixed = (sums.of_all * sums.squares[1]) @ sums.of_cases.T
        information -= (sums.of_all * sums.squares[0]) @ sums.of_all.T - mixed - mixed.T
        information -= (sums.of_cases * sums.squares[2]) @ sums.of_cases.T
        return Evaluation(sums.value, score, information, information)

    def row_scores(self, coefficients: Floats) -> Floats:
        """By term and row: the score residuals, as Therneau and Grambsch (2000) give them for Efron's ties."""
        sums, sets, terms = self._sums(coefficients), self._sets, len(self._status)
        mean_hazard = sums.of_all * sums.squares[0] - sums.of_cases * sums.squares[1]
        hazard = running_sums(sums.arm_risk * sums.hazard)
        centred = -sums.arm_risk * mean_hazard[:, None]
        centred[:terms] += self._status * sums.arm_risk * sums.hazard
        centred, columns = running_sums(centred), sets.pattern_columns[:, sets.pattern]
        scores = np.zeros((coefficients.size, sets.pattern.size))
        for arm, first, after in sets.spells():
            scores -= centred[:, arm, after] - centred[:, arm, first]
            scores[terms:] -= columns * (hazard[arm, after] - hazard[arm, first])
        scores *= sums.pattern_risk[sets.pattern] * sets.register.sample.people

        own, mean_relief = self._case_set, sums.of_all * sums.squares[1] - sums.of_cases * sums.squares[2]
        mean = (sums.of_all * sums.hazard - sums.of_cases * sums.relief)[:, own] / self._ties[own]
        scores[:, self._case_row] += self._case_weight * (self._case_columns - mean)
        scores[:, self._case_row] += sums.case_risk * (self._case_columns * sums.relief[own] - mean_relief[:, own])
        return scores

    def _sums(self, coefficients: Floats) -> _Sums:
        sets, terms = self._sets, len(self._status)
        of_arms, of_patterns = (
            np.tensordot(coefficients[:terms], self._status, 1),
            coefficients[terms:] @ sets.pattern_columns,
        )
        # Risks are taken relative to the largest, so that none overflows.
        top_arm, top_pattern = of_arms[self._compared].max(initial=0), of_patterns.max()
        arm_risk = np.exp(np.minimum(of_arms - top_arm, 0)) * self._compared[:, None]
        pattern_risk = np.exp(of_patterns - top_pattern)
        predictor = coefficients @ self._case_columns - top_arm - top_pattern
        case_risk = self._case_weight * np.exp(predictor)

        at_risk = sets.at_risk(np.vstack([pattern_risk, sets.pattern_columns * pattern_risk]))
        risk = arm_risk * at_risk[0]
        of_all = np.vstack(
            [np.einsum("tas,as->ts", self._status, risk), np.einsum("tas,as->ts", at_risk[1:], arm_risk)]
        )
        of_cases, cases = self._case_rows.sums(self._case_columns * case_risk), self._case_rows.sums(case_risk)
        everyone = np.maximum(risk.sum(axis=0), cases)  # which only rounding could break
        ties, fraction = self._ties, self._fraction
        denominators = np.maximum(everyone.repeat(ties) - fraction * cases.repeat(ties), 1e-150)
        hazard = 1 / denominators
        relief = fraction * hazard
        return _Sums(
            value=float((self._case_weight * predictor).sum() - np.log(denominators).sum()),
            arm_risk=arm_risk,
            pattern_risk=pattern_risk,
            case_risk=case_risk,
            at_risk=at_risk,
            of_all=of_all,
            of_cases=of_cases,
            hazard=self._tied.sums(hazard),
            relief=self._tied.sums(relief),
            squares=np.array([self._tied.sums(each) for each in (hazard**2, hazard * relief, relief**2)]),
        )


def _flat(values: Floats) -> Floats:
    """By quantity, and then by arm and risk set as one axis."""
    return values.reshape(len(values), values.shape[1] * values.shape[2])
