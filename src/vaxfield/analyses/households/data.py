"""The households that a method can use, and how they were found."""

from dataclasses import dataclass, field

import numpy as np

from vaxfield.analyses.households.frequencies import Frequencies
from vaxfield.analyses.households.members import Members
from vaxfield.arrays import Bools, Floats, Ints
from vaxfield.errors import InputError, choice
from vaxfield.estimation.households.final_size import Outcomes
from vaxfield.estimation.households.people import People
from vaxfield.findings.formats import counted, people
from vaxfield.findings.notes import Note
from vaxfield.records.records import Records

SAMPLINGS = {
    "all": "Households were followed whether or not they had a case",
    "with-case": "Only households with a case were found",
    "index": "Households were found through their index cases",
}


@dataclass
class Study:
    """Replicate 0 is all households. With groups, each is a further replicate."""

    groups: list[str | None]
    sampling: str
    sampling_reason: str
    vaccine: bool  # whether vaccination status is known
    outcomes: Outcomes
    people: People | None = None
    notes: list[Note] = field(default_factory=list)


def _sampling(
    table: Records, given: str | None, *, indexed: bool, spared: bool, needed: bool = True
) -> tuple[str, str]:
    if given == "with-case" and spared:
        raise InputError(f"{table.name} has households without a case, so --sampling cannot be with-case. Use all.")
    if given is not None:
        return choice("sampling", given, list(SAMPLINGS)), "as --sampling says"
    if indexed:
        return "index", "since a column marks them"
    if spared:
        return "all", "since some had none"
    if not needed:
        return "with-case", "since all had one"
    raise InputError(
        f"Every household in {table.name} has a case, so the data do not show how they were found. Give --sampling "
        "with-case if households without a case were never seen, index if each was enrolled through a first case "
        "(marked with --index), or all if there simply were no others."
    )


def _labels(groups: list[str]) -> list[str | None]:
    return [None] if groups == [""] else [None, *groups]


def _with_overall(group: Ints, groups: list[str]) -> tuple[Ints, Ints]:
    """Which row to take, and the replicate to put it in: all rows as replicate 0, and again by group."""
    rows, replicate = np.arange(group.size), np.zeros_like(group)
    return (rows, replicate) if groups == [""] else (np.tile(rows, 2), np.concatenate([replicate, group + 1]))


def from_frequencies(table: Records, data: Frequencies, given: str | None) -> Study:
    """Nobody's status is known, so everyone is of one kind."""
    indexed = data.index_cases is not None and bool(data.index_cases.any())
    sampling, reason = _sampling(table, given, indexed=indexed, spared=not data.cases.all())
    first, notes = np.zeros_like(data.size), _index_notes(sampling, indexed)
    if sampling == "index":
        first = data.index_cases if indexed and data.index_cases is not None else first + 1
        if (first > data.cases).any() or not first.all():
            raise InputError(
                f"{table.name} has households without an index case, so they were not all found through one. "
                "Remove them, or give --sampling all."
            )
    none = np.zeros_like(first)
    members = np.column_stack([data.size - first, none, first, none, data.cases - first, none])
    rows, replicate = _with_overall(data.group, data.groups)
    labels = _labels(data.groups)
    return Study(
        labels,
        sampling,
        reason,
        False,
        Outcomes.of(replicate, members[rows], data.households[rows], len(labels)),
        None,
        notes,
    )


def _index_notes(sampling: str, indexed: bool) -> list[Note]:
    if sampling == "index" and not indexed:
        return [
            Note(
                "index_assumed",
                "No column marks the index cases, so each household's first case was "
                "taken for one, with any of the same day.",
            )
        ]
    if sampling != "index" and indexed:
        return [Note("index_ignored", f"With --sampling {sampling}, index cases are treated like any other case.")]
    return []


