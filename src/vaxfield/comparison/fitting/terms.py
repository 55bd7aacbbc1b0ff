"""From a study to the sample of a model: its covariates as terms, or the reason why they cannot be."""

from collections.abc import Sequence

import numpy as np

from vaxfield.arrays import Bools, Floats, Ints, renumbered
from vaxfield.estimation.regression.sample import (
    MOST_TERMS,
    Covariate,
    Sample,
    categories,
    even_knots,
    independent_terms,
    line,
    quantile_knots,
    scatter_within,
    spline,
)
from vaxfield.findings.notes import Note
from vaxfield.messages import InputError, Message, Option, Quoted, Term, input_error
from vaxfield.messages.values import listing, people
from vaxfield.study_data import CovariateValues, StudyData

KNOT_DAYS = 61
_OPENING_ROWS = 20_000
_PER_DAY = Term(Message("per day"))


def sample_of(data: StudyData, chosen: Bools | None = None) -> Sample:
    """A row for each entry that is analysed, or else `chosen`."""
    entries = data.entries
    chosen = data.analysed if chosen is None else chosen
    taken = slice(None) if chosen.all() else chosen  # a slice copies nothing
    row = taken if entries.are_the_rows and isinstance(taken, slice) else entries.row[taken]
    sizes = entries.people[taken]
    covariates = [as_covariate(data.source, each, row, sizes) for each in data.covariates]
    codes = entries.arm[taken], data.group[row], strata_of(data, row), data.cluster[row]
    return Sample(data.cases[taken], sizes, *codes, covariates)


def strata_of(data: StudyData, rows: Ints | slice) -> Ints:
    """For some rows, none of them unknown, a code for each stratum within each group."""
    if not data.strata_headers:
        return data.group[rows]
    if len(data.groups) < 2:
        return data.stratum[rows]
    return renumbered(data.stratum[rows] * len(data.groups) + data.group[rows])


def as_covariate(file: str, covariate: CovariateValues, rows: Ints | slice, sizes: Floats) -> Covariate:
    """For some of the table's rows, none of them unknown, each of which stands for so many people."""
    codes, header = covariate.codes[rows], covariate.header
    by_value = np.bincount(codes, sizes).astype(float)
    seen = np.flatnonzero(by_value)
    if seen.size < 2:
        raise input_error(
            "{file}: everyone in the analysis has the same {column}, so there is nothing to adjust for. Leave it "
            "out of {option}.",
            file=file,
            column=Quoted(header),
            option=Option("adjust"),
        )
    if covariate.form == "categories":
        if seen.size > 2 and 2 * seen.size > by_value.sum():
            raise input_error(
                "{file}: {column} has {values} values for {people}, so hardly any two could be compared. Leave it "
                "out of {option}, or if it holds numbers, give {linear}.",
                file=file,
                column=Quoted(header),
                values=seen.size,
                people=people(round(by_value.sum())),
                option=Option("adjust"),
                linear=Option(adjust=f"{header}:linear"),
            )
        return categories(header, codes, covariate.labels)
    if covariate.form == "linear":
        straight = line(header, codes, covariate.values)
        return straight._replace(terms=[_PER_DAY]) if covariate.of_dates else straight
    values = covariate.values[seen]
    if covariate.terms:
        knots = _chosen_knots(file, covariate, values, by_value[seen], covariate.terms)
    else:
        knots = even_knots(values, KNOT_DAYS) if covariate.of_dates else quantile_knots(values, by_value[seen])
    if knots.size > MOST_TERMS:
        raise input_error(
            "{file}: {column} runs from {first} to {last}, which would take {terms} terms, and the limit is "
            "{most}. Check those dates, or give {option}.",
            file=file,
            column=Quoted(header),
            first=covariate.label_of(values[0]),
            last=covariate.label_of(values[-1]),
            terms=knots.size,
            most=MOST_TERMS,
            option=Option(bands=f"{header}=year"),
        )
    return spline(header, codes, covariate.values, knots, [covariate.label_of(knot) for knot in knots])


def _chosen_knots(file: str, covariate: CovariateValues, values: Floats, sizes: Floats, terms: int) -> Floats:
    """One more knot than terms. Where knots would fall together, they share out the distinct values instead."""
    if terms > (most := min(values.size, MOST_TERMS) - 1):
        raise input_error(
            "{file}: {column} has {values} values, and its spline can have at most {most} terms. Give fewer.",
            file=file,
            column=Quoted(covariate.header),
            values=values.size,
            most=most,
        )
    spacing = float(np.ptp(values)) / terms
    knots = even_knots(values, spacing) if covariate.of_dates else quantile_knots(values, sizes, terms)
    return knots if knots.size == terms + 1 else values[np.rint(np.linspace(0, values.size - 1, terms + 1)).astype(int)]


