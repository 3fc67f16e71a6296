"""A limit that is written in one file, and named in the registry, is known to every solver, check and message."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfpr
from optfpr.limits.registry import LOT_LIMITS
from tests import oracle
from tests.limits.min_load import MinLoad
from tests.limits.test_lot_limits import assert_same
from tests.support import cost_or_infinity, frame, options, problem, random_table

TABLE = frame("vendor_buyer", min_load=[500, 450, 0, 0, 0]).head(3)
OPTIONS = {"policy": "n", "max_shipments": 5}
COLUMNS = {"min_load": 0.0}


@pytest.fixture(autouse=True, scope="module")
def limit():
    LOT_LIMITS.append(MinLoad())
    yield LOT_LIMITS[-1]
    LOT_LIMITS.pop()


@pytest.mark.parametrize(
    ("method", "chosen"),
    [
        ("enumerate", {}),
        ("enumerate", {"shipments": "each"}),
        ("ipopt", {}),
        ("highs", {"shipments": "each"}),
        ("highs", {"shipments": "each", "max_multiple": 4}),
    ],
)
def test_it_is_obeyed_and_reported_as_binding(method, chosen):
    plan = optfpr.solve(problem(TABLE, columns=COLUMNS, **OPTIONS, **chosen), method)
    assert plan.cost == pytest.approx(oracle.brute_force(TABLE, **OPTIONS, **chosen))
    assert plan.cost > oracle.brute_force(TABLE.assign(min_load=0), **OPTIONS, **chosen) + 100
    assert plan.status == "optimal"
    assert any(text.startswith("min_load for P") for text in plan.binding)


def test_varying_lots_obey_it(monkeypatch):
    monkeypatch.setattr("optfpr.solvers.varying.search.WORK", 20_000)
    chosen = {**OPTIONS, "shipments": "each"}
    plan = optfpr.solve(problem(TABLE, columns=COLUMNS, vary_lots=True, **chosen))
    runs = plan.pattern
    assert np.all(runs.lot_size / runs.shipments >= TABLE["min_load"].to_numpy()[runs.product] - 1e-4)
    assert plan.cost <= oracle.brute_force(TABLE, max_multiple=4, **chosen) + 0.01


@given(st.integers(0, 10**6), st.integers(1, 3), options(), st.sampled_from([1, 1, 2]))
def test_ranges_with_gaps_agree_with_brute_force(seed, size, chosen, most):
    """With a truck just above the least load, each n suits only a narrow range of T."""
    table, random = random_table(seed, size), np.random.default_rng(seed)
    least = table["demand"] * random.uniform(0.03, 0.12, size)
    table = table.assign(min_load=least, max_shipment=least * random.uniform(1, 1.7, size))
    chosen = {"max_shipments": 4, **chosen, "policy": "n", "max_multiple": most}
    cost = cost_or_infinity(table, "auto", columns=COLUMNS, **chosen)
    assert_same(cost, oracle.brute_force(table, **chosen), table)


def test_it_is_checked(limit, monkeypatch):
    right = limit.cover_bounds
    monkeypatch.setattr(limit, "cover_bounds", lambda *given: [b._replace(amount=2 * b.amount) for b in right(*given)])
    with pytest.raises(optfpr.CheckError, match="breaks min_load"):
        optfpr.solve(problem(TABLE, columns=COLUMNS, **OPTIONS), "enumerate")


def test_a_conflict_is_explained_and_remedied():
    stuck = problem(TABLE.assign(max_lot=[np.nan, np.nan, 1500]), columns=COLUMNS, policy="n", shipments=4)
    with pytest.raises(
        optfpr.InfeasibleError, match=r"P1's min_load of 500 needs .* but P3's max_lot of 1,500"
    ) as caught:
        optfpr.solve(stuck)
    (remedy,) = (remedy for remedy in caught.value.remedies if "min_load" in remedy.scale)
    assert optfpr.solve(stuck.remedied(remedy)).cost == pytest.approx(remedy.cost)