def from_members(table: Records, data: Members, given: str | None, method: str) -> Study:
    """Households that the method cannot use are left out and counted."""
    case, never = data.case == 1, np.full(data.case.size, np.nan)
    status = np.zeros_like(data.case) if data.vaccinated is None else data.vaccinated
    marked = np.zeros_like(case) if data.index_case is None else data.index_case
    days: list[Floats] = [data.days.get(name, never) for name in ("onset", "followup_start", "followup_end")]
    everyone = People(data.group, data.household, status, case, marked, *days)
    likelihood, indexed = method != "secondary-attack", bool(marked.any())
    known = everyone.in_household(data.case < 0) == 0
    spared = bool((known & (everyone.in_household(case) == 0)).any())
    sampling, reason = _sampling(table, given, indexed=indexed, spared=spared, needed=likelihood)
    notes, kept = _index_notes(sampling, indexed), np.ones(case.size, dtype=bool)
    timed = "onset" in data.days and (method != "final-size" or (sampling == "index" and not indexed))
    if sampling != "index":
        everyone = everyone._replace(index_case=np.zeros_like(case))
    elif not indexed:
        everyone = everyone._replace(
            index_case=_first_cases(table, everyone, "onset" in data.days, data.vaccinated is not None)
        )
    reasons = {
        "unknown_status": (status < 0, "of unknown vaccination status", likelihood),
        "unknown_outcome": (data.case < 0, "of unknown outcome", likelihood),
        "unknown_onset": (case & np.isnan(days[0]) & timed, "who fell ill on an unknown day", True),
        "unknown_followup": (
            np.any([np.isnan(x) for key, x in data.days.items() if key != "onset"] or [~kept], axis=0)
            & (method == "onset"),
            "with a blank day of follow-up",
            True,
        ),
    }
    for code, (lacking, who, whole) in reasons.items():
        lacking = lacking & kept
        if lacking.any() and whole:
            homes = everyone.in_household(lacking) > 0
            gone = homes[data.household] & kept
            message = (
                f"Left out: {counted(homes.sum(), 'household')} with a member {who} ({people(gone.sum())}, "
                f"{counted((gone & case).sum(), 'case')})."
            )
            notes.append(Note(code, message))
            kept &= ~gone
        elif lacking.any():
            notes.append(
                Note(
                    code,
                    f"Left out of the comparisons: {people(lacking.sum())} {who}, "
                    f"with {counted((lacking & case).sum(), 'case')} among them.",
                )
            )
            kept &= ~lacking | (code == "unknown_status")
    for at in np.flatnonzero(
        kept & (sampling == "index") & (everyone.in_household(everyone.index_case) == 0)[data.household]
    )[:1].tolist():
        raise InputError(
            f"{table.name}, row {data.row[at]}: this household has no index case, so not all were found through one. "
            "Mark its index case, remove it, or give --sampling all."
        )
    if not kept.any():
        raise InputError(
            f"No household in {table.name} is complete enough to use. {' '.join(note.message for note in notes)}"
        )
    used, labels = everyone.take(kept), _labels(data.groups)
    rows, replicate = _with_overall(used.replicate, data.groups)
    household = used.household[rows] + (replicate > 0) * (used.household[-1] + 1)
    stacked = People._make(x[rows] for x in used)._replace(replicate=replicate, household=household)
    outcomes = stacked._replace(vaccinated=np.maximum(stacked.vaccinated, 0)).outcomes(len(labels))
    return Study(labels, sampling, reason, data.vaccinated is not None, outcomes, stacked, notes)


def _first_cases(table: Records, everyone: People, dated: bool, vaccine: bool) -> Bools:
    """The cases with the earliest onset. Without onsets it is any one case, if all members are alike."""
    if vaccine and not dated:
        raise InputError(
            f"--sampling index needs to know who in {table.name} was the index case. Mark them with --index."
        )
    if dated:
        return np.asarray(everyone.onset == everyone.earliest_onset(~np.isnan(everyone.onset)))
    return everyone.first_of(everyone.case)