def with_estimable_terms(
    file: str, sample: Sample, arms: Sequence[str], *, conditional: bool
) -> tuple[Sample, list[Note]]:
    """Refuse a covariate that adds nothing or hides the status. Drop, with a note, single terms that add nothing."""
    covariates, arm_terms = sample.covariates, list(range(len(arms)))
    if not covariates:
        return sample, []
    sizes = [len(each.terms) for each in covariates]
    _check_number_of_terms(file, len(arms) + sum(sizes), covariates)
    used = sample.take(sample.in_mixed_strata()) if conditional else sample
    if used.arm.size > _OPENING_ROWS and _all_differ(_scatter(used.take(np.arange(_OPENING_ROWS)), arms)):
        return sample, []  # terms that some rows tell apart, all the rows do
    scatter = _scatter(used, arms)
    terms_of = [part.tolist() for part in np.split(np.arange(sum(sizes)) + len(arms), np.cumsum(sizes)[:-1])]
    estimable_arms = independent_terms(scatter, arm_terms)
    kept: list[int] = []
    reduced, notes = [], []
    for place, (covariate, terms) in enumerate(zip(covariates, terms_of, strict=True)):
        new = independent_terms(scatter, [*kept, *terms])[len(kept) :]
        if not new:
            raise _adds_nothing(file, scatter, covariates[: place + 1], terms_of)
        kept += new
        if len(independent_terms(scatter, [*kept, *estimable_arms])) < len(kept) + len(estimable_arms):
            raise input_error(
                "{file}: {column} tells who was vaccinated, so VE cannot be told apart from its effect. Leave it "
                "out of {adjust}. If it names brands or doses, give it to {status}.",
                file=file,
                column=Quoted(covariate.name),
                adjust=Option("adjust"),
                status=Option("vaccinated"),
            )
        if dropped := [label for label, term in zip(covariate.terms, terms, strict=True) if term not in new]:
            message = Message(
                "In {column}, {terms} could not be told apart from the other terms or the strata, and got no "
                "coefficient. That does not change VE.",
                column=Quoted(covariate.name),
                terms=listing(dropped, 5),
            )
            notes.append(Note("terms_dropped", message))
        reduced.append(covariate.only([terms.index(term) for term in new]))
    return sample._replace(covariates=reduced), notes


def _scatter(sample: Sample, arms: Sequence[str]) -> Floats:
    return scatter_within(sample.columns(range(1, len(arms) + 1)), sample.stratum)


def _all_differ(scatter: Floats) -> bool:
    """Whether each term is clearly no combination of the others, in whatever order they are taken."""
    return bool(np.linalg.eigvalsh(scatter).min() > 1)


def _check_number_of_terms(file: str, terms: int, covariates: Sequence[Covariate]) -> None:
    if terms > MOST_TERMS:
        largest = max(covariates, key=lambda each: len(each.terms))
        raise input_error(
            "{file}: the model would have {terms} terms, and the limit is {most}. {column} has {own} of them: "
            "group it with {option}, or compare within it in place of adjusting for it.",
            file=file,
            terms=terms,
            most=MOST_TERMS,
            column=Quoted(largest.name),
            own=len(largest.terms),
            option=Option("bands"),
        )


def _adds_nothing(
    file: str, scatter: Floats, covariates: Sequence[Covariate], terms_of: Sequence[list[int]]
) -> InputError:
    """The error for the last of the covariates."""
    *earlier, last = covariates
    terms = terms_of[len(earlier)]
    if not independent_terms(scatter, terms):
        return input_error(
            "{file}: {column} is the same within every stratum or group that has cases and others, so comparing "
            "within those already allows for it. Leave it out of {option}.",
            file=file,
            column=Quoted(last.name),
            option=Option("adjust"),
        )
    sources = [
        each.name
        for each, own in zip(earlier, terms_of, strict=False)
        if set(terms).isdisjoint(independent_terms(scatter, [*own, *terms]))
    ]
    return input_error(
        "{file}: {column} follows from {others}, so it adds nothing. Leave one of them out of {option}.",
        file=file,
        column=Quoted(last.name),
        others=listing(sources[:1] or [each.name for each in earlier]),
        option=Option("adjust"),
    )
