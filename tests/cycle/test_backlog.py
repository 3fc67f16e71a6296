"""Under formula `exact`, one backlog serves every defect rate."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import optfpr
from optfpr.costs.kinds import exact_cost
from tests.support import fault

# The run builds little stock here, so that at high defect rates the backlog outlasts it. The cost then has a kink in x.
KINKED = {
    "product": "K", "demand": 1200, "production_rate": 1800, "rework_rate": 4000, "setup_cost": 1500,
    "holding_cost": 20, "rework_holding_cost": 22, "backorder_cost": 12, "defect_min": 0, "defect_max": 0.3,
}  # fmt: skip


def cost_by_hand(row, cycle, backlog):
    """Follow the stock on a fine grid of times and defect rates, from the same backlog for them all."""
    demand, lot = row["demand"], row["demand"] * cycle
    run = lot / row["production_rate"]
    times = (np.arange(2000) + 0.5) / 2000 * cycle
    costs = []
    for x in (np.arange(100) + 0.5) / 100 * row["defect_max"]:
        rework = x * lot / row["rework_rate"]
        stock = np.interp(times, [0, run, run + rework], [0, (1 - x) * lot, lot]) - demand * times - backlog
        good = np.mean(row["holding_cost"] * np.maximum(stock, 0) + row["backorder_cost"] * np.maximum(-stock, 0))
        defective = x * lot / 2 * (row["holding_cost"] * run + row["rework_holding_cost"] * rework)
        costs.append(good + (row["setup_cost"] + defective) / cycle)
    return np.mean(costs)


def solved(rows, method="auto", **options):
    problem = optfpr.Problem(optfpr.read_products(pd.DataFrame(rows)), policy="continuous", **options)
    return optfpr.solve(problem, method=method)


@pytest.mark.parametrize("method", ["enumerate", "ipopt", "scip"])
def test_the_published_case(method):
    problem = optfpr.Problem(optfpr.read_products(fault("backlog.csv")), policy="continuous", formula="exact")
    plan = optfpr.solve(problem, method=method)
    assert plan.cost == pytest.approx(128_657.16, abs=0.01)
    assert plan.products["lot_size"][0] == pytest.approx(1065.99, abs=0.01)
    assert plan.products["max_backlog"][0] == pytest.approx(98.06, abs=0.01)
    assert all(check.passed for check in plan.checks)


@pytest.mark.parametrize("method", ["enumerate", "ipopt"])
@pytest.mark.parametrize("rework_rate", [4000, 1200])  # with the second, the stock is flat during rework
def test_no_other_cycle_and_backlog_cost_less(rework_rate, method):
    row = KINKED | {"rework_rate": rework_rate}
    plan = solved([row], method, formula="exact")
    decisions = plan.cycle_time, plan.products["max_backlog"][0]
    assert plan.cost == pytest.approx(cost_by_hand(row, *decisions), rel=1e-4)
    best = minimize(lambda scale: cost_by_hand(row, *scale * decisions), [1, 1], method="Nelder-Mead", tol=1e-2)
    assert plan.cost == pytest.approx(best.fun, rel=1e-4)
    assert all(check.passed for check in plan.checks)


def test_a_plan_at_the_mean_keeps_its_backlog_when_rates_are_drawn():
    plan = solved([KINKED])
    by_hand = cost_by_hand(KINKED, plan.cycle_time, plan.products["max_backlog"][0])
    assert exact_cost(plan) == pytest.approx(by_hand, rel=1e-4)
    simulation = optfpr.simulate(plan, cycles=50_000)
    assert simulation.mean_cost == pytest.approx(by_hand, abs=1.5 * simulation.cost_half_width)


def test_the_model_follows_the_backlog_as_shares_are_bought_in():
    rows = [
        KINKED | {"setup_time": 0.02, "unit_cost": 10, "outsource_cost": 10.5, "max_outsource": 0.6},
        KINKED | {"product": "L", "demand": 300, "backorder_cost": None, "unit_cost": 10},
    ]
    searched, by_ipopt = (solved(rows, method, formula="exact", outsource=True) for method in ("decompose", "ipopt"))
    assert by_ipopt.cost == pytest.approx(searched.cost, rel=1e-6)
    assert all(check.passed for plan in (searched, by_ipopt) for check in plan.checks)
    assert by_ipopt.products["max_backlog"][1] == 0


def test_stock_that_is_flat_during_rework_only_while_nothing_is_bought_in():
    row = KINKED | {
        "rework_rate": 1200,
        "backorder_cost": 1,
        "unit_cost": 10,
        "outsource_cost": 9,
        "max_outsource": 0.7,
    }
    plan = solved([row], "ipopt", outsource=True)
    assert plan.products["outsourced_share"][0] == pytest.approx(0.7)
    assert plan.cost == pytest.approx(solved([row], "decompose", outsource=True).cost)
