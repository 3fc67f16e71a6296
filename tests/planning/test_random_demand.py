"""Protection against random demand, against the reference values and a plain loop that follows one plant's stock."""

import math
import random
import re
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optfpr
from tests import oracle
from tests.support import fault, frame, path, problem, random_table

DATED = {"start": "2027-01-04", "shifts": "Mon-Fri 06:00-22:00", "time_unit": "week"}
MIXED = frame("snacks", setup_cost=[100, 150, 400, 3000], defect_max=0.2, rework_rate=20_000, scrap_share=0.3)


def solved(table, reading=(), **options):
    table = path(table) if isinstance(table, str) else table
    return optfpr.solve(optfpr.Problem(optfpr.read_products(table, **dict(reading)), policy="continuous", **options))


def followed(plan, table, runs_in_all=50_000, is_dated=False):
    """Return the service and the fill rate that a plant reaches, knowing only the plan's list of runs."""
    draw = random.Random(1)
    rows = {p.product: p for p in oracle.rows_of(table)}
    runs = list(plan.runs.itertuples())
    length = plan.cycle_time * plan.schedule.pattern_length
    waits = [
        is_dated or k == 0 or run.cycle > runs[k - 1].cycle or run.start > runs[k - 1].end + 1e-6
        for k, run in enumerate(runs)
    ]
    stock = dict(zip(rows, plan.products["opening_stock"], strict=True))
    counted_at = dict.fromkeys(rows, 0.0)
    cycles, short, late = (dict.fromkeys(rows, 0) for _ in range(3))
    free = 0.0
    for repeat in range(runs_in_all // len(runs)):
        for run, waits_for_its_time in zip(runs, waits, strict=True):
            p, name = rows[run.product], run.product
            now = (max(free, repeat * length + run.start) if waits_for_its_time else free) + run.run_start - run.start
            elapsed = now - counted_at[name]
            stock[name] -= draw.gauss(p.demand * elapsed, p.demand_sd * math.sqrt(elapsed))
            counted_at[name] = now
            bad = draw.uniform(0, getattr(p, "defect_max", 0))
            scrapped = bad * getattr(p, "scrap_share", 0)
            cycles[name] += 1
            if stock[name] < 0:
                short[name] += 1
                late[name] -= stock[name] / (1 - p.demand / (p.production_rate * (1 - bad)))
            lot = max(run.order_up_to - stock[name], 0) / (1 - scrapped)
            stock[name] += lot * (1 - scrapped)
            free = now + lot / p.production_rate + lot * (bad - scrapped) / p.rework_rate
    service = [1 - short[name] / cycles[name] for name in rows]
    return service, [1 - late[name] / (p.demand * counted_at[name]) for name, p in rows.items()]


@pytest.mark.parametrize(
    ("reading", "target", "cost", "stock"),
    [
        ({}, {"service": 0.95}, 2545, [4190, 4330, 3510, 2300]),
        (DATED, {"service": 0.95}, 2519, [4190, 4235, 3340, 2150]),
        ({}, {"fill_rate": 0.98}, 2248, [2220, 2810, 2450, 1750]),
    ],
)
@pytest.mark.usefixtures("full_effort")
def test_the_stock_for_a_given_cycle(reading, target, cost, stock):
    plan = solved("snacks", reading, cycle=2, **target)
    assert (plan.cost, list(plan.products["safety_stock"])) == (
        pytest.approx(cost, abs=3),
        pytest.approx(stock, rel=0.01),
    )
    assert list(plan.products["order_up_to"] - plan.products["safety_stock"]) == pytest.approx(
        2 * frame("snacks")["demand"]
    )


@pytest.mark.parametrize(
    ("target", "cycle", "most"), [({"service": 0.95}, 1.4, 2445), ({"fill_rate": 0.98}, 1.6, 2220)]
)
def test_the_cycle_is_chosen_with_its_stock(target, cycle, most):
    plan = solved("snacks", **target)
    assert (plan.cycle_time, plan.cost <= most) == (pytest.approx(cycle, abs=0.12), True)


@pytest.mark.parametrize(
    ("demand", "deviation", "target", "stock"),
    [(50, 8, {"service": 0.795455}, 6.604), (15, 3, {"fill_rate": 0.98878}, 3.6)],
)
def test_one_product_on_a_fast_machine_is_the_textbook_case(demand, deviation, target, stock):
    item = {"demand": demand, "demand_sd": deviation, "production_rate": 1e9, "setup_cost": 1, "holding_cost": 1}
    assert solved(pd.DataFrame([item]), cycle=1, **target).products["safety_stock"][0] == pytest.approx(stock, abs=2e-3)


def test_a_wide_demand_takes_the_cycle_far_below_that_of_the_costs_alone():
    item = {"demand": 1000, "demand_sd": 40, "production_rate": 1e9, "setup_cost": 0.001, "holding_cost": 1}

    def cost(cycle):
        return 0.001 / cycle + 500 * cycle + NormalDist().inv_cdf(0.999) * 40 * math.sqrt(cycle)

    assert solved(pd.DataFrame([item]), service=0.999).cost <= 1.015 * cost(oracle.golden(cost, 1e-5, 0.01))


CASES = {
    "a common cycle": (frame("snacks"), {}, {"service": 0.9}),
    "a machine that is nearly full": (frame("snacks", setup_time=0.2), {}, {"service": 0.95}),
    "defects and scrap": (MIXED, {}, {"fill_rate": 0.97}),
    "dates": (MIXED, DATED, {"service": 0.9}),
    "multiples": (MIXED, {}, {"service": 0.9, "max_multiple": 2}),
    "varying lots": (MIXED, {}, {"fill_rate": 0.98, "vary_lots": True, "max_runs": 7}),
    "changeovers": (
        frame("snacks"),
        {
            "changeovers": pd.DataFrame(
                {"from": ["Salted"], "to": ["Paprika"], "setup_time": [0.3], "setup_cost": [900]}
            )
        },
        {"service": 0.9},
    ),
    "own targets": (
        frame("snacks", service=[0.99, None, 0.8, None], fill_rate=[None, 0.995, None, None]),
        {},
        {"service": 0.9},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_promise_is_kept_on_other_random_numbers(case, monkeypatch):
    monkeypatch.setattr("optfpr.protection.search.FINAL_REPEATS", 20_000)
    table, reading, options = CASES[case]
    plan = solved(table, reading, **options)
    service, fill_rate = followed(plan, table, is_dated="start" in reading)
    assert service == pytest.approx(list(plan.products["service"]), abs=0.01)
    assert fill_rate == pytest.approx(list(plan.products["fill_rate"]), abs=0.003)
    targets = plan.problem.targets
    beyond = np.minimum(plan.products["service"] - targets.service, plan.products["fill_rate"] - targets.fill_rate)
    assert list(beyond) == pytest.approx([0] * 4, abs=2e-4)  # each has the least stock that meets its targets


@settings(max_examples=5)
@given(st.integers(0, 10**6), st.booleans())
def test_the_promise_is_kept_on_random_tables(seed, is_dated):
    table = random_table(seed, 3).drop(columns="defect_mode")
    table["demand_sd"] = table["demand"] * np.random.default_rng(seed).uniform(0, 0.2, 3)
    plan = solved(table, DATED if is_dated else {}, service=0.9)
    service, _ = followed(plan, table, is_dated=is_dated)
    assert service == pytest.approx(list(plan.products["service"]), abs=0.012)
    assert min(plan.products["service"]) >= 0.9


def test_the_cost_is_near_that_of_a_scan():
    least = min(solved(MIXED, service=0.98, cycle=cycle).cost for cycle in (1.2, 1.5, 1.8, 2.1, 2.4))
    assert solved(MIXED, service=0.98).cost <= 1.015 * least


@pytest.mark.parametrize("limit", [{"max_stock": [12_000, None, None, None]}, {"shelf_life": 1.6}])
def test_safety_stock_counts_against_a_limit(limit):
    plan = solved(frame("snacks", **limit), service=0.95)
    most = plan.products["peak_stock"] + plan.products["safety_stock"]
    used = most[0] / 12_000 if "max_stock" in limit else max(most / frame("snacks")["demand"]) / 1.6
    assert 0.97 <= used <= 1
    assert any(next(iter(limit)) in text for text in plan.binding)


@pytest.mark.usefixtures("without_remedies")
def test_safety_stock_can_leave_no_cycle():
    with pytest.raises(optfpr.InfeasibleError, match="room left within shelf_life for the safety stock of --fill-rate"):
        solved(frame("snacks", shelf_life=0.5), fill_rate=0.99)


def test_a_machine_that_never_catches_up_gets_remedies_that_work():
    table = frame("snacks", setup_time=0.85 / 12)  # this fills a cycle of 1 exactly
    stated = problem(table, policy="continuous", cycle=1, service=0.9)
    with pytest.raises(optfpr.InfeasibleError, match="needs time to catch up") as failure:
        optfpr.solve(stated)
    remedy = failure.value.remedies[0]
    assert optfpr.solve(stated.remedied(remedy)).cost == pytest.approx(remedy.cost)


def test_without_a_target_a_warning_says_how_often_the_plan_runs_out(cli):
    options = (fault("forecast_error.csv"), "--shifts", "Mon-Fri 06:00-22:00")
    plain = cli("solve", *options, "--policy", "continuous", "--json")
    assert "runs out in" in plain.err
    assert "--service 0.95" in plain.err
    assert [product["service"] for product in plain.json["products"]] == pytest.approx([0.5, 0.5], abs=0.03)
    protected = cli("solve", *options, "--policy", "continuous", "--service", 0.98, "--json").json
    assert min(product["safety_stock"] for product in protected["products"]) > 500
    assert "the risk of demand is the buyer's" in cli("solve", *options, "--service", 0.98).err
    assert "Use --policy continuous" in cli("solve", *options, "--fill-rate", 0.98).err


@pytest.mark.parametrize(
    ("column", "lot", "option"), [("max_lot", 9000, "max_cycle"), ("min_lot", 12_000, "min_cycle")]
)
def test_lots_beyond_a_limit_draw_a_warning_whose_cycle_ends_it(column, lot, option):
    table = frame("snacks", **{column: [None, lot, None, None]})
    (warning,) = solved(table, service=0.9).warnings
    assert "it: Paprika (" in warning
    cycle = float(re.search(r"about ([\d.]+)", warning)[1])
    assert not any(column in text for text in solved(table, service=0.9, **{option: cycle}).warnings)


def test_runs_that_drift_draw_a_warning_whose_reserve_ends_it():
    table = frame("snacks", setup_time=0.2)
    (warning,) = solved(table, service=0.9).warnings
    plan = solved(table, service=0.9, max_load=float(re.search(r"--max-load ([\d.]+)", warning)[1]))
    assert (plan.warnings, plan.mean_delay <= plan.cycle_time / 4) == ((), True)


def test_a_target_with_nothing_to_protect_against_draws_a_warning():
    assert "nothing to protect against" in solved(frame("snacks").drop(columns="demand_sd"), service=0.9).warnings[0]


@pytest.mark.usefixtures("blank_charts")
def test_simulate_and_the_reports(cli, tmp_path):
    options = (path("snacks"), "--policy", "continuous", "--cycle", 2, "--fill-rate", 0.98)
    simulation = cli("simulate", *options, "--cycles", 20_000, "--json").json
    assert simulation["fill_rate"] == pytest.approx([0.98] * 4, abs=0.003)
    assert simulation["overrun_share"] == pytest.approx(simulation["overrun_probability"], abs=0.005)

    dates = ("--start", "2027-01-04", "--shifts", "Mon-Fri 06:00-22:00", "--time-unit", "week")
    plan = cli("solve", *options, *dates, "--json", "-o", "plan.html", "-o", "plan.xlsx", "-o", "plan.ics").json
    assert plan["calendar"][0]["order_up_to"] == math.ceil(plan["products"][0]["order_up_to"])
    assert "Order up to" in (tmp_path / "plan.html").read_text()
    assert "Fill rate" in pd.read_excel(tmp_path / "plan.xlsx", "Lots and stock", engine="calamine")


def test_a_dated_plan_keeps_its_service_under_random_defects():
    """No run starts before its time, so a quick lot no longer makes up for a slow one."""
    table = frame("five_products", production_rate=40_000, rework_rate=4000)
    plan = solved(table, DATED | {"time_unit": "year"}, cycle=0.5, service=0.9)
    draw = random.Random(2)
    runs = list(zip(plan.runs.itertuples(), oracle.rows_of(table), plan.products["safety_stock"], strict=True))
    on_time = np.zeros((20_000, 5))
    free = 0.0
    for cycle in range(len(on_time)):
        for position, (run, p, safety_stock) in enumerate(runs):
            start = max(free, 0.5 * cycle + run.start)
            on_time[cycle, position] = p.demand * (start - 0.5 * cycle - run.start) <= safety_stock + 1e-6
            free = start + run.lot_size * (1 / p.production_rate + draw.uniform(0, p.defect_max) / p.rework_rate)
    assert list(on_time.mean(axis=0)[1:]) == pytest.approx([0.9] * 4, abs=0.012)
    assert min(optfpr.simulate(plan, 20_000).service) >= 0.89
