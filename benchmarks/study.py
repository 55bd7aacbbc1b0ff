"""A study of the three-group scenario, beside a loop of rebop and statsmodels."""

import warnings
from functools import partial

import numpy as np
import statsmodels.api as sm

from benchmarks.measure import best_times, report
from benchmarks.rivals import RebopOutbreaks, three_groups
from vaxfield import study

SCENARIO = three_groups(560, infected=1)
DESIGN = np.column_stack([np.repeat([0, 1], 3), np.vstack([np.eye(3)] * 2)])
FAMILY = sm.families.Binomial(sm.families.links.CLogLog())


def loop(rival: RebopOutbreaks, runs: int) -> list[float]:
    """VE with its Wald interval in each major outbreak, which is less than the profile intervals of `study`."""
    estimates = []
    for seed in range(runs):
        cases, people = (x.ravel() for x in rival.run(seed))
        if cases.sum() >= 56:
            fit = sm.GLM(np.column_stack([cases, people - cases]), DESIGN, FAMILY).fit()
            fit.conf_int()
            estimates.append(1 - np.exp(fit.params[0]))
    return estimates


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # statsmodels warns whenever a whole arm is infected
    rival, run = RebopOutbreaks(SCENARIO), partial(study, SCENARIO, runs=100_000, seed=1, workers=1)
    same_model = partial(run, estimator="ve_leaky_ml")
    np.testing.assert_allclose(same_model().tables["performance"]["mean"][0], np.mean(loop(rival, 400)), atol=0.015)
    theirs, *ours = best_times(partial(loop, rival, 400), same_model, run)
    for what, seconds in zip(("the same model", "all six estimators"), ours, strict=True):
        detail = f"{theirs / 400 * 1e3:.1f} ms, {seconds * 10:.1f} µs a replicate, on one core"
        report(f"loop / study of {what}", theirs / 400 / (seconds / 100_000), detail, at_least=200)
