"""For each analysis, a paragraph that a report's author can quote."""

from vaxfield.output.result import Result
from vaxfield.version import __version__


def methods_paragraph(result: Result) -> str:
    """The methods that this very result used."""
    write = {
        "cohort": _cohort,
        "screening": _screening,
        "households": _households,
        "impact": _impact,
        "predict": _predict,
    }
    sentences = write.get(result.analysis, _simulated)(result)
    level = f"Intervals are {100 * result.level:.10g}%. " if result.level else ""
    return f"{' '.join(filter(None, sentences))} {level}We used vaxfield {__version__}."


def _noted(result: Result, code: str) -> bool:
    return any(note.code == code for note in result.notes)


def _cohort(result: Result) -> list[str]:
    return [
        "We estimated vaccine efficacy for a leaky vaccine as one minus the ratio of the cumulative hazards of "
        "vaccinated and unvaccinated people (after Hernandez-Suarez and Castillo-Chavez), "
        f"by {result['ve_leaky'].method}.",
        "For an all-or-nothing vaccine we used one minus the ratio of attack "
        f"rates ({result['ve_all_or_nothing'].method}).",
        "Each group had its own exposure, and all shared one efficacy." * ("ve_leaky_crude" in result),
        "We tested that by the deviance, allowing for small counts." * ("agreement" in result.tables),
        "The summary efficacy is the mean over the vaccinated arms (Rahman 2013), with a delta-method interval."
        * ("ve_summary" in result),
        "All estimates were corrected for unequal exposure of the arms (Rahman 2013)."
        * _noted(result, "unequal_exposure"),
        "People of unknown vaccination status were left out." * _noted(result, "unknown_status"),
        "People of unknown outcome were left out." * _noted(result, "unknown_outcome"),
        "Index cases were left out." * _noted(result, "index_cases"),
        "Nothing was added to empty cells.",
    ]


def _screening(result: Result) -> list[str]:
    return [
        "We estimated vaccine efficacy by the screening method, comparing the odds of vaccination among cases with "
        f"those in the population (after Becker and Britton 2003), given the number of cases ({result['ve'].method}).",
        "Each group was compared with its own coverage." * ("ve_weighted" in result),
        "The reproduction number is one minus the share of cases that were introductions, "
        "with a likelihood interval for negative binomial offspring." * ("r_vaccinated" in result),
        "Imported cases were left out of the estimate of efficacy." * _noted(result, "imported_cases"),
        "Cases of unknown vaccination status were left out." * _noted(result, "unknown_status"),
        "We repeated the estimate at a coverage 5 points lower and higher.",
    ]


def _households(result: Result) -> list[str]:
    method = {
        "final-size": "We fitted the household final-size model of Longini and Koopman by maximum "
        "likelihood, with profile likelihood intervals.",
        "onset": "We fitted the daily household transmission model of Rampey et al. "
        "to the onset days by maximum likelihood, "
        "with profile likelihood intervals widened for clustering by household.",
        "secondary-attack": "We calculated secondary attack rates among the household "
        "contacts of primary cases, leaving "
        "out co-primary cases, with sandwich intervals that allow for clustering by household.",
    }[result.inputs["method"]]
    sampling = {
        "all": "Households were followed whether or not they had a case.",
        "with-case": "The analysis was conditional on each household having a case.",
        "index": "The analysis was conditional on each household's index cases.",
    }[result.inputs["sampling"]]
    return [
        f"{method} The method follows the review by Hernandez-Suarez and Castillo-Chavez. {sampling}",
        "Vaccination multiplied a person's susceptibility and, if infected, their infectivity; "
        "each efficacy is one minus that factor." * ("ve_total" in result),
        "Efficacy is one minus the ratio of the attack rates of vaccinated and unvaccinated contacts."
        * ("ve_sar" in result),
    ]


def _impact(result: Result) -> list[str]:
    return [
        "We estimated the basic reproduction number from the outbreak's final size, and from it the cases expected "
        "without vaccination (Cintrón-Arias et al. 1998). "
        "Population vaccination effectiveness is one minus observed over "
        "expected cases, and the critical coverage is (1 - 1/R0) over the vaccine's efficacy.",
        "Each group was taken for a separate outbreak." * any(each.group for each in result.estimates),
        "Score intervals allow for binomial error and for chance variation in the cases' infectious periods"
        + (
            ", and for the uncertainty of the efficacy."
            if "estimated" in result.estimates[-1].method
            else ", and take the efficacy as known."
        ),
    ]


def _predict(result: Result) -> list[str]:
    if "pve" not in result:
        return [
            "For each household size, the share of households to vaccinate is (1 - "
            "1/R0) over the vaccine's efficacy, and the "
            "overall share is the mean over households (Rahman 2013, equations 40 and 41)."
        ]
    return [
        "We solved the final-size equations of an SIR epidemic with and without "
        "vaccination (after Cintrón-Arias et al. "
        "1998 and Becker and Britton 2003). Population vaccination effectiveness is the share of cases averted. The "
        "critical coverage brings the reproduction number to 1, and the chance of a major outbreak is that of the "
        "branching process of the first cases."
    ]


def _simulated(result: Result) -> list[str]:
    runs = f"{result.inputs['runs']:,} stochastic outbreaks"
    text = {
        "simulate": f"We simulated {runs} exactly, with the {result.inputs.get('engine')} engine, and counted one "
        f"as major from {result.inputs.get('major_from')} cases.",
        "study": f"We simulated {runs} in each setting, applied each estimator to those that were kept, "
        "and compared the estimates and their intervals with the true values.",
        "plan": f"We simulated {runs} at each study size, estimated {result.inputs.get('estimator')} in each, "
        "and read the size from the nearest rising curve of power. Outbreaks that did not take off counted too.",
    }[result.analysis]
    return [f"{text} The seed was {result.inputs['seed']}."]
