"""The sentences on `simulate` that a report's author can quote."""

from collections.abc import Iterator

from vaxfield.output.result import Result


def describe_methods(result: Result) -> Iterator[str]:
    """The methods that this very result used."""
    inputs = result.inputs
    yield (
        f"We simulated {inputs['runs']:,} stochastic outbreaks exactly, with the {inputs['engine']} engine, and "
        f"counted one as major from {inputs['major_from']} cases. The seed was {inputs['seed']}."
    )
