"""Files saved with format version 1. They are never edited: later releases must open them and keep their keys."""

import json
import shutil

import pytest

from tests.support import ROOT

STORED = ROOT / "tests" / "stored" / "format1"


@pytest.mark.parametrize("table", ["products.csv", "products.json", "plan.xlsx"])
def test_a_stored_table_gives_the_stored_plan(cli, table):
    stored = json.loads((STORED / "plan.json").read_text(encoding="utf-8"))
    plan = cli("solve", STORED / table, "--shipments", "each", "--json").json
    assert stored.keys() <= plan.keys()
    assert plan["costs"] == pytest.approx(stored["costs"])
    for old, new in zip(stored["products"], plan["products"], strict=True):
        assert {key: new[key] for key in old} == pytest.approx(old)


def test_a_stored_campaign_resumes(cli):
    shutil.copy(STORED / "bench.csv", "bench.csv")
    result = cli("bench", "--suite", "quick", "--method", "enumerate")
    assert "5 of 5 runs are in bench.csv already" in result.err
