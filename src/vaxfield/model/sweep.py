"""The settings that a scenario's sweep stands for."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

from vaxfield.errors import InputError
from vaxfield.model.scenario import CheckedScenario

MOST_SETTINGS = 1000


class _Option(NamedTuple):
    """One choice of values for the keys that vary together."""

    label: str
    values: dict[str, Any]


def settings(scenario: CheckedScenario) -> dict[str, CheckedScenario]:
    """Every combination by its label, or the scenario itself under "".

    Each key of `[sweep]` varies on its entry_value. The keys of one `[[sweep]]` table vary together.
    """
    sweep = scenario.to_dict().get("sweep")
    if not sweep:
        return {"": scenario}
    if isinstance(sweep, list):
        tables = [dict(_flattened(table)) for table in sweep]
    else:
        tables = [{key: values} for key, values in _flattened(sweep)]
    factors = [_options(table) for table in tables]
    if (number := math.prod(map(len, factors))) > MOST_SETTINGS:
        raise InputError(f"sweep gives {number:,} settings, and the limit is {MOST_SETTINGS:,}. List fewer values.")
    scenarios = {}
    for options in product(*factors):
        label = "; ".join(option.label for option in options)
        content = scenario.to_dict()
        del content["sweep"]
        try:
            for option in options:
                for path, value in option.values.items():
                    _assign(content, path.split("."), value)
            scenarios[label] = CheckedScenario(**content)
        except InputError as error:
            raise InputError(f"sweep, at {label}: {error}") from None
    if len(scenarios) < number:
        raise InputError("sweep lists the same value or label twice. Make them differ.")
    return scenarios


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _options(table: dict[str, Any]) -> list[_Option]:
    lengths = {len(values) if isinstance(values, list) else 0 for values in table.values()}
    if len(lengths) != 1 or 0 in lengths:
        raise InputError(
            f"sweep needs a list of values for {', '.join(table) or 'a key'}, "
            "all of one length within a [[sweep]] table."
        )
    varied = {key: values for key, values in table.items() if key != "label"}
    options = []
    for i, row in enumerate(zip(*varied.values(), strict=True)):
        values = dict(zip(varied, row, strict=True))
        if "label" in table:
            label = str(table["label"][i])
        else:
            label = ", ".join(f"{key} = {value}" for key, value in values.items())
        options.append(_Option(label, values))
    return options


def _assign(table: Any, path: list[str], value: Any) -> None:
    """Set a key. Under "groups", a list has a value for each group and anything else is for all."""
    if isinstance(table, list):
        each = value if isinstance(value, list) else [value] * len(table)
        if len(each) != len(table):
            raise InputError(f"{'.'.join(path)} needs one value, or one for each of the {len(table)} entries.")
        for entry, entry_value in zip(table, each, strict=True):
            _assign(entry, path, entry_value)
    elif not isinstance(table, dict):
        raise InputError(f"{'.'.join(path)} is not a key here.")
    elif len(path) == 1:
        table[path[0]] = value
    else:
        _assign(table.setdefault(path[0], {}), path[1:], value)
