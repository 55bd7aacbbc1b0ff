"""A column's header, and the part that it may name."""

import re
from dataclasses import dataclass

from vaxfield.cells.words import fold, word_set
from vaxfield.errors import flag

# Only legends that agree with the usual reading: "(0=yes)" must not be passed over.
_LEGEND = re.compile(
    r"(?i)\s*[(\[]\s*(%|n|(y|yes|o|oui|s[ií]?m?|j|ja|1)\s*/\s*(n\w*|0)(\s*/[^=)]*)?|0\s*/\s*1"
    r"|((1\s*=\s*yes|0\s*=\s*no)\W*){2})\s*[)\]]\s*$"
)


def header_keys(header: str) -> set[str]:
    """The forms in which a header is matched: whole, without a legend "(y/n)", and without a form's group."""
    bare = _LEGEND.sub("", header)
    return {fold(header), fold(bare), fold(bare.rpartition("/")[2])} - {""}


@dataclass(frozen=True)
class Role:
    """A part in an analysis. `option` is the keyword with which a user names the column, if there is one."""

    name: str
    synonyms: frozenset[str]
    option: str = ""

    @classmethod
    def usual(cls, name: str, *, nameable: bool = True, also: frozenset[str] = frozenset()) -> "Role":
        """A part with the headers that the languages list for it. If `nameable`, it has an option of its name."""
        return cls(name, word_set("headers", name) | also, name if nameable else "")

    def matches(self, header: str) -> bool:
        """Whether a header is one of the usual ones for this part."""
        return self.among(header_keys(header))

    def among(self, keys: set[str]) -> bool:
        """`matches`, for headers that are already in the form of `header_keys`."""
        return fold(self.name) in keys or not keys.isdisjoint(self.synonyms)

    def remedy(self) -> str:
        """How a user settles which column this is."""
        return f"Name the column with {flag(self.option)}." if self.option else f'Head one column "{self.name}".'
