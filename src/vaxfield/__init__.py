"""What an outbreak's data say about a vaccine.

The public names are those in `__all__`; all else is internal. Each is imported on first use, so
that a command pays only for the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vaxfield.errors import InputError
from vaxfield.version import __version__

if TYPE_CHECKING:
    from vaxfield.analyses.cohort import cohort
    from vaxfield.analyses.examples import examples
    from vaxfield.analyses.households import households
    from vaxfield.analyses.impact import impact
    from vaxfield.analyses.plan import plan
    from vaxfield.analyses.predict import predict
    from vaxfield.analyses.screening import screening
    from vaxfield.analyses.simulate import simulate
    from vaxfield.analyses.study import study
    from vaxfield.model.scenario import Scenario
    from vaxfield.model.vaccine import Vaccine
    from vaxfield.results.records import Estimate, Note
    from vaxfield.results.result import Result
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
    "Estimate": "results.records",
    "Note": "results.records",
    "Result": "results.result",
    "Scenario": "model.scenario",
    "Vaccine": "model.vaccine",
    "serve": "web.server",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'vaxfield' has no attribute {name!r}")
    return getattr(import_module("vaxfield." + _HOMES.get(name, f"analyses.{name}")), name)


def __dir__() -> list[str]:
    return list(__all__)
