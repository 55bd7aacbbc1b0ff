"""The findings of a target trial: for everyone, for each product and for each group."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from vaxfield.analyses.target_trial.fitting.balance import Balance, balance_of, balance_table
from vaxfield.analyses.target_trial.fitting.emulation import Emulation, Part, Resampling, emulate
from vaxfield.analyses.target_trial.fitting.notes import part_notes, trial_notes, unused_confounders
from vaxfield.analyses.target_trial.fitting.study import TrialData
from vaxfield.comparison.fitting.ratios import adjusted_how
from vaxfield.comparison.fitting.terms import with_estimable_terms
from vaxfield.comparison.fitting.unknowns import left_out_notes
from vaxfield.estimation.follow_up.risk_sets import NEVER
from vaxfield.estimation.regression.sample import joined_codes
from vaxfield.estimation.target_trial.matching import NO_CELL, Matched
from vaxfield.estimation.target_trial.trial import Trial
from vaxfield.findings.findings import Findings
from vaxfield.findings.tables import PEOPLE, Flow, Step
from vaxfield.messages import Message, Option, input_error
from vaxfield.messages.progress import progress
from vaxfield.protocol.protocol import Protocol
from vaxfield.scenarios.options import checked_count, checked_seed

MOST_RUNS = 10_000
MOST_GROUPS = 50  # each is a trial with resamples of its own
MOST_CASES = MOST_MATCHED = 20_000_000
MOST_CELLS = 20_000_000  # strata, times their days of vaccination, times the days of the trial


@dataclass(frozen=True, kw_only=True)
class TrialFindings(Findings):
    level: float
    data: TrialData
    overall: Emulation
    parts: Sequence[Emulation]  # of each product, and then of each group
    balance: Sequence[Balance]
    runs: int

    def counts_behind(self, group: str | None, arm: str | None) -> dict[str, float]:
        """Someone who was followed before and after their dose is in both totals."""
        trial = next(each for each in (self.overall, *self.parts) if (each.part.group, each.part.arm) == (group, arm))
        return {
            "vaccinated_cases": trial.vaccinated.cases,
            "vaccinated_total": trial.vaccinated.people,
            "unvaccinated_cases": trial.reference.cases,
            "unvaccinated_total": trial.reference.people,
        }


def fit(data: TrialData, protocol: Protocol[Any]) -> TrialFindings:
    runs, seed = checked_count("runs", protocol.options["runs"], 2, MOST_RUNS), checked_seed(protocol.options["seed"])
    resampling, trial = Resampling(runs, seed, protocol.level, bool(data.cluster_header)), data.trial()
    _refuse_too_much(data, trial)
    sample, notes = with_estimable_terms(data.source, trial.sample, [], conditional=False)
    parts = list(_parts(data, trial._replace(sample=sample)))
    with progress(Message("Resampling"), resampling.steps(parts)) as advance:
        overall, *others = emulations = [emulate(part, resampling, advance) for part in parts]
    estimates = [each for emulation in emulations for each in emulation.estimates()]
    balance = balance_of(data, overall)
    inputs: dict[str, Any] = {"horizon": data.horizon, "runs": runs, "seed": seed}
    if sample.covariates:
        inputs["adjusted_for"] = adjusted_how(sample.covariates)
    if overall.matched:
        inputs["matchings"] = overall.matched.matchings
    return TrialFindings(
        level=protocol.level,
        estimates=estimates,
        headline="ve",
        notes=[*trial_notes(data, overall), *part_notes(others), *left_out_notes(data), *notes],
        doubts=[] if data.account.is_second_reading else list(unused_confounders(data, estimates[0], protocol.choices)),
        tables={"risks": _risks_table(overall), "balance": balance_table(balance, matched=bool(overall.matched))},
        inputs=inputs,
        matching=_matching_flow(overall.part, overall.matched) if overall.matched else None,
        data=data,
        overall=overall,
        parts=others,
        balance=balance,
        runs=runs,
    )


def _refuse_too_much(data: TrialData, trial: Trial) -> None:
    sample, vaccinated = trial.sample, trial.vaccinated
    if len(data.groups) > MOST_GROUPS:
        raise input_error(
            "There are {groups} groups, and the limit is {most}, since each is a trial of its own. Join them with "
            "{bands}, or compare within them with {strata}.",
            groups=len(data.groups),
            most=MOST_GROUPS,
            bands=Option("bands"),
            strata=Option("strata"),
        )
    if sample.cases.sum() > MOST_CASES or (data.match_headers and sample.people.sum() > MOST_MATCHED):
        raise input_error(
            "A target trial takes at most {cases} cases, and matches at most {people} people. Check {option}.",
            cases=MOST_CASES,
            people=MOST_MATCHED,
            option=Option("count"),
        )
    cohorts = pl.Series(joined_codes([sample.stratum[vaccinated], trial.time_zero[vaccinated]])).n_unique()
    cells = max(cohorts * trial.days.size, (int(sample.stratum.max()) + 1) * (int(trial.last.max()) + trial.horizon))
    if cells > MOST_CELLS:
        raise input_error(
            "The trial would need a sum for each day of dosing in each stratum on each of its days: {cells}, and the "
            "limit is {most}. Use fewer {strata}, or a shorter {horizon}.",
            cells=cells,
            most=MOST_CELLS,
            strata=Option("strata"),
            horizon=Option("horizon"),
        )


def _parts(data: TrialData, trial: Trial) -> Iterator[Part]:
    """A product's trial has all the reference arm's time, with that of those who went on to another product."""
    cell = data.cell[data.analysed] if data.match_headers else None
    yield Part(None, None, trial, cell)
    for arm, chosen in data.products().items():
        yield Part(None, arm, trial._replace(time_zero=np.where(chosen[data.analysed], trial.time_zero, NEVER)), cell)
    for code, group in enumerate(data.groups):
        chosen = trial.sample.group == code
        yield Part(group, None, trial.take(chosen), None if cell is None else cell[chosen])


def _risks_table(emulation: Emulation) -> pl.DataFrame:
    vaccinated, reference, ratio, difference = emulation.effects
    named = {
        "risk_vaccinated": vaccinated,
        "risk_unvaccinated": reference,
        "risk_difference": difference,
        "ve": ratio.complement(),
    }
    columns: dict[str, Any] = {"day": emulation.part.trial.days}
    for name, interval in named.items():
        columns |= {name: interval.value, f"{name}_low": interval.low, f"{name}_high": interval.high}
    if emulation.matched:
        columns["risk_vaccinated_matched"], columns["risk_unvaccinated_matched"] = emulation.matched.risks
    return pl.DataFrame(columns).fill_nan(None)


def _matching_flow(part: Part, matched: Matched) -> Flow:
    """From the newly vaccinated to those in pairs. Each stage is a mean over the matchings, to the nearest person."""
    trial = part.trial
    newly, is_case = trial.sample.people * (trial.time_zero <= trial.last), trial.vaccinated_cases > 0
    stages = [newly, newly * (part.cell != NO_CELL), matched.paired, matched.counted.vaccinated]
    sizes = np.rint([(stage.sum(), stage[is_case].sum()) for stage in stages])
    sizes = np.vstack([sizes, [sizes[-1, 0], np.rint(matched.cases.vaccinated.sum())]])
    reasons = (
        Message("unmatched, for want of a value"),
        Message("unmatched, for want of a control"),
        Message("pair ended before the dose counted"),
        Message("onset after the control's next dose"),
    )
    steps = [
        Step(reason, *lost) for reason, lost in zip(reasons, -np.diff(sizes, axis=0) + 0.0, strict=True) if lost.any()
    ]
    start, end = Message("vaccinated during follow-up"), Message("vaccinated in pairs")
    return Flow(PEOPLE, Step(start, *sizes[0]), steps, Step(end, *sizes[-1]))
