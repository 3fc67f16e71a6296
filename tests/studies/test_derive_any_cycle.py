"""The formulas of cycles with decisions, fixed times, late shipments or buyers must give the cost of `solve`'s plan."""

import math
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import optfpr
from optfpr import Phase, Shipment, exp, maximum, where
from tests.support import ROOT, frame, path, problem

MODELS = ROOT / "models"
DISCOUNT = ("derive", path("discount"), "--policy", "continuous", "--variant", MODELS / "quantity_discount.py")
PASSES = ("derive", "--policy", "n", "--variant", MODELS / "rework_passes.py")
TEXTBOOK = "K/T + h*demand*(1 - demand/P1)*T/2"


def values_in(plan):
    """Return what a formula's names stand for in the plan of one product."""
    products = plan.problem.products
    row = plan.products.iloc[0]
    values = {name: float(products[name][0]) for name in (*products.given, *products.own_columns, "defect_rate")}
    return values | {"T": plan.cycle_time, "n": row["shipments"], "Q": row["lot_size"], **row.get("decisions", {})}


def evaluated(text, values):
    return eval(text, {"exp": math.exp, "log": math.log}, values)


@pytest.mark.parametrize(
    ("model", "table", "options", "scales", "decisions"),
    [
        ("chosen_growth", "one_buyer", ["--shipments", 4], True, {"growth": None}),
        ("consignment", "one_buyer", ["--shipments", 5], True, {}),
        ("drifting_process", "drifting", ["--policy", "continuous"], False, {}),
        ("quantity_discount", "discount", ["--policy", "continuous"], False, {}),
        ("rework_passes", "vendor_buyer", ["--policy", "n"], True, {"passes": 4}),
    ],
)
def test_the_gallerys_printed_costs_are_those_of_its_plans(cli, model, table, options, scales, decisions):
    frame(table).tail(1).assign(**{"scrap_cost": 50} if "passes" in decisions else {}).to_csv("t.csv", index=False)
    variant = MODELS / f"{model}.py"
    fields = cli("derive", "t.csv", "--variant", variant, *options, "--json").json
    plan = optfpr.solve(problem(Path("t.csv"), variant=variant, **{options[0].lstrip("-"): options[1]}))
    values = values_in(plan)
    assert evaluated(fields["cost"], values) == pytest.approx(plan.cost, rel=1e-8)
    assert all(evaluated(condition, values) for condition in fields["conditions"])
    assert fields["decisions"] == decisions
    assert {fields[key] is not None for key in ("z1", "z2", "z3", "cycle_time")} == {scales}


def run(data, lot, good=None, cost=0):
    return [Phase("production", lot / data["production_rate"], good=lot if good is None else good, cost=cost)]


PROCESSES = {
    "a fixed time": lambda data, lot: [*run(data, lot), Phase("cooling", 0.02, on_machine=False)],
    "a fixed loss": lambda data, lot: run(data, lot, good=lot - 20, cost=2 * lot),
    "a quadratic lot": lambda data, lot: run(data, lot, good=lot * (1 - lot / 20_000), cost=2 * lot),
    "an implicit lot": lambda data, lot: run(data, lot, good=lot * exp(-lot / 20_000), cost=2 * lot),
    "a kink in the yield": lambda data, lot: run(data, lot, good=lot - maximum(lot - 300, 0) / 10, cost=2 * lot),
    "a jump": lambda data, lot: run(data, lot, cost=where(lot >= 500, 2.8, 3) * lot),
}


@pytest.mark.parametrize("name", PROCESSES)
def test_a_cost_that_does_not_scale_holds_at_any_cycle_time(name):
    derived_at = problem("one_buyer", process=PROCESSES[name], policy="n", shipments=2, cycle=0.25)
    formulas = optfpr.derive(derived_at)
    plan = optfpr.solve(replace(derived_at, cycle=0.8))
    assert float(formulas.cost.subs(values_in(plan))) == pytest.approx(plan.cost, rel=1e-8)
    assert float(formulas.lot_size.subs(values_in(plan))) == pytest.approx(plan.products["lot_size"].iloc[0])
    if name in ("an implicit lot", "a kink in the yield"):
        assert float(formulas.lot_equation.subs(values_in(plan))) == pytest.approx(0, abs=1e-6)
    else:
        assert formulas.lot_equation is None
    assert formulas.compare(formulas.cost).same
    assert "function of T" in formulas._repr_markdown_()
    with pytest.raises(optfpr.InputError, match="Use `cost`"):
        _ = formulas.z2


