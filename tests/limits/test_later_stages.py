"""The limits still hold once safety stock is added, and once lots are rounded to whole packs on a calendar."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfpr
from optfpr.planning.solve import solve
from tests import oracle
from tests.limits.test_lot_limits import limited
from tests.support import fault, frame, options, problem

DATES = {"shifts": "Mon-Fri 06:00-22:00", "start": "2027-03-01"}
WEEKLY = pd.DataFrame(
    {
        "product": ["A", "B", "C"],
        "demand": [3000, 2000, 700],
        "production_rate": 16_000,
        "setup_time": 0.0125,
        "setup_cost": 900,
        "holding_cost": 0.2,
        "pack_size": [400, 250, np.nan],
        "scrap_rate": [0.05, 0, 0.08],
    }
)


def weekly(**columns):
    return optfpr.Problem(
        optfpr.read_products(WEEKLY.assign(**columns), time_unit="week", **DATES), policy="continuous"
    )


def weeks_of_work(dates):
    """Since the start, with 80 working hours in a week."""
    days = np.busday_count("2027-03-01", dates.to_numpy().astype("datetime64[D]"))
    return (16 * days + (dates - dates.dt.normalize()) / pd.Timedelta(hours=1) - 6).to_numpy() / 80


def stock_extremes(plan, product):
    """The lowest and the highest stock, from the calendar alone."""
    runs, opening = plan.calendar.loc[[product]], plan.products["opening_stock"][product]
    made, demand = runs["good_units"].cumsum().to_numpy(), WEEKLY["demand"][product]
    lows = opening + made - runs["good_units"] - demand * weeks_of_work(runs["run_start"])
    return lows.min(), np.max(opening + made - demand * weeks_of_work(runs["end"]))


def test_a_pack_holds_good_units(cli):
    flags = ["--policy", "continuous", "--shifts", DATES["shifts"], "--start", DATES["start"], "--cycle", 1]
    runs = cli("solve", fault("pack_scrap.csv"), *flags, "--json").json["calendar"]
    assert {(run["product"], run["units"], run["good_units"]) for run in runs} == {("A", 3158, 3000), ("B", 2174, 2000)}


@pytest.mark.parametrize(
    "limit", [{"max_lot": 3300}, {"min_lot": [9000, 0, 0]}, {"max_stock": 2500}, {"shelf_life": 0.8}], ids=str
)
def test_rounded_lots_keep_a_limit_that_binds(limit):
    plan = optfpr.solve(weekly(safety_stock=100, **limit))
    assert plan.binding[0].startswith(*limit)
    for i, row in enumerate(oracle.rows_of(WEEKLY.assign(**limit))):
        runs, (lowest, highest) = plan.calendar.loc[[i]], stock_extremes(plan, i)
        assert (runs["good_units"] % getattr(row, "pack_size", 1) == 0).all()
        assert (runs["units"] == np.ceil(runs["good_units"] / (1 - row.scrap_rate) - 1e-9)).all()
        assert runs["units"].between(row.min_lot, row.max_lot).all()
        assert lowest >= 100
        assert highest <= min(row.max_stock, row.demand * row.shelf_life)


def test_a_fixed_batch_with_scrap_is_dated():
    batch = [np.nan, np.nan, 901]
    assert set(optfpr.solve(weekly(min_lot=batch, max_lot=batch)).calendar.loc[[2], "units"]) == {901}


def test_a_full_truck_is_not_rounded_up():
    products = optfpr.read_products(fault("full_truck.csv"), time_unit="year", **DATES)
    plan = optfpr.solve(optfpr.Problem(products, policy="n", shipments=2, outsource=True))
    assert plan.shipment_calendar.loc[[0], "units"].max() == 250


def test_no_whole_pack_fits_between_two_limits():
    stuck = weekly(min_lot=[np.nan, 2300, np.nan], max_lot=[np.nan, 2400, np.nan])
    with pytest.raises(optfpr.InfeasibleError, match=r"(?s)B's min_lot.*max_lot.*rounding to whole packs") as caught:
        optfpr.solve(stuck)
    assert caught.value.remedies
    for remedy in caught.value.remedies:
        assert optfpr.solve(stuck.remedied(remedy)).cost == pytest.approx(remedy.cost)


def test_a_changed_model_keeps_its_limits_when_dated():
    model = optfpr.build_model(weekly(max_stock=2500))
    model.short = pyo.Constraint(expr=model.cycle_time <= 5)
    assert stock_extremes(optfpr.solve(model), 0)[1] <= 2500


@given(st.integers(0, 10**6), st.integers(1, 3), options(), st.sampled_from([np.nan, 5, 20]), st.sampled_from([0, 0.5]))
def test_any_dated_plan_keeps_its_limits(seed, size, chosen, pack, scrap):
    table = limited(seed, size).assign(pack_size=pack, scrap_share=scrap)
    stated = optfpr.Problem(optfpr.read_products(table, time_unit="year", **DATES), **chosen)
    try:
        plan = solve(stated, "enumerate", remedies=False)
    except optfpr.InfeasibleError:
        return
    assert (plan.checks[-1].name, plan.checks[-1].passed) == ("calendar", True)
    for i, row in enumerate(oracle.rows_of(table)):
        assert plan.calendar["units"][plan.calendar.index == i].between(row.min_lot, row.max_lot).all()
        assert (plan.shipment_calendar["units"][plan.shipment_calendar.index == i] <= row.max_shipment).all()


@pytest.mark.parametrize("limit", [{"max_stock": 1500}, {"shelf_life": 0.45}], ids=str)
def test_the_stock_for_a_service_target_counts_against_the_limits(limit):
    table = frame("five_products", **limit)
    plan = optfpr.solve(problem(table, shipments=3, service=0.95))
    rows = oracle.rows_of(table.assign(safety_stock=plan.products["safety_stock"]))
    longest = min(oracle.cover_range(row, 3, "n+1")[1] for row in rows)
    assert 0.98 * longest <= plan.cycle_time <= longest
    assert min(optfpr.simulate(plan, 8_000).service) > 0.93


def test_the_greater_of_the_two_safety_stocks_counts():
    chosen = {"shipments": 3, "service": 0.9, "cycle": 0.5}
    needed = optfpr.solve(problem("five_products", **chosen))
    kept = optfpr.solve(problem(frame("five_products", safety_stock=[2000, 1, 1, 1, 1]), **chosen))
    stock = needed.products["safety_stock"].to_numpy()
    assert kept.products["safety_stock"].tolist() == pytest.approx([2000, *stock[1:]])
    assert kept.cost - needed.cost == pytest.approx(10 * (2000 - stock[0]))
    assert sum(kept.costs.values()) == pytest.approx(kept.cost)


def test_safety_stock_without_room_is_explained_but_not_proved():
    stuck = problem(frame("five_products", max_stock=1500), shipments=3, service=0.95, cycle=0.5)
    with pytest.raises(optfpr.InfeasibleError, match=r"(?s)No plan was found.*max_stock.*--service") as caught:
        optfpr.solve(stuck)
    assert not caught.value.proved
    (remedy,) = (remedy for remedy in caught.value.remedies if "max_stock" in remedy.scale)
    assert optfpr.solve(stuck.remedied(remedy)).cost == pytest.approx(remedy.cost)
