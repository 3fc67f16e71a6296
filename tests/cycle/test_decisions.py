"""A variant's own decisions, cycles that do not scale, and late shipments, against values worked out by hand."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfpr
from optfpr import Phase, Shipment
from optfpr.reports.summary import cost_parts
from optfpr.studies.bench.campaign import reference_for
from optfpr.studies.bench.job import Job
from optfpr.studies.bench.verdict import judge
from optfpr.studies.bench.worker import attempt
from tests import oracle
from tests.support import ROOT, frame, path, problem, random_table, with_limits

QUICK_SETUPS = frame("vendor_buyer", setup_time=0.003)
PASSES = ROOT / "models" / "rework_passes.py"
SPEEDS = (0.9, 1, 1.4)


def at_chosen_speed(data, lot):
    """A faster run leaves more of the machine to the others, but its units cost more."""
    bad = data["defect_rate"] * lot
    run = lot / (data["production_rate"] * data["speed"])
    cost = data["unit_cost"] * lot * (1 + 0.1 * (data["speed"] - 1))
    rework = Phase(
        "rework", bad / data["rework_rate"], bad, -bad, data["rework_cost"] * bad, data["rework_holding_cost"]
    )
    return [Phase("production", run, good=lot - bad, defective=bad, cost=cost), rework]


def with_speed(p, speed):
    changed = {"production_rate": p.production_rate * speed, "unit_cost": p.unit_cost * (1 + 0.1 * (speed - 1))}
    return SimpleNamespace(**vars(p) | changed)


def best_over_speeds(table, **options):
    """Solve each combination of speeds as a table of its own, by the oracle's brute force."""
    costs = []
    for speeds in itertools.product(SPEEDS, repeat=len(table)):
        speeds = np.array(speeds)
        faster = table.assign(
            production_rate=table["production_rate"] * speeds, unit_cost=table["unit_cost"] * (1 + 0.1 * (speeds - 1))
        )
        costs.append(oracle.brute_force(faster, **options))
    return min(costs)


@pytest.mark.usefixtures("without_remedies")
@given(
    st.integers(0, 10**6),
    st.sampled_from(["common", "each"]),
    st.sampled_from([{}, {"max_load": 0.55}, {"cycle_step": 0.07}]),
    st.booleans(),
)
def test_listed_decisions_against_every_combination(seed, shipments, limits, has_lot_limits):
    table = random_table(seed, 2, trucks=True)
    table = with_limits(table, seed) if has_lot_limits else table
    options = {"policy": "n", "shipments": shipments, "max_shipments": 3, **limits}
    stated = problem(table, process=at_chosen_speed, decisions={"speed": list(SPEEDS)}, **options)
    best = best_over_speeds(table, **options)
    if best == math.inf:
        with pytest.raises(optfpr.InfeasibleError) as failure:
            optfpr.solve(stated)
        assert failure.value.proved
    else:
        plan = optfpr.solve(stated)
        assert (plan.status, plan.cost) == ("optimal", pytest.approx(best, rel=1e-7))


@pytest.mark.parametrize("method", ["search", "ipopt"])
def test_a_continuous_decision_buys_machine_time_where_it_is_cheapest(method):
    table = frame("vendor_buyer", production_rate=30_000, defect_max=0.1)
    rows = oracle.rows_of(table)

    def cost(speeds):
        faster = [with_speed(p, speed) for p, speed in zip(rows, speeds, strict=True)]
        free = 1 - sum(map(oracle.load, faster))
        if free <= 0:
            return 1e9 * (1 - free)
        _, z2, z3 = sum(oracle.coefficients(p, 3, "n+1") for p in faster)
        return oracle.total(faster, max(math.sqrt(z2 / z3), table["setup_time"].sum() / free), [3] * 5)

    speeds = [1.3] * 5
    for i in list(range(5)) * 5:
        speeds[i] = oracle.golden(lambda v, i=i: cost([*speeds[:i], v, *speeds[i + 1 :]]), 1, 2, steps=25)
    plan = optfpr.solve(problem(table, process=at_chosen_speed, decisions={"speed": (1, 2)}, shipments=3), method)
    chosen = [decisions["speed"] for decisions in plan.products["decisions"]]
    assert (plan.status, plan.cost) == ("locally_optimal", pytest.approx(cost(chosen), rel=1e-8))
    assert plan.cost <= cost(speeds) * (1 + 1e-8)


def test_a_decision_is_a_variable_that_an_extension_can_limit():
    model = optfpr.build_model(problem(QUICK_SETUPS, variant=PASSES, policy="n", shipments=3))
    model.few_passes = pyo.Constraint(expr=sum(model.passes[p] for p in model.products) <= 1)
    plan = optfpr.solve(model)
    assert [chosen["passes"] for chosen in plan.products["decisions"]] == [0, 0, 0, 0, 1]


def test_decisions_are_chosen_again_to_leave_slack_for_a_service():
    options = {"variant": PASSES, "policy": "n", "shipments": 3}
    protected = optfpr.solve(problem(QUICK_SETUPS, service=0.9, **options))
    without_rework = optfpr.solve(problem(QUICK_SETUPS, service=0.9, decisions={"passes": [0]}, **options))
    assert protected.cost < without_rework.cost


