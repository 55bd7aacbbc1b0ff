"""How a result is laid out. The package may change this, and users' programs may not rely on it."""

from dataclasses import dataclass, field

from vaxfield.findings.blocks import Block


@dataclass
class Layout:
    """The words and tables of a result, from which each of its forms is made."""

    title: str
    blocks: list[Block] = field(default_factory=list)
    everything: bool = False  # whether to show the details too
    methods: str = ""
    command: str = ""
    scenario: str = ""
    about_people: bool = False  # whether a report says who was left out
    personal: bool = False  # whether the groups are in effect people
