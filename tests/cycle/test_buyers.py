"""Several buyers, against the reference values and against a brute force that treats each pair as a product."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfpr
from tests import oracle
from tests.support import frame, path, random_table

EACH = [13, 4, 7, 6, 4, 1, 3, 4, 1]
TRUCKS = frame("buyers", max_shipment=[50, None, 150, None, 60, None, 300, None, 100])
QUICK_SETUPS = frame("vendor_buyer", setup_time=0.003)
DATES = ("--time-unit", "year", "--start", "2027-01-04", "--shifts", "Mon-Fri 06:00-22:00")


def with_buyers(table, buyers, **options):
    return optfpr.Problem(optfpr.read_products(table, buyers=buyers), **options)


@pytest.mark.parametrize(
    ("policy", "shipments", "method", "cost", "counts"),
    [
        ("n+1", "common", "auto", 2_031_873.54, [4] * 9),
        ("n+1", "common", "ipopt", 2_031_873.54, [4] * 9),
        ("n+1", "each", "auto", 2_015_421.30, EACH),
        ("n+1", "each", "bonmin", 2_015_421.30, EACH),
        ("n+1", "each", "highs", 2_015_421.30, EACH),
        ("n", "common", "auto", 2_080_019.70, [4] * 9),
        ("n", "each", "auto", 2_063_549.61, [13, 4, 7, 6, 4, 1, 3, 5, 1]),
    ],
)
def test_reference_values(policy, shipments, method, cost, counts):
    problem = with_buyers(path("vendor_buyer"), path("buyers"), policy=policy, shipments=shipments, max_shipments=15)
    plan = optfpr.solve(problem, method)
    assert (plan.status, plan.cycle_time) == ("optimal", pytest.approx(0.442788, abs=1e-6))
    assert (plan.cost, plan.buyers["shipments"].tolist()) == (pytest.approx(cost, abs=0.01), counts)


@pytest.mark.parametrize("options", [{}, {"policy": "n", "shipments": "each"}, {"max_multiple": 2, "shipments": 2}])
def test_one_buyer_with_all_the_demand_changes_nothing(options):
    alone = optfpr.solve(optfpr.Problem(optfpr.read_products(QUICK_SETUPS), **options))
    named = optfpr.solve(with_buyers(QUICK_SETUPS, pd.DataFrame({"buyer": ["All"], "share": [1.0]}), **options))
    assert (named.cost, named.cycle_time) == pytest.approx((alone.cost, alone.cycle_time), rel=1e-12)
    pd.testing.assert_frame_equal(named.products[alone.products.columns], alone.products)


def random_buyers(table, seed):
    random = np.random.default_rng(seed)
    rows = []
    for p in oracle.rows_of(table):
        for number, share in enumerate(random.dirichlet(np.full(random.integers(1, 3), 3))):
            truck = p.demand * share * random.uniform(0.05, 0.4) if random.random() < 0.4 else math.inf
            costs = random.uniform(5, 300), p.holding_cost * random.uniform(0.5, 6)
            rows.append((p.product, f"b{number}", share, *costs, truck))
    return pd.DataFrame(
        rows, columns=["product", "buyer", "share", "shipment_cost", "buyer_holding_cost", "max_shipment"]
    )


def brute_force(table, buyers, policy, shipments, most):
    """A pair costs its share of the product, if that bore the buyer's terms with each trip's cost scaled up."""
    products = {p.product: p for p in oracle.rows_of(table)}
    free = 1 - sum(map(oracle.load, products.values()))
    floor = sum(p.setup_time for p in products.values()) / free
    by_pair = []
    for pair in buyers.itertuples():
        terms = {"shipment_cost": pair.shipment_cost / pair.share, "buyer_holding_cost": pair.buyer_holding_cost}
        p = SimpleNamespace(**vars(products[pair.product]) | terms)
        options = []
        for n in range(1, most + 1):
            largest = max(size for _, size in oracle.shipments(p, 1, n, policy, p.defect_rate)) * pair.share
            options.append((*(pair.share * oracle.coefficients(p, n, policy)), pair.max_shipment / largest))
        by_pair.append(options)

    best = math.inf
    for choice in itertools.product(*by_pair) if shipments == "each" else zip(*by_pair, strict=True):
        z1, z2, z3, _ = np.sum(choice, axis=0)
        ceiling = min(option[3] for option in choice)
        if floor <= ceiling:
            cycle = min(max(math.sqrt(z2 / z3), floor), ceiling)
            best = min(best, z1 + z2 / cycle + z3 * cycle)
    return best


@pytest.mark.usefixtures("without_remedies")
@given(st.integers(0, 10**6), st.sampled_from(["n+1", "n"]), st.sampled_from(["common", "each"]))
def test_against_every_n_of_every_buyer(seed, policy, shipments):
    table = random_table(seed, 2)
    buyers = random_buyers(table, seed)
    problem = with_buyers(table, buyers.replace(math.inf, np.nan), policy=policy, shipments=shipments, max_shipments=4)
    best = brute_force(table, buyers, policy, shipments, 4)
    if best == math.inf:
        with pytest.raises(optfpr.InfeasibleError):
            optfpr.solve(problem, "enumerate")
    else:
        assert optfpr.solve(problem, "enumerate").cost == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize(
    "options", [{"shipments": "each"}, {"max_multiple": 2}, {"service": 0.9}, {"variant": "models/consignment.py"}]
)
def test_each_buyer_has_its_own_truck(options, monkeypatch):
    monkeypatch.chdir(path("buyers").parents[1])
    table = frame("scrap", setup_time=0.003)
    policy = {} if "variant" in options else {"policy": "n"}
    plan = optfpr.solve(with_buyers(table, TRUCKS, max_shipments=12, **policy, **options))
    assert np.nanmax(plan.buyers["shipment_size"] / TRUCKS["max_shipment"]) <= 1 + 1e-9
    assert [check.passed for check in plan.checks if check.name == "replay"] == [True]


@pytest.mark.usefixtures("blank_charts")
def test_dated_shipments_name_their_buyer_and_fit_its_truck(cli, tmp_path):
    QUICK_SETUPS.to_csv(tmp_path / "plant.csv", index=False)
    TRUCKS.to_csv(tmp_path / "buyers.csv", index=False)
    options = ("--shipments", "each", *DATES, "-o", "plan.html", "-o", "plan.xlsx", "--json")
    plan = cli("solve", "plant.csv", "--buyers", "buyers.csv", *options).json
    assert list(plan["buyers"][0]) == ["product", "buyer", "shipments", "shipment_size", "opening_stock", "cost"]

    shipments = pd.DataFrame(plan["shipment_calendar"])
    largest = shipments.groupby(["product", "buyer"])["units"].max()
    trucks = TRUCKS.set_index(["product", "buyer"])["max_shipment"].fillna(math.inf)
    assert set(largest.index) == set(trucks.index)
    assert (largest <= trucks[largest.index]).all()
    assert "Export" in (tmp_path / "plan.html").read_text()
    assert cli("solve", "plan.xlsx", "--shipments", "each", "--json").json["buyers"] == plan["buyers"]


def test_the_milp_refuses_an_n_for_each_buyer_and_the_nonlinear_model_has_it(cli, tmp_path):
    problem = (path("vendor_buyer"), "--buyers", path("buyers"), "--shipments", "each")
    assert "Use the nonlinear model" in cli("export", *problem, "-o", "model.lp").err
    assert cli("export", *problem, "-o", "model.nl").code == 0
    side_file = pd.read_json(tmp_path / "model.nl.json", typ="series")
    assert [pair["shipments"] for pair in side_file["buyers"]] == EACH
