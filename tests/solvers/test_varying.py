"""Varying lots, and the bound for any schedule. Mallya's figures are recalled, not checked against a source."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optfpr
from optfpr.solvers.varying import search
from tests.support import ROOT, cost_or_infinity, frame, options, path, problem, tables


@pytest.fixture
def longer_search(monkeypatch, full_effort):
    """It is long enough for the classic problems. The full one is measured in the benchmarks."""
    monkeypatch.setattr(search, "WORK", 240_000)


def bomberger(load=None):
    table = frame("bomberger")
    return table.assign(demand=table.demand * (load / (table.demand / table.production_rate).sum() if load else 1))


@pytest.mark.parametrize(
    ("table", "bound"),
    [
        (frame("mallya"), 57.72586),
        (bomberger(), 31.61944),
        (bomberger(0.95), 35.07681),
        (bomberger(0.97), 47.04263),
        (bomberger(0.99), 124.75193),
    ],
)
def test_the_bound_knows_the_machine(table, bound):
    assert optfpr.solve(problem(table, policy="continuous"), "enumerate").any_schedule_bound == pytest.approx(
        bound, abs=1e-5
    )


def cost_from_the_runs(plan, table):
    """Follows each product's stock through the pattern, with nothing but the listed runs."""
    runs, cost = plan.runs, 0
    assert (runs.start.to_numpy()[1:] >= runs.end.to_numpy()[:-1] - 1e-9).all()
    assert runs.end.max() <= plan.cycle_time * (1 + 1e-9)
    for product, opening in zip(table.itertuples(), plan.products.opening_stock, strict=True):
        own = runs[runs["product"] == product.product]
        times = np.sort([0, *own.run_start, *own.end, plan.cycle_time])
        made = (np.clip(times[:, None], own.run_start, own.end) - own.run_start.to_numpy()).sum(
            axis=1
        ) * product.production_rate
        stock = opening + made - product.demand * times
        assert (stock.min(), stock[-1]) == pytest.approx((0, opening), abs=1e-4)
        cost += len(own) * product.setup_cost + product.holding_cost * np.trapezoid(stock, times)
    return cost / plan.cycle_time


@pytest.mark.usefixtures("longer_search")
@pytest.mark.parametrize(("table", "most"), [(frame("mallya"), 58.835), (bomberger(), 32.070), (bomberger(0.99), 129)])
def test_classic_problems(table, most):
    plan = optfpr.solve(problem(table, policy="continuous", vary_lots=True))
    assert plan.lower_bound == plan.any_schedule_bound < cost_from_the_runs(plan, table) == pytest.approx(plan.cost)
    assert (plan.cost <= most, plan.status) == (True, "locally_optimal")


def test_it_repeats_itself_and_keeps_to_max_runs():
    first, second = (
        optfpr.solve(problem(bomberger(0.97), policy="continuous", vary_lots=True, max_runs=16)) for _ in "12"
    )
    assert first.runs.equals(second.runs)
    assert 10 < len(first.runs) <= 16


@settings(max_examples=settings().max_examples // 2)
@given(tables(4), options(), st.sampled_from([{}, {}, {"formula": "exact"}, {"cycle_step": 0.05}]))
def test_it_lies_between_the_bound_and_the_simpler_plans(table, chosen, more):
    chosen = chosen | more | {"capacity": True}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "WORK", 1e4)
        varying, common = (
            cost_or_infinity(table, "auto", vary_lots=True, **chosen),
            cost_or_infinity(table, "enumerate", **chosen),
        )
    assert varying <= common * (1 + 1e-9)
    if common < np.inf:
        assert optfpr.solve(problem(table, **chosen), "enumerate").any_schedule_bound <= varying * (1 + 1e-9)
    if not {"min_cycle", "max_cycle"} & chosen.keys():  # these limit the whole pattern here, and one cycle there
        assert varying <= cost_or_infinity(table, "auto", max_multiple=4, **chosen) * (1 + 1e-7)


@pytest.mark.parametrize(
    "chosen",
    [
        {"policy": "n", "shipments": "each"},
        {"variant": ROOT / "models" / "growing_shipments.py", "max_shipments": 4},
        {"variant": ROOT / "models" / "inspection.py", "policy": "continuous"},
        {"shipments": 2, "service": 0.9, "max_runs": 8},
    ],
    ids=["n", "growing", "inspection", "service"],
)
def test_it_combines(chosen):
    table = frame("scrap", setup_cost=[300, 300, 3000, 3000, 90_000], setup_time=0.002, rework_rate=9000)
    plan = optfpr.solve(problem(table, vary_lots=True, **chosen))
    simulated = optfpr.simulate(plan, 3000)
    assert len(plan.runs) > 5
    assert simulated.mean_cost == pytest.approx(plan.cost, rel=0.005)
    assert simulated.mean_delay == pytest.approx(plan.mean_delay, rel=0.5, abs=1e-3)
    assert min(simulated.service) >= chosen.get("service", 0) - 0.03


def test_with_changeovers():
    products = optfpr.read_products(path("paint_line"), changeovers=path("paint_line_changeovers"))
    plan = optfpr.solve(optfpr.Problem(products, policy="continuous", vary_lots=True))
    assert plan.lower_bound < plan.cost < plan.common_cycle_cost == pytest.approx(2177.85, abs=0.01)


def test_the_model_of_a_given_sequence():
    sequence = [f"M{i}" for i in (5, 4, 1, 3, 2, 4, 1, 3)]
    model = optfpr.build_model(problem("mallya", policy="continuous", vary_lots=True), sequence)
    plan = optfpr.solve(model, "ipopt")
    assert (plan.sequence, plan.cost) == (sequence, pytest.approx(58.835, abs=1e-3))
    model.tank = pyo.Constraint(expr=model.lot_size[1] >= 1.02 * plan.runs.lot_size.iloc[1])
    model.extra_cost += 1
    limited = optfpr.solve(model)
    assert limited.runs.lot_size.iloc[1] == pytest.approx(1.02 * plan.runs.lot_size.iloc[1])
    assert (limited.costs["extra"], limited.duals["tank"] > 0) == (pytest.approx(1), True)


def test_a_second_solver_finds_no_better_lots_where_the_machine_idles():
    plan = optfpr.solve(problem(bomberger(0.8).iloc[3:8], policy="continuous", vary_lots=True, max_runs=9))
    assert plan.load < 0.99
    assert optfpr.solve(optfpr.build_model(plan.problem, plan.sequence), "bonmin").cost == pytest.approx(plan.cost)


def test_the_replay_sees_a_lot_that_does_not_last():
    from optfpr.simulation.replay import replay

    plan = optfpr.solve(problem("mallya", policy="continuous", vary_lots=True))
    assert replay(replace(plan, pattern=replace(plan.pattern, covers=plan.pattern.covers[::-1]))).leftover > 0.01
