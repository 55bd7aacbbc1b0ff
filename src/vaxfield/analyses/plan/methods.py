"""The sentences on `plan` that a report's author can quote."""

from collections.abc import Iterator

from vaxfield.output.result import Result


def describe_methods(result: Result) -> Iterator[str]:
    """The methods that this very result used."""
    inputs = result.inputs
    yield (
        f"We simulated {inputs['runs']:,} stochastic outbreaks at each study size, estimated {inputs['estimator']} "
        "in each, and read the size from the nearest rising curve of power. Outbreaks that did not take off counted "
        f"too. The seed was {inputs['seed']}."
    )
