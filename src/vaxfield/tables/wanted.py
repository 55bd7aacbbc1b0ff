"""What an analysis hopes to find in a file."""

from collections.abc import Iterable
from dataclasses import dataclass

from vaxfield.cells.headers import Role, header_keys
from vaxfield.cells.words import fold


@dataclass(frozen=True)
class Wanted:
    """The headers that an analysis looks for, which also tell its sheet, delimiter and header row."""

    roles: tuple[Role, ...] = ()
    named: tuple[str, ...] = ()

    def score(self, cells: Iterable[str]) -> int:
        """How many of the wanted columns a row would head."""
        texts = [cell for cell in cells if 0 < len(cell) < 200]
        keys = {key for text in texts for key in header_keys(text)}
        usual = sum(role.among(keys) for role in self.roles)
        named = sum(fold(name.partition("=")[0]) in keys for name in self.named)
        return usual + 2 * named  # a column that the user named counts double
