"""The cohort estimators under their public names, for an analysis and a simulation study alike."""

from functools import cached_property

from vaxfield.estimation.cohort.all_or_nothing import all_or_nothing
from vaxfield.estimation.cohort.counts import Cohorts
from vaxfield.estimation.cohort.leaky import LeakyFit, inverse_variance_weighted
from vaxfield.estimation.interval import Interval

HEADLINE = ("ve_leaky", "ve_all_or_nothing")
COMPARISONS = ("ve_leaky_crude", "ve_all_or_nothing_crude", "ve_leaky_ml", "ve_leaky_weighted")


class CohortEstimates:
    """`estimates[name]` computes one estimator on every replicate."""

    def __init__(self, cohorts: Cohorts, level: float) -> None:
        self.cohorts, self._level = cohorts, level

    @cached_property
    def leaky(self) -> LeakyFit:
        """The fit that the default and the maximum likelihood estimates share."""
        return LeakyFit(self.cohorts, self._level)

    def __getitem__(self, name: str) -> Interval:
        if name.endswith("_crude"):
            return CohortEstimates(self.cohorts.crude(), self._level)[name.removesuffix("_crude")]
        return {
            "ve_leaky": lambda: self.leaky.default(),
            "ve_leaky_ml": lambda: self.leaky.maximum_likelihood(),
            "ve_leaky_weighted": lambda: inverse_variance_weighted(self.cohorts, self._level),
            "ve_all_or_nothing": lambda: all_or_nothing(self.cohorts, self._level),
        }[name]()
