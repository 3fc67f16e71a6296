"""Values computed apart from optfpr, by integrating the stock curves, with brute force over the integers."""

import pytest

import optfpr
from tests.support import frame, problem

pytestmark = pytest.mark.usefixtures("full_effort")

FIXED = ["closed-form", "enumerate", "decompose", "ipopt", "bonmin", "highs", "scip"]
COMMON, EACH = FIXED[1:], ["enumerate", "decompose", "bonmin", "highs", "scip"]
TRUCKS = frame("vendor_buyer", max_shipment=500)
ROWS = {
    "published": ("five_products", {"shipments": 3, "formula": "published"}, 0.723835, 1_975_583.69, 3),
    "printed": ("five_products", {"shipments": 3, "formula": "printed"}, 0.723255, 1_975_716.69, 3),
    "derived": ("five_products", {"shipments": 3}, 0.699612, 1_981_323.73, 3),
    "papers_plan": ("five_products", {"shipments": 3, "cycle": 0.723835}, 0.723835, 1_981_423.10, 3),
    "exact": ("five_products", {"shipments": 3, "formula": "exact"}, 0.701730, 1_980_805.91, 3),
    "defaults": ("five_products", {}, 0.928822, 1_895_930.61, 1),
    "policy_n": ("five_products", {"policy": "n", "shipments": 4}, 0.602634, 2_008_925.71, 4),
    "continuous": ("five_products", {"policy": "continuous"}, 0.346366, 1_925_284.75, 0),
    "buyer_no_capacity": ("vendor_buyer", {"no_capacity": True}, 0.351255, 2_030_038.56, 3),
    "buyer_defaults": ("vendor_buyer", {}, 0.442788, 2_033_658.27, 4),
    "buyer_fixed": ("vendor_buyer", {"shipments": 3}, 0.442788, 2_035_970.47, 3),
    "each_no_capacity": (
        "vendor_buyer",
        {"shipments": "each", "capacity": False},
        0.365472,
        2_021_854.63,
        [9, 6, 4, 3, 2],
    ),
    "each": ("vendor_buyer", {"shipments": "each"}, 0.442788, 2_025_492.37, [11, 7, 5, 3, 2]),
    "each_trucks": (TRUCKS, {"shipments": "each"}, 0.442788, 2_025_652.35, [11, 7, 5, 3, 3]),
    "each_policy_n": ("vendor_buyer", {"shipments": "each", "policy": "n"}, 0.442788, 2_079_050.33, [12, 7, 5, 3, 3]),
    "reliability": ("vendor_buyer", {"shipments": 3, "reliability": 0.7}, 1.111471, 2_193_049.19, 3),
    "bomberger": ("bomberger", {"policy": "continuous"}, 42.756285, 41.163539, 0),
}


def methods(options):
    shipments = 1 if options.get("policy") == "continuous" else options.get("shipments", "common")
    return {"common": COMMON, "each": EACH}.get(shipments, FIXED)


@pytest.mark.parametrize(
    ("row", "method"), [(name, method) for name, row in ROWS.items() for method in methods(row[1])]
)
def test_every_method_reaches_the_reference(row, method):
    table, options, cycle, cost, n = ROWS[row]
    plan = optfpr.solve(problem(table, **options), method)
    assert plan.cycle_time == pytest.approx(cycle, abs=1e-6)
    assert plan.cost == pytest.approx(cost, abs=0.01 if cost > 100 else 1e-6)
    assert (plan.products["shipments"] == n).all()
    assert (plan.status, plan.method) == ("optimal", method)
    assert plan.gap == pytest.approx(0, abs=2e-6)
    assert sum(plan.costs.values()) == pytest.approx(plan.cost, rel=1e-14)


def test_five_products_constants_and_risk():
    plan = optfpr.solve(problem("five_products", shipments=3))
    assert plan.z1 == pytest.approx(1_809_800)
    assert (plan.costs["setup"] + plan.costs["shipments"]) * plan.cycle_time == pytest.approx(60_000)
    assert plan.load == pytest.approx(0.853203, abs=1e-6)
    assert plan.overrun_probability == pytest.approx(0.189698, abs=1e-5)


def test_five_products_cannot_be_95_percent_reliable():
    with pytest.raises(optfpr.InfeasibleError, match=r"(?s)1\.119.*highest reachable reliability is 0\.8103"):
        optfpr.solve(problem("five_products", reliability=0.95))


@pytest.mark.parametrize("method", FIXED)
def test_capacity_price(method):
    plan = optfpr.solve(problem("vendor_buyer", shipments=3), method)
    assert plan.capacity_price == pytest.approx(350_547, abs=1)


def test_overloaded_is_infeasible():
    with pytest.raises(optfpr.InfeasibleError, match=r"(?s)1\.1092.*10\.9 points.*P5.*P4"):
        optfpr.solve(problem("overloaded"))


@pytest.mark.parametrize("method", ["decompose", "ipopt", "bonmin"])
def test_outsourcing(method):
    plan = optfpr.solve(problem("overloaded", shipments=3, outsource=True), method)
    assert plan.status == ("optimal" if method == "decompose" else "locally_optimal")
    assert plan.cycle_time == pytest.approx(0.71877, abs=1e-5)
    assert plan.cost == pytest.approx(2_620_921.40, abs=0.01)
    assert plan.capacity_price == pytest.approx(513_364, abs=1)
    assert list(plan.products["outsourced_share"]) == pytest.approx([0, 0, 0, 0, 0.4319], abs=1e-4)


def test_outsourcing_with_reliability():
    plan = optfpr.solve(problem("overloaded", shipments=3, outsource=True, reliability=0.95))
    assert plan.cycle_time == pytest.approx(0.8105, abs=1e-4)
    assert plan.cost == pytest.approx(2_738_612, abs=1)
    assert plan.overrun_probability == pytest.approx(0.05, abs=1e-6)
    assert list(plan.products["outsourced_share"]) == pytest.approx([0, 0, 0.239, 0.5, 0.5], abs=1e-3)


def test_bomberger_with_multiples():
    plan = optfpr.solve(problem("bomberger", policy="continuous", max_multiple=8))
    assert plan.status == "optimal"
    assert plan.cycle_time == pytest.approx(23.425457, abs=1e-6)
    assert plan.cost == pytest.approx(32.069812, abs=1e-6)
    assert list(plan.products["multiple"]) == [8, 2, 2, 1, 2, 4, 8, 1, 2, 2]
    assert plan.any_schedule_bound == pytest.approx(31.619443, abs=1e-6)
    assert plan.saving == pytest.approx(41.163539 - 32.069812, abs=2e-6)
    assert (plan.runs["end"] - plan.runs["run_start"]).sum() / (8 * plan.cycle_time) == pytest.approx(
        0.882416, abs=1e-6
    )
