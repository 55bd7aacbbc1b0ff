"""A scenario, and its TOML file."""

import copy
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vaxfield.errors import InputError
from vaxfield.model.checking import build_vaccine, checked
from vaxfield.model.groups import Groups, build_groups, group_names
from vaxfield.model.households import Households, build_households
from vaxfield.model.keys import ScenarioKeys
from vaxfield.model.vaccine import Vaccine
from vaxfield.results.files import atomically, destination
from vaxfield.results.toml import as_toml
from vaxfield.tables.decoding import to_utf8
from vaxfield.tables.matrices import read_matrix
from vaxfield.tables.sources import Upload, is_file, load


class Scenario:
    """A vaccine, a population, an infectious period and the first cases.

    The keywords are the keys of a scenario file, and `vaccine` may be a `Vaccine`.

    >>> scenario = Scenario(
    ...     vaccine=Vaccine.leaky(0.7), disease={"r0": 2.5}, groups=[{"size": 1000, "coverage": 0.6}]
    ... )
    >>> scenario.to_dict()["groups"]
    [{'size': 1000, 'coverage': 0.6}]
    """

    def __init__(self, **keys: Any) -> None:
        self._content = _with_matrix({"schema": 1, **_plain(keys)}, Path())
        self._keys = checked(self._content)
        self._vaccine = build_vaccine(self._keys.vaccine, "vaccine") if self._keys.vaccine else Vaccine([(1, 1, 1)])
        self._population: Groups | Households
        if self._keys.groups and not self._keys.households:
            self._population = build_groups(self._keys, self._keys.groups, self._vaccine)
        elif self._keys.households and not self._keys.groups:
            self._population = build_households(self._keys, self._keys.households, self._vaccine)
        else:
            raise InputError("A scenario needs a population: either [[groups]] or [households].")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Scenario":
        """Read a TOML file. A contact matrix that it names is looked for beside it."""
        return open_scenario(path)[0]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a TOML file that stands alone, with any contact matrix inside it."""
        with atomically(destination(path, "The scenario file", (".toml",))) as scratch:
            scratch.write_text(as_toml(self._content), encoding="utf-8")

    def to_dict(self) -> dict[str, Any]:
        """The keys, as a new dict."""
        return copy.deepcopy(self._content)

    @property
    def vaccine(self) -> Vaccine:
        """The vaccine of every group that has none of its own."""
        return self._vaccine

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self._keys == other._keys

    def __repr__(self) -> str:
        return f"Scenario({', '.join(f'{key}={value!r}' for key, value in self._content.items())})"


def keys_of(scenario: Scenario) -> ScenarioKeys:
    """The checked keys, for use inside the package."""
    return scenario._keys


def population_of(scenario: Scenario) -> Groups | Households:
    """The population's arrays, for use inside the package."""
    return scenario._population


def open_scenario(source: Any) -> tuple[Scenario, Upload | None]:
    """The scenario in a path, an upload, a dict or a `Scenario`, and its file if it has one."""
    if isinstance(source, Scenario):
        return source, None
    if isinstance(source, Mapping):
        return Scenario(**{str(key): value for key, value in source.items()}), None
    if not is_file(source):
        raise InputError("Give a scenario, as a TOML file, a dict or a Scenario, or an --example.")
    file = load(source)
    try:
        content = tomllib.loads(to_utf8(file.name, file.data, None)[0].decode())
    except (tomllib.TOMLDecodeError, RecursionError, InputError) as error:
        reason = f": {error}" if isinstance(error, tomllib.TOMLDecodeError) else ""
        raise InputError(
            f"{file.name} is not a TOML scenario file{reason}. For a template: vaxfield examples three-groups"
        ) from None
    try:
        return Scenario(**_with_matrix(content, None if isinstance(source, Upload) else Path(source).parent)), file
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None


def _with_matrix(content: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    """Put the numbers of a contact file in place of its name. An upload has no folder, and may name no file."""
    keys = checked(content)
    if keys.contacts is None or keys.contacts.file is None:
        return content
    if folder is None:
        raise InputError("contacts.file cannot be used in an uploaded scenario. Put the numbers in contacts.matrix.")
    if keys.contacts.matrix is not None or keys.groups is None:
        raise InputError("contacts.file needs [[groups]], and no contacts.matrix beside it.")
    cells, rates, table = read_matrix(folder / keys.contacts.file, group_names(keys.groups))
    if rates is not None:
        raise InputError(f"{table.name} must hold contacts per person in each cell, without a column of rates.")
    others = {key: value for key, value in content["contacts"].items() if key != "file"}
    return content | {"contacts": others | {"matrix": cells.tolist()}}


def _plain(value: Any) -> Any:
    """A copy in the types that TOML has."""
    if isinstance(value, Vaccine):
        return {"responses": [response._asdict() for response in value.responses]}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value
