"""Files saved with format version 1. They are never edited: later releases must open them and keep their keys."""

import json
import shutil

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("full_effort")

STORED = ROOT / "tests" / "stored" / "format1"
FEATURES = STORED / "features"
COMMANDS = json.loads((FEATURES / "commands.json").read_text(encoding="utf-8"))
PROSE = ("notes", "checks", "binding")  # their wording may change


@pytest.mark.parametrize("table", ["products.csv", "products.json", "plan.xlsx"])
def test_a_stored_table_gives_the_stored_plan(cli, table):
    stored = json.loads((STORED / "plan.json").read_text(encoding="utf-8"))
    plan = cli("solve", STORED / table, "--shipments", "each", "--json").json
    assert stored.keys() <= plan.keys()
    assert plan["costs"] == pytest.approx(stored["costs"])
    for old, new in zip(stored["products"], plan["products"], strict=True):
        assert {key: new[key] for key in old} == pytest.approx(old)


def assert_kept(stored, today, place="plan"):
    """Every stored key is still there, with the stored value."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert key in today, f"{place}.{key}"
            if key not in PROSE:
                assert_kept(value, today[key], f"{place}.{key}")
    elif isinstance(stored, list):
        for number, (old, new) in enumerate(zip(stored, today, strict=True)):
            assert_kept(old, new, f"{place}[{number}]")
    elif isinstance(stored, float):
        assert today == pytest.approx(stored, rel=1e-6, abs=1e-7), place
    else:
        assert today == stored, place


@pytest.mark.parametrize("feature", ["service", "dates", "changeovers"])
def test_a_stored_command_gives_the_stored_result(cli, feature):
    shutil.copytree(FEATURES, ".", dirs_exist_ok=True)
    stored = json.loads((FEATURES / f"{feature}.json").read_text(encoding="utf-8"))
    assert_kept(stored, cli("solve", *COMMANDS[feature], "--json").json)


def test_varying_lots_keep_their_keys_and_their_cost(cli, monkeypatch):
    """The search is cut short here, so it may begin the same sequence at another run."""
    monkeypatch.setattr("optfpr.solvers.varying.search.WORK", 30_000)
    shutil.copytree(FEATURES, ".", dirs_exist_ok=True)
    stored = json.loads((FEATURES / "varying_lots.json").read_text(encoding="utf-8"))
    plan = cli("solve", *COMMANDS["varying_lots"], "--json").json
    assert stored.keys() <= plan.keys()
    assert stored["products"][0].keys() <= plan["products"][0].keys()
    assert stored["runs"][0].keys() <= plan["runs"][0].keys()
    assert sorted(plan["sequence"]) == sorted(stored["sequence"])
    assert_kept(stored["costs"], plan["costs"])


def test_a_stored_workbook_with_dates_gives_the_stored_calendar(cli):
    stored = json.loads((FEATURES / "dates.json").read_text(encoding="utf-8"))
    plan = cli("solve", FEATURES / "dates.xlsx", *COMMANDS["dates"][1:], "--time-unit", "year", "--json").json
    assert_kept(stored["calendar"], plan["calendar"])


def test_a_stored_campaign_resumes(cli):
    shutil.copy(STORED / "bench.csv", "bench.csv")
    result = cli("bench", "--suite", "quick", "--method", "enumerate")
    assert "5 of 5 runs are in bench.csv already" in result.err