@pytest.mark.usefixtures("blank_charts")
def test_every_report_has_the_decisions(cli, tmp_path):
    outputs = [word for name in ("plan.html", "plan.csv", "plan.json") for word in ("-o", name)]
    result = cli("solve", path("vendor_buyer"), "--policy", "n", "--variant", PASSES, *outputs)
    assert "Passes" in result.out
    assert "Passes" in (tmp_path / "plan.html").read_text()
    assert "decisions.passes" in (tmp_path / "plan.csv").read_text()
    assert '"passes"' in (tmp_path / "plan.json").read_text()


@pytest.mark.parametrize("method", ["enumerate", "pyomo:optfpr.ipopt"])
def test_a_benchmark_judges_a_claim_with_its_decisions(method):
    speeds = list(SPEEDS) if method == "enumerate" else (1, 2)
    stated = problem("vendor_buyer", process=at_chosen_speed, decisions={"speed": speeds}, shipments=3)
    claim = attempt(Job("plant", stated, method, 30))
    assert judge(stated, claim, reference_for(stated)).verdict == "solved"


def with_cooling(data, lot):
    """No unit is good until the whole lot has cooled, which takes the same time for any lot."""
    return [
        Phase("production", lot / data["production_rate"], defective=lot),
        Phase("cooling", 0.02, on_machine=False),
        Phase("release", 0, good=lot, defective=-lot, on_machine=False),
    ]


@pytest.mark.parametrize("method", ["search", "ipopt", "scip"])
@pytest.mark.parametrize("policy", ["n", "n+1"])
def test_a_fixed_cooling_time(policy, method):
    def cost(cycle, n=2):
        lot = 1000 * cycle
        end = lot / 3200 + 0.02
        early = 1000 * end if policy == "n+1" else 0
        waiting = (lot - early) * (cycle - end) * (n - 1) / (2 * n)
        at_plant = lot * lot / 3200 / 2 + lot * 0.02 + waiting
        at_buyer = (1000 * end - lot / 2) * cycle + lot * (cycle - end) - waiting
        return (400 + 25 * (n + bool(early)) + 4 * at_plant + 5 * at_buyer) / cycle

    plan = optfpr.solve(problem("one_buyer", process=with_cooling, policy=policy, shipments=2, max_cycle=5), method)
    assert plan.cost == pytest.approx(cost(oracle.golden(cost, 0.1, 2)), rel=1e-8)
    assert plan.status == ("optimal" if method == "scip" else "locally_optimal")


def all_units_discount(data, lot):
    price = data["unit_cost"] * optfpr.where(lot >= 2000, 0.9, 1.0)
    return [Phase("production", lot / data["production_rate"], good=lot, cost=price * lot)]


@pytest.mark.parametrize("method", ["search", "ipopt"])
@pytest.mark.parametrize(("max_lot", "lot", "price"), [(None, 2000, 2.7), (1900, 790.569, 3), (500, 500, 3)])
def test_the_optimum_at_a_jump_in_the_price_and_within_a_limit(max_lot, lot, price, method):
    stated = problem(frame("discount", max_lot=max_lot), process=all_units_discount, policy="continuous")
    cost = 10 * price + 50 * 10 / lot + 0.0024 * lot * (1 - 10 / 30) / 2
    assert optfpr.solve(stated, method).cost == pytest.approx(cost, rel=1e-7)


@pytest.mark.parametrize("method", ["search", "ipopt"])
def test_a_yield_that_falls_with_the_lot(method):
    def process(data, lot):
        good = lot / (1 + lot / 5000)
        return [Phase("production", lot / data["production_rate"], good=good, cost=2 * lot)]

    def cost(lot):
        good = lot / (1 + lot / 5000)
        cycle = good / 1000
        return (400 + 2 * lot + 4 * good * (cycle - lot / 3200) / 2) / cycle

    plan = optfpr.solve(problem("one_buyer", process=process, policy="continuous"), method)
    lot = oracle.golden(cost, 100, 2000)
    assert (plan.cost, plan.products["lot_size"][0]) == (pytest.approx(cost(lot)), pytest.approx(lot, rel=1e-5))


@pytest.mark.parametrize("option", [{"max_multiple": 2}, {"vary_lots": True}])
def test_what_needs_a_cycle_that_scales_is_refused(option):
    with pytest.raises(optfpr.InputError, match="needs a cycle that scales"):
        optfpr.solve(problem("vendor_buyer", process=with_cooling, **option))


def from_the_runs_end(data, cycle, n):
    return [Shipment(cycle.end, cycle.good_units / n, count=n, every=cycle.length / n)]


def as_they_are_needed(data, cycle, n):
    size = cycle.good_units / n
    return [Shipment(cycle.ready(size), size, count=n, every=cycle.length / n)]


