"""The limits on lots and stock, against values computed apart from optfpr and against brute force."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optfpr
from benchmarks.instances import break_even_options, break_even_table
from optfpr.limits.registry import LOT_LIMITS
from optfpr.planning.solve import solve
from tests import oracle
from tests.solvers.test_ordering import by_every_order, matrix, random_changeovers
from tests.support import ROOT, cost_or_infinity, frame, options, problem, random_table, with_limits

SEEDS = st.integers(0, 10**6)
THREE = {"shipments": 3}
ROWS = {
    "max_lot": (frame("five_products", max_lot=2000), THREE, 0.526316, 1_988_318.40),
    "min_lot": (frame("five_products", min_lot=2400), THREE, 0.8, 1_982_867.96),
    "max_stock": (frame("five_products", max_stock=1500), THREE, 0.522127, 1_988_719.52),
    "shelf_life": (frame("five_products", shelf_life=0.4), THREE, 0.430928, 2_001_859.78),
    "shelf_life_safety": (frame("five_products", shelf_life=0.4, safety_stock=200), THREE, 0.359106, 2_040_902.48),
    "shelf_life_n": (frame("five_products", shelf_life=0.4), {**THREE, "policy": "n"}, 0.378182, 2_000_042.13),
    "min_lot_common": (frame("vendor_buyer", min_lot=2000), {"max_shipments": 8}, 0.666667, 2_059_114.96),
    "max_lot_scrap": (frame("scrap", max_lot=1200), THREE, 0.276316, 2_119_652.97),
}


@pytest.mark.parametrize("method", ["enumerate", "ipopt", "bonmin", "highs", "scip"])
@pytest.mark.parametrize("row", ROWS)
def test_every_method_proves_the_reference(row, method):
    table, chosen, cycle, cost = ROWS[row]
    plan = optfpr.solve(problem(table, **chosen), method)
    assert (plan.cycle_time, plan.cost) == (pytest.approx(cycle, abs=1e-6), pytest.approx(cost, abs=0.01))
    assert plan.status == "optimal"
    (binding,) = plan.binding
    assert row.startswith(binding.split(" for ")[0])


def test_multiples_resolve_the_dairy():
    plan = optfpr.solve(problem("dairy", policy="continuous", max_multiple=8))
    assert (plan.cycle_time, plan.cost) == (pytest.approx(1.030928, abs=1e-6), pytest.approx(2316.53, abs=0.01))
    assert (plan.status, plan.products["multiple"].tolist()) == ("optimal", [1, 1, 2, 2, 4])


def test_varying_lots_start_from_the_multiples_where_no_common_cycle_fits(monkeypatch):
    monkeypatch.setattr("optfpr.solvers.varying.search.WORK", 1)
    plan, table = optfpr.solve(problem("dairy", policy="continuous", vary_lots=True)), frame("dairy")
    assert plan.lower_bound <= plan.cost <= 2316.54
    assert_lots_within(plan, table)


def test_safety_stock_is_held_costed_and_there_from_the_start():
    plain, kept = (optfpr.solve(problem(frame("five_products", safety_stock=units), **THREE)) for units in (0, 200))
    cost = 200 * frame("five_products")["holding_cost"].sum()
    assert (kept.cost - plain.cost, kept.z1 - plain.z1, kept.costs["safety_stock"]) == pytest.approx([cost] * 3)
    assert (kept.products["opening_stock"] - plain.products["opening_stock"]).tolist() == pytest.approx([200] * 5)
    assert kept.products["peak_stock"].tolist() == pytest.approx(plain.products["peak_stock"].tolist())
    assert optfpr.simulate(kept, 100).mean_cost - optfpr.simulate(plain, 100).mean_cost == pytest.approx(cost)


@pytest.mark.parametrize("method", ["enumerate", "ipopt"])
def test_efficiency_multiplies_both_rates(method):
    table = frame("vendor_buyer")
    slower = table.assign(production_rate=0.95 * table.production_rate, rework_rate=0.95 * table.rework_rate)
    plan = optfpr.solve(problem(table.assign(efficiency=0.95), **THREE), method)
    assert plan.cost == pytest.approx(oracle.brute_force(slower, **THREE))


def limited(seed, size):
    return with_limits(random_table(seed, size, trucks=seed % 3 == 0), seed)


def assert_same(cost, expected, table):
    z1 = sum(oracle.coefficients(p, 1, "n")[0] for p in oracle.rows_of(table))
    assert cost == pytest.approx(expected, abs=3e-6 * (expected - z1) if expected < np.inf else 0)


def assert_lots_within(plan, table):
    """Each run's lot lies in the range that the oracle gives."""
    rows, runs = oracle.rows_of(table), plan.pattern
    for product, n, covers in zip(runs.product, runs.shipments, runs.covers, strict=True):
        shortest, longest = oracle.cover_range(rows[product], n, plan.problem.policy)
        assert shortest * (1 - 1e-6) <= covers <= longest * (1 + 1e-6)