@pytest.mark.parametrize(
    ("production", "code"),
    [
        ("C*(Q - discount*max(Q - break_quantity, 0))/T", 0),
        ("C*where(Q < break_quantity, Q, Q - discount*(Q - break_quantity))/T", 0),
        ("C*(Q - discount*(Q - break_quantity))/T", 4),  # right only beyond the kink, where the optimum is
    ],
)
def test_a_formula_is_compared_on_both_sides_of_a_kink(cli, production, code):
    assert cli(*DISCOUNT, "--against", f"{production} + {TEXTBOOK}").code == code


def test_a_kink_is_kept_in_each_format(cli):
    assert "max(0, T*lambda - break_quantity)" in cli(*DISCOUNT).out
    latex = cli(*DISCOUNT, "--latex").out
    assert (r"\max" in latex, "z_2" in latex) == (True, False)
    assert "exp(" in cli("derive", "--variant", MODELS / "drifting_process.py", "--policy", "continuous").out


def test_a_listed_decision_gets_a_value_and_a_note(cli):
    first = cli(*PASSES, "--json").json
    assert (first["decisions"], "its first possible value" in first["notes"][0]) == ({"passes": 0}, True)
    second = cli(*PASSES, "--set", "passes=2", "--json").json
    assert [phase["name"] for phase in second["phases"]].count("rework") == 2


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("passes=2.5", "one of 0, 1, 2, 3"),
        ("passes=inf", "cannot be inf"),
        ("passes=many", "takes a number"),
        ("pases=1", "Did you mean passes?"),
        ("passes", "NAME=VALUE"),
    ],
)
def test_a_bad_setting_is_named(cli, setting, message):
    result = cli(*PASSES, "--set", setting)
    assert (result.code, message in result.err) == (2, True), result.err


def test_shipments_after_the_cycles_end_keep_n_as_a_symbol():
    def evenly(data, cycle, n):
        return [Shipment(cycle.end, cycle.good_units / n, count=n, every=cycle.length / n)]

    formulas = optfpr.derive(problem("one_buyer", policy=evenly))
    for n in (2, 7):  # from n = 4 on, the last is late
        plan = optfpr.solve(problem("one_buyer", policy=evenly, shipments=n))
        assert float(formulas.cost.subs(values_in(plan))) == pytest.approx(plan.cost)


def test_counts_that_are_ruled_out_are_skipped_and_decimals_cancel(cli):
    Path("v.py").write_text(
        "from optfpr import Shipment\n"
        "def policy(data, cycle, n):\n"  # below n = 4, the first shipment is not made yet
        "    return [Shipment(cycle.length * (0.1 + i / n), cycle.good_units / n) for i in range(n)]\n"
    )
    command = ("derive", path("one_buyer"), "--variant", "v.py", "--json")
    formula = "(K + n*K1)/T + (h*(0.2 + 1 - 1/n - u1) + h2/n)*demand*T/2"
    fields = cli(*command, "--against", formula).json
    assert (fields["n"], fields["same"], fields["shipments_tried"]) == (4, True, [4, 5])
    assert "1 <= 0" not in cli(*command, "--shipments", 5).json["conditions"]
    assert cli(*command, "--shipments", 3).code == 2


def test_the_note_on_buyers_gives_the_plans_cost(cli):
    frame("vendor_buyer").iloc[[2]].to_csv("t.csv", index=False)
    buyers = pd.read_csv(path("buyers")).query("product == 'P3'")
    buyers.to_csv("b.csv", index=False)
    fields = cli("derive", "t.csv", "--buyers", "b.csv", "--json").json
    assert "one buyer" in fields["notes"][0]

    plan = optfpr.solve(optfpr.Problem(optfpr.read_products("t.csv", buyers="b.csv"), shipments="each"))
    total = 0
    for terms, n in zip(buyers.to_dict("records"), plan.buyers["shipments"], strict=True):
        values = values_in(plan) | {"n": n}
        share = terms.pop("demand") / values["demand"]
        shipments = evaluated(fields["costs"]["z2"]["shipments"], values | terms) / plan.cycle_time
        total += shipments + share * (evaluated(fields["cost"], values | terms) - shipments)
    assert total == pytest.approx(plan.cost, rel=1e-9)


def test_the_conditions_rule_out_an_impossible_n():
    def all_but_some(data, cycle, n):
        rest = cycle.good_units * (1 - 2 / n)
        return [Shipment(cycle.end, cycle.good_units - rest), Shipment(cycle.end + cycle.rest / 10, rest)]

    assert "2 <= n" in repr(optfpr.derive(problem("one_buyer", policy=all_but_some)))


def test_a_decision_with_one_of_the_papers_symbols_as_its_name_is_noted():
    def priced(data, lot):
        return run(data, lot, cost=data["h"] * lot)

    formulas = optfpr.derive(problem("one_buyer", process=priced, decisions={"h": (1, 2)}, shipments=1))
    assert "h is displayed both for holding_cost" in repr(formulas)
