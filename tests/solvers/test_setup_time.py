"""Of two orders that cost the same the quicker wins, and machine time can have a price."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optfpr
from tests.solvers.test_ordering import matrix
from tests.support import fault, frame, problem, random_table

MINUTES_IN_A_YEAR = 52 * 80 * 60


def sweets(**chosen):
    products = optfpr.read_products(
        fault("time_matrix.csv"), changeovers=fault("time_matrix_changeovers.csv"), shifts="Mon-Fri 06:00-22:00"
    )
    return optfpr.Problem(products, policy="continuous", **chosen)


@pytest.mark.parametrize("chosen", [{}, {"service": 0.9}, {"vary_lots": True, "max_runs": 4}], ids=str)
def test_times_alone_choose_the_order(chosen, monkeypatch):
    monkeypatch.setattr("optfpr.solvers.varying.search.WORK", 5_000)
    plan = optfpr.solve(sweets(**chosen))
    assert plan.sequence == ["Plain", "Milk", "Choc", "Nut"]
    assert plan.pattern.setup_time.sum() * MINUTES_IN_A_YEAR == pytest.approx(165)
    assert "but its changeovers take 13.58 hours" in " ".join(repr(plan).split()) or "service" in chosen


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 10**6), st.integers(3, 7), st.sampled_from([{}, {"cycle_step": 0.25}]))
def test_against_every_order(seed, size, chosen):
    """Costs have only three values, so that many orders tie."""
    table, random = random_table(seed, size), np.random.default_rng(seed)
    cost, time = 1000.0 * random.integers(1, 4, (size, size)), random.uniform(0, 0.002, (size, size))
    files = [matrix("setup_cost", table["product"], cost), matrix("setup_time", table["product"], time)]
    plan = optfpr.solve(optfpr.Problem(optfpr.read_products(table, changeovers=files), policy="continuous", **chosen))
    orders = np.array([(0, *rest) for rest in itertools.permutations(range(1, size))])
    best = min(zip(*(values[np.roll(orders, 1, 1), orders].sum(axis=1) for values in (cost, time)), strict=True))
    assert (plan.pattern.setup_cost.sum(), plan.pattern.setup_time.sum()) == pytest.approx(best)
    assert plan.status == "optimal"


def test_an_hour_of_changeover_has_its_price():
    plan = optfpr.solve(sweets(machine_cost=600))
    assert (plan.cycle_time, plan.cost) == (pytest.approx(0.046322, abs=1e-6), pytest.approx(105_780.49, abs=0.01))


@pytest.mark.parametrize("method", ["enumerate", "ipopt"])
def test_without_hours_the_price_is_for_a_time_unit(method):
    table = frame("vendor_buyer")
    dearer = table.assign(setup_cost=table["setup_cost"] + 90_000 * table["setup_time"])
    plan = optfpr.solve(problem(table, shipments=3, machine_cost=90_000), method)
    assert plan.cost == pytest.approx(optfpr.solve(problem(dearer, shipments=3), method).cost)


def test_the_price_follows_a_setup_time_that_an_extension_changes():
    table = frame("vendor_buyer")
    model = optfpr.build_model(problem(table, shipments=3, machine_cost=90_000))
    for p in model.products:
        model.setup_time[p] = pyo.value(model.setup_time[p]) / 2
    quicker = problem(table.assign(setup_time=table["setup_time"] / 2), shipments=3, machine_cost=90_000)
    assert optfpr.solve(model).cost == pytest.approx(optfpr.solve(quicker).cost)


def test_a_price_that_has_no_effect_is_named():
    plan = optfpr.solve(problem("five_products", shipments=3, machine_cost=5), "enumerate")
    assert any("--machine-cost has no effect" in note for note in plan.notes)
    with pytest.raises(optfpr.InputError, match="--machine-cost must be a finite number, 0 or more"):
        problem("five_products", machine_cost=-1)
