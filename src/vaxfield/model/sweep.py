"""The settings that a scenario's sweep stands for."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from vaxfield.errors import InputError
from vaxfield.model.scenario import CheckedScenario

MOST_SETTINGS = 1000

_Level = tuple[str, dict[str, Any]]  # a label, and the values of some keys


def settings(scenario: CheckedScenario) -> dict[str, CheckedScenario]:
    """Every combination by its label, or the scenario itself under "".

    Each key of `[sweep]` varies on its own. The keys of one `[[sweep]]` table vary together.
    """
    sweep = scenario.to_dict().get("sweep")
    if not sweep:
        return {"": scenario}
    tables = [dict(_flattened(x)) for x in sweep] if isinstance(sweep, list) else [dict([x]) for x in _flattened(sweep)]
    factors = [_levels(table) for table in tables]
    if (number := math.prod(map(len, factors))) > MOST_SETTINGS:
        raise InputError(f"sweep gives {number:,} settings, and the limit is {MOST_SETTINGS:,}. List fewer values.")
    found = {}
    for levels in product(*factors):
        label, content = "; ".join(name for name, _ in levels), scenario.to_dict()
        del content["sweep"]
        try:
            for _, values in levels:
                for path, value in values.items():
                    _assign(content, path.split("."), value)
            found[label] = CheckedScenario(**content)
        except InputError as error:
            raise InputError(f"sweep, at {label}: {error}") from None
    if len(found) < number:
        raise InputError("sweep lists the same value or label twice. Make them differ.")
    return found


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        yield from _flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


def _levels(table: dict[str, Any]) -> list[_Level]:
    lengths = {len(values) if isinstance(values, list) else 0 for values in table.values()}
    if len(lengths) != 1 or 0 in lengths:
        raise InputError(
            f"sweep needs a list of values for {', '.join(table) or 'a key'}, "
            "all of one length within a [[sweep]] table."
        )
    labels = table.pop("label", None)
    levels = [dict(zip(table, values, strict=True)) for values in zip(*table.values(), strict=True)]
    return [
        (str(labels[i]) if labels else ", ".join(f"{key} = {value}" for key, value in level.items()), level)
        for i, level in enumerate(levels)
    ]


def _assign(place: Any, path: list[str], value: Any) -> None:
    """Set a key. Under "groups", a list has a value for each group and anything else is for all."""
    if isinstance(place, list):
        each = value if isinstance(value, list) else [value] * len(place)
        if len(each) != len(place):
            raise InputError(f"{'.'.join(path)} needs one value, or one for each of the {len(place)} entries.")
        for entry, own in zip(place, each, strict=True):
            _assign(entry, path, own)
    elif not isinstance(place, dict):
        raise InputError(f"{'.'.join(path)} is not a key here.")
    elif len(path) == 1:
        place[path[0]] = value
    else:
        _assign(place.setdefault(path[0], {}), path[1:], value)
