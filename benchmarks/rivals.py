"""The three-group scenario, and the same model in rebop."""

import tomllib

import numpy as np
import rebop

from vaxfield import Scenario
from vaxfield.catalog import all_examples
from vaxfield.model.scenario import population_of


def three_groups(people: int, infected: int = 0) -> Scenario:
    content = tomllib.loads(all_examples()["three-groups"].load().data.decode())
    for group in content["groups"]:
        group["size"] = round(group["size"] * people / 560)
    content["groups"][0]["infected"] = infected
    return Scenario(**content)


class RebopOutbreaks:
    """Mass-action reactions, which are rebop's fast path, with only the final state recorded."""

    def __init__(self, scenario: Scenario) -> None:
        groups, self.system = population_of(scenario), rebop.Gillespie()
        vaccinated = np.round(groups.at_risk * groups.coverage)
        self.people = np.array([groups.at_risk - vaccinated, vaccinated], dtype=int)
        self.start = {f"I{g}": int(n) for g, n in enumerate(groups.infected)}
        for g in range(3):
            self.system.add_reaction(1 / groups.period[g], [f"I{g}"], [])
            for arm in range(2):
                self.start[f"S{arm}{g}"] = int(self.people[arm, g])
                for source in range(3):
                    rate = groups.pressure[g, source] * groups.types[1, arm, g]
                    self.system.add_reaction(rate, [f"S{arm}{g}", f"I{source}"], [f"I{g}", f"I{source}"])

    def run(self, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Cases and people, as (arm, group)."""
        end = self.system.run(self.start, tmax=1000, nb_steps=1, rng=seed)
        left = np.array([[end[f"S{arm}{g}"].values[-1] for g in range(3)] for arm in range(2)])
        return self.people - left, self.people
