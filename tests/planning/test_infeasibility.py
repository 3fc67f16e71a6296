import pytest
from hypothesis import assume, given

import optfpr
from tests.support import frame, options, problem, tables

CASES = {
    "overload": ("overloaded", {"shipments": 3}, "110.9%", ["demand", "rework_rate", "--outsource"]),
    "reserve": ("five_products", {"max_load": 0.8}, "limit of 80.0%", ["demand", "--max-load 0.854"]),
    "setups": ("vendor_buyer", {"max_cycle": 0.3}, "setup times.*--max-cycle", ["demand", "--max-cycle 0.44279"]),
    "fixed_cycle": ("vendor_buyer", {"cycle": 0.3}, "setup times.*--cycle", ["--cycle 0.44279"]),
    "reliability": ("vendor_buyer", {"reliability": 0.95}, "highest reachable", ["demand", "--reliability 0.81"]),
    "trucks": (frame("vendor_buyer", max_shipment=450), {"shipments": 2}, "max_shipment of P1", ["--shipments 3"]),
    "early_truck": (frame("five_products", max_shipment=300), {"min_cycle": 1}, "early shipment", ["--min-cycle"]),
    "multiples": ("vendor_buyer", {"max_cycle": 0.02, "max_multiple": 2}, "multiples up to 2", ["--max-cycle"]),
    "two_at_once": ("overloaded", {"max_cycle": 0.01, "shipments": 1}, "110.9%", ["Drop the limits on the cycle"]),
}


@pytest.mark.parametrize("case", CASES)
def test_the_conflict_is_named_and_each_remedy_gives_a_plan(case):
    table, chosen, conflict, offered = CASES[case]
    stuck = problem(table, **chosen)
    with pytest.raises(optfpr.InfeasibleError, match=conflict) as caught:
        optfpr.solve(stuck)
    for words in offered:
        assert any(words in remedy.text and remedy.text in str(caught.value) for remedy in caught.value.remedies)
    for remedy in caught.value.remedies:
        assert optfpr.solve(stuck.remedied(remedy)).peak_load <= 1 + 1e-6


def test_the_cut_in_demand_is_the_least_that_fits():
    table = frame("overloaded")
    with pytest.raises(optfpr.InfeasibleError, match=r"demand by 9\.9%"):
        optfpr.solve(problem(table))
    with pytest.raises(optfpr.InfeasibleError):
        optfpr.solve(problem(table.assign(demand=table.demand * (1 - 0.098))))


@given(tables(), options())
def test_remedies_work_on_random_tables(table, chosen):
    stuck = problem(table, **chosen | {"capacity": True, "max_load": 0.25})
    try:
        optfpr.solve(stuck, "enumerate")
    except optfpr.InfeasibleError as error:
        remedies = error.remedies
    else:
        assume(False)
    assert all(optfpr.solve(stuck.remedied(remedy), "enumerate").status == "optimal" for remedy in remedies)
