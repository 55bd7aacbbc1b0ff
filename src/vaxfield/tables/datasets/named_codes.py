"""Options that name a code, in a column that is read by its labels."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from vaxfield.cells.answers import is_unknown
from vaxfield.cells.headers import header_keys
from vaxfield.cells.options import as_texts, listed_values
from vaxfield.cells.words import fold, same_key
from vaxfield.errors import quote, typed
from vaxfield.tables.datasets.labelling import Labelling, legend
from vaxfield.tables.reading import Reading
from vaxfield.tables.wanted import Wanted

_COLUMN_AND_VALUES = re.compile(r"([^!<>=≠≤≥]*)[!<>=≠≤≥]+(.*)")


@dataclass(frozen=True)
class Named:
    """The columns that an analysis looks for, and the texts of the options that name columns with values."""

    wanted: Wanted
    unknown: Sequence[str] = ()
    where: Sequence[str] = ()
    bands: Sequence[str] = ()

    @classmethod
    def of(cls, wanted: Wanted, reading: Reading) -> "Named":
        """From the options as they were given."""
        return cls(wanted, as_texts(reading.unknown), as_texts(reading.where), as_texts(reading.bands))

    def may_use(self, header: str) -> bool:
        """Whether a column may play a part, so that a note on it matters."""
        if not self.wanted.roles and not self.wanted.named:
            return True
        return self.wanted.score([header]) > 0 or any(_values_for(header, [*self.where, *self.bands]))

    def unknown_codes(self, header: str, labelling: Labelling) -> set[str]:
        """The labelled codes that `--unknown COL=CODE` names."""
        return _codes_among(list(_values_for(header, self.unknown)), labelling)

    def problem(self, header: str, labelling: Labelling) -> str:
        """Why a column cannot be used with options that would silently miss the code that they name."""
        known = {code for code in _codes_among(self.unknown, labelling) if not is_unknown(labelling.text(code))}
        tested = _codes_among(list(_values_for(header, self.where)), labelling)
        if tested:
            label = labelling.labels[min(tested)]
            remedy = f"Give --where the labels in place of the codes, such as {quote(label)} for {min(tested)}."
        elif known:
            code = min(known)
            remedy = (
                f"In place of --unknown {code}, name each column in which it means unknown, as "
                f"{typed(unknown=f'{header}={code}')} would this one."
            )
        else:
            return ""
        return f"is read by its labels: {legend(labelling.labels, labelling.labels)}. {remedy}"


def _values_for(header: str, texts: Sequence[str]) -> Iterator[str]:
    for text in texts:
        parts = _COLUMN_AND_VALUES.fullmatch(text)
        if parts and fold(parts[1]) in (fold(header), *header_keys(header)):
            yield from (value.strip(" '\"") for value in listed_values(parts[2]))


def _codes_among(values: Sequence[str], labelling: Labelling) -> set[str]:
    """A value that is both one code and another's label means the label."""
    if not values:
        return set()
    keys = set(map(same_key, values)) - set(map(same_key, labelling.labels.values()))
    return {code for code in labelling.labels if same_key(code) in keys}
