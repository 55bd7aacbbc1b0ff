"""The tutorial's line list is what its script writes, and gives the figures that the tutorial tells of."""

import json
import re
import shlex
import tomllib
from pathlib import Path

import pytest

import vaxfield
from tools import simulate_clinic, simulate_season

TUTORIAL = (Path(__file__).parents[1] / "docs/tutorial.md").read_text("utf-8")
ANALYSIS = re.search(r"^\$ vaxfield (case-control .*) --report", TUTORIAL, re.M)[1]
VARIANTS = re.findall(r"^\| [^|]+ \|([^|]*)\| (\d+ \(\d+ to \d+\)) \|$", TUTORIAL, re.M)


@pytest.fixture
def saved_file(cli, tmp_path, monkeypatch):
    """Follow the tutorial's first command."""
    monkeypatch.chdir(tmp_path)
    command, name = re.search(r"^vaxfield (.*) > (.*)$", TUTORIAL, re.M).groups()
    Path(name).write_text(cli(*shlex.split(command)).stdout, "utf-8")


def test_the_file_is_what_the_script_writes():
    assert simulate_clinic.FILE.read_text("utf-8") == simulate_clinic.export()


def test_the_rows_shown_are_the_first_of_the_file():
    assert simulate_clinic.FILE.read_text("utf-8").startswith(re.search(r"```csv\n(.*?)```", TUTORIAL, re.S)[1])


def test_only_the_adjusted_interval_holds_the_true_ve():
    result = vaxfield.case_control(example="simulated-clinic")
    assert result["ve"].low < simulate_clinic.TRUE_VE < result["ve"].high
    assert result["ve_crude"].low > simulate_clinic.TRUE_VE


def test_describe_offers_an_adjusted_test_negative_analysis(cli):
    commands = vaxfield.describe(example="simulated-clinic").tables["commands"]
    command = commands.filter(analysis="case-control")["command"].item()
    done = cli(*shlex.split(command.replace("CASES", "Positive,POS"))[1:])
    assert "--test-negative" in command
    assert done.returncode == 0, done.stderr
    assert "Adjusted VE" in done.stdout


def test_the_people_left_out_are_as_told(cli, saved_file):
    flow = json.loads(cli(*shlex.split(ANALYSIS), "--json").stdout)["tables"]["flow"]
    paragraph = re.search(r"\*\*Check who was analysed.*?\n\n", TUTORIAL, re.S)[0]
    told = [int(number.replace(",", "")) for number in re.findall(r"\d[\d,]*", paragraph)]
    assert sorted(told) == sorted(step["people"] for step in flow)


@pytest.mark.slow
def test_what_each_decision_changed(cli, saved_file):
    assert VARIANTS
    for options, shown in VARIANTS:
        arguments = shlex.split(ANALYSIS)
        for option in re.findall(r"--[\w-]+", options):
            place = arguments.index(option)
            del arguments[place : place + 2]
        estimates = json.loads(cli(*arguments, "--json").stdout)["estimates"]
        ve = next(each for each in estimates if each["name"] == "ve")
        assert f"{100 * ve['value']:.0f} ({100 * ve['low']:.0f} to {100 * ve['high']:.0f})" == shown, options


def test_the_seasons_files_are_what_the_script_writes():
    for name, last_swab in simulate_season.EXPORTS.items():
        assert (simulate_season.FOLDER / name).read_text("utf-8") == simulate_season.export(last_swab)


def test_the_saved_and_extended_protocol_is_the_example(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("simulated-season.csv").write_text(cli("examples", "simulated-season").stdout, "utf-8")
    cli(*shlex.split(re.search(r"^vaxfield (case-control .*--save-protocol .*)$", TUTORIAL, re.M)[1]))
    extended = Path("season.toml").read_text("utf-8") + re.search(r"```toml\n(.*?)```", TUTORIAL, re.S)[1]
    assert tomllib.loads(extended) == tomllib.loads(cli("examples", "simulated-protocol").stdout)
