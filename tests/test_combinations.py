"""Holds the manual's table of what combines true, by running each pair."""

from pathlib import Path

import pytest

from tests.support import ROOT, frame

DATES = ["--start", "2027-01-04", "--shifts", "Mon-Fri 6-14"]
FLAGS = {
    "--max-multiple": ["--max-multiple", 2],
    "--changeovers": ["--changeovers", "changeovers.csv"],
    "--reliability": ["--reliability", 0.9],
    "--service": ["--service", 0.9],
    "--extend": ["--extend", "extension.py"],
    "--cycle-step": ["--cycle-step", 2],
    "--start": DATES,
    "backorder_cost": [],
    "demand_sd": ["--fill-rate", 0.9],
    "--buyers": ["--buyers", "buyers.csv"],
    "Decisions": ["--variant", "decisions.py"],
    "No scaling": ["--variant", "cooling.py"],
    "schedule": [*DATES, "--until", "2027-01-17"],
}
COLUMNS = {
    "backorder_cost": {"backorder_cost": 0.01},
    "demand_sd": {"demand_sd": 50},
    "--all-machines": {
        "machine": ["A", "A", "A"],
        "alt_machine": [None, None, "B"],
        "alt_production_rate": [None, None, 900],
    },
    "schedule": {"on_hand": 6000},
}
RUN = 'Phase("production", lot / data["production_rate"], good=lot)'
FILES = {
    "changeovers.csv": "from,to,setup_cost\nM1,M2,500\n",
    "buyers.csv": "buyer,share\nNorth,0.6\nSouth,0.4\n",
    "extension.py": "def extend(model):\n    model.extra_cost += 1\n",
    "decisions.py": f"""
from optfpr import Phase
DECISIONS = {{"crew": [1, 2]}}
def process(data, lot):
    return [{RUN}, Phase("packing", lot / 9e4 / data["crew"], cost=data["crew"] * lot / 1e4)]
""",
    "cooling.py": f"""
from optfpr import Phase
def process(data, lot):
    return [{RUN}, Phase("cooling", 0.1, on_machine=False)]
""",
}


def combinations():
    lines = (ROOT / "docs" / "model.md").read_text(encoding="utf-8").split("## What combines")[1].splitlines()
    head, _, *rows = ([cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines if line.startswith("|"))
    return [(row[0], other, said) for row in rows for other, said in zip(head[1:], row[1:], strict=True) if said]


@pytest.mark.parametrize(("first", "second", "said"), combinations())
def test_what_combines(cli, monkeypatch, first, second, said):
    monkeypatch.setattr("optfpr.solvers.varying.search.WORK", 1)
    monkeypatch.setattr("optfpr.protection.search.RESERVES", (1,))
    monkeypatch.setattr("optfpr.protection.search.STEP", 2)
    monkeypatch.setattr("optfpr.protection.search.FINAL_LOTS", 6_000)
    monkeypatch.setattr("optfpr.protection.search.FINAL_REPEATS", 2_000)
    table = frame("mallya", outsource_cost=1, max_outsource=0.1).head(3)
    table.assign(**COLUMNS.get(first, {}), **COLUMNS.get(second, {})).to_csv("t.csv", index=False)
    for name, text in FILES.items():
        Path(name).write_text(text)

    command = "schedule" if "schedule" in (first, second) else "solve"
    flags = [part for name in (first, second) for part in FLAGS.get(name, [name])]
    result = cli(command, "t.csv", "--policy", "continuous", "--time-unit", "day", "--json", *flags)
    assert result.code == (2 if said == "no" else 0), result.err
    if said != "no":
        wheel = result.json["wheel"] if command == "schedule" else result.json
        notes = [note for plan in (wheel, *wheel.get("machines", ())) for note in plan["notes"]]
        assert any("then held" in note for note in notes) == (said == "held")
