"""Notes that any comparison may carry, whatever its model: on groups, clusters, covariates and waning."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from vaxfield.arrays import Bools, Floats, among, sums_by
from vaxfield.estimation.agreement import Agreement
from vaxfield.estimation.regression.fit import ScoreTest
from vaxfield.estimation.regression.model import FEWEST_CASES, Model, Waning
from vaxfield.estimation.regression.sample import Sample
from vaxfield.findings.estimates import Estimate, WithInterval
from vaxfield.findings.notes import Note
from vaxfield.findings.tables import Step
from vaxfield.messages import Message, Option, Plural, Text, sentences
from vaxfield.messages.figures import count, decimals
from vaxfield.messages.values import cases, listing, p_value
from vaxfield.study_data import REFERENCE, Arms, StudyData

DISAGREE_BELOW = 0.05  # the p-value of the test that groups share one VE
_CAUTION_BELOW = 0.01  # and that from which the first paragraph says so
FEW_CASES = 10
FEW_CLUSTERS = 10
CASES_PER_TERM = 10
_VE = Message("VE")
NOT_ONLY_WANING = Message(
    "A fall need not be waning: it also comes from a new variant, and from the most exposed of the unvaccinated being "
    "used up."
)
NOT_THE_LAST_DOSE = Message(
    "{option} follows the last dose, so that cannot be the reference. Choose an earlier one.", option=Option("waning")
)


def some_groups(labels: Sequence[str], chosen: Bools | Sequence[bool]) -> Text:
    """'group "a"', 'groups "a", "b" and 7 more', or nothing if none is chosen."""
    names = list(compress(labels, chosen))
    return Plural("group {names}", "groups {names}", count=len(names), names=listing(names, 5)) if names else ""


def statistic(test: Agreement | ScoreTest) -> Plural:
    if isinstance(test, Agreement):
        name, value = Message("deviance"), test.deviance
    else:
        name, value = Message("score chi-square"), test.statistic
    return Plural(
        "{name} {value} on {count} degree of freedom, {p}",
        "{name} {value} on {count} degrees of freedom, {p}",
        count=test.degrees_of_freedom,
        name=name,
        value=decimals(value, 2),
        p=p_value(test.p_value),
    )


def rejects_agreement(test: Agreement | ScoreTest | None) -> bool:
    return test is not None and test.p_value < DISAGREE_BELOW


def groups_disagree(
    test: Agreement | ScoreTest | None, average: Estimate | None = None, measure: Text = _VE
) -> Iterator[Note]:
    """A note if the groups do not share one `measure`. `average` has the interval that allows for their spread."""
    if test is None or not rejects_agreement(test):
        return
    finding = Message(
        "The groups disagree about {measure} ({test}). The pooled figure is an average that may hold in none of them: "
        "report the groups.",
        measure=measure,
        test=statistic(test),
    )
    spread: Text = ""
    if average:
        spread = Message(
            "With an interval that allows for their spread, that average is {ve}.", ve=WithInterval(average)
        )
    yield Note("groups_disagree", sentences(finding, spread), None if test.p_value < _CAUTION_BELOW else "")


def few_clusters(clusters: int) -> Iterator[Note]:
    if clusters == 1:
        message = Message("Only one cluster has a part in VE, so its interval cannot allow for clustering.")
        yield Note("few_clusters", message)
    elif 1 < clusters < FEW_CLUSTERS:
        message = Message("With only {count} clusters, the interval is wide and itself uncertain.", count=clusters)
        yield Note("few_clusters", message)


class Clusters(NamedTuple):
    """How many have a part in VE, and whether a design effect had to serve in place of leaving them out in turn."""

    number: int = 0
    fell_back: bool = False

    @classmethod
    def of(cls, model: Model | None) -> "Clusters":
        if model is None or model.clustered is None:
            return cls()
        return cls(model.clustered.clusters, bool(model.arms) and model.clustered.falls_back(0))


def cluster_notes(clusters: Clusters) -> Iterator[Note]:
    """What the reader must know of intervals that were widened for clusters."""
    if clusters.fell_back:
        message = Message(
            "Without one of the clusters VE has no finite estimate, so they could not be left out in turn. A cautious "
            "design effect was used instead, and the interval is rough."
        )
        yield Note("cluster_fallback", message)
    yield from few_clusters(clusters.number)


def few_cases_per_term(events: float, terms: int, counted: Text = "") -> Iterator[Note]:
    """`events` are the rarer outcome among those on whom the model rests. `counted` names them, if not as cases."""
    if terms > 1 and events < CASES_PER_TERM * terms:
        message = Message(
            "The model has {terms} terms for {events}, which is under {fewest} a term. VE may be unstable. Check "
            "that it holds with fewer covariates or categories.",
            terms=terms,
            events=counted or cases(events),
            fewest=CASES_PER_TERM,
        )
        yield Note("few_cases_per_term", message)


def separation(plain: Model, *, penalised: bool) -> Iterator[Note]:
    """A note if plain maximum likelihood has no finite coefficient for a covariate."""
    terms = enumerate(plain.covariate_terms(), len(plain.arms))
    names = dict.fromkeys(covariate.name for term, (covariate, _) in terms if plain.fit.unbounded[term])
    if not names:
        return
    finding = Message(
        "At some values of {covariates}, everyone or nobody was a case (separation).", covariates=listing(names)
    )
    if penalised:
        outcome = Message("The penalty keeps those coefficients finite, but their size means little.")
    else:
        outcome = Message("Those coefficients have no finite value, and VE rests on the other people.")
    yield Note("separation", sentences(finding, outcome, Message("Joining rare categories avoids it.")))


def waning_notes(waning: Waning | None, *, of_products: bool) -> Iterator[Note]:
    """That a curve which was asked for could not be fitted, mixes products, or is not flat."""
    if waning and of_products:
        message = Message(
            "The curve of waning is that of all products together, and can bend because they were given at different "
            "times. For each one's own course, give {option}.",
            option=Option("since"),
        )
        yield Note("waning_of_all_products", message)
    if waning is None:
        message = Message(
            "There is no curve of waning: it needs at least {fewest} cases after the last dose, at different times "
            "since it, and people of the reference arm at risk beside them. Try bands with {option}.",
            fewest=FEWEST_CASES,
            option=Option("since"),
        )
        yield Note("no_waning_curve", message)
    elif waning.test and rejects_agreement(waning.test):
        finding = Message("VE changes with the time since the last dose ({test}).", test=statistic(waning.test))
        yield Note("ve_changes", sentences(finding, NOT_ONLY_WANING))


def uninformative_steps(people: Floats, cases: Floats, reasons: Mapping[Text, Bools]) -> list[Step]:
    """Each row counts under the first reason that it has. A reason that concerns nobody is no step."""
    steps, counted = [], np.zeros(people.size, dtype=bool)
    for who, concerned in reasons.items():
        rows = concerned & ~counted
        counted |= rows
        if people[rows].any():
            steps.append(Step(who, float(people[rows].sum()), float(cases[rows].sum())))
    return steps


def in_strata_without(sample: Sample, amount: Floats | Bools) -> Bools:
    return np.asarray(sums_by(sample.stratum, amount) == 0)[sample.stratum]


def in_strata_of_one_status(sample: Sample) -> Bools:
    """The rows whose stratum has nobody of the reference, or nobody else.

    With covariates there are none, since such strata bear on VE through the covariates' effects.
    """
    if sample.covariates:
        return np.zeros(sample.arm.size, dtype=bool)
    reference = sample.people * (sample.arm == REFERENCE)
    return in_strata_without(sample, reference) | in_strata_without(sample, sample.people - reference)


def all_alike(arms: Arms) -> Message:
    """The clause for a stratum or a group that compares nobody with the reference."""
    if arms.relative:
        return Message("everybody or nobody was in the reference arm")
    return Message("everybody or nobody was vaccinated")


def strata_with_one_arm(sample: Sample, data: StudyData) -> Iterator[Note]:
    """Strata without a case are no loss. Those with cases and one arm are."""
    if data.arms.unvaccinated:
        sample = sample.take(~among(sample.arm, data.arms.unvaccinated))
    cases, is_reference = np.bincount(sample.stratum, sample.cases), sample.arm == REFERENCE
    has_vaccinated, has_reference = (np.bincount(sample.stratum, arm) > 0 for arm in (~is_reference, is_reference))
    unused = (cases > 0) & (has_vaccinated != has_reference)
    if not unused.any():
        return
    finding = Message(
        "In {unused} of the {strata} strata with cases, {alike}. They hold {lost} of the {cases} cases, and do not "
        "compare the arms. The counts shown include them.",
        alike=all_alike(data.arms),
        unused=count(unused.sum()),
        strata=int(np.count_nonzero(cases)),
        lost=count(cases[unused].sum()),
        cases=count(cases.sum()),
    )
    if 2 * cases[unused].sum() > cases.sum():
        advice = Message("Wider strata would use more of the data.")
        yield Note("most_strata_unused", sentences(finding, advice, how_to_widen(data.wider_strata)))
    else:
        yield Note("strata_unused", finding)


def how_to_widen(bands: Sequence[str]) -> Text:
    return Message("Group the dates with {option}.", option=Option(bands=bands)) if bands else ""
