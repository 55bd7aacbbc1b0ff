"""The papers' figures, and which of our experiments stands beside each."""

from vaxfield import Vaccine, cohort, households, impact, predict, screening

_IMPACT = [f"{name}_{action}" for name in ("r0", "critical_coverage", "pve") for action in ("leaky", "all_or_nothing")]
_TWO_VES = ["ve_susceptibility", "ve_infectiousness"]

TARGETS = [
    ("three groups", "leaky", ["ve_leaky"], "ve_leaky_weighted"),
    ("three groups, all-or-nothing", "all_or_nothing", ["ve_all_or_nothing"], None),
    ("60 classes of 25", "classes", ["ve_leaky"], "ve_leaky_weighted"),
    ("small outbreaks", "screening", ["ve"], "ve_branching"),
    ("small outbreaks", "screening", ["r_vaccinated"], None),
    ("major outbreaks", "impact", _IMPACT, None),
    ("major outbreaks, VE given", "impact", ["r0_leaky_known_ve", "r0_all_or_nothing_known_ve"], None),
    ("300 households, final sizes", "final_size", _TWO_VES, None),
    ("300 households, onsets", "onset", _TWO_VES, None),
]
SMALL_GROUPS = [
    ("200 groups of 2 + 2, infected from outside", "pairs"),
    ("40 classes of 25 that infect themselves", "infecting"),
    ("300 households of 4 that infect themselves", "homes_as_cohorts"),
]

# Hernandez-Suarez and Castillo-Chavez, Tables 1 and 2: the means of the crude estimate that are legible.
CRUDE_MEANS = {
    (1, "0.6, 0.4, 0.5", 0.7): 0.665,
    (1, "0.7, 0.4, 0.2", 0.95): 0.961,
    (1, "0.7, 0.4, 0.2", 0.9): 0.923,
    (1, "0.7, 0.4, 0.2", 0.7): 0.775,
    (1, "0.2, 0.5, 0.7", 0.8): 0.616,
    (1, "0.2, 0.5, 0.7", 0.7): 0.403,
    (2, "0.6, 0.4, 0.5", 0.7): 0.663,
    (2, "0.7, 0.4, 0.2", 0.95): 0.955,
    (2, "0.7, 0.4, 0.2", 0.9): 0.912,
    (2, "0.7, 0.4, 0.2", 0.8): 0.834,
    (2, "0.2, 0.5, 0.7", 0.9): 0.822,
    (2, "0.2, 0.5, 0.7", 0.8): 0.625,
}

# Rahman 2013, Table 2: the coverage of 90% intervals in households of 1 to 5. "?" is illegible in our copy.
RAHMAN = {
    ("equal", "leaky", "ve_leaky", 10): "69 72 ? 83 86",
    ("equal", "leaky", "ve_leaky_uncorrected", 11): "65 69 74 81 85",
    ("equal", "all-or-nothing", "ve_all_or_nothing", 14): "73 75 ? 88 91",
    ("equal", "all-or-nothing", "ve_all_or_nothing_uncorrected", 15): "67 72 78 88 87",
    ("equal", "summary", "ve_summary", 23): "74 73 79 89 91",
    ("equal", "summary", "ve_summary_uncorrected", 24): "71 74 ? 86 87",
    ("unequal", "leaky", "ve_leaky", 10): "70 71 ? 84 87",
    ("unequal", "leaky", "ve_leaky_uncorrected", 11): "? 62 65 68 71",
    ("unequal", "all-or-nothing", "ve_all_or_nothing", 14): "71 76 76 89 92",
    ("unequal", "all-or-nothing", "ve_all_or_nothing_uncorrected", 15): "61 62 70 70 76",
    ("unequal", "summary", "ve_summary", 23): "73 72 77 88 90",
    ("unequal", "summary", "ve_summary_uncorrected", 24): "64 68 70 73 76",
}


def figures() -> list[list[object]]:
    """Single published results, each beside ours."""
    victoria, tecumseh, by_size = (
        screening(example="victoria"),
        households(example="tecumseh"),
        predict(example="rahman-coverage"),
    )
    pair = {
        "count": 100,
        "sizes": {2: 1},
        "sar": 0.9,
        "between_rate": 0.1,
        "allocation": "fixed",
        "vaccinated_per_household": 1,
    }
    example_5 = predict(
        {"vaccine": Vaccine([(1, 0.9, 0.1)]), "disease": {"infectious_period": {"cv": 0}}, "households": pair}
    )
    two_types = [{"size": 100}, {"size": 100, "coverage": 1, "susceptibility": 5}]
    example_3 = predict({"vaccine": Vaccine.leaky(0.5), "disease": {"r0": 1}, "groups": two_types})
    rounded = "the paper puts the rounded VE into its formula"
    estimated = "the paper uses its simulated estimates of VE, and we the true values"
    rows = [
        ("Barcelona, crude VE", "0.962", cohort(example="barcelona")["ve_all_or_nothing_crude"].value, ""),
        (
            "Scott City preschool, critical coverage",
            "about 0.62",
            impact(example="scott-city")["critical_coverage_leaky", "preschool"].value,
            "the paper reads it off a figure",
        ),
        (
            "San Francisco, PVE at R0 12, VE 0.8 for infectiousness, full coverage",
            "below 0.2",
            predict(example="san-francisco", r0=12, coverage=1)["pve"].value,
            "",
        ),
        ("San Francisco, PVE at R0 8, coverage 0.9", "below 0.4", predict(example="san-francisco")["pve"].value, ""),
        ("Rahman's Table 4, leaky", "0.664", by_size["critical_coverage_leaky"].value, estimated),
        ("Rahman's Table 4, all-or-nothing", "0.834", by_size["critical_coverage_all_or_nothing"].value, "the same"),
        ("Rahman's Table 4, summary", "0.728", by_size["critical_coverage_summary"].value, "the same"),
        ("Victoria, VE", "0.964", victoria["ve"].value, ""),
        ("Victoria, its standard error", "0.0066", victoria["ve_branching"].se, rounded),
        ("Becker and Britton's Example 3", "-1.5", example_3["ve_apparent"].value, ""),
        ("Becker and Britton's Example 5", "-0.479", example_5["ve_apparent"].value, "two digits are swapped in print"),
        ("Leeds, VE as refitted by M. Höhle", "0.9510", screening(example="leeds")["ve"].value, ""),
        ("Tecumseh, CPI", "0.140", tecumseh["cpi"].value, ""),
        ("Tecumseh, SAR", "0.155", tecumseh["sar"].value, ""),
        (
            "Tecumseh, standard error of the SAR",
            "0.035",
            tecumseh["sar"].se,
            "ours is from the observed information; the expected one gives 0.035",
        ),
    ]
    return [[what, theirs, f"{ours:.4g}", why] for what, theirs, ours, why in rows]
