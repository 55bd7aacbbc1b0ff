"""The recorded releases with their corrections, and where today's answers fall short of them."""

import json
import math
from pathlib import Path

RELATIVE_TOLERANCE = 1e-7
ABSOLUTE_TOLERANCE = 1e-12  # for a zero that rounding has moved

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))


def load(folder):
    """Each JSON file of a release under its stem, corrected."""
    record = {path.stem: json.loads(path.read_text(encoding="utf-8")) for path in folder.glob("*.json")}
    for correction in record.pop("corrections"):
        apply_correction(record, correction)
    return record


def apply_correction(record, correction):
    """Put the corrected value in place of the released one. Without `corrected`, the entry is withdrawn."""
    where = correction["where"]
    if unknown := set(correction) - {"where", "released", "corrected", "reason"}:
        raise ValueError(f"The correction of {where} has unknown keys: {sorted(unknown)}.")
    if not correction.get("reason", "").strip():
        raise ValueError(f"The correction of {where} needs a reason.")
    *parents, key = where
    place = record
    for parent in parents:
        place = place[parent]
    if place[key] != correction["released"]:
        raise ValueError(f"The correction of {where} must give what was released: {json.dumps(place[key])}.")
    if "corrected" in correction:
        place[key] = correction["corrected"]
    else:
        del place[key]


def breaches(released, today, where):
    """A line for each thing released that is missing or different. Objects and lists of names may grow."""
    if isinstance(released, dict) and isinstance(today, dict):
        lines = []
        for key, value in released.items():
            if key in today:
                lines += breaches(value, today[key], [*where, key])
            else:
                lines.append(f"{_shown([*where, key])}: released {_shown(value)}, today missing")
        return lines
    if _kept(released, today):
        return []
    return [f"{_shown(where)}: released {_shown(released)}, today {_shown(today)}"]


def _kept(released, today):
    if isinstance(released, list) and isinstance(today, list):
        if all(isinstance(item, str) for item in released):
            return all(item in today for item in released)
        return len(released) == len(today) and all(map(_kept, released, today))
    if isinstance(released, float) and isinstance(today, int | float):
        return math.isclose(released, today, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)
    return released == today


def _shown(value):
    return json.dumps(value, ensure_ascii=False)
