"""The sentences on `households` that a report's author can quote."""

from collections.abc import Iterator

from vaxfield.output.result import Result

_METHODS = {
    "final-size": "We fitted the household final-size model of Longini and Koopman by maximum likelihood, with "
    "profile likelihood confidence intervals.",
    "onset": "We fitted the daily household transmission model of Rampey et al. to the onset days by maximum "
    "likelihood, with profile likelihood confidence intervals widened for clustering by household.",
    "secondary-attack": "We calculated secondary attack rates among the household contacts of primary cases, leaving "
    "out co-primary cases, with sandwich confidence intervals that allow for clustering by household.",
}
_SAMPLINGS = {
    "all": "Households were followed whether or not they had a case.",
    "with-case": "The analysis was conditional on each household having a case.",
    "index": "The analysis was conditional on each household's index cases.",
}


def describe_methods(result: Result) -> Iterator[str]:
    """The methods that this very result used."""
    yield _METHODS[result.inputs["method"]]
    yield "The method follows the review by Hernandez-Suarez and Castillo-Chavez."
    yield _SAMPLINGS[result.inputs["sampling"]]
    if "ve_total" in result:
        yield (
            "Vaccination multiplied a person's susceptibility and, if infected, their infectivity; "
            "each effectiveness is one minus that factor."
        )
    if "ve_sar" in result:
        yield "Effectiveness is one minus the ratio of the attack rates of vaccinated and unvaccinated contacts."
    if "ve_total_crude" in result:
        own = "secondary attack rate and risk from the community" if "cpi" in result else "secondary attack rate"
        yield f"The vaccine's effects were common to all groups, and each group had its own {own}."
    if "ve_sar_crude" in result:
        yield "That ratio was pooled over the groups with Mantel-Haenszel weights."
