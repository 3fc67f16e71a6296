"""Outsourcing against SCIP, a grid, and not outsourcing. benchmarks/outsourcing.py runs the same on many more seeds."""

import math
from dataclasses import replace

import pytest

import optfpr
from benchmarks.instances import break_even_problem
from benchmarks.outsourcing import compared
from optfpr.solvers.methods import decompose
from tests.support import hard, in_units, problem


def test_the_table_on_which_buying_came_out_dearer():
    plan = optfpr.solve(problem(hard("outsourcing_miss"), outsource=True))
    assert (plan.status, plan.method) == ("optimal", "decompose")
    assert plan.cost == pytest.approx(147_610_784.09, abs=0.01)
    assert 0 <= plan.gap <= 1e-6


@pytest.mark.usefixtures("without_remedies")
@pytest.mark.parametrize("seed", [0, 1, 2, 5, 6, 7, 11, 15, 16, 21, 67])
def test_no_miss_near_break_even(seed):
    assert set(compared(seed).values()) == {True}


@pytest.mark.parametrize(("method", "options"), [("ipopt", {}), ("bonmin", {}), ("auto", {"reliability": 0.9})])
def test_no_method_is_dearer_for_being_allowed_to_buy(method, options):
    table = hard("outsourcing_miss").rename(columns={"defect_rate": "defect_max"})
    made = problem(table, outsource=True, max_shipments=4, **options)
    assert optfpr.solve(made, method).cost <= optfpr.solve(replace(made, outsource=False)).cost + 0.01


@pytest.mark.parametrize(
    "options",
    [
        {"cycle": 0.3},
        {"min_cycle": 1.0},
        {"max_cycle": 0.2},
        {"capacity": False},
        {"max_load": 0.8},
        {"formula": "exact"},
    ],
)
def test_every_limit_is_kept_and_no_local_solver_does_better(options):
    made = problem("overloaded", outsource=True, shipments=3, **options)
    plan = optfpr.solve(made)
    assert plan.status == "optimal"
    assert plan.lower_bound - 1e-3 <= plan.cost <= optfpr.solve(made, "ipopt").cost + 0.01


def test_a_product_that_must_be_partly_bought_for_its_curves_to_hold():
    table = hard("outsourcing_miss").head(1).assign(production_rate=2e5, outsource_cost=5000)
    made = problem(table, outsource=True, shipments=2, capacity=False)
    plan = optfpr.solve(made)
    assert plan.products["outsourced_share"][0] == pytest.approx(made.least_outsourced[0])
    assert plan.cost == pytest.approx(optfpr.solve(made, "scip").cost, rel=1e-8)


def test_the_search_stands_without_ipopt_and_in_any_units(monkeypatch):
    monkeypatch.setattr(decompose, "MOST_POLISHED", 0)
    table = in_units(hard("outsourcing_miss"), 8760, 1e-6)
    plan = optfpr.solve(problem(table, outsource=True))
    assert (plan.status, plan.cost * 8760e6) == ("optimal", pytest.approx(147_610_784.09, rel=1e-7))


def test_a_search_cut_short_has_a_true_bound():
    made = break_even_problem(3, 30, True)
    early, best = optfpr.solve(made, time_limit=1e-6), optfpr.solve(made)
    assert (early.status, best.status) == ("feasible", "optimal")
    assert (early.lower_bound or -math.inf) <= best.cost < early.cost
