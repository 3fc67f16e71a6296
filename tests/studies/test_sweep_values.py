"""`sweep --set`: each point must be the plan of a table, or of an extension, that has that value written into it."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import optfpr
from optfpr.reports.charts.sweep import sweep_figure
from optfpr.studies.sweep.rows import plan_cells
from tests import oracle
from tests.support import ROOT, frame, path, problem

EXTENSION = """
import pyomo.environ as pyo

def extend(model):
    model.cap = pyo.Param(model.products, initialize=1e5, mutable=True, within=pyo.PositiveReals)
    model.Rent = pyo.Param(initialize=1, mutable=True)
    model.fixed = pyo.Param(initialize=1)
    model.copied = pyo.Param(initialize=1, mutable=True)
    model.small = pyo.Constraint(model.products, rule=lambda m, p: m.lot_size[p] <= m.cap[p] * pyo.value(m.copied))
    model.space = pyo.Var(bounds=(0.1, 100), initialize=1)
    model.extra_cost += model.Rent * model.space + 900 / model.space
"""
EXTENDED = ("sweep", path("five_products"), "--shipments", 3, "--extend", "e.py")


@pytest.fixture
def extension(cli):
    Path("e.py").write_text(EXTENSION)


@pytest.mark.parametrize(("column", "values"), [("setup_cost", [500, 9000]), ("max_lot", [900, np.inf])])
def test_a_column_gets_the_value_for_every_product(column, values):
    results = optfpr.sweep(problem("five_products", shipments=3), set={column: values})
    expected = [oracle.brute_force(frame("five_products", **{column: value}), 3) for value in values]
    assert results["cost"].tolist() == pytest.approx(expected)


def test_two_inputs_are_checked_only_together():
    results = optfpr.sweep(problem("bomberger", shipments=3), {"demand": [100]}, set={"production_rate": [1e6]})
    table = frame("bomberger", demand=lambda t: 100 * t.demand, production_rate=1e6)
    assert results["cost"][0] == pytest.approx(oracle.brute_force(table, 3))
    prices = {"outsource_cost": [1], "max_outsource": [0.5]}
    assert optfpr.sweep(problem("five_products", shipments=3), set=prices)["status"][0] == "optimal"


def test_a_defect_rate_is_the_mean_of_each_range():
    with_one_flawless = frame("five_products", defect_max=[0, 0.1, 0.15, 0.2, 0.25])
    results = optfpr.sweep(problem(with_one_flawless, shipments=3, formula="exact"), set={"defect_rate": [0.04, 0.6]})
    by_hand = frame("five_products", defect_min=[0.04, 0, 0, 0, 0], defect_max=[0.04, 0.08, 0.08, 0.08, 0.08])
    assert results["cost"][0] == pytest.approx(optfpr.solve(problem(by_hand, shipments=3, formula="exact")).cost, 1e-12)
    assert results["status"][1] == "invalid"


def test_a_defect_rate_is_the_mean_of_past_lots():
    products = optfpr.read_products(path("vendor_buyer"), history=path("vendor_buyer_history"))
    results = optfpr.sweep(optfpr.Problem(products, shipments=3), set={"defect_rate": [0.03]})
    assert results["cost"][0] == pytest.approx(oracle.brute_force(frame("vendor_buyer", defect_rate=0.03), 3))


def test_a_variants_own_column_is_set():
    def process(data, lot):
        return [optfpr.Phase("production", lot / data["speed"], good=lot)]

    table = frame("bomberger", unit_cost=0, speed=30_000)
    results = optfpr.sweep(problem(table, shipments=2, process=process, columns={"speed": 1}), set={"speed": [9000]})
    assert results["cost"][0] == pytest.approx(oracle.brute_force(table.assign(production_rate=9000), 2))


@pytest.mark.parametrize(("name", "demand"), [("cap", 3800), ("cap[P1]", 3000)])
def test_a_param_is_set_and_variables_get_columns(cli, extension, name, demand):
    found = cli(*EXTENDED, "--set", f"{name}=-1,1500", "--set", "Rent=100", "--json").json
    refused, solved = found["sweep"]
    assert (refused["status"], refused["space"]) == ("invalid", None)
    assert list(solved)[-2:] == ["message", "space"]
    assert (solved["cycle_time"], solved["space"]) == pytest.approx((1500 / demand, (900 / 100) ** 0.5), 1e-4)
    assert found["inputs"] == {name: "value", "Rent": "value"}


def test_a_param_may_be_a_bound_and_a_variable_may_have_a_results_name():
    def extend(model):
        model.least = pyo.Param(initialize=1, mutable=True)
        model.status = pyo.Var(bounds=(model.least, 10), initialize=5)
        model.extra_cost += 1000 * model.status

    results = optfpr.sweep(problem("five_products", shipments=3), set={"least": [2]}, extend=extend)
    assert (results["status"][0], results["variable status"][0]) == ("locally_optimal", pytest.approx(2, 1e-4))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "rent=1"], "Did you mean Rent?"),
        (["--set", "setup_cots=1"], "Did you mean setup_cost?"),
        (["--set", "cap[p1]=1"], "Did you mean cap[P1]?"),
        (["--set", "Rent[P1]=1"], "has no index"),
        (["--set", "setup_hours=1"], "read as setup_time"),
        (["--set", "fixed=1"], "mutable=True"),
        (["--set", "copied=1"], "would change nothing"),
        (["--set", "demand=5%"], "plain numbers"),
        (["--set", "demand=1:2"], "--set demand=1:2: write NAME=FROM:TO:STEPS"),
        (["--set", "demand=1", "--vary", "demand=1"], "given twice"),
        (["--set", "defect_max=0.1", "--vary", "defect_rate=1"], "Sweep one of the two"),
        (["--set", "demand=1", "--set", "Rent=1", "--vary", "setup_cost=1"], "one or two inputs"),
        (["--set", "defect_max=0.1", "--history", path("vendor_buyer_history")], "--set defect_rate"),
        (["--vary", "cap=1"], "takes --set"),
        ([], "Say what to sweep"),
    ],
)
def test_what_cannot_be_set(cli, extension, arguments, message):
    result = cli(*EXTENDED, *arguments)
    assert (result.code, message in result.err) == (2, True), result.err


def test_setups_that_come_from_changeovers_cannot_be_set(cli):
    result = cli("sweep", path("paint_line"), "--changeovers", path("paint_line_changeovers"), "--set", "setup-cost=1")
    assert (result.code, "--vary setup_cost" in result.err) == (2, True)


@pytest.mark.parametrize(
    ("size", "inputs", "expected"),
    [
        (1, ["demand"], {"growth": 1, "passes": 3}),
        (2, ["demand"], {"growth[P1]": 1, "growth[P2]": 2, "passes[P1]": 3, "passes[P2]": 3}),
        (2, ["growth"], {"passes[P1]": 3, "passes[P2]": 3}),
    ],
)
def test_decisions_get_columns_unless_they_are_swept(size, inputs, expected):
    plan = optfpr.solve(problem(frame("five_products").head(size), shipments=3))
    decisions = [{"growth": number + 1, "passes": 3} for number in range(size)]
    cells = list(plan_cells(replace(plan, products=plan.products.assign(decisions=decisions)), inputs).items())
    assert cells[cells.index(("message", "")) + 1 :] == list(expected.items())


def test_plots_and_files_tell_values_from_factors(cli):
    base = problem("five_products", shipments=3)
    axes = sweep_figure(optfpr.sweep(base, {"demand": [1]}, set={"setup_cost": [12000.0]})).axes[0]
    assert (axes.get_xlabel(), axes.lines[0].get_label()) == ("factor on demand", "setup_cost = 12,000")
    assert sweep_figure(optfpr.sweep(base, set={"demand": [900]})).axes[0].get_xlabel() == "demand"

    cli("sweep", path("five_products"), "--set", "max_lot=900", "--vary", "demand=1", "-o", "s.json", "-o", "s.xlsx")
    kinds = {"demand": "factor", "max_lot": "value"}
    assert json.loads(Path("s.json").read_text())["inputs"] == kinds
    assert dict(pd.read_excel("s.xlsx", "Inputs", engine="openpyxl").to_numpy()) == kinds


def test_a_continuous_decision_is_set_within_its_range(cli):
    command = ("sweep", path("one_buyer"), "--variant", ROOT / "models" / "chosen_growth.py", "--max-shipments", 6)
    rows = cli(*command, "--set", "growth=1,2.158,5", "--json").json["sweep"]
    assert [row["cost"] for row in rows[:2]] == pytest.approx([1903.29, 1814.41], abs=0.01)
    assert (rows[2]["status"], "from 1 to 4" in rows[2]["message"]) == ("invalid", True)
    assert "--set growth" in cli(*command, "--vary", "growth=1,2").err
    assert "one product only" in cli(*command, "--set", "growth[A]=1,2").err


def test_the_best_value_of_a_listed_decision_is_the_one_in_its_column():
    table = frame("vendor_buyer", scrap_cost=50).tail(1)
    passes = problem(table, policy="n", shipments=3, variant=ROOT / "models" / "rework_passes.py")
    fixed = optfpr.sweep(passes, set={"passes": np.linspace(0, 4, 5)})
    chosen = optfpr.sweep(passes, {"demand": [1]})
    best = fixed.loc[fixed["cost"].idxmin()]
    assert (chosen["passes"][0], chosen["cost"][0]) == pytest.approx((best["passes"], best["cost"]))


@pytest.mark.parametrize("in_table", [True, False])
def test_the_buyers_own_values_are_swept(in_table):
    table = frame("vendor_buyer") if in_table else frame("vendor_buyer").drop(columns="shipment_cost")
    buyers = frame("buyers")

    def with_costs(costs):
        return optfpr.Problem(optfpr.read_products(table, buyers=buyers.assign(shipment_cost=costs)), shipments="each")

    costs = buyers["shipment_cost"]
    for inputs, changed in (({"vary": {"shipment_cost": [2]}}, 2 * costs), ({"set": {"shipment_cost": [90]}}, 90)):
        row = optfpr.sweep(with_costs(costs), **inputs).iloc[0]
        plan = optfpr.solve(with_costs(changed))
        counts = plan.buyers["shipments"]
        assert (row["cost"], row["least_n"], row["most_n"]) == pytest.approx((plan.cost, counts.min(), counts.max()))
