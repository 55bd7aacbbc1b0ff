"""The sentences on `impact` that a report's author can quote."""

from collections.abc import Iterator

from vaxfield.output.result import Result


def describe_methods(result: Result) -> Iterator[str]:
    """The methods that this very result used."""
    yield (
        "We estimated the basic reproduction number from the outbreak's final size, and from it the cases expected "
        "without vaccination (Cintrón-Arias et al. 1998). Population vaccination effectiveness is one minus observed "
        "over expected cases, and the critical coverage is (1 - 1/R0) over the vaccine's efficacy."
    )
    if any(each.group for each in result.estimates):
        yield "Each group was taken for a separate outbreak."
    errors = "Score intervals allow for binomial error and for chance variation in the cases' infectious periods"
    if "estimated" in result.estimates[-1].method:
        yield f"{errors}, and for the uncertainty of the efficacy."
    else:
        yield f"{errors}, and take the efficacy as known."
