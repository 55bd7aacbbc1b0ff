"""What a study of the follow-up design shows of the hazard ratio, by the way in which the vaccine acts."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from vaxfield.analyses.study.notes import falling_short
from vaxfield.errors import quote
from vaxfield.estimation.interval import normal_quantile
from vaxfield.experiments.follow_up_design import FOLLOW_UP
from vaxfield.experiments.truths import efficacy_by_group, respond_alike, with_both_arms
from vaxfield.findings.formats import percent
from vaxfield.findings.notes import Note
from vaxfield.model.groups import Groups
from vaxfield.model.households import Households

_SLIGHT_BIAS = 0.01


def _has_no_other_bias(population: Groups | Households) -> bool:
    """Whether the arms share their groups, and so their exposure, and the vaccine has one efficacy in all of those."""
    efficacies = efficacy_by_group(population)[with_both_arms(population)]
    return bool(efficacies.size and efficacies.max() - efficacies.min() <= _SLIGHT_BIAS)


class HazardRatios:
    """The rows of Cox's `ve`. `populations` are by the label of their setting."""

    def __init__(self, table: pl.DataFrame, populations: Mapping[str, Groups | Households], level: float) -> None:
        rows = table.filter(design=FOLLOW_UP, estimator="ve")
        plain = {label: each for label, each in populations.items() if _has_no_other_bias(each)}
        alike = [label for label, each in plain.items() if respond_alike(each)]
        setting = pl.col("setting").fill_null("")
        self._alike = rows.filter(setting.is_in(alike))
        self._unalike = rows.filter(setting.is_in(list(plain)) & ~setting.is_in(alike))
        self._level, self._is_swept = level, len(populations) > 1

    def sentences(self) -> Iterator[str]:
        """For the lead. Each reason is given only where the runs bear it out."""
        link = "Where" if self._is_swept else "Since"
        if self._most_overstated():
            yield (
                f"{link} the vaccine protects some more than others, the hazard ratio overstates VE, "
                "and more so as the outbreak goes on."
            )
        if self._alike["coverage"].count() and not falling_short(self._alike, self._level):
            yield f"{link} all respond alike, as to a leaky vaccine, the hazard ratio is the same at any attack rate."

    def notes(self) -> Iterator[Note]:
        """Of the setting with the largest bias."""
        if row := self._most_overstated():
            where = f" in {quote(row['setting'])}" if self._is_swept else ""
            yield Note(
                "hazard_ratio_overstates",
                f"Cox's ve averaged {percent(row['mean'])}{where}, for a true {percent(row['truth'])}. The least "
                "protected are infected first, so the vaccinated still at risk are ever better protected. For an "
                "all-or-nothing vaccine, use the ratio of risks: ve_all_or_nothing.",
            )

    def _most_overstated(self) -> dict[str, Any] | None:
        """Among the settings whose bias is more than slight, beyond simulation error."""
        least_bias = pl.col("bias") - normal_quantile(self._level) * pl.col("bias_se")
        overstated = self._unalike.filter(least_bias > _SLIGHT_BIAS).sort("bias", maintain_order=True)
        return overstated.row(-1, named=True) if overstated.height else None
