"""The engines beside rebop on the three-group scenario, and how they scale in people, cores and runs."""

import tempfile
from functools import partial

import numpy as np

from benchmarks.measure import best_times, peak_megabytes, report
from benchmarks.rivals import RebopOutbreaks, three_groups
from vaxfield import simulate


def mean_cases(result) -> float:
    return result["cases_all_runs"].value


def final_sizes() -> None:
    # Twenty first cases make every run a major outbreak, so that neither side gains from a lucky die-out.
    scenario, runs = three_groups(56_000, infected=20), 200_000
    rival = RebopOutbreaks(scenario)
    ours, theirs = best_times(
        lambda: simulate(scenario, runs=runs, seed=1, workers=1), lambda: [rival.run(seed) for seed in range(50)]
    )
    expected = mean_cases(simulate(scenario, seed=1))
    np.testing.assert_allclose(np.mean([rival.run(seed)[0].sum() for seed in range(20)]), expected, rtol=0.01)
    ours, theirs = ours / runs, theirs / 50
    detail = f"{1e3 * theirs:.1f} ms, {1e6 * ours:.1f} µs a run"
    report("final sizes of 56,000 people, rebop / generations", theirs / ours, detail, at_least=1000)


def events() -> None:
    scenario = three_groups(5_600_000, infected=20)
    rival, engines = RebopOutbreaks(scenario), ("gillespie", "sellke")
    run = partial(simulate, scenario, runs=1, seed=1, workers=1)
    theirs, *ours = best_times(lambda: rival.run(1), *(partial(run, engine=x) for x in engines))
    theirs /= 2 * rival.run(1)[0].sum()  # each case is infected and recovers
    for engine, seconds, target in zip(engines, ours, (5, None), strict=True):
        each = seconds / (2 * mean_cases(run(engine=engine)))
        detail = f"{1e9 * theirs:.0f} ns, {1e9 * each:.0f} ns an event"
        report(f"events among 5.6 million people, rebop / {engine}", theirs / each, detail, at_least=target)


def scaling() -> None:
    run = partial(simulate, runs=200_000, seed=1, workers=1)
    huge, small = best_times(partial(run, three_groups(10**9)), partial(run, three_groups(1000)))
    report("a billion people / 1,000", huge / small, f"{5 * huge:.1f} µs, {5 * small:.1f} µs a run", at_most=5)
    run = partial(simulate, three_groups(56_000), runs=1_000_000, seed=1)
    one, two = best_times(partial(run, workers=1), partial(run, workers=2))
    report("one core / two", one / two, f"{one:.2f} s, {two:.2f} s", at_least=1.7)


def memory() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for ending in ("csv", "parquet"):
            code = f"import vaxfield; vaxfield.simulate(example='three-groups', out='{folder}/runs.{ending}', runs=%d)"
            few, many = peak_megabytes(code % 10**6), peak_megabytes(code % 10**7)
            report(
                f"memory of 10 million runs / 1 million, to {ending}",
                many / few,
                f"{many:.0f} MB, {few:.0f} MB",
                at_most=1.2,
            )


if __name__ == "__main__":
    for engine in ("generations", "gillespie", "sellke"):
        simulate(three_groups(560), runs=1, engine=engine)  # compile
    final_sizes()
    events()
    scaling()
    memory()
