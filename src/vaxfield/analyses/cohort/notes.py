"""What could change the conclusion of a cohort analysis."""

import math
from collections.abc import Iterator

import numpy as np

from vaxfield.analyses.cohort.estimates import CohortFindings
from vaxfield.analyses.shared.phrases import disagreement, parts_from, some_groups
from vaxfield.arrays import Bools
from vaxfield.errors import listing
from vaxfield.findings.formats import counted, percent, shown
from vaxfield.findings.notes import Note

SMALL_GROUP = 50  # people
FEW_CASES = 10


def cohort_notes(found: CohortFindings) -> list[Note]:
    """The notes on the counts that were analysed."""
    return [*_overall(found), *(_groups(found) if found.counts.grouped else ()), *_arms(found)]


def _overall(found: CohortFindings) -> Iterator[Note]:
    c1, n1, c0, n0, _ = (x[0] for x in found.cohorts)
    leaky, other = found.get("ve_leaky"), found.get("ve_all_or_nothing")
    used = found.cohorts.comparable()[0]
    if not n1.any() or not n0.any():
        arm = "unvaccinated" if n1.any() else "vaccinated"
        yield Note("empty_arm", f"There is no VE, because nobody was {arm}: there is nothing to compare.")
    elif not (c1 + c0).any():
        yield Note("no_cases", "There is no VE, because nobody fell ill in either arm.")
    elif not used.any():
        yield Note("empty_arm", "There is no pooled VE, because no group with cases has people in both arms.")
    elif leaky.value is None:
        message = "There is no leaky VE: wherever there were cases, everyone was infected in both arms."
        yield Note("all_infected", message)
    elif not c1[used].any():
        message = "No vaccinated person was a case, so the estimate is 100%. Quote its lower limit with it."
        yield Note("no_vaccinated_cases", message)
    elif not c0[used].any():
        message = "No unvaccinated person was a case, so VE is negative without bound. Only its upper limit is known."
        yield Note("no_unvaccinated_cases", message)
    elif leaky.value == 1:
        yield Note(
            "all_infected",
            "Wherever a vaccinated person was a case, every unvaccinated person was too, so the exposure has "
            "no upper bound. That makes the leaky estimate 100% although the vaccine failed some people: "
            "rely on its lower limit.",
        )
    elif leaky.value == -math.inf:
        yield Note(
            "all_infected",
            "Wherever an unvaccinated person was a case, every vaccinated person was too, so the leaky VE "
            "is negative without bound. Only its upper limit is known.",
        )
    if other.value is not None and other.value < 0:
        yield Note(
            "negative_ve",
            "At equal exposure, the vaccinated had the higher risk. Check that the arms are the right way "
            "round, and whether those most at risk were vaccinated first.",
        )
    if 0 < (c1 + c0).sum() < FEW_CASES and used.any():
        message = (
            f"With only {counted((c1 + c0).sum(), 'case')}, the intervals are rough, "
            "and one more case would move VE much."
        )
        yield Note("few_cases", message)


def _groups(found: CohortFindings) -> Iterator[Note]:
    for name in ("ve_leaky", "ve_all_or_nothing"):
        pooled, crude = found.get(name), found.get(name + "_crude")
        if parts_from(crude, pooled):
            yield Note(
                "crude_differs",
                f"Ignoring the groups gives {shown(crude.value)} for the "
                f"{'leaky' if name == 've_leaky' else 'all-or-nothing'} VE, against "
                f"{shown(pooled.value)} within them. Adding up groups that differ in "
                "risk mixes that difference into VE, so the "
                "crude figure can mislead: use the pooled one.",
            )
            break
    yield from disagreement(found.agreement)
    c1, n1, c0, n0, _ = (x[0] for x in found.cohorts)
    used, informative = found.cohorts.comparable()[0], found.cohorts.informative()[0]
    small = informative & (n1 + n0 < SMALL_GROUP)
    if informative.sum() > 1 and (c1 + c0)[small].sum() > (c1 + c0)[informative].sum() / 4:
        yield Note(
            "small_groups",
            f"{small.sum():,} of the {informative.sum():,} informative groups "
            f"{'has' if small.sum() == 1 else 'have'} fewer than {SMALL_GROUP} people. If small groups "
            "infect themselves, as households and classes do, the estimates are biased and the intervals "
            "too narrow. For households use vaxfield households.",
        )

    def about(code: str, chosen: Bools, text: str) -> Iterator[Note]:
        if chosen.any():
            yield Note(code, text.format(some_groups(found.counts.groups, chosen)))

    both = (n1 > 0) & (n0 > 0)
    yield from about(
        "groups_unused",
        ~both,
        "An arm is empty in {}, so there is no VE there and no part in the pooled one.",
    )
    yield from about(
        "groups_unused",
        both & ~used,
        "Nobody fell ill in {}, so there is no VE there and no part in the pooled one.",
    )
    yield from about(
        "groups_unused",
        used & ~informative,
        "Everyone was infected in {}, which tells nothing about the leaky VE.",
    )
    yield from about(
        "group_on_boundary",
        informative & ((c0 == 0) | (c1 == n1)),
        "No unvaccinated or every vaccinated person was a case in {}, so VE there has no lower bound. "
        "The pooled estimates still use the counts.",
    )
    yield from about(
        "group_on_boundary",
        informative & (c0 == n0) & (c1 > 0),
        "Every unvaccinated person was a case in {}, which makes the leaky estimate there 100%: "
        "rely on its lower limit. The pooled estimates still use the counts.",
    )
    yield from about(
        "weighted_skips_groups",
        informative & ~found.cohorts.interior()[0],
        "The inverse-variance estimate, kept only for comparison, cannot use {}: an arm has no cases or only cases.",
    )


def _arms(found: CohortFindings) -> Iterator[Note]:
    if not found.arms:
        return
    values = {arm: found.get("ve_leaky", None, arm).value for arm in found.arms}
    if lacking := [arm for arm, value in values.items() if value is None or math.isinf(value)]:
        yield Note(
            "arm_without_estimate",
            f"No finite leaky VE for the arm {listing(lacking)}: it is empty or wholly infected, or the "
            "unvaccinated beside it had no cases. The summary VE needs every arm that has people.",
        )
    spared = [arm for i, arm in enumerate(found.arms, 1) if values[arm] == 1 and not found.counts.cases[:, i].any()]
    if spared and found.get("ve_leaky").value != 1:
        low = min(found.get("ve_all_or_nothing", None, arm).low or 0 for arm in spared)
        message = (
            f"No cases in the arm {listing(spared)}: the estimate is 100%, "
            f"but the data allow as little as {percent(low)}."
        )
        yield Note("no_vaccinated_cases", message)
    if found.counts.grouped:
        gaps = np.zeros(len(found.counts.groups), dtype=bool)
        for i, group in enumerate(found.counts.groups):
            own = [found.get("ve_summary", group), *(found.get("ve_leaky", group, arm) for arm in found.arms)]
            gaps[i] = any(each.value is None or math.isinf(each.value) for each in own)
        if gaps.any():
            message = (
                f"Some arms have no finite estimate in {some_groups(found.counts.groups, gaps)}: "
                "an arm is empty, has no cases beside it, or has only cases."
            )
            yield Note("arm_without_estimate", message)
