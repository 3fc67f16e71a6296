import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfpr
from tests import oracle
from tests.support import POLICIES, frame, in_units, problem, tables


def test_equation_16_changes_its_answer_with_the_time_unit():
    def years(days):
        table = in_units(frame("five_products"), time=days)
        return optfpr.solve(problem(table, shipments=3, formula="printed"), "closed-form").cycle_time / days

    assert abs(years(365) / years(1) - 1) > 1e-4


@given(tables(), st.sampled_from(list(POLICIES)), st.integers(1, 6))
def test_derived_cost_is_the_area_under_the_stock_curves(table, policy, n):
    table = table.drop(columns="max_shipment")
    counts = {} if policy == "continuous" else {"shipments": n}
    plan = optfpr.solve(problem(table, policy=policy, cycle=0.7, capacity=False, **counts), "closed-form")
    assert plan.cost == pytest.approx(oracle.total(oracle.rows_of(table), 0.7, [n] * len(table), policy), rel=1e-12)


@pytest.mark.parametrize("mode", [np.nan, 0.1, 0.18, 0.4])
@pytest.mark.parametrize("method", ["closed-form", "ipopt"])
def test_exact_cost_is_the_expectation(mode, method):
    table = frame("vendor_buyer", defect_min=0.1, defect_max=0.4, defect_mode=mode, rework_rate=9000).head(1)
    rates = np.linspace(0.1, 0.4, 3001)
    density = np.ones(3001) if math.isnan(mode) else np.interp(rates, [0.1 - 1e-12, mode, 0.4 + 1e-12], [0, 1, 0])
    (row,) = oracle.rows_of(table)
    costs = [oracle.cost(row, 0.5, 3, x=x) for x in rates]
    plan = optfpr.solve(problem(table, shipments=3, cycle=0.5, formula="exact"), method)
    assert plan.cost == pytest.approx(np.trapezoid(costs * density) / np.trapezoid(density), abs=0.01)


def test_a_fixed_defect_rate_makes_exact_and_derived_agree():
    table = frame("five_products", defect_rate=0.05).drop(columns=["defect_min", "defect_max"])
    exact, derived = (optfpr.solve(problem(table, formula=name)).cost for name in ("exact", "derived"))
    assert exact == pytest.approx(derived, rel=1e-14)


@pytest.mark.parametrize("method", ["closed-form", "ipopt"])
def test_continuous_without_defects_is_the_textbook_epq(method):
    table = pd.DataFrame({"demand": [1300], "production_rate": 1700, "setup_cost": 8, "holding_cost": 0.225})
    plan = optfpr.solve(problem(table, policy="continuous"), method)
    assert plan.products["lot_size"][0] == pytest.approx(math.sqrt(2 * 8 * 1300 / (0.225 * (1 - 13 / 17))))


def test_continuous_without_defects_is_the_textbook_common_cycle():
    t = frame("bomberger")
    slope = (t.holding_cost * t.demand * (1 - t.demand / t.production_rate)).sum()
    plan = optfpr.solve(problem(t, policy="continuous"))
    assert plan.cycle_time == pytest.approx(math.sqrt(2 * t.setup_cost.sum() / slope))
