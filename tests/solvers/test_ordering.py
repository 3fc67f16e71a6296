"""Changeovers, against every order."""

import itertools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfpr
from optfpr.simulation.replay import wrong_setups
from optfpr.solvers.ordering.graph import alike
from tests.support import ROOT, cost_or_infinity, frame, options, path, random_table

PAINT = {"source": path("paint_line"), "changeovers": path("paint_line_changeovers")}


def matrix(corner, names, values):
    table = pd.DataFrame(np.where(np.isinf(values), "forbidden", values.astype(object)), columns=names)
    return pd.concat([pd.Series(names, name=corner), table], axis=1).iloc[::-1]


def random_changeovers(seed, table):
    """Costs are opposed to times. Some products are alike, and some pairs are forbidden."""
    random, count = np.random.default_rng(seed), len(table)
    family = random.integers(count, size=count) if seed % 3 == 0 else np.arange(count)
    haste, size = random.random((count, count)), random.uniform(0.7, 1.3, (count, count))
    cost = np.where(random.random((count, count)) < 0.25 * (seed % 4 == 1), np.inf, 10 + 3000 * haste * size)
    return (values[np.ix_(family, family)] for values in (cost, random.choice([0.01, 0.1, 0.3]) * (1 - haste) * size))


def by_every_order(table, cost, time, **chosen):
    """Only an order that no other beats in both totals needs a plan."""
    orders = np.array([(0, *rest) for rest in itertools.permutations(range(1, len(table)))])
    totals = sorted(zip(*(values[np.roll(orders, 1, 1), orders].sum(axis=1) for values in (cost, time)), strict=True))
    best, quickest, first = np.inf, np.inf, np.arange(len(table)) == 0
    for setup_cost, setup_time in totals:
        if setup_cost < np.inf and setup_time < quickest:
            own, quickest = table.assign(setup_cost=setup_cost * first, setup_time=setup_time * first), setup_time
            best = min(best, cost_or_infinity(own, "enumerate", **chosen))
    return best


@pytest.mark.usefixtures("without_remedies")
@given(st.integers(0, 10**6), st.integers(2, 7), st.booleans(), options(), st.sampled_from([None, None, 0.07]))
def test_against_every_order(seed, size, trucks, chosen, step):
    table = random_table(seed, size, trucks)
    cost, time = random_changeovers(seed, table)
    files = [matrix("setup_cost", table["product"], cost), matrix("setup_time", table["product"], time)]
    products, expected = (
        optfpr.read_products(table, changeovers=files),
        by_every_order(table, cost, time, cycle_step=step, **chosen),
    )
    if expected == np.inf:
        with pytest.raises(optfpr.InfeasibleError):
            optfpr.solve(optfpr.Problem(products, cycle_step=step, **chosen))
    else:
        plan = optfpr.solve(optfpr.Problem(products, cycle_step=step, **chosen))
        assert plan.status == "optimal"
        assert (
            plan.lower_bound - 1e-9 * expected <= expected == pytest.approx(plan.cost, abs=2e-6 * (plan.cost - plan.z1))
        )


def paint(growth=1, **chosen):
    return optfpr.Problem(optfpr.read_products(**PAINT).scaled("demand", growth), policy="continuous", **chosen)


@pytest.mark.parametrize(
    ("growth", "cycle", "cost", "setups"), [(1, 1.814989, 2177.85, 740), (1.1, 2.749964, 3347.02, 1200)]
)
def test_the_paint_line(growth, cycle, cost, setups):
    plan = optfpr.solve(paint(growth))
    assert (plan.status, plan.cycle_time, plan.cost) == (
        "optimal",
        pytest.approx(cycle, abs=1e-6),
        pytest.approx(cost, abs=0.01),
    )
    assert plan.costs["setup"] * plan.cycle_time == pytest.approx(setups)
    listed = optfpr.solve(optfpr.build_model(paint(growth), sequence=plan.inputs.names))
    assert (listed.status, listed.cost) == ("locally_optimal", pytest.approx(plan.table_order_cost))


def test_the_replay_sees_a_setup_that_belongs_to_another_order():
    plan = optfpr.solve(paint())
    assert not wrong_setups(plan)
    assert wrong_setups(replace(plan, pattern=plan.pattern.take(np.arange(8)[::-1])))


def test_products_are_alike_only_if_swapping_them_changes_nothing():
    family = np.array([0, 1, 2, 1, 0, 1])
    cost, time = np.arange(18.0).reshape(2, 3, 3)[:, family][:, :, family]
    assert alike(cost, time).tolist() == family.tolist()
    time[1, 3] += 1
    assert alike(cost, time).tolist() == [0, 1, 2, 3, 0, 4]


def read(*rows, columns=("from", "to", "setup_cost"), table=None, **settings):
    table = frame("paint_line") if table is None else table
    return optfpr.read_products(table, changeovers=pd.DataFrame(rows, columns=list(columns)), **settings)


