"""The conventional method: attack rates among the contacts of primary cases."""

import math
from itertools import product
from typing import Any

import numpy as np
import polars as pl

from vaxfield.analyses.households.data import Study
from vaxfield.analyses.households.findings import HouseholdFindings
from vaxfield.analyses.households.timing import read_window
from vaxfield.errors import InputError
from vaxfield.estimation.households.secondary import Rate, classify, efficacy
from vaxfield.findings.blocks import Grid, Paragraph
from vaxfield.findings.estimates import estimate
from vaxfield.findings.formats import count, counted, with_interval
from vaxfield.findings.notes import Note

_STATUS = {None: "any", 0: "unvaccinated", 1: "vaccinated"}
_METHOD = "secondary attack rates; sandwich interval by household"
_FEW_HOUSEHOLDS = 30


def by_secondary_attack(study: Study, window: Any, level: float) -> HouseholdFindings:
    """Attack rates by the status of contact and of primary case, and VE from those of the contacts."""
    people, found, days = study.people, HouseholdFindings(), None
    dated = people is not None and not np.isnan(people.onset).all()
    if people is None or not (dated or (study.sampling == "index" and window is None)):
        raise InputError(
            "--method secondary-attack needs a row for each person, with onset days (--onset), "
            "or with index cases (--index) and no --window."
        )
    if dated:
        days, found.notes = read_window(window)
    else:
        found.notes.append(
            Note(
                "no_window",
                "Without onset days, every case but the index cases counted as secondary, later generations included.",
            )
        )
    contacts, statuses = classify(people, days), list(_STATUS)[: 3 if study.vaccine else 1]
    rates, rows = {}, []
    for contact, primary in product(statuses, repeat=2):
        chosen = (people.vaccinated == contact) | (contact is None)
        rate = rates[contact, primary] = Rate(
            people, contacts, chosen & ((contacts.primary_status == primary) | (primary is None)), len(study.groups)
        )
        interval = rate.interval(level)
        for i, group in enumerate(study.groups):
            rows.append(
                (
                    group,
                    _STATUS[contact],
                    _STATUS[primary],
                    int(rate.cases[i]),
                    int(rate.contacts[i]),
                    *interval.at(i)[:3],
                )
            )
            if primary is None:
                found.estimates.append(
                    estimate("sar", interval.at(i), _METHOD, group, None if contact is None else _STATUS[contact])
                )
    if study.vaccine:
        ratio = efficacy(rates[1, None], rates[0, None], level)
        found.estimates += [estimate("ve_sar", ratio.at(i), _METHOD, group) for i, group in enumerate(study.groups)]
    schema = dict.fromkeys(("group", "contact", "primary"), pl.String) | dict.fromkeys(("cases", "contacts"), pl.Int64)
    found.tables["attack_rates"] = pl.DataFrame(
        rows, {**schema, **dict.fromkeys(("sar", "low", "high"), pl.Float64)}, orient="row"
    ).fill_nan(None)
    cells = [
        (a, b, f"{count(c)}/{count(n)}", with_interval(estimate("sar", rest, "")))
        for group, a, b, c, n, *rest in rows
        if group is None
    ]
    found.blocks.append(
        Grid("Secondary attack rates", ("Contact", "Primary case", "Cases/contacts", "SAR"), cells, labels=2)
    )
    overall = people.replicate == 0
    if days:
        found.blocks.append(
            Paragraph(
                f"A case is secondary if its onset came {days[0]:g} to {days[1]:g} days after the primary case's. "
                "Earlier, and so co-primary "
                f"and no contact: {count((contacts.coprimary & overall).sum())}. "
                f"Later, and so a contact who escaped: {count((contacts.late & overall).sum())}."
            )
        )
        if short := (overall & contacts.contact & ~people.case & (people.end < people.primary_onset() + days[1])).sum():
            found.notes.append(
                Note(
                    "short_followup",
                    f"Follow-up ended before the window did for {counted(short, 'contact')}, so the attack "
                    "rates are too low. --method onset allows for that.",
                )
            )
    if (homes := int(np.count_nonzero(people.in_household(overall & contacts.contact)))) < _FEW_HOUSEHOLDS:
        found.notes.append(
            Note(
                "few_households",
                f"With contacts in only {counted(homes, 'household')}, the intervals may be too narrow.",
            )
        )
    if any(each.value is None for each in found.estimates):
        found.notes.append(
            Note(
                "not_identified",
                "There is no attack rate where there are no contacts, "
                "and no VE without both arms and a secondary case.",
            )
        )
    if any(each.name == "ve_sar" and each.value in (1, -math.inf) for each in found.estimates):
        found.notes.append(
            Note(
                "on_boundary",
                "One arm had no secondary case, so the interval of VE is one-sided. "
                "It takes a household's contacts to share one fate, which is cautious.",
            )
        )
    return found
