"""Exported files are read back by solvers that know nothing of optfpr."""

import json
import re
from pathlib import Path

import highspy
import pyscipopt
import pytest

import optfpr
from tests.support import ROOT, frame, path

NAMES = ["a b", "*/\\\nEnd", "製品", "$on'\"", "e1 + 2"]


@pytest.fixture
def export(cli):
    def call(kind, *options, table=None):
        frame("vendor_buyer", product=NAMES, max_shipment=[None, None, None, None, 500]).to_csv("t.csv", index=False)
        result = cli("export", table or "t.csv", *options, "-o", f"m.{kind}")
        assert result.code == 0, result.err
        text = Path(f"m.{kind}").read_text(encoding="ascii")
        assert not any(name in text for name in NAMES)
        return text, json.loads(Path(f"m.{kind}.json").read_text(encoding="utf-8"))

    return call


def assert_reaches(value, side):
    assert value - side["z1"] == pytest.approx(side["optimum"] - side["z1"], rel=2e-6)


@pytest.mark.parametrize(
    "options", [["--shipments", 3], ["--max-shipments", 9], ["--shipments", "each", "--max-shipments", 3]]
)
def test_scip_reaches_the_optimum_of_the_nl_file(export, options):
    _, side = export("nl", *options, "--max-cycle", 2)
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem("m.nl")
    scip.setParams({"limits/gap": 1e-8, "limits/time": 60})
    scip.optimize()
    assert_reaches(scip.getObjVal(), side)


@pytest.mark.parametrize("kind", ["lp", "mps"])
@pytest.mark.parametrize(
    ("table", "options"),
    [
        (None, []),
        (None, ["--shipments", "each"]),
        (None, ["--cycle", 0.5, "--policy", "n"]),
        (None, ["--max-multiple", 2, "--no-capacity"]),
        (path("bomberger"), ["--policy", "continuous", "--max-multiple", 8]),
    ],
)
def test_highs_reaches_the_optimum_of_the_milp(export, kind, table, options):
    text, side = export(kind, *options, table=table)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(f"m.{kind}")
    highs.run()
    assert_reaches(highs.getObjectiveValue(), side)
    assert re.search(r"(?s)is a relaxation.*at most 1e-07", text[:400])


def test_the_gams_objective_gives_the_optimum_at_the_side_files_plan(export):
    text, side = export("gms", "--shipments", "each")
    shipments = optfpr.build_model(optfpr.Problem(optfpr.read_products("t.csv"), shipments="each")).shipments
    values = {shipments[product["product"]].name: product["shipments"] for product in side["products"]}
    point = {label: values.get(name, side["cycle_time"]) for label, name in side["variables"].items()}
    objective = re.search(r"(?s)GAMS_OBJECTIVE =e= (.*?);", text)[1]
    assert_reaches(eval(f"({objective})", {"power": pow}, point), side)
    assert "inf" not in text.lower()


def test_an_unproved_answer_is_not_called_the_optimum(export):
    _, side = export("nl", "--shipments", 3, "--extend", ROOT / "models" / "production_rate.py")
    assert (side["status"], side["optimum"]) == ("locally_optimal", None)
    assert sum(name.startswith("speed") for name in side["variables"].values()) == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--outsource", "-o", "m.lp"], "Use .nl or .gms"),
        (["--max-multiple", 2, "-o", "m.nl"], "Use .lp or .mps"),
        (["--outsource", "--reliability", 0.9, "-o", "m.nl"], "no algebraic form"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(cli, options, message):
    result = cli("export", path("overloaded"), *options)
    assert (result.code, message in result.err, list(Path().iterdir())) == (2, True, [])
