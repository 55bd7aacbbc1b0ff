"""How much the household methods take on."""

FITTED_GROUPS = 1000  # each gets a household likelihood of its own
LARGER_GROUPS = "For larger groups use vaxfield cohort."
