from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfpr
from optfpr.cycle.shipped import Shipped
from optfpr.simulation.replay import replay
from tests.support import POLICIES, frame, options, problem, tables


@given(tables(6), options(), st.sampled_from(["derived", "exact"]))
def test_the_replay_confirms_every_policy(table, chosen, formula):
    chosen = {key: value for key, value in chosen.items() if key not in ("capacity", "max_cycle", "max_load")}
    plan = optfpr.solve(problem(table.drop(columns="max_shipment"), formula=formula, **chosen), "enumerate")
    result = replay(plan)
    assert max(result.plant_shortage, result.buyer_shortage, result.leftover, result.overlap) < 1e-9
    assert plan.checks[-1].detail.startswith("cost agrees")
    assert result.costs.sum() == pytest.approx(plan.cost, rel=1e-12)


@pytest.mark.parametrize(
    ("field", "factor", "fault"),
    [
        ("lot_size", 0.9, "leftover"),
        ("covers", 1.1, "leftover"),
        ("start", 0.9, "overlap"),
        ("rework_time", 0.9, "overlap"),
        ("setup_time", 1.5, "overlap"),
    ],
)
def test_the_replay_finds_spoilt_runs(field, factor, fault):
    plan = optfpr.solve(problem("vendor_buyer", policy="continuous"))
    spoilt = replace(plan, pattern=replace(plan.pattern, **{field: getattr(plan.pattern, field) * factor}))
    assert getattr(replay(spoilt), fault) > 1e-3


def test_the_replay_finds_a_buyer_who_opens_with_too_little():
    plan = optfpr.solve(problem("vendor_buyer"))
    spoilt = replace(plan, products=plan.products.assign(buyer_opening_stock=plan.products["buyer_opening_stock"] / 2))
    assert replay(spoilt).buyer_shortage > 1e-3


def test_the_replay_finds_a_backlog_above_the_planned_one():
    plan = optfpr.solve(problem(frame("five_products", backorder_cost=50), policy="continuous"))
    assert replay(replace(plan, products=plan.products.assign(max_backlog=100.0))).plant_shortage > 1e-3


def test_each_run_is_charged_its_own_setup():
    plan = optfpr.solve(problem("bomberger", policy="continuous", max_multiple=2))
    dearer = replace(plan.pattern, setup_cost=plan.pattern.setup_cost + 10 * (np.arange(len(plan.pattern)) == 0))
    assert replay(replace(plan, pattern=dearer)).costs.sum() == pytest.approx(plan.cost + 10 / plan.pattern.length)


def test_the_replay_catches_a_wrong_area(monkeypatch):
    right = Shipped.buyer_area.fget
    monkeypatch.setattr(Shipped, "buyer_area", property(lambda stock: right(stock) * 0.999))
    with pytest.raises(optfpr.CheckError, match="replay: the cost differs"):
        optfpr.solve(problem("vendor_buyer", policy="n"))


def test_the_papers_difference_is_reported_and_does_not_fail():
    check = optfpr.solve(problem("five_products", shipments=3, formula="published")).checks[-1]
    assert (check.passed, check.detail) == (True, "the cost differs by +5,839.41, as is expected here")


def test_a_large_table_is_sampled_and_says_so():
    assert "seeded sample" in optfpr.solve(optfpr.Problem(optfpr.generate(6000))).checks[-1].detail


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("mode", [np.nan, 0.01])
def test_the_interval_covers_the_exact_formula(policy, mode):
    plan = optfpr.solve(problem(frame("vendor_buyer", defect_mode=mode), policy=policy, formula="exact"), "enumerate")
    results = [optfpr.simulate(plan, 500, seed) for seed in range(40)]
    assert 34 <= sum(abs(result.mean_cost - plan.cost) <= result.cost_half_width for result in results) <= 40
    assert np.std([result.mean_cost for result in results]) == pytest.approx(
        results[0].cost_half_width / 1.96, rel=0.35
    )
    assert np.mean([result.overrun_share for result in results]) == pytest.approx(plan.overrun_probability, abs=0.01)


def test_a_seed_repeats_itself():
    plan = optfpr.solve(problem("five_products"))
    assert optfpr.simulate(plan, 100, 1) == optfpr.simulate(plan, 100, 1) != optfpr.simulate(plan, 100, 2)


def test_overruns_carry_into_the_next_cycle():
    table = pd.DataFrame({"demand": [6, 6], "production_rate": 10, "setup_cost": 1, "holding_cost": 1})
    result = optfpr.simulate(optfpr.solve(problem(table, capacity=False, cycle=1)), 100)
    assert (result.overrun_share, result.late_share) == (1, 0.99)
    assert (result.max_delay, result.mean_delay) == pytest.approx((99 * 0.2, 99 * 0.1))


def test_rates_must_be_valid_for_every_draw():
    plan = optfpr.solve(problem(frame("five_products", rework_rate=130).head(1)))
    with pytest.raises(optfpr.InputError, match="at defect_max"):
        optfpr.simulate(plan)
