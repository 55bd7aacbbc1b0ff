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

# Hernandez-Suarez and Castillo-Chavez, Tables 1 and 2: 12 of the means of the crude estimate.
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

# Their Tables 3 and 4: 13 of the means and SDs of the crude estimate, placed by their position as in Table 1.
STOPPED_MEANS = {
    (3, "0.6, 0.4, 0.5", 0.95): (0.941, 0.013),
    (3, "0.6, 0.4, 0.5", 0.9): (0.885, 0.019),
    (3, "0.6, 0.4, 0.5", 0.7): (0.681, 0.041),
    (3, "0.7, 0.4, 0.2", 0.7): (0.791, 0.032),
    (3, "0.2, 0.5, 0.7", 0.8): (0.639, 0.055),
    (3, "0.2, 0.5, 0.7", 0.7): (0.448, 0.086),
    (4, "0.7, 0.4, 0.2", 0.9): (0.931, 0.018),
    (4, "0.7, 0.4, 0.2", 0.8): (0.862, 0.028),
    (4, "0.7, 0.4, 0.2", 0.7): (0.798, 0.036),
    (4, "0.2, 0.5, 0.7", 0.95): (0.912, 0.027),
    (4, "0.2, 0.5, 0.7", 0.9): (0.827, 0.040),
    (4, "0.2, 0.5, 0.7", 0.8): (0.660, 0.067),
    (4, "0.2, 0.5, 0.7", 0.7): (0.491, 0.089),
}

# Rahman 2013, Table 2: the coverage of 90% intervals in households of 1 to 5. "?" is not quoted here.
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

# His Table 3, where the summary model is true: the mean estimates, and then the coverages, in households of 1 to 5.
RAHMAN_TABLE_3 = {
    ("equal", "ve_leaky", 10): ("0.723 ? ? 0.719 ?", "63 65 ? ? 68"),
    ("equal", "ve_leaky_uncorrected", 11): ("0.725 ? ? 0.718 ?", "62 65 ? ? 68"),
    ("equal", "ve_all_or_nothing", 14): ("0.644 ? ? 0.648 ?", "63 64 ? ? 67"),
    ("equal", "ve_all_or_nothing_uncorrected", 15): ("0.640 ? ? 0.648 ?", "62 63 ? ? 66"),
    ("equal", "ve_summary", 23): ("0.694 0.692 ? 0.683 ?", "74 73 79 89 91"),
    ("equal", "ve_summary_uncorrected", 24): ("0.667 ? 0.679 0.683 ?", "71 74 77 ? 87"),
    ("unequal", "ve_leaky", 10): ("0.749 0.745 0.742 0.740 0.740", "67 66 67 68 69"),
    ("unequal", "ve_leaky_uncorrected", 11): ("0.727 0.728 0.723 0.721 0.720", "68 69 68 70 72"),
    ("unequal", "ve_all_or_nothing", 14): ("0.650 0.652 0.647 0.648 0.651", "65 68 67 68 69"),
    ("unequal", "ve_all_or_nothing_uncorrected", 15): ("0.621 0.622 0.623 0.624 0.631", "56 57 58 58 59"),
    ("unequal", "ve_summary", 23): ("0.693 0.691 0.687 0.681 0.682", "73 72 77 88 90"),
    ("unequal", "ve_summary_uncorrected", 24): ("0.612 0.631 0.637 0.641 0.662", "64 68 70 73 76"),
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
