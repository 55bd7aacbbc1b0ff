"""What an outbreak's data say about a vaccine.

The public names are those in `__all__`; all else is internal. Each is imported on first use, so
that a command pays only for the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vaxfield.errors import InputError
from vaxfield.version import __version__

if TYPE_CHECKING:
    from vaxfield.analyses.cohort.analysis import cohort
    from vaxfield.analyses.examples.analysis import examples
    from vaxfield.analyses.households.analysis import households
    from vaxfield.analyses.impact.analysis import impact
    from vaxfield.analyses.plan.analysis import plan
    from vaxfield.analyses.predict.analysis import predict
    from vaxfield.analyses.screening.analysis import screening
    from vaxfield.analyses.shared.scenario_files import Scenario
    from vaxfield.analyses.simulate.analysis import simulate
    from vaxfield.analyses.study.analysis import study
    from vaxfield.findings.estimates import Estimate
    from vaxfield.findings.notes import Note
    from vaxfield.model.vaccine import Vaccine
    from vaxfield.output.result import Result
    from vaxfield.web.server import serve

__all__ = [
    "Estimate",
    "InputError",
    "Note",
    "Result",
    "Scenario",
    "Vaccine",
    "__version__",
    "cohort",
    "examples",
    "households",
    "impact",
    "plan",
    "predict",
    "screening",
    "serve",
    "simulate",
    "study",
]

_HOMES = {
    "Estimate": "findings.estimates",
    "Note": "findings.notes",
    "Result": "output.result",
    "Scenario": "analyses.shared.scenario_files",
    "Vaccine": "model.vaccine",
    "serve": "web.server",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'vaxfield' has no attribute {name!r}")
    return getattr(import_module("vaxfield." + _HOMES.get(name, f"analyses.{name}.analysis")), name)


def __dir__() -> list[str]:
    return list(__all__)
