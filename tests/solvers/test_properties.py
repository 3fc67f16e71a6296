"""Random small tables: every method against brute force, and what must not matter."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optfpr
from tests import oracle
from tests.support import cost_or_infinity, frame, in_units, options, problem, random_table, tables

METHODS = {
    "closed-form": [2],
    "ipopt": [2, "common"],
    **{name: [2, "common", "each"] for name in ("enumerate", "bonmin", "highs", "scip")},
}


def assert_same(cost, expected, table):
    z1 = sum(oracle.coefficients(p, 1, "n")[0] for p in oracle.rows_of(table))
    assert cost - z1 == pytest.approx(expected - z1, rel=2e-6)


@settings(max_examples=settings().max_examples // 2)
@pytest.mark.parametrize("method", METHODS)
@given(table=tables(), data=st.data())
def test_each_method_agrees_with_brute_force(method, table, data):
    chosen = data.draw(options(METHODS[method]))
    assert_same(cost_or_infinity(table, method, **chosen), oracle.brute_force(table, **chosen), table)


@settings(max_examples=settings().max_examples // 2)
@given(tables(), options(max_shipments=3), st.sampled_from([2, 4]))
def test_multiples_agree_with_brute_force(table, chosen, most):
    expected = oracle.brute_force(table, max_multiple=most, **chosen)
    assert_same(cost_or_infinity(table, "highs", max_multiple=most, **chosen), expected, table)


@settings(max_examples=settings().max_examples // 2)
@given(tables(12), options(["each"], max_shipments=60))
def test_enumeration_and_the_milp_agree_on_larger_tables(table, chosen):
    assert_same(*(cost_or_infinity(table, method, **chosen) for method in ("enumerate", "highs")), table)


@pytest.mark.parametrize("seed", range(3))
def test_the_sweep_beats_a_fine_grid_when_it_must_split_its_range(seed):
    table = random_table(seed, 60).assign(setup_time=0, shipment_cost=lambda t: t.shipment_cost / 1e4)
    plan = optfpr.solve(problem(table, shipments="each", max_shipments=10_000))
    for factor in (0.3, 0.9, 0.99, 1.01, 1.1, 3):
        fixed = problem(table, shipments="each", max_shipments=10_000, cycle=factor * plan.cycle_time)
        assert optfpr.solve(fixed).cost > plan.cost


@settings(max_examples=settings().max_examples // 2)
@pytest.mark.parametrize("method", ["enumerate", "ipopt", "highs"])
@given(tables(4), st.sampled_from([1 / 10, 365, 8760]), st.sampled_from([1e-6, 100]), st.randoms())
def test_units_and_row_order_change_nothing_else(method, table, time, money, random):
    table, order = table.drop(columns="max_shipment"), random.sample(range(len(table)), len(table))
    chosen = {"shipments": "common" if method == "ipopt" else "each", "max_shipments": 4}
    before = optfpr.solve(problem(table, **chosen), method)
    after = optfpr.solve(problem(in_units(table, time, money).take(order), **chosen), method)
    assert after.cycle_time == pytest.approx(before.cycle_time * time, rel=1e-6)
    assert after.cost == pytest.approx(before.cost * money / time, rel=1e-8)
    assert after.overrun_probability == pytest.approx(before.overrun_probability, abs=1e-5)
    assert list(after.products["lot_size"]) == pytest.approx(list(before.products["lot_size"].take(order)), rel=1e-6)


@pytest.mark.parametrize("method", ["ipopt", "bonmin", "scip"])
@pytest.mark.parametrize(("time", "money"), [(8760, 100), (8760, 1e-6), (1, 1e-6), (1e-2, 1e6)])
@pytest.mark.parametrize(("table", "cycle"), [("five_products", 0.69961166), ("vendor_buyer", 0.44278796)])
def test_solvers_are_precise_in_any_units(table, cycle, time, money, method):
    plan = optfpr.solve(problem(in_units(frame(table), time, money), shipments=3), method)
    assert math.isclose(plan.cycle_time / time, cycle, rel_tol=1e-6)
