"""The sentences on `impact` that a report's author can quote."""

from collections.abc import Iterator

from vaxfield.output.result import Result


def describe_methods(result: Result) -> Iterator[str]:
    """The methods that this very result used."""
    direct_methods = {each.method for each in result.estimates if each.name == "cases_averted_direct"}
    yield (
        "The cases averted directly are those expected among the vaccinated at the attack rate of the unvaccinated, "
        "less those among the vaccinated, with a score confidence interval."
    )
    if any("VE known" in method for method in direct_methods):
        yield (
            "Where the arms could not be compared, their attack rates were worked out from the total of cases and the "
            "given vaccine effectiveness, under whichever action of the vaccine gave the fewest cases averted."
        )
    yield (
        "Supposing a whole outbreak that ran its course in a closed, evenly mixing population, we estimated the basic "
        "reproduction number from the final size, and from it the cases expected without vaccination (Cintrón-Arias "
        "et al. 1998). Population vaccination effectiveness is one minus observed over expected cases, and the "
        "critical coverage is (1 - 1/R0) over the vaccine's effectiveness."
    )
    errors = (
        "Their score confidence intervals allow for binomial error and for chance variation in the cases' infectious "
        "periods"
    )
    if "estimated" in result.estimates[-1].method:
        yield f"{errors}, and for the uncertainty of the vaccine's effectiveness."
    else:
        yield f"{errors}, and take the vaccine's effectiveness as known."
    if any(each.group for each in result.estimates):
        yield (
            "Each group was taken for a separate outbreak. Totals are sums over groups, and the confidence intervals "
            "of those with the herd effect are corrected, to second order, for the bias that adds up over outbreaks."
        )
