"""The incubation period, the course of infectiousness and the window of secondary cases, from options."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from vaxfield.arrays import Floats
from vaxfield.cells.numbers import parse_number
from vaxfield.cells.options import as_texts
from vaxfield.errors import InputError
from vaxfield.estimation.households.onsets import Timing
from vaxfield.findings.notes import Note

# Round figures of the order of influenza's, so that a first run works. A note asks for better ones.
INCUBATION = "1:0.35,2:0.4,3:0.2,4:0.05"
INFECTIOUSNESS = "0:1,1:1,2:0.7,3:0.4,4:0.2,5:0.1,6:0.05,7:0.02"
WINDOW = "1,7"
_LONGEST = 120


def read_timing(incubation: Any, infectiousness: Any) -> tuple[Timing, list[Note]]:
    """Both distributions, and a note for each that was not given."""
    first, chances = _by_day("--incubation", INCUBATION if incubation is None else incubation, 1)
    if first < 0 or abs(chances.sum() - 1) > 0.0101:
        raise InputError(
            f"--incubation must give chances that add up to 1, on days from 0 on. These add up to {chances.sum():g}."
        )
    first_day, weights = _by_day("--infectiousness", INFECTIOUSNESS if infectiousness is None else infectiousness, 0)
    timing = Timing(np.concatenate([np.zeros(first), chances / chances.sum()]), weights / weights.sum(), first_day)
    if timing.shortest_interval < 1:
        raise InputError(
            "With this --incubation and --infectiousness, someone could fall ill no later than the case who infected "
            "them, which daily steps cannot order. Start one of them on a later day."
        )
    assumed = [
        f"--{name} {value}"
        for name, value, given in (
            ("incubation", INCUBATION, incubation),
            ("infectiousness", INFECTIOUSNESS, infectiousness),
        )
        if given is None
    ]
    message = (
        f"This assumed a disease as quick as influenza: {' and '.join(assumed)}. "
        "For any other, the estimates are wrong until you give its own."
    )
    return timing, [Note("timing_assumed", message)] * bool(assumed)


def _by_day(option: str, given: Any, start: int) -> tuple[int, Floats]:
    """The first day and each day's weight, from "day:weight,...", a dict, or bare weights that begin at `start`."""
    text = (
        ",".join(f"{day}:{x}" for day, x in given.items()) if isinstance(given, Mapping) else ",".join(as_texts(given))
    )
    parts = [part.rpartition(":") for part in text.split(",")]
    days = [parse_number(day) if sign else float(i) for i, (day, sign, _) in enumerate(parts, start)]
    weights = [parse_number(weight) for _, _, weight in parts]
    sound = all(abs(day) <= _LONGEST and day % 1 == 0 for day in days) and all(0 <= x < math.inf for x in weights)
    if not sound or len(set(days)) < len(days) or not any(weights):
        raise InputError(
            f"{option} is {text}, but must list whole days up to {_LONGEST} with "
            "their weights, such as 1:0.3,2:0.5,3:0.2."
        )
    return int(min(days)), np.bincount(np.array(days, int) - int(min(days)), weights).astype(float)


def read_window(window: Any) -> tuple[tuple[float, float], list[Note]]:
    """The first and last day after the primary case's onset on which a case is secondary."""
    text = WINDOW if window is None else ",".join(as_texts(window))
    found = re.fullmatch(r"\s*(\d{1,4})\s*[-,:]\s*(\d{1,4})\s*", text)
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise InputError(f"--window is {text}, but must be a first and a last day from 1 on, such as 7,18.")
    message = (
        f"This assumed --window {WINDOW}, which suits influenza. For any other disease, "
        "give its shortest and longest serial interval."
    )
    return (float(found[1]), float(found[2])), [Note("timing_assumed", message)] * (window is None)
