import math

import numpy as np
import polars as pl
from analyses.households.studies import people, simulated
from helpers import near, triple

from vaxfield import households


def test_the_window_sorts_coprimary_secondary_and_later_cases():
    onset = ["01/03/2020", "02/03/2020", "05/03/2020", "20/03/2020", None, "28/02/2020", "02/03/2020", None]
    for homes in (("IUVUu", "JUv"), ("UUVUu", "VUv")):
        result = households(people(*homes, onset=onset), method="secondary-attack", window=(2, 7))
        rates = {row[1:3]: row[3:5] for row in result.tables["attack_rates"].rows()}
        assert (rates["any", "any"], rates["vaccinated", "unvaccinated"], rates["unvaccinated", "vaccinated"]) == (
            (2, 5),
            (1, 1),
            (1, 1),
        )
        assert result["ve_sar"].value == near(1 - (1 / 2) / (1 / 3))
        assert "no contact: 1. Later, and so a contact who escaped: 1." in " ".join(str(result).split())


def test_the_clustered_interval_is_that_of_a_robust_poisson_regression(tmp_path):
    import statsmodels.api as sm

    data = pl.read_csv(simulated(tmp_path, 1, count=200, index_case=True)).drop("onset")
    contacts = data.filter(index=0)
    glm = sm.GLM(contacts["case"].to_numpy(), sm.add_constant(contacts["vaccinated"].to_numpy()), sm.families.Poisson())
    fit = glm.fit(
        cov_type="cluster", cov_kwds={"groups": contacts["household"].to_numpy(), "use_correction": False}, tol=1e-12
    )
    found = households(data, method="secondary-attack")["ve_sar"]
    assert (1 - found.value, found.se / (1 - found.value)) == near(
        (np.exp(fit.params[1]), fit.bse[1] * math.sqrt(200 / 199)), 1e-7
    )


def test_no_vaccinated_secondary_case():
    value, low, high = triple(households(people(*["IUuvv"] * 20), method="secondary-attack")["ve_sar"])
    assert 0.5 < low < value == high == 1
