"""How a result is laid out. The package may change this, and users' programs may not rely on it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import PureWindowsPath

from vaxfield.findings.blocks import Block, FlowChart, Names, Step
from vaxfield.findings.notes import Note


@dataclass
class Layout:
    """The words and tables of a result, from which each of its forms is made."""

    title: str
    blocks: list[Block] = field(default_factory=list)
    study_title: str = ""  # the user's own, which takes the place of `title`
    file: str = ""  # the name of the table, on which `title` ends
    names: Names = field(default_factory=Names)
    flow: FlowChart | None = None
    without_part: list[Step] = field(default_factory=list)  # those analysed on whom the main estimate does not rest
    everything: bool = False  # whether to show the details too
    methods: str = ""
    command: str = ""
    scenario: str = ""
    # By a note's code, the clause that the lead carries if there is that note; "" withdraws one of the reader's.
    caveats: dict[str, str] = field(default_factory=dict)
    minor_notes: Collection[str] = ()  # the codes of trivia, and of notes on methods that only `everything` shows
    personal: str = ""  # if the labels are in effect people, why, and the way out
    withheld: dict[str, str] = field(default_factory=dict)  # texts that may name someone, with what others see

    @property
    def heading(self) -> str:
        """The first line of the result."""
        return self.study_title or self.title

    @property
    def title_without_file(self) -> str:
        """For documents that name the data on a line of their own."""
        return self.title.removesuffix(f": {self.file}")

    @property
    def file_name(self) -> str:
        """Without its folders, whichever kind of slash parts them."""
        return PureWindowsPath(self.file).name

    def shown_notes(self, notes: Sequence[Note]) -> list[Note]:
        """The notes of the main output."""
        return [note for note in notes if self.everything or note.code not in self.minor_notes]
