"""A conflict names its products and its limits, and every remedy that it offers gives a plan at its price."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optfpr
from tests.limits.test_lot_limits import limited
from tests.support import fault, frame, options, problem

SHIFTS = "Mon-Fri 06:00-22:00"


def failure(stuck):
    with pytest.raises(optfpr.InfeasibleError) as caught:
        optfpr.solve(stuck)
    return caught.value


def assert_each_remedy_works(stuck, error):
    for remedy in error.remedies:
        assert optfpr.solve(stuck.remedied(remedy)).cost == pytest.approx(remedy.cost, rel=1e-5)


def test_one_products_floor_against_anothers_ceiling():
    stuck = problem("dairy", policy="continuous")
    error = failure(stuck)
    assert str(error).startswith("No plan fits: Kefir's min_lot of 3,000 needs a cycle of at least 2.500, but Skimmed")
    assert "milk's shelf_life of 1 allows only 1.168." in str(error)
    assert [remedy.options for remedy in error.remedies if not remedy.scale] == [{"max_multiple": 8}]
    assert_each_remedy_works(stuck, error)

    assert "just Cream's to 1,840 and Kefir's to 1,380" in error.remedies[0].text
    just_those = frame("dairy", min_lot=[8000, 8000, 6000, 1840, 1380])
    assert optfpr.solve(problem(just_those, policy="continuous")).cost == pytest.approx(error.remedies[0].cost)


@pytest.mark.parametrize("chosen", [{}, {"max_multiple": 8}, {"vary_lots": True}], ids=str)
def test_a_least_lot_that_outlasts_its_shelf_life(chosen):
    products = optfpr.read_products(fault("lot_limits.csv"), shifts=SHIFTS)
    error = failure(optfpr.Problem(products, policy="continuous", **chosen))
    assert str(error).startswith(
        "No plan fits: B's min_lot of 2,000 makes a lot last 10.00 weeks or more, but its shelf_life"
    )
    assert error.proved
    assert error.remedies[0].scale == {"min_lot": pytest.approx(0.14)}


def test_efficiency_can_overload_the_machine():
    products = optfpr.read_products(fault("efficiency.csv"), shifts=SHIFTS)
    assert "need 122.0% of the machine's time" in str(failure(optfpr.Problem(products, policy="continuous")))


@pytest.mark.parametrize(
    ("columns", "chosen", "reason", "offered"),
    [
        ({"min_lot": 2400}, {"max_cycle": 0.6}, "P1's min_lot of 2,400 needs.* but --max-cycle", "--max-cycle 0.801"),
        ({"max_lot": 2000}, {"min_cycle": 0.6}, "--min-cycle asks.* but P5's max_lot of 2,000", "--min-cycle 0.526"),
        ({"shelf_life": 0.3}, {}, "the setup times need.* but P.'s shelf_life of 0.3", "setup_time"),
        (
            {"shelf_life": 0.5, "safety_stock": 1600},
            {},
            "P1's shelf_life.*safety_stock of 1,600, leaves no",
            "shelf_life",
        ),
        ({"min_lot": 3000, "max_lot": 3000, "efficiency": 0.8}, {}, "runs and rework alone", "min_lot"),
    ],
)
def test_other_conflicts(columns, chosen, reason, offered):
    stuck = problem(frame("five_products" if chosen else "vendor_buyer", **columns), shipments=3, **chosen)
    with pytest.raises(optfpr.InfeasibleError, match=reason) as caught:
        optfpr.solve(stuck)
    assert any(offered in remedy.text for remedy in caught.value.remedies)
    assert_each_remedy_works(stuck, caught.value)


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 10**6), options())
def test_every_remedy_gives_a_plan(seed, chosen):
    stuck = problem(limited(seed, 3), **chosen)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("optfpr.solvers.varying.search.WORK", 1)
        try:
            optfpr.solve(stuck, "enumerate")
        except optfpr.InfeasibleError as error:
            remedies = error.remedies
        else:
            remedies = ()
        for remedy in remedies:
            assert optfpr.solve(stuck.remedied(remedy)).cost <= remedy.cost * (1 + 1e-3)


def test_a_rate_that_only_the_efficiency_makes_too_low_says_so():
    with pytest.raises(optfpr.InputError, match="with the rates cut by the efficiency, good output"):
        problem(frame("five_products", efficiency=0.05))
