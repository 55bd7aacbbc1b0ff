"""The form of each analysis, which is also the list of all options that a request may set."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import jinja2

from vaxfield.analyses.cohort.analysis import cohort
from vaxfield.analyses.households.analysis import METHODS, households
from vaxfield.analyses.households.data import SAMPLINGS
from vaxfield.analyses.impact.analysis import impact
from vaxfield.analyses.predict.analysis import predict
from vaxfield.analyses.screening.analysis import screening
from vaxfield.analyses.shared.options import OPTIONS
from vaxfield.catalog import all_examples
from vaxfield.errors import flag
from vaxfield.model.vaccine import ACTIONS
from vaxfield.output.result import Result
from vaxfield.records.roles import FOUR_COUNTS

MOST_BYTES = 50 * 2**20

_NEVER = ("example", "all", "report", "plot", "mixing", "unvaccinated", "noncase", "unknown")
_COLUMNS = ("vaccinated", "case", "household", "by", "index", "count", "total", "onset", "imported")
_FILE_OPTIONS = ("encoding", "delimiter", "decimal", "date_order")
_CHOICES = {
    "method": METHODS,
    "sampling": tuple(SAMPLINGS),
    "action": ACTIONS,
    "date_order": ("dmy", "mdy"),
    "decimal": (".", ","),
}
_LABELS = {
    "vaccinated": "Vaccination status",
    "case": "Outcome",
    "by": "Groups",
    "index": "Index cases",
    "count": "People in each row",
    "total": "Total of each arm",
    "imported": "Imported cases",
    "cases": "All cases, if not known by arm",
    "ve": "Vaccine efficacy",
    "r0": "R0",
    "cv": "Variation of the infectious period",
    "coverage_n": "Size of the coverage survey",
    "followup_start": "Start of follow-up",
    "followup_end": "End of follow-up",
    "level": "Interval level",
    "grid": "Steps in the PVE table",
}
_FOUR = tuple(role.name for role in FOUR_COUNTS)


class Field(NamedTuple):
    """An option on the form. `section` is "typed", "columns", "main", "more", "file" or "sheet"."""

    name: str
    label: str
    flag: str
    help: str
    section: str
    choices: tuple[str, ...]
    switch: bool


@dataclass(frozen=True)
class Analysis:
    """`typed` options take the place of a file, and `main` ones are shown without asking."""

    function: Callable[..., Result]
    question: str
    needs: str
    typed: tuple[str, ...]
    main: tuple[str, ...] = ()

    def fields(self) -> list[Field]:
        """Every option of the function that is safe and of use on the page."""
        sections = {
            "typed": self.typed,
            "columns": _COLUMNS,
            "main": self.main,
            "file": _FILE_OPTIONS,
            "sheet": ("sheet",),
        }
        return [
            Field(
                name,
                _LABELS.get(name, name.replace("_", " ").capitalize()),
                flag(name),
                OPTIONS[name].for_command(self.function.__name__).help.replace(" Repeatable.", ""),
                next((section for section, names in sections.items() if name in names), "more"),
                tuple(_CHOICES.get(name, ())),
                OPTIONS[name].kind is bool,
            )
            for name in list(inspect.signature(self.function).parameters)[1:]
            if name not in _NEVER
        ]


ANALYSES = {
    "cohort": Analysis(
        cohort, "Did the vaccine work?", "I know who was vaccinated and who fell ill, among everyone at risk.", _FOUR
    ),
    "screening": Analysis(
        screening,
        "Did it work, from cases alone?",
        "I know the cases' status and the population's coverage.",
        _FOUR[::2],
        ("coverage", "coverage_n", "introductions"),
    ),
    "households": Analysis(
        households,
        "Does it cut spread in households?",
        "I followed the members of households.",
        (),
        ("method", "sampling"),
    ),
    "impact": Analysis(
        impact,
        "How many cases did it prevent?",
        "A large outbreak in a closed population is over.",
        (*_FOUR, "cases"),
        ("ve",),
    ),
    "predict": Analysis(
        predict,
        "What would a campaign do?",
        "I have R0, a coverage and an efficacy, or a scenario.",
        (),
        ("r0", "coverage", "ve", "action", "population"),
    ),
}


def render_page() -> str:
    """The page, with a form for each analysis."""
    source = (Path(__file__).parent / "static" / "page.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined).from_string(
        source
    )
    return template.render(analyses=ANALYSES, examples=all_examples().values(), most_bytes=MOST_BYTES)