def test_the_most_exact_row_wins_and_the_products_own_columns_fill_in():
    cost = read(
        ("*", "dark", 1), ("black", "dark", 2), ("Black", "Red", 3), ("Cream", "*", "forbidden"), ("Cream", "Blue", 4)
    ).changeovers.cost
    assert [cost[2, 1], cost[0, 1], cost[0, 4], cost[3, 4], cost[3, 1], cost[0, 2]] == [1, 2, 3, np.inf, 4, 100]


def test_units_and_words_are_those_of_any_table():
    table = frame("paint_line").drop(columns=["setup_cost", "setup_time"])
    products = read(
        ("*", "*", "$1,200.00", "1:30"),
        columns=("Previous", "Next", "Cost", "Changeover"),
        table=table,
        time_unit="year",
        hours_per_unit=2000,
    )
    assert (products.changeovers.cost[0, 1], products.changeovers.time[0, 1]) == (1200, pytest.approx(0.00075))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("Blak", "Red", 1)], "row 1 .*column from: 'Blak' is no product or family.*did you mean '[bB]lack'"),
        ([("Black", "*", 1), ("*", "Red", 2)], "row 1 and .*row 2 match Black to Red equally well"),
        ([("Black", "Red", -1)], "is negative"),
        ([("Black", "Red", "cheap")], "'cheap' is not a number"),
    ],
)
def test_faults_are_named(rows, message):
    with pytest.raises(optfpr.InputError, match=message):
        read(*rows)


def test_without_own_columns_every_pair_must_be_given():
    with pytest.raises(optfpr.InputError, match="gives no setup_cost from Black to Blue"):
        read(("Black", "Red", 1), table=frame("paint_line").drop(columns="setup_cost"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            [("*", "black", "forbidden"), ("clear", "*", "forbidden")],
            "Black cannot be reached, and Clear coat cannot be left",
        ),
        ([("white", "*", "forbidden"), ("white", "white", 1)], "White gloss, White matt cannot be left"),
        ([("*", "white", "forbidden"), ("clear", "white", 1)], "no order has each product just once.*White gloss"),
    ],
)
def test_forbidden_pairs_that_leave_no_order_are_explained(rows, message):
    with pytest.raises(optfpr.InfeasibleError, match=message):
        optfpr.solve(optfpr.Problem(read(*rows), policy="continuous"))


def test_remedies_hold_with_changeovers():
    stuck = paint(max_cycle=1)
    with pytest.raises(optfpr.InfeasibleError, match="least setup time") as caught:
        optfpr.solve(stuck)
    assert all(
        optfpr.solve(stuck.remedied(remedy)).cost <= remedy.cost * 1.000001 for remedy in caught.value.remedies[:2]
    )
    assert caught.value.remedies


@pytest.mark.parametrize("chosen", [{"outsource": True}, {"reliability": 0.6}, {"service": 0.9, "cycle": 3}])
def test_an_order_that_is_held_is_not_called_optimal(chosen):
    table = frame("paint_line", defect_max=0.03, rework_rate=5000, outsource_cost=2, max_outsource=0.2)
    plan = optfpr.solve(
        optfpr.Problem(optfpr.read_products(table, changeovers=PAINT["changeovers"]), policy="continuous", **chosen)
    )
    assert (plan.status, plan.lower_bound) == ("locally_optimal", None)
    assert plan.cost < (plan.table_order_cost or np.inf)
    assert any("held" in note for note in plan.notes)


def test_a_variant_and_an_extension():
    growing = replace(paint(), policy="n+1", variant=ROOT / "models" / "growing_shipments.py", max_shipments=3)
    assert optfpr.solve(growing).status == "optimal"
    model = optfpr.build_model(paint())
    model.long = pyo.Constraint(expr=model.cycle_time >= 2)
    plan = optfpr.solve(model)
    assert (plan.status, plan.costs["setup"]) == ("locally_optimal", pytest.approx(740 / 2))


@pytest.mark.parametrize("kind", ["lp", "nl"])
def test_a_generated_instance_is_exported_whole(cli, kind):
    import pyscipopt

    cli("generate", "--products", 4, "--tightness", 3, "--changeovers", "c.csv", "-o", "g.csv")
    assert cli("export", "g.csv", "--changeovers", "c.csv", "--policy", "continuous", "-o", f"m.{kind}").code == 0
    side, scip = json.loads(Path(f"m.{kind}.json").read_text()), pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(f"m.{kind}")
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(side["optimum"], abs=1e-4 * (side["optimum"] - side["z1"]))
    assert sum(name.startswith("follows[") for name in side["variables"].values()) == 12


def test_the_reports_show_the_order(cli):
    arguments = ["solve", PAINT["source"], "--changeovers", PAINT["changeovers"], "--policy", "continuous"]
    plan = cli(*arguments, "--json", "-o", "plan.html").json
    assert plan["sequence"] == [run["product"] for run in plan["runs"]] != [own["product"] for own in plan["products"]]
    assert all(
        words in Path("plan.html").read_text() for words in ("The wheel", "Changeovers", "on the table&#39;s order")
    )
    assert "--vary-lots" in cli(*arguments, "--max-multiple", 2).err
