"""The choice of machines, against every assignment."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfpr
from optfpr.assigning.search import assign
from optfpr.checking.assignment import assignment_check
from optfpr.planning.solve import solve_plant
from optfpr.solvers.task import Budget
from tests import oracle
from tests.plant.plants import every_assignment, plant_problem, random_plant, solved_alone, twice
from tests.support import ROOT, frame, options, path

PLANTS = st.builds(
    random_plant, st.integers(0, 10**6), st.integers(2, 5), st.integers(2, 3), st.booleans(), st.booleans()
)
FORBIDDEN = pd.DataFrame({"from": ["p0", "p1", "p2"], "to": ["p1", "p2", "p1"], "setup_cost": [40, 9000, "forbidden"]})


def test_three_lines():
    plan = optfpr.solve(
        optfpr.Problem(optfpr.read_products(path("three_lines")), policy="continuous", all_machines=True)
    )
    assert (plan.status, round(plan.cost, 2)) == ("optimal", 44_500.65)
    assert plan.machines["L1"].products["product"].tolist() == ["P2", "P8", "P9", "P10"]
    assert plan.machines["L3"].products["product"].tolist() == ["P3", "P4", "P6"]


def test_the_saving_is_on_the_first_machines():
    fastest_first = frame("three_lines").sort_values("production_rate", ascending=False)
    plan = optfpr.solve(plant_problem(fastest_first, policy="continuous"))
    assert plan.table_assignment_cost == pytest.approx(50_252.17, abs=0.01)
    first = fastest_first.groupby("product")["machine"].first()
    assert set(plan.moved["product"]) == {name for name, line in plan.assignment.items() if line != first[name]}


def test_five_lines():
    plan = optfpr.solve(plant_problem(frame("five_lines"), policy="continuous"), time_limit=600)
    assert plan.status == "feasible"
    assert 298_398 < plan.lower_bound < 304_041  # above the linear program on a grid, and below the best known
    assert plan.cost < 304_041 * 1.002


@given(PLANTS, options(max_shipments=3), st.sampled_from([None, None, None, 0.11]))
def test_small_plants_are_proved(table, options, step):
    costs = every_assignment(table, **options, cycle_step=step)
    try:
        plan = solve_plant(plant_problem(table, **options, cycle_step=step), time_limit=600, remedies=False)
    except optfpr.InfeasibleError as error:
        plan = error
    if min(costs) == math.inf:
        assert plan.proved
        return
    assert plan.status == "optimal"
    assert plan.lower_bound <= min(costs) * (1 + 1e-12)
    assert plan.cost == pytest.approx(min(costs), abs=1e-6 * (plan.cost - plan.z1))
    assert (plan.table_assignment_cost or math.inf) == pytest.approx(costs[0])


@given(PLANTS, options(max_shipments=3))
def test_the_bound_holds_without_the_proof_and_without_a_good_plan(table, options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("optfpr.assigning.search.MOST_PRODUCTS", 0)
        patch.setattr("optfpr.assigning.tabu.TabuSearch.improved", lambda search, start, _: search.estimate(start))
        bound = assign(plant_problem(table, **options), Budget()).lower_bound
    assert bound <= min(every_assignment(table, **options)) * (1 + 1e-12)


@pytest.mark.parametrize("seed", [1, 4])
def test_multiples_have_a_valid_bound_and_beat_common_cycles(seed):
    table = random_plant(seed, 3, 2)
    plan = optfpr.solve(plant_problem(table, policy="continuous", max_multiple=2))
    with_multiples = every_assignment(table, policy="continuous", max_multiple=2)
    assert plan.lower_bound <= min(with_multiples) <= plan.cost * (1 + 1e-9)
    assert plan.cost <= min(with_multiples[0], *every_assignment(table, policy="continuous")) * (1 + 1e-9)


def changeover_cost(rows):
    """By the oracle, in every order. A product that is alone has its own setup."""
    stated = {(before, after): cost for before, after, cost in FORBIDDEN.itertuples(index=False)}
    costs = [math.inf]
    for order in permutations(rows.index):
        names = rows["product"][list(order)].tolist()
        own = rows["setup_cost"][list(order)]
        setups = [stated.get((names[i - 1], names[i]), cost) for i, cost in enumerate(own)]
        if "forbidden" not in setups:
            costs.append(oracle.brute_force(rows.loc[list(order)].assign(setup_cost=setups), policy="continuous"))
    return min(costs)


@pytest.mark.parametrize("seed", [1, 2])
def test_changeovers_are_proved_on_a_small_plant(seed):
    table = random_plant(seed, 4, 2)
    plan = optfpr.solve(plant_problem(table, {"changeovers": FORBIDDEN}, policy="continuous"), time_limit=600)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(min(every_assignment(table, changeover_cost))))


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (twice("vendor_buyer", 4), {"reliability": 0.99, "max_load": 0.55, "shipments": 2}),
        (twice("overloaded", 2), {"outsource": True, "max_load": 0.15, "shipments": 2}),
        (twice("vendor_buyer", 2), {"variant": ROOT / "models" / "rework_passes.py", "shipments": 2}),
        (
            twice("vendor_buyer", 3),
            {
                "shipments": "each",
                "max_shipments": 5,
                "reading": {
                    "buyers": pd.DataFrame({"buyer": ["N", "S"], "share": [0.7, 0.3], "shipment_cost": [50, 900]})
                },
            },
        ),
    ],
    ids=["reliability", "outsourcing", "decisions", "buyers"],
)
def test_other_common_cycles_are_proved(table, options):
    plan = optfpr.solve(plant_problem(table, **options), time_limit=600)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(min(every_assignment(table, solved_alone, **options))))


def test_a_service_target_is_met_on_every_machine():
    table = twice("snacks", 3)
    plan = optfpr.solve(plant_problem(table, policy="continuous", service=0.95, cycle=2), time_limit=600)
    assert plan.lower_bound < plan.cost <= plan.table_assignment_cost
    assert plan.status == "feasible"
    for own in plan.machines.values():
        assert min(optfpr.simulate(own, 4000).service) > 0.93
    with pytest.raises(optfpr.InputError, match=r"plan\.machines"):
        optfpr.simulate(plan)


def test_a_large_plant_is_searched_a_part_at_a_time(monkeypatch):
    problem = optfpr.Problem(optfpr.generate(20, 20, machines=3, tightness=1.5), shipments=3, all_machines=True)
    proved = optfpr.solve(problem, time_limit=600)
    for name, value in (("search.MOST_PRODUCTS", 0), ("search.MOST_MOVABLE", 8), ("tabu.MOST_MOVABLE", 8)):
        monkeypatch.setattr(f"optfpr.assigning.{name}", value)
    plan = optfpr.solve(problem, time_limit=600)
    assert proved.status == "optimal"
    assert plan.lower_bound <= proved.cost <= plan.cost < plan.table_assignment_cost
    assert plan.gap < 0.03


def test_a_time_limit_that_is_up_at_once_still_gives_the_tables_own_plan():
    plan = optfpr.solve(optfpr.Problem(optfpr.generate(30, machines=3), all_machines=True), time_limit=1e-6)
    assert plan.cost <= plan.table_assignment_cost
    assert plan.status == "feasible"


def test_the_check_of_the_assignment_catches_wrong_plans():
    plan = optfpr.solve(plant_problem(frame("three_lines"), policy="continuous"))
    plans = dict(plan.machines)
    table = plan.problem.products
    faster = replace(plans["L1"].problem, products=plans["L1"].problem.products.scaled("production_rate", 2))
    for wrong, reason in [
        ({"L1": plans["L1"], "L2": plans["L2"]}, "P3, P4, P6 is not made on exactly one"),
        (plans | {"L3": plans["L1"]}, "L3 cannot make P2, P8"),
        (plans | {"L1": plans["L1"].revised(problem=faster)}, "rates and hours"),
    ]:
        with pytest.raises(optfpr.CheckError, match=reason):
            assignment_check(table, wrong)


def test_overloaded_machines_are_named_and_the_remedies_work():
    table = frame("three_lines").query("product in ['P1', 'P2', 'P4', 'P5', 'P8']")
    table = table.assign(demand=np.where(table["product"].isin(["P1", "P2", "P8"]), 3.1, 1) * table["demand"])
    table = table.assign(demand=np.where(table["product"] == "P5", 7, 1) * table["demand"])
    problem = plant_problem(table, policy="continuous")
    with pytest.raises(optfpr.InfeasibleError, match="L1, L2 are overloaded") as caught:
        optfpr.solve(problem, time_limit=600)
    stuck = str(caught.value).split("nowhere else to go:")[1].splitlines()[0]
    assert [name in stuck for name in ("P1", "P2", "P5", "P8", "P4")] == [True] * 4 + [False]
    assert caught.value.proved
    assert [remedy.machines for remedy in caught.value.remedies] == [("L1", "L2"), ()]
    for remedy in caught.value.remedies:
        assert optfpr.solve(problem.remedied(remedy)).cost <= remedy.cost * (1 + 1e-9)


def test_products_at_odds_are_explained():
    with pytest.raises(optfpr.InfeasibleError, match=r"That is proved.\nThe nearest .* Kefir's min_lot"):
        solve_plant(plant_problem(twice("dairy", 5), policy="continuous"), remedies=False)


def test_a_failure_that_is_not_proved_says_so():
    table = twice("overloaded", 5).assign(min_lot=4000)
    problem = plant_problem(table, variant=ROOT / "models" / "rework_passes.py", shipments=1, max_cycle=0.01)
    with pytest.raises(optfpr.InfeasibleError, match="though one may exist") as caught:
        solve_plant(problem, remedies=False, time_limit=1e-6)
    assert not caught.value.proved
