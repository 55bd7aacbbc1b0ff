"""The form of each analysis, which is also the list of all options that a request may set."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import jinja2

from vaxfield.analyses.shared.commands import load_commands
from vaxfield.analyses.shared.declaring import Form, Heading, Option, Place
from vaxfield.catalog import all_examples
from vaxfield.errors import flag
from vaxfield.output.result import Result

MOST_BYTES = 50 * 2**20


class Field(NamedTuple):
    """An option on a form."""

    name: str
    option: Option

    @property
    def label(self) -> str:
        """What the field is called."""
        return self.option.label or self.name.replace("_", " ").capitalize()

    @property
    def flag(self) -> str:
        """Its name on the command line."""
        return flag(self.name)

    @property
    def help(self) -> str:
        """What it is for."""
        return self.option.help.replace(" Repeatable.", "")

    @property
    def switch(self) -> bool:
        """Whether it is a box to tick."""
        return self.option.kind is bool

    @property
    def is_column_menu(self) -> bool:
        """Whether it takes nothing but one of the file's columns."""
        place = self.option.place
        return place is Place.COLUMNS or (place is Place.STUDY and self.option.placeholder == "COL")


class PageAnalysis(NamedTuple):
    """An analysis with every option of it that is safe and of use on the page."""

    function: Callable[..., Result]
    form: Form
    fields: dict[str, Field]

    def fields_in(self, section: str) -> list[Field]:
        """The fields of one `Place`, by its name."""
        return [field for field in self.fields.values() if field.option.place is Place[section.upper()]]

    def study_questions(self) -> dict[str, list[Field]]:
        """The fields that define the study, under the reader's questions."""
        fields = self.fields_in("study")
        headings = [heading for heading in Heading if any(field.option.heading is heading for field in fields)]
        return {heading.value: [field for field in fields if field.option.heading is heading] for heading in headings}


@cache
def page_analyses() -> dict[str, PageAnalysis]:
    """The commands that declare a form."""
    analyses = {}
    for listed in load_commands().values():
        if listed.command.form:
            fields = {
                name: Field(name, keyword.option)
                for name, keyword in listed.keywords.items()
                if not keyword.positional and keyword.option.place is not Place.NOWHERE
            }
            analyses[listed.name] = PageAnalysis(listed.function, listed.command.form, fields)
    return analyses


def render_page() -> str:
    """The page, with a form for each analysis."""
    source = (Path(__file__).parent / "static" / "page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(source).render(
        analyses=page_analyses(), examples=all_examples().values(), most_bytes=MOST_BYTES
    )
