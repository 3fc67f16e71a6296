import json
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfpr
from tests import oracle
from tests.support import POLICIES, frame, path, problem


def test_paper_computes_every_version(cli):
    found = {
        version["name"]: (version["cycle_time"], version["cost"]) for version in cli("paper", "--json").json["versions"]
    }
    expected = {
        "reported": (0.7238, 1_975_584),
        "published": (0.723835, 1_975_583.69),
        "printed": (0.723255, 1_975_716.69),
        "equation_26": (0.737026, 1_972_616.43),
        "derived": (0.699612, 1_981_323.73),
        "paper_plan": (0.723835, 1_981_423.10),
        "exact": (0.701730, 1_980_805.91),
    }
    assert {name: (round(cycle, 6), round(cost, 2)) for name, (cycle, cost) in found.items()} == expected
    assert "inference" in cli("paper").out


@given(
    st.integers(1, 40),
    st.integers(0, 999),
    st.floats(0.01, 0.99),
    st.floats(0, 5),
    st.floats(1, 10_000),
    st.sampled_from(POLICIES),
)
def test_generated_tables_are_valid_and_have_the_load_asked_for(size, seed, load, tightness, spread, policy):
    products = optfpr.generate(size, seed, load=load, tightness=round(tightness, 2), spread=spread)
    assert sum(map(oracle.load, oracle.rows_of(products.to_frame()))) == pytest.approx(load, rel=2e-5)
    assert optfpr.solve(optfpr.Problem(products, policy=policy, formula="exact"), "enumerate").status == "optimal"


@pytest.mark.parametrize(("tightness", "binds"), [(0.95, False), (1.05, True)])
def test_tightness_says_whether_setups_bind(tightness, binds):
    plan = optfpr.solve(optfpr.Problem(optfpr.generate(9, tightness=tightness), shipments=3), "closed-form")
    assert bool(plan.binding) == binds


@pytest.mark.parametrize("kind", ["csv", "xlsx", "json"])
def test_a_generated_file_reads_back_the_same(cli, kind):
    cli("generate", "--products", 7, "--seed", 3, "-o", f"t.{kind}")
    assert optfpr.read_products(f"t.{kind}").to_frame().equals(optfpr.generate(7, 3).to_frame())
    assert not optfpr.generate(7, 4).to_frame().equals(optfpr.generate(7, 3).to_frame())


def test_a_sweep_matches_single_solves_and_keeps_points_without_a_plan():
    results = optfpr.sweep(problem("vendor_buyer"), {"demand": [0.9, 1.3, -1], "shipments": [1, 4]})
    assert list(results["status"]) == ["optimal"] * 2 + ["infeasible"] * 2 + ["invalid"] * 2
    single = optfpr.solve(problem(frame("vendor_buyer", demand=lambda t: t.demand * 0.9), shipments=4))
    assert results["cost"][1] == pytest.approx(single.cost)
    assert results["cost"][2:].isna().all()
    assert "110.9%" in results["message"][2]


@pytest.mark.parametrize("second", ["policy=n,n+1", "setup-cost=0.5:2:7"])
def test_the_sweep_command_writes_tables_and_plots(cli, second):
    outputs = [part for kind in ("csv", "json", "xlsx", "svg") for part in ("-o", f"s.{kind}")]
    result = cli("sweep", path("vendor_buyer"), "--vary", "reliability=0.6:0.9:4", "--vary", second, *outputs)
    table = pd.read_csv("s.csv")
    assert list(table["reliability"].unique()) == [0.6, 0.7, 0.8, 0.9]
    assert (table["status"] == "infeasible").equals(table["reliability"] == 0.9)
    assert json.loads(Path("s.json").read_text())["sweep"][-1]["cost"] is None
    assert "no plan" in Path("s.svg").read_text(encoding="utf-8")
    assert "point 1 of" in result.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["demnad=1:2:3"], "Did you mean demand"),
        (["demand=1:2"], "NAME=FROM:TO:STEPS"),
        (["shipments=1:2:3"], "gives fractions"),
        (["setup_time=1:2:3"], "no column setup_time"),
        (["cycle=1:2:3", "--cycle", 1], "given twice"),
        (["max_load=2:3:2"], "No point of the sweep is valid"),
        (["demand=1,x"], "must be numbers"),
    ],
)
def test_a_bad_sweep(cli, arguments, message):
    result = cli("sweep", path("five_products"), "--vary", *arguments)
    assert (result.code, message in result.err) == (2, True)