@settings(max_examples=settings().max_examples // 2)
@pytest.mark.parametrize("method", ["enumerate", "highs", "bonmin"])
@given(SEEDS, st.integers(1, 3), options(), st.sampled_from([None, None, 0.05]))
def test_a_common_cycle_agrees_with_brute_force(method, seed, size, chosen, step):
    table = limited(seed, size)
    cost, expected = (
        cost_or_infinity(table, method, cycle_step=step, **chosen),
        oracle.brute_force(table, cycle_step=step, **chosen),
    )
    if method == "bonmin":  # its search is local
        assert (cost == np.inf) == (expected == np.inf)
        assert cost >= expected * (1 - 1e-8)
    else:
        assert_same(cost, expected, table)


@settings(max_examples=settings().max_examples // 2)
@given(SEEDS, st.integers(2, 3), options(max_shipments=3), st.sampled_from([2, 4]))
def test_multiples_agree_with_brute_force(seed, size, chosen, most):
    table = limited(seed, size)
    expected = oracle.brute_force(table, max_multiple=most, **chosen)
    assert_same(cost_or_infinity(table, "auto", max_multiple=most, **chosen), expected, table)


@settings(max_examples=settings().max_examples // 2)
@given(SEEDS, st.integers(2, 6), options())
def test_changeovers_agree_with_every_order(seed, size, chosen):
    table = limited(seed, size)
    cost, time = random_changeovers(seed, table)
    files = [matrix("setup_cost", table["product"], cost), matrix("setup_time", table["product"], time / 10)]
    stated = optfpr.Problem(optfpr.read_products(table, changeovers=files), **chosen)
    expected = by_every_order(table, cost, time / 10, **chosen)
    if expected == np.inf:
        with pytest.raises(optfpr.InfeasibleError):
            solve(stated, remedies=False)
    else:
        plan = solve(stated)
        assert plan.status == "optimal"
        assert_same(plan.cost, expected, table)


@settings(max_examples=settings().max_examples // 2)
@given(SEEDS, st.integers(1, 3))
def test_outsourcing_is_proved_and_no_dearer_than_a_grid(seed, size):
    table, chosen = with_limits(break_even_table(seed, size, trucks=seed % 5 == 0), seed), break_even_options(seed)
    expected = oracle.outsourcing_grid(table, **chosen)
    try:
        plan = solve(problem(table, **chosen), remedies=False)
    except optfpr.InputError:  # its rates leave no valid cycle
        return
    except optfpr.InfeasibleError as error:
        assert (error.proved, expected) == (True, np.inf)  # noqa: PT017
        return
    assert plan.status == "optimal"
    assert plan.cost <= expected + 2e-6 * (plan.cost - plan.z1)
    assert_lots_within(plan, table.assign(demand=table["demand"] * (1 - plan.schedule.outsourced)))


@settings(max_examples=settings().max_examples // 2)
@given(SEEDS, st.integers(2, 3), st.sampled_from(["n+1", "n", "continuous"]))
def test_varying_lots_keep_the_limits_and_beat_multiples(seed, size, policy):
    table = limited(seed, size)
    chosen = {"policy": policy} | ({} if policy == "continuous" else {"shipments": "each", "max_shipments": 3})
    multiples = oracle.brute_force(table, max_multiple=4, **chosen)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("optfpr.solvers.varying.search.WORK", 20_000)
        try:
            plan = solve(problem(table, vary_lots=True, **chosen), remedies=False)
        except optfpr.InfeasibleError:
            assert multiples == np.inf
            return
    assert plan.lower_bound <= plan.cost <= multiples * (1 + 1e-8)
    assert_lots_within(plan, table)


@pytest.mark.parametrize("variant", ["growing_shipments", "inspection"])
@pytest.mark.parametrize("limit", [{"max_stock": 700}, {"shelf_life": 0.25}, {"min_lot": 2500}])
def test_a_variant_has_the_same_optimum_by_enumeration_and_in_the_model(variant, limit):
    table = frame("five_products", buyer_holding_cost=70, **limit).head(3)
    stated = problem(table, variant=ROOT / "models" / f"{variant}.py", max_shipments=3)
    plan = optfpr.solve(stated, "enumerate")
    assert plan.binding[0].startswith(*limit)
    assert optfpr.solve(stated, "ipopt").cost == pytest.approx(plan.cost, rel=1e-8)


@pytest.mark.parametrize("limit", LOT_LIMITS, ids=lambda limit: limit.column)
def test_the_check_does_not_rest_on_the_range(limit, monkeypatch):
    """With a range that is too wide, the solver gives a plan that the check withholds."""
    values = {"max_shipment": 500, "min_lot": 2400, "max_lot": 2000, "max_stock": 1500, "shelf_life": 0.4}
    right, factor = limit.cover_bounds, 1.001 if limit.is_floor else 0.999
    monkeypatch.setattr(
        limit, "cover_bounds", lambda *given: [b._replace(amount=b.amount * factor) for b in right(*given)]
    )
    with pytest.raises(optfpr.CheckError, match=f"breaks {limit.column}"):
        optfpr.solve(problem(frame("five_products", **{limit.column: values[limit.column]}), **THREE), "enumerate")


def test_an_extension_can_buy_a_larger_tank():
    import pyomo.environ as pyo

    stated = problem(frame("five_products", max_stock=1500), **THREE)
    model = optfpr.build_model(stated)
    model.more_room = pyo.Var(bounds=(0, 1000), initialize=100)
    for p in model.products:
        model.max_stock[p] = 1500 + model.more_room
    model.extra_cost += 10 * model.more_room
    plan = optfpr.solve(model)

    def total(room):
        return oracle.brute_force(frame("five_products", max_stock=1500 + room), **THREE) + 10 * room

    assert plan.variables["more_room"] == pytest.approx(oracle.golden(total, 0, 1000), abs=0.1)


def test_with_backorders_a_limit_on_stock_is_kept_but_nothing_is_proved():
    stated = problem(frame("five_products", backorder_cost=50, max_stock=500), policy="continuous")
    plan = optfpr.solve(stated)
    assert plan.products["peak_stock"].max() == pytest.approx(500)
    assert (plan.status, plan.lower_bound) == ("locally_optimal", None)
    assert any("A larger one might leave more room within max_stock" in note for note in plan.notes)
    assert optfpr.solve(replace(stated, products=stated.products.scaled("max_stock", 10))).status == "optimal"
