"""A plan or a refusal says no more than is known."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import optfpr
from optfpr.planning.solve import solve
from tests.support import ROOT, fault, path, problem, random_table

HELD_ORDER = [fault("held_order.csv"), "--changeovers", fault("held_order_changeovers.csv"), "--shipments", "2"]


def extension(tmp_path, *lines):
    file = tmp_path / "extension.py"
    file.write_text("import pyomo.environ as pyo\ndef extend(m):\n" + "".join(f"    {line}\n" for line in lines))
    return file


def test_varying_lots_fit_where_multiples_do(cli):
    result = cli("solve", fault("small_trucks.csv"), "--policy", "n", "--shipments", "1", "--vary-lots", "--json")
    assert result.json["cost"] <= 2_096_897


@pytest.mark.parametrize("method", ["scip", "auto"])
def test_another_order_is_tried_when_an_extension_rules_out_the_cheapest(cli, method):
    result = cli("solve", *HELD_ORDER, "--extend", ROOT / "models/warehouse.py", "--method", method, "--json")
    assert result.json["cost"] <= 29_820.5
    assert result.json["status"] != "optimal"


def test_another_sequence_of_varying_lots_is_tried_too(cli, tmp_path):
    short = extension(tmp_path, "m.short = pyo.Constraint(expr=m.cycle_time <= 0.1)")
    result = cli("solve", *HELD_ORDER, "--vary-lots", "--extend", short, "--json")
    assert result.json["cycle_time"] == pytest.approx(0.1)


def test_a_proof_for_one_order_is_no_proof(cli, tmp_path):
    never = extension(tmp_path, "m.short = pyo.Constraint(expr=m.cycle_time <= 0.001)")
    result = cli("solve", *HELD_ORDER, "--extend", never, "--method", "scip", "--json")
    assert (result.code, result.json["proved"]) == (3, False)
    assert result.json["message"].startswith("No plan was found for the changed model, though one may exist")


@pytest.mark.parametrize(("method", "proved"), [("scip", True), ("ipopt", False)])
def test_only_a_global_search_proves_that_a_changed_model_has_no_plan(method, proved):
    model = optfpr.build_model(problem("five_products", shipments=3))
    model.short = pyo.Constraint(expr=model.cycle_time <= 0.1)
    model.large = pyo.Constraint(expr=model.lot_size["P1"] >= 1000)
    with pytest.raises(optfpr.InfeasibleError) as caught:
        optfpr.solve(model, method)
    assert caught.value.proved is proved
    assert str(caught.value).startswith("No plan fits") is proved


def outcome(made):
    try:
        solve(made, remedies=False)
    except optfpr.InfeasibleError as error:
        return "proved infeasible" if error.proved else "none found"
    return "plan"


def test_what_is_proved_infeasible_stays_so_under_each_narrower_option():
    narrower = {
        "varying lots": ["multiples", "own n", "common n", "fixed n"],
        "multiples": ["own n", "common n", "fixed n"],
        "own n": ["common n", "fixed n"],
        "common n": ["fixed n"],
    }
    options = {
        "varying lots": {"vary_lots": True, "max_multiple": 2, "max_runs": 5},
        "multiples": {"max_multiple": 2},
        "own n": {},
        "common n": {"shipments": "common"},
        "fixed n": {"shipments": 1},
    }
    seen = set()
    for seed in range(6):
        table = random_table(seed, 3)
        loose = problem(table, policy="n", shipments="each", max_shipments=2)
        # Trucks that allow each product from a half to twice the shortest cycle that holds the setups.
        free = 1 - (table["demand"] / table["production_rate"]).sum()
        covered = table["setup_time"].sum() / free * np.random.default_rng(seed).uniform(0.25, 1, 3)
        tight = replace(loose, products=problem(table.assign(max_shipment=table["demand"] * covered)).products)
        outcomes = {name: outcome(replace(tight, **changes)) for name, changes in options.items()}
        for wide, narrow_ones in narrower.items():
            if any(outcomes[narrow] == "plan" for narrow in narrow_ones):
                assert outcomes[wide] == "plan", (seed, outcomes)
        seen.add(tuple(outcomes.values()))
    assert len(seen) >= 3  # the tables straddle the edge


def test_time_added_to_the_machine_counts_in_the_load():
    model = optfpr.build_model(problem("five_products", policy="n", shipments=3))
    plain = optfpr.solve(model)
    model.busy_time += sum(model.lot_size.values()) / 120_000
    plan = optfpr.solve(model)
    assert plan.load == pytest.approx(plain.load + 17_000 / 120_000)
    assert {"overrun risk", "start times", "simulation"} <= set(plan.outdated)
    assert "stock curves" not in plan.outdated
    assert [check.passed for check in plan.checks if check.name == "replay"] == [None]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("m.setup_cost['P1'] = m.setup_cost['P1'] * 0.5", "setup_cost[P1] is defined by itself"),
        ("m.extra_cost = m.extra_cost + 5", "extra_cost is defined by itself"),
        (
            "m.demand['P2'] = 3000 - m.lot_size['P2']",
            "demand[P2] uses lot_size[P2] uses made_demand[P2] uses demand[P2]",
        ),
        ("m.mine = pyo.Expression(expr=1); m.mine = 2 * m.mine; m.extra_cost += m.mine", "mine is defined by itself"),
    ],
)
@pytest.mark.parametrize("command", ["solve", "export"])
def test_a_circle_is_named(cli, tmp_path, line, message, command):
    output = ["-o", tmp_path / "model.nl"] if command == "export" else []
    result = cli(command, path("five_products"), "--extend", extension(tmp_path, line), *output)
    assert result.code == 2
    assert message in " ".join(result.err.split())


def test_both_advised_ways_halve_a_cost():
    model = optfpr.build_model(problem("five_products", shipments=3))
    before = pyo.value(model.setup_cost["P1"]), pyo.value(model.setup_cost["P2"])
    model.setup_cost["P1"] *= 0.5
    model.setup_cost["P2"] = model.setup_cost["P2"].expr * 0.5
    assert optfpr.solve(model).inputs["setup_cost"][:2] == pytest.approx(np.array(before) / 2)


@pytest.fixture
def priced():
    return optfpr.build_model(optfpr.Problem(optfpr.read_products(fault("expr_if.csv")), policy="continuous"))


def test_scip_refuses_expr_if(priced):
    priced.unit_cost["A"] = pyo.Expr_if(priced.lot_size["A"] >= 800, 0.68, 0.75)
    with pytest.raises(optfpr.InputError, match=r"no counterpart of Expr_if.*binary variables"):
        optfpr.solve(priced, "scip")


def test_scip_finds_the_best_price_break_with_binaries(priced):
    prices = {0: 0.75, 400: 0.72, 800: 0.68}
    priced.tier = pyo.Var(list(prices), domain=pyo.Binary, initialize=0)
    priced.one_tier = pyo.Constraint(expr=sum(priced.tier.values()) == 1)
    priced.earned = pyo.Constraint(expr=priced.lot_size["A"] >= sum(least * priced.tier[least] for least in prices))
    priced.unit_cost["A"] = sum(price * priced.tier[least] for least, price in prices.items())
    priced.holding_cost["A"] = 0.3 * priced.unit_cost["A"]
    assert optfpr.solve(priced, "scip").cost == pytest.approx(978.60, abs=0.005)
