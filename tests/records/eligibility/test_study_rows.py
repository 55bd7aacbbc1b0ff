"""From a raw export to a study in one command, against the same work in pandas."""

import html
import json
import re
import shlex
from datetime import date

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import counts_of, near, one_table, triple

import vaxfield

START = pd.Timestamp("2021-03-01")
DEFINITION = {
    "where": ["classification!=discarded", "age>=2"],
    "id": "id",
    "keep": "last",
    "case": "onset",
    "dose": ["dose1", "dose2"],
    "lag": 10,
    "status_date": date(2021, 3, 1),
    "by": "age",
    "bands": "age=5,15",
}


def days(numbers):
    return pd.Series(pd.to_timedelta(numbers, "D"))


@pytest.fixture(scope="module")
def export():
    """Simulated, with some records entered twice, and some entered again with a corrected outcome."""
    random, size = np.random.default_rng(3), 240
    first = (START - days(random.integers(-5, 70, size))).where(random.random(size) < 0.65)
    onset = (START + days(random.integers(0, 25, size))).where(random.random(size) < 0.4)
    people = pd.DataFrame(
        {
            "id": [f"P{number:03}" for number in range(size)],
            "age": random.integers(0, 25, size),
            "dose1": first,
            "dose2": (first + days(random.integers(21, 40, size))).where(random.random(size) < 0.7),
            "onset": onset,
            "classification": np.where(
                onset.isna(), "well", random.choice(["confirmed", "discarded"], size, p=[0.8, 0.2])
            ),
        }
    )
    corrected = people[people.classification == "well"].head(6).assign(onset=START, classification="confirmed")
    return pd.concat([people, people.tail(15), corrected], ignore_index=True)


def in_pandas(export):
    """People and cases by band and number of doses."""
    kept = export[(export.classification != "discarded") & (export.age >= 2)].drop_duplicates("id", keep="last")
    first, second = ((START - kept[name]).dt.days for name in ("dose1", "dose2"))
    kept = kept.assign(
        band=pd.cut(kept.age, [0, 5, 15, 200], right=False, labels=["<5", "5-14", "15+"]),
        doses=(first >= 10).astype(int) + (second >= 10),
    )
    return kept[~first.between(0, 9)].groupby(["band", "doses"]).onset.agg(cases="count", people="size")


def save(export, path):
    dated = export.assign(**{name: export[name].dt.date for name in ("dose1", "dose2", "onset")})
    if path.suffix == ".csv":
        export.to_csv(path, index=False, date_format="%d/%m/%Y")
    elif path.suffix == ".xlsx":
        dated.to_excel(path, index=False)
    else:
        {".dta": pyreadstat.write_dta, ".sav": pyreadstat.write_sav}[path.suffix](dated, str(path))
    return path


@pytest.mark.parametrize("ending", ["frame", "csv", "xlsx", "dta", "sav"])
def test_an_export_gives_the_counts_of_pandas_and_is_not_changed(export, ending, tmp_path):
    path = tmp_path / f"export.{ending}"
    source = export.copy() if ending == "frame" else save(export, path)
    content = None if ending == "frame" else path.read_bytes()
    result, table = vaxfield.cohort(source, **DEFINITION), in_pandas(export)
    assert counts_of(result) == [
        (band, *table.loc[band, doses], *table.loc[band, 0]) for band in ("<5", "5-14", "15+") for doses in (1, 2)
    ]
    read, *left_out, analysed = result.tables["flow"].rows()
    assert read[1:] == (len(export), export.onset.count())
    assert analysed[1:] == (table.people.sum(), table.cases.sum())
    assert [step for step, _, _ in left_out] == [
        "did not meet classification!=discarded",
        "did not meet age>=2",
        "repeated records",
        "first dose did not yet count",
    ]
    assert tuple(np.sum([step[1:] for step in (*left_out, analysed)], axis=0)) == read[1:]
    assert source.equals(export) if ending == "frame" else path.read_bytes() == content


def test_impact_and_screening_see_the_same_study(export):
    table = in_pandas(export)
    impact = vaxfield.impact(export, **DEFINITION)
    assert impact.tables["flow"].row(-1)[1:] == (table.people.sum(), table.cases.sum())
    screening = vaxfield.screening(export, **DEFINITION, coverage=0.5)
    assert screening.tables["flow"].row(-1)[1:] == (table.cases.sum(), table.cases.sum())


@pytest.mark.slow
def test_the_report_states_each_decision_and_its_command_repeats_them(export, tmp_path, cli):
    result = vaxfield.cohort(save(export, tmp_path / "export.csv"), **DEFINITION, since=[20])
    report = html.unescape(result.to_html())
    for decision in (
        'The study kept the records where "classification" was not "discarded".',
        'The study kept the records where "age" was at least 2.',
        'Records with the same "id" counted once. Where they differed, the last was kept.',
        'Vaccination status was judged on 2021-03-01, from the dates in "dose1", "dose2".',
        "A dose counted from 10 days after it was given. People whose first dose did not yet count were in no arm.",
        "The last dose's arm was split at 20 days since it.",
        '"age" was grouped into the bands <5, 5-14, 15+.',
        'A case was anyone with a date in "onset".',
    ):
        assert decision in re.search(r"<h2>Methods</h2>\n(.*)", report)[1]
    again = json.loads(cli(*shlex.split(re.search(r"<pre>vaxfield (.*?)</pre>", report)[1]), "--json").stdout)
    assert (again["estimates"], again["tables"]) == (result.to_dict()["estimates"], result.to_dict()["tables"])


def four_counts(trial):
    arms = (trial[trial.arm == name].flu for name in ("vaccine", "placebo"))
    return tuple(number for arm in arms for number in (arm.sum(), arm.count()))


def test_a_trial_for_a_subgroup_and_by_age_band(write):
    random = np.random.default_rng(4)
    trial = pd.DataFrame({"arm": random.choice(["vaccine", "placebo"], 500), "age": random.integers(6, 18, 500)})
    trial["flu"] = random.binomial(1, np.where(trial.arm == "vaccine", 0.1, 0.3))
    trial["age"] = trial.age.where(random.random(500) > 0.03)
    path, options = write(trial.to_csv(index=False)), {"vaccinated": "arm", "unvaccinated": "placebo", "case": "flu"}

    older = vaxfield.cohort(path, **options, where="age>8")
    assert triple(older["ve_leaky"]) == near(triple(one_table(*four_counts(trial[trial.age > 8]))["ve_leaky"]), 1e-12)
    assert older.tables["flow"].row(2) == ("unknown age", trial.age.isna().sum(), trial.flu[trial.age.isna()].sum())

    bands = {"<9": trial.age < 9, "9-11": trial.age.between(9, 11), "12+": trial.age >= 12, "(blank)": trial.age.isna()}
    by_band = vaxfield.cohort(path, **options, by="age", bands="age=9,12")
    assert counts_of(by_band) == [(label, *four_counts(trial[chosen])) for label, chosen in bands.items()]