@pytest.mark.parametrize(
    ("policy", "cycle", "cost", "n"),
    [(as_they_are_needed, 0.5517, 1903.29, 5), (from_the_runs_end, 0.3956, 2274.86, 2)],
)
def test_reference_values_of_equal_shipments(policy, cycle, cost, n):
    plan = optfpr.solve(problem("one_buyer", policy=policy, max_shipments=8))
    assert (plan.status, plan.products["shipments"][0]) == ("optimal", n)
    assert (plan.cycle_time, plan.cost) == (pytest.approx(cycle, abs=5e-5), pytest.approx(cost, abs=0.005))


@pytest.mark.parametrize("method", ["enumerate", "ipopt"])
def test_a_late_shipment_lies_beside_the_next_lot(method):
    """With n = 8, the last two shipments leave during the next lot's run."""
    n = 8
    per_cycle_squared = 4 * 1000 * (1000 / 3200 / 2 + (n - 1) / (2 * n)) + 5 * 1000 / (2 * n)
    plan = optfpr.solve(problem("one_buyer", policy=from_the_runs_end, shipments=n), method)
    assert plan.cost == pytest.approx(2 * math.sqrt((400 + 25 * n) * per_cycle_squared))


@pytest.mark.parametrize("method", ["search", "ipopt"])
def test_freight_that_falls_with_the_size_of_a_shipment(method):
    def policy(data, cycle, n):
        size = cycle.good_units / n
        freight = size * optfpr.where(size >= 300, 1.2, 2)
        return [Shipment(cycle.ready(size), size, count=n, every=cycle.length / n, cost=freight)]

    def cost(n, size=300):
        in_all = size * 1000 / 3200 + n * size * (1 - 1000 / 3200) / 2
        return (400 + 25 * n) * 1000 / (n * size) + 4 * in_all + (5 - 4) * size / 2 + 1.2 * 1000

    plan = optfpr.solve(problem("one_buyer", policy=policy, max_shipments=4), method)
    assert (plan.cost, plan.products["shipments"][0]) == (pytest.approx(cost(2)), 2)


@pytest.mark.parametrize("method", ["search", "ipopt"])
def test_a_lead_time_with_buyers(method):
    def policy(data, cycle, n):
        size = cycle.good_units / n
        return [Shipment(cycle.ready(size) + 0.02, size, count=n, every=cycle.length / n)]

    buyers = pd.DataFrame({"buyer": ["North", "South"], "share": [0.6, 0.4], "shipment_cost": [10, 15]})
    shared = optfpr.Problem(optfpr.read_products(path("one_buyer"), buyers=buyers), policy=policy, shipments=3)
    alone = problem("one_buyer", policy=policy, shipments=3)
    assert optfpr.solve(shared, method).cost == pytest.approx(optfpr.solve(alone).cost)


def test_no_decision_takes_the_name_of_a_component():
    table = frame("overloaded", max_stock=1e6, min_lot=1, max_lot=1e6, shelf_life=9)
    model = optfpr.build_model(problem(table, variant=PASSES, outsource=True, cycle_step=0.1, max_shipments=2))
    for part in model.component_objects():
        if part.name not in ("passes", "mended_share") and part.ctype is not pyo.SetOf:
            with pytest.raises(optfpr.InputError, match=f"chosen_{part.name}|has the name of a part"):
                optfpr.build_model(problem(table, process=with_cooling, decisions={part.name: (1, 2)}))


def test_scip_takes_the_lot_as_an_exponent():
    def process(data, lot):
        return [Phase("production", lot / data["production_rate"], good=lot, cost=400 * (1 - 0.999**lot))]

    def cost(lot):
        return 400 * (2 - 0.999**lot) * 1000 / lot + 4 * lot * (1 - 1000 / 3200) / 2

    plan = optfpr.solve(problem("one_buyer", process=process, policy="continuous", min_cycle=0.1, max_cycle=2), "scip")
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(cost(oracle.golden(cost, 100, 2000))))


def test_shipments_that_are_no_numbers_are_refused():
    with pytest.raises(optfpr.InputError, match="not a finite number"):
        problem("one_buyer", variant=ROOT / "models" / "chosen_growth.py", decisions={"growth": [-1]}, shipments=2)


def test_a_phase_called_like_another_cost_stays_in_the_breakdown():
    def process(data, lot):
        return [Phase("setups", lot / data["production_rate"], good=lot, cost=lot)]

    plan = optfpr.solve(problem("one_buyer", process=process, policy="continuous"))
    assert sum(cost_parts(plan).values()) == pytest.approx(plan.cost)


def test_an_impossible_n_is_ruled_out_and_named():
    def policy(data, cycle, n):
        """With more than two shipments, the first would leave before it is made."""
        size = cycle.good_units / n
        return [Shipment(cycle.ready(size) * (1 if n < 3 else 0.5), size, count=n, every=cycle.length / n)]

    plan = optfpr.solve(problem("one_buyer", policy=policy, max_shipments=6))
    assert (plan.status, plan.products["shipments"][0]) == ("optimal", 2)
    assert any("3 to 6" in note and "not yet made" in note for note in plan.notes)
    with pytest.raises(optfpr.InputError, match="not yet made"):
        problem("one_buyer", policy=policy, shipments=4)
