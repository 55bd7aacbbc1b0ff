"""The four parameters of a household likelihood, and the three sources of infection, as positions in arrays."""

COMMUNITY_HAZARD, HOUSEMATE_HAZARD, RELATIVE_SUSCEPTIBILITY, RELATIVE_INFECTIVITY = range(4)
"""The hazards are those between unvaccinated people, and the last two are those of the vaccinated."""
PARAMETER_COUNT = 4

FROM_COMMUNITY, FROM_UNVACCINATED, FROM_VACCINATED = range(3)
SOURCE_COUNT = 3
