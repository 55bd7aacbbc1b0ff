"""When the final size of an outbreak does not mean what the method takes it to."""

from collections.abc import Iterator, Mapping

import numpy as np

from vaxfield.analyses.impact.data import Observed
from vaxfield.analyses.shared.phrases import some_groups
from vaxfield.arrays import Bools, Floats
from vaxfield.estimation.cohort.counts import Cohorts
from vaxfield.estimation.cohort.estimators import CohortEstimates
from vaxfield.estimation.impact import Impact, Outbreaks
from vaxfield.findings.notes import Note


def impact_notes(observed: Observed, impacts: Mapping[str, Impact]) -> Iterator[Note]:
    """Each note once, with the groups that it concerns."""
    n1, n0, cases, c1, _ = observed.outbreaks
    labels = [group or "" for group in observed.groups]

    def about(code: str, chosen: Bools, text: str) -> Iterator[Note]:
        if chosen.any():
            yield Note(code, text.format(f" in {some_groups(labels, chosen)}" if labels != [""] else ""))

    def in_any(values: list[Bools]) -> Bools:
        return np.asarray(np.any(values, axis=0))

    fits = list(impacts.values())
    everyone = (cases > 0) & (cases == n0 + n1)
    yield from about(
        "no_cases",
        cases == 0,
        "Nobody was infected{}. That fits a good vaccine, a weak infection or plain luck alike, so neither R0 nor "
        "the cases averted can be estimated. For a known R0, use vaxfield predict.",
    )
    yield from about(
        "all_infected",
        everyone,
        "Everyone was infected{}. So vaccination averted no case and made nobody immune, and R0 has a lower limit "
        "but no upper one. The coverage that would stop the spread cannot be told.",
    )
    yield from about(
        "all_infected",
        ~everyone & in_any([np.isinf(fit.r0.value) for fit in fits]),
        "Every unprotected person was infected{}, so R0 has a lower limit but no upper one, and the critical "
        "coverage is at least its lower limit. Without the vaccine, nearly everyone would have been a case.",
    )
    yield from about(
        "r0_unbounded",
        in_any([np.isfinite(fit.r0.value) & np.isinf(fit.r0.high) for fit in fits]),
        "By chance alone, the cases{} could be all whom an all-or-nothing vaccine left susceptible. "
        "R0 then has no upper limit.",
    )
    lacking = (cases > 0) & ~everyone & in_any([np.isnan(fit.r0.value) for fit in fits])
    yield from about(
        "no_unvaccinated_cases",
        lacking,
        "No unvaccinated person was a case{}, so the exposure cannot be told apart from "
        "the vaccine's effect, and there is no estimate." + " Give a known --ve." * (observed.efficacy is None),
    )
    yield from about(
        "empty_arm",
        (n1 == 0) & (cases > 0) & (observed.efficacy is None),
        "Nobody was vaccinated{}, so the critical coverage needs a known --ve.",
    )
    yield from about(
        "minor_outbreak",
        in_any([_may_be_minor(fit, cases, n0 + n1) for fit in fits]),
        "There were too few cases{} to be sure of a major outbreak: it may have been a minor one that died out "
        "by chance. Then R0, the cases averted and the critical coverage are all overstated.",
    )
    if observed.efficacy is None:
        yield from about(
            "negative_ve",
            in_any([fit.efficacy < 0 for fit in fits]),
            "The vaccinated had the higher attack rate{}, so VE is negative. "
            "Check that the arms are the right way round.",
        )
        yield from about(
            "all_infected",
            (c1 > 0) & in_any([fit.efficacy == 1 for fit in fits]),
            "With every unvaccinated person infected{}, the leaky VE comes out as 100% although the vaccine "
            "failed some people. Rely on the all-or-nothing figures.",
        )
    else:
        yield from about(
            "ve_contradicted",
            np.all([_contradicted(observed.outbreaks, action, observed.efficacy) for action in impacts], axis=0),
            "The cases of each arm{} contradict the given VE, so these figures are not to be trusted. "
            "Leave out --ve to estimate it.",
        )
    stuck = in_any([np.isinf(fit.critical_coverage.value) for fit in fits]) & ~everyone
    yield from about(
        "no_coverage_enough",
        stuck,
        "By the estimates, vaccination alone cannot stop the spread{}: even with everyone vaccinated, "
        "R would stay above 1. A lower limit, where one is shown, is the least coverage that the data allow.",
    )
    yield from about(
        "coverage_may_not_be_enough",
        ~stuck & ~everyone & in_any([np.isinf(fit.critical_coverage.high) for fit in fits]),
        "The critical coverage{} has no upper limit: the data do not rule out that "
        "even vaccinating everyone would be too little.",
    )
    yield from about(
        "pve_unbounded",
        in_any([np.isinf(fit.pve.low) for fit in fits]),
        "PVE{} has no lower limit: the data allow that there would have been no major outbreak without the vaccine.",
    )
    if len(labels) > 1:
        yield from about(
            "groups_unused", in_any([np.isnan(fit.r0.value) for fit in fits]), "The totals leave out the people{}."
        )


def _may_be_minor(fit: Impact, cases: Floats, people: Floats) -> Bools:
    """Near R = 1, outbreaks among n susceptible people reach a size of the order n^(2/3) by chance alone."""
    with np.errstate(all="ignore"):
        susceptible = people * np.fmin(fit.r_vaccinated.value / fit.r0.value, 1)
        small = cases < np.maximum(2 * susceptible ** (2 / 3), 20)
    return np.asarray(small & (fit.r_vaccinated.low <= 1) & np.isfinite(fit.r0.value))


def _contradicted(outbreaks: Outbreaks, action: str, efficacy: Floats) -> Bools:
    """Whether the cases by arm, where known, put the protection that the action implies outside their 99% interval."""
    n1, n0, cases, c1, _ = outbreaks
    counts = np.nan_to_num([c1, n1, cases - c1, n0, np.ones_like(c1)])[..., None]
    found = CohortEstimates(Cohorts._make(counts), 0.99)["ve_leaky" if action == "leaky" else "ve_all_or_nothing"]
    implied = efficacy * (action != "infectiousness")
    return np.asarray((implied < found.low) | (implied > found.high))
