"""Safety stock and delays, against reference values and a plain loop over the cycles."""

import numpy as np
import pyomo.environ as pyo
import pytest

import optfpr
from optfpr.domain.defects import defect_quantile
from optfpr.simulation.shortfalls import shortfalls
from tests import oracle
from tests.support import ROOT, frame, path, problem


@pytest.mark.usefixtures("full_effort")
@pytest.mark.parametrize(
    ("table", "cycle", "service", "cost", "stock"),
    [
        ("five_products", 0.7, 0.99, 2_094_540, [831, 947, 1067, 1191, 1319]),
        ("vendor_buyer", 1, 0.95, 2_323_719, [1187, 1353, 1525, 1702, 1885]),
    ],
)
def test_the_stock_for_a_given_cycle(table, cycle, service, cost, stock):
    plan = optfpr.solve(problem(table, shipments=3, cycle=cycle, service=service))
    assert (plan.cost, list(plan.products["safety_stock"])) == (pytest.approx(cost, abs=1), pytest.approx(stock, abs=1))
    assert plan.products["cost"].sum() == pytest.approx(plan.cost) == sum(plan.costs.values())
    assert plan.status == "locally_optimal"


@pytest.mark.usefixtures("full_effort")
@pytest.mark.parametrize(
    ("table", "cycle", "cost"), [("five_products", 0.47, 2_066_400), ("vendor_buyer", 0.67, 2_249_000)]
)
def test_the_cycle_is_chosen_with_its_stock(table, cycle, cost):
    plan = optfpr.solve(problem(table, shipments=3, service=0.95))
    assert plan.cycle_time == pytest.approx(cycle, abs=0.015)
    assert plan.cost <= cost
    assert plan.protection_cost == pytest.approx(plan.cost - optfpr.solve(problem(table, shipments=3)).cost)


def looped(rows, cycle, rates, policy):
    """Each product's shortfalls, one cycle after another."""
    cycles, free, runs = len(rates[0]), 0.0, [[] for _ in rows]
    for c in range(cycles):
        free = max(free, c * cycle)
        for p, own, xs in zip(rows, runs, rates, strict=True):
            lot, start = p.demand * cycle, free + p.setup_time
            free = start + lot / p.production_rate + xs[c] * lot / p.rework_rate
            own += [(start, c * lot), (start + lot / p.production_rate, (c + 1 - xs[c]) * lot), (free, (c + 1) * lot)]
    begins, found = 0.0, []
    for p, own in zip(rows, runs, strict=True):
        times, made = np.array(own).T
        trips, begins = oracle.shipments(p, cycle, 3, policy, p.defect_rate), begins + p.setup_time
        moments = np.linspace(0, cycle, 2001) if policy == "continuous" else np.array([time for time, _ in trips])
        due = p.demand * moments if policy == "continuous" else np.cumsum([size for _, size in trips])
        late = [
            due + c * p.demand * cycle - np.interp(c * cycle + begins + moments, times, made) for c in range(cycles)
        ]
        found.append(np.max(late, axis=1).clip(0))
        begins += oracle.load(p) * cycle
    return np.array(found)


@pytest.mark.parametrize("policy", ["n+1", "n", "continuous"])
def test_shortfalls_against_a_plain_loop(policy):
    counts = {} if policy == "continuous" else {"shipments": 3}
    plan = optfpr.solve(problem("vendor_buyer", policy=policy, cycle=0.46, **counts), "enumerate")
    ((_, found),) = shortfalls(plan, 300, (7, 7))
    rates = defect_quantile(plan.inputs, np.arange(5)[:, None], np.random.default_rng([7, 7, 0]).random((5, 300)))
    assert found.max() > 2 * plan.products["lot_size"].max()  # some delays last for several cycles
    assert found == pytest.approx(looped(oracle.rows_of(frame("vendor_buyer")), 0.46, rates, policy), abs=1)


CASES = {
    "continuous": ("scrap", {"policy": "continuous"}),
    "backorders": (frame("five_products", backorder_cost=50), {"policy": "continuous", "cycle": 0.4}),
    "bench": ("overloaded", {"variant": ROOT / "models" / "bench_rework.py", "policy": "continuous", "cycle": 0.4}),
    "growing": ("five_products", {"variant": ROOT / "models" / "growing_shipments.py", "shipments": 3, "cycle": 0.5}),
    "outsourcing": ("overloaded", {"shipments": 3, "outsource": True}),
    "multiples": (
        frame("five_products", setup_cost=[90_000, 900, 900, 900, 900]),
        {"policy": "continuous", "max_multiple": 2},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_service_is_reached_on_other_random_numbers_and_no_less_stock_reaches_it(case):
    table, options = CASES[case]
    plan = optfpr.solve(problem(table, service=0.9, **options))
    assert min(optfpr.simulate(plan, 30_000, seed=5).service) >= 0.89
    for products, short in shortfalls(plan, 30_000, (9, 9)):
        less = 0.99 * plan.products["safety_stock"].to_numpy()[products, None]
        assert np.all((short < less).mean(axis=1) <= 0.91)
    assert plan.mean_delay is not None


def test_an_extension_keeps_its_limits_under_a_service():
    model = optfpr.build_model(problem(frame("five_products").tail(2), shipments=3, service=0.9))
    model.long_runs = pyo.Constraint(expr=model.cycle_time >= 0.8)
    plan = optfpr.solve(model)
    assert 0.8 - 1e-6 <= plan.cycle_time == pyo.value(model.cycle_time) < 0.83
    assert plan.costs["safety_stock"] > 0
    assert not model.cycle_time.fixed


def test_a_plan_close_to_full_says_that_its_estimate_is_poor():
    plan = optfpr.solve(problem("vendor_buyer", shipments=3, cycle=0.444, service=0.9))
    assert any("rough estimate" in warning for warning in plan.warnings)


@pytest.mark.usefixtures("without_remedies")
def test_no_stock_makes_up_for_a_drift():
    with pytest.raises(optfpr.InfeasibleError, match="time to catch up"):
        optfpr.solve(problem("overloaded", no_capacity=True, service=0.9))


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("five_products", {"shipments": 3}),
        ("vendor_buyer", {"shipments": 3, "max_load": 0.9}),
        ("scrap", {"shipments": 3, "cycle": 0.25}),
        (frame("vendor_buyer").tail(1).assign(setup_time=0.3), {"policy": "continuous", "max_load": 0.95}),
        (CASES["multiples"][0], CASES["multiples"][1]),
    ],
)
def test_the_mean_delay_is_the_simulated_one(table, options):
    plan = optfpr.solve(problem(table, **options))
    assert plan.mean_delay == pytest.approx(optfpr.simulate(plan, 100_000).mean_delay, rel=0.05)
    assert plan.mean_delay > 0


def test_a_reserve_shortens_the_delay_and_a_full_machine_drifts(cli):
    full = cli("solve", path("vendor_buyer"), "--shipments", "each")
    assert "falls ever further behind" in full.out.splitlines()[0]
    delays = [
        cli("solve", path("vendor_buyer"), "--max-load", load, "--json").json["mean_delay"] for load in (1, 0.98, 0.94)
    ]
    assert delays[0] is None
    assert delays[1] > delays[2] > 0
    assert cli("solve", path("bomberger"), "--json").json["mean_delay"] == 0
