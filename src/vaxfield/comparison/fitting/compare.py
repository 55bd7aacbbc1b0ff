"""The one comparison, which every design that sets vaccinated arms against a reference goes through."""

from collections.abc import Callable, Sequence
from typing import Any

import polars as pl

from vaxfield.comparison.fitting.bias.asked import bias_checks
from vaxfield.comparison.fitting.bias.e_value import e_value
from vaxfield.comparison.fitting.checks import checks, overdispersion
from vaxfield.comparison.fitting.estimator import Estimator
from vaxfield.comparison.fitting.freer_models import stiff_covariates, unused_confounders, unused_products
from vaxfield.comparison.fitting.notes import rejects_agreement, uninformative_steps, waning_notes
from vaxfield.comparison.fitting.participants import describe_participants
from vaxfield.comparison.fitting.ratios import Coefficient, adjusted_how, as_ve, coefficients_table, waning_tables
from vaxfield.comparison.fitting.results import Comparison, ComparisonFindings
from vaxfield.comparison.fitting.unknowns import left_out_notes, recount_unknowns, unknowns_table
from vaxfield.comparison.fitting.unused_columns import clustered_vaccination
from vaxfield.estimation.regression.model import Waning
from vaxfield.findings.notes import Doubt, Note
from vaxfield.findings.tables import WordedTable
from vaxfield.protocol.protocol import Choices, Protocol


def compare(
    estimator: Estimator,
    protocol: Protocol[Any],
    *,
    counts_table: Callable[[Comparison], pl.DataFrame],
    coefficients: Sequence[Coefficient] = (),
    waning: Waning | None = None,
) -> ComparisonFindings:
    """Every estimate, with the common checks and tables. A design adds its own notes with `with_notes`."""
    comparison, sample, choices = _estimate(estimator), estimator.sample, protocol.choices
    is_checked = not estimator.data.account.is_second_reading
    recounts, recount_notes = recount_unknowns(estimator) if is_checked else ([], [])
    doubts, model_notes = _against_freer_models(estimator, choices) if is_checked else ([], [])
    notes = [
        *(checks(estimator, comparison) if is_checked else ()),
        *model_notes,
        *left_out_notes(estimator.data),
        *recount_notes,
        *(waning_notes(waning, of_products=bool(choices.product)) if choices.waning else ()),
    ]

    p_value = estimator.fit_of(estimator.overall).ratio.p_value
    tables: dict[str, pl.DataFrame | WordedTable] = {
        "counts": counts_table(comparison),
        "no_effect_test": pl.DataFrame({"p_value": [p_value]}).fill_nan(None),
    }
    if comparison.agreement:
        tables["agreement"] = pl.DataFrame([comparison.agreement._asdict()])
    if coefficients:
        tables["coefficients"] = coefficients_table(coefficients)
    if waning:
        tables |= waning_tables(waning)
    if recounts:
        tables["unknowns"] = unknowns_table(recounts)
    by_outcome, were_named = not estimator.has_everyone_at_risk, bool(choices.participants)
    participants = None
    if is_checked:
        participants = describe_participants(estimator.data, by_outcome=by_outcome, were_named=were_named)
    if participants:
        tables["participants"] = participants.table()

    inputs: dict[str, Any] = {}
    if comparison.arms.relative:
        inputs["reference"] = comparison.arms.reference
    if sample.covariates:
        inputs["adjusted_for"] = adjusted_how(sample.covariates)

    by_arm = {each.label: comparison.ve(contrast=each) for each in comparison.contrasts}
    estimates = [*comparison.estimates.values(), *map(e_value, by_arm.values())]
    asked = bias_checks(estimator, protocol) if is_checked else []
    for check in asked:
        estimates += [check.ve, *check.other_arms]
        notes += check.notes
        tables |= check.tables
        inputs |= check.inputs

    has_ve = comparison.ve(contrast=comparison.overall).value is not None
    return ComparisonFindings(
        level=estimator.level,
        estimates=estimates,
        headline=estimator.names.ve,
        revised=asked[-1].ve.name if asked else "",
        of_bias=["e_value", *(check.ve.name for check in asked)],
        notes=notes,
        doubts=doubts,
        tables=tables,
        inputs=inputs,
        uninformative=uninformative_steps(sample.people, sample.cases, estimator.uninformative()) if has_ve else (),
        comparison=comparison,
        bias_checks=asked,
        recounts=recounts,
        coefficients=coefficients,
        waning=waning,
        participants=participants,
    )


def _against_freer_models(estimator: Estimator, choices: Choices) -> tuple[list[Doubt], list[Note]]:
    confounders = list(unused_confounders(estimator, choices))
    doubts = [*stiff_covariates(estimator, choices), *(each.doubt for each in confounders)]
    cautioned = [each.header for each in confounders if each.doubt.caveat]
    notes = [*unused_products(estimator, choices), *clustered_vaccination(estimator, cautioned)]
    return [*doubts, *overdispersion(estimator, choices)], notes


def _estimate(estimator: Estimator) -> Comparison:
    data, sample = estimator.data, estimator.sample
    estimates = {(each.name, each.group, each.arm): each for each in estimator.estimates()}
    if early := estimator.early():
        estimates["ve_early", None, None] = as_ve("ve_early", early.ratio, early.method)
    agreement = average = None
    if len(estimator.groups_to_fit) > 1 and estimates[estimator.names.ve, None, None].value is not None:
        agreement = estimator.agreement()
    if rejects_agreement(agreement):
        groups_as_clusters = estimator.with_sample(sample._replace(cluster=sample.group), clustered=True)
        average = groups_as_clusters.ve_of(estimator.overall)
    return Comparison(
        names=estimator.names,
        level=estimator.level,
        estimates=estimates,
        counts=estimator.counts(),
        arms=data.arms,
        overall=estimator.overall,
        headline=estimator.headline,
        each_arm=estimator.each_arm,
        contrasts=[contrast for model in estimator.models() for contrast in model],
        p_value=estimator.fit_of(estimator.headline).ratio.p_value,
        groups=data.groups,
        within=data.within,
        covariates=sample.covariates,
        adjusted_in_groups=data.adjusted_in_groups,
        clusters=estimator.clusters().number,
        agreement=agreement,
        average=average,
    )
