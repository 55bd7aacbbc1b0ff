"""How a result is laid out. The package may change this, and users' programs may not rely on it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from vaxfield.findings.blocks import Block
from vaxfield.findings.notes import Note


@dataclass
class Layout:
    """The words and tables of a result, from which each of its forms is made."""

    title: str
    blocks: list[Block] = field(default_factory=list)
    everything: bool = False  # whether to show the details too
    methods: str = ""
    command: str = ""
    scenario: str = ""
    # By a note's code, the clause that the lead carries if there is that note; "" withdraws one of the reader's.
    caveats: dict[str, str] = field(default_factory=dict)
    minor_notes: Collection[str] = ()  # the codes of trivia, and of notes on methods that only `everything` shows
    about_people: bool = False  # whether a report says who was left out
    personal: bool = False  # whether the groups are in effect people

    def shown_notes(self, notes: Sequence[Note]) -> list[Note]:
        """The notes of the main output."""
        return [note for note in notes if self.everything or note.code not in self.minor_notes]
