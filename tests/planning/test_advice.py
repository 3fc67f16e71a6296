"""Whatever a plan or an error suggests, doing it gives a plan."""

import re
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optfpr
from optfpr.cli.options import number_or_word
from tests.support import fault, frame, options, problem, tables

CASES = {
    "overload": ("overloaded", {"shipments": 3}, "110.9%", ["demand", "rework_rate", "--outsource"]),
    "reserve": ("five_products", {"max_load": 0.8}, "limit of 80.0%", ["demand", "--max-load 0.86"]),
    "setups": (
        "vendor_buyer",
        {"max_cycle": 0.3},
        "setup times.*--max-cycle",
        ["demand", "setup_time", "--max-cycle 0.6"],
    ),
    "fixed_cycle": ("vendor_buyer", {"cycle": 0.3}, "setup times.*--cycle", ["--cycle 0.6"]),
    "reliability": (
        "vendor_buyer",
        {"reliability": 0.95, "shipments": 3},
        "highest reachable",
        ["--reliability 0.6", "--service"],
    ),
    "trucks": (frame("vendor_buyer", max_shipment=700), {"shipments": 1}, "max_shipment of P1", ["Ship more often"]),
    "early_truck": (frame("five_products", max_shipment=300), {"min_cycle": 1}, "early shipment", ["--min-cycle"]),
    "multiples": ("vendor_buyer", {"max_cycle": 0.02, "max_multiple": 2}, "multiples up to 2", ["--max-cycle"]),
    "two_at_once": ("overloaded", {"max_cycle": 0.01, "shipments": 1}, "110.9%", ["Drop the limits on the cycle"]),
}


def assert_usable(stuck, remedy):
    after = stuck.remedied(remedy)
    plan = optfpr.solve(after)
    if remedy.options.keys() & {"max_multiple", "vary_lots"}:  # then there is no common cycle to compare with
        assert plan.cost <= remedy.cost * (1 + 1e-3)
        return
    wanted = optfpr.solve(replace(after, capacity=False, max_load=1, reliability=None, service=None, max_multiple=1))
    assert plan.mean_delay <= (0.3 if after.reliability or after.service is None else 1) * plan.cycle_time
    assert plan.cycle_time <= 2.6 * wanted.cycle_time
    assert plan.cost == pytest.approx(remedy.cost, rel=1e-5)


@pytest.mark.parametrize("case", CASES)
def test_the_conflict_is_named_and_each_remedy_gives_a_usable_plan_at_its_price(case):
    table, chosen, conflict, offered = CASES[case]
    stuck = problem(table, **chosen)
    with pytest.raises(optfpr.InfeasibleError, match=conflict) as caught:
        optfpr.solve(stuck)
    for words in offered:
        assert any(words in remedy.text and remedy.text in str(caught.value) for remedy in caught.value.remedies)
    for remedy in caught.value.remedies:
        assert_usable(stuck, remedy)


def test_the_least_change_that_fits_is_named_as_a_limit():
    table = frame("overloaded")
    with pytest.raises(optfpr.InfeasibleError, match=r"At the limit, 9\.9% less demand"):
        optfpr.solve(problem(table))
    with pytest.raises(optfpr.InfeasibleError):
        optfpr.solve(problem(table.assign(demand=table.demand * (1 - 0.098))))


def suggested(plan):
    for text in (*plan.warnings, *plan.notes):
        for flag, value in re.findall(r"--(service|max-multiple|policy) ([\w.]*\w)", text):
            yield {flag.replace("-", "_"): number_or_word(value)}, text


@settings(max_examples=settings().max_examples // 2)
@given(tables(), options(), st.sampled_from([1, 1, 1.4]), st.sampled_from([{}, {"capacity": True, "max_load": 0.25}]))
def test_every_suggestion_gives_a_plan(table, chosen, growth, limit):
    stuck = problem(table.assign(setup_time=table.setup_time * growth**4), **chosen | limit)
    try:
        plan = optfpr.solve(stuck, "enumerate")
    except optfpr.InfeasibleError as error:
        remedies = error.remedies
    else:
        remedies = ()
        for change, _ in suggested(plan):
            assert optfpr.solve(replace(stuck, **change)).status != "feasible"
    for remedy in remedies:
        assert_usable(stuck, remedy)


@pytest.mark.parametrize(
    ("table", "chosen", "option"),
    [
        ("bomberger", {}, "policy"),
        ("bomberger", {"policy": "continuous"}, "max_multiple"),
    ],
)
def test_advice_comes_with_its_price(table, chosen, option):
    plan = optfpr.solve(problem(table, **chosen))
    ((change, text),) = [found for found in suggested(plan) if option in found[0]]
    price = float(re.search(r"(?:costs|saves) (?:about )?([\d,.]+)", text)[1].replace(",", ""))
    cost = optfpr.solve(replace(plan.problem, **change)).cost
    assert price == pytest.approx(cost if option == "policy" else abs(cost - plan.cost), rel=0.05)


def test_a_warning_gives_no_price_that_only_a_search_could():
    stated = problem(pd.read_csv(fault("service_price.csv")), policy="n", shipments="each", max_load=0.98)
    (warning,) = optfpr.solve(stated).warnings
    assert warning.endswith("--service 0.95 adds the stock and slack that keep 95% of cycles on time.")


def test_the_free_buyer_is_named_and_warned_of():
    assert "policy n+1" in repr(optfpr.solve(problem("bomberger"))).splitlines()[0]
    assert optfpr.solve(problem(frame("bomberger", buyer_holding_cost=0))).warnings == ()
