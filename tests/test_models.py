"""Each file in models/, run by the command in its docstring, against an answer found another way."""

import itertools
import math
import re
import runpy
from types import SimpleNamespace

import numpy as np
import pytest

from tests import oracle
from tests.support import ROOT, frame


@pytest.fixture
def solved(cli, monkeypatch):
    def run(name, status="locally_optimal"):
        monkeypatch.chdir(ROOT)
        file = runpy.run_path(f"models/{name}.py")
        result = cli(*re.search(r"optfpr (solve .*)", file["__doc__"])[1].split(), "--json")
        assert result.json["status"] == status
        return result.json, SimpleNamespace(**file)

    return run


def altered(row, **values):
    return SimpleNamespace(**vars(row) | values)


def test_warehouse(solved):
    (plan, file), rows = solved("warehouse"), oracle.rows_of(frame("five_products"))
    cycle = file.SPACE / sum(p.demand * (1 - oracle.load(p)) for p in rows)
    assert plan["cycle_time"] == pytest.approx(cycle)
    assert plan["cost"] == pytest.approx(oracle.total(rows, cycle, [3] * 5), abs=0.01)
    assert plan["duals"]["warehouse"] < 0


def test_emissions(solved):
    (plan, file), rows = solved("emissions"), oracle.rows_of(frame("vendor_buyer"))
    counts = np.array(list(itertools.product(range(1, 12), repeat=5)))
    tables = [np.array([oracle.coefficients(p, n, "n+1")[:3] for n in range(1, 12)]) for p in rows]
    z1, z2, z3 = sum(table[counts[:, i] - 1] for i, table in enumerate(tables)).T
    setups = sum(p.setup_time for p in rows) / (1 - sum(map(oracle.load, rows)))
    cycles = np.maximum(np.sqrt(z2 / z3), np.maximum(setups, file.PER_TRIP * (counts + 1).sum(axis=1) / file.CAP))
    costs = z1 + z2 / cycles + z3 * cycles
    assert plan["cost"] == pytest.approx(costs.min(), abs=0.01)
    assert [p["shipments"] for p in plan["products"]] == list(counts[costs.argmin()]) != [11, 7, 5, 3, 2]


def test_setup_investment(solved):
    (plan, file), rows = solved("setup_investment"), oracle.rows_of(frame("five_products"))

    def cost(cycle):
        lowered = file.INTEREST * file.SCALE * cycle
        invested = sum(file.SCALE * math.log(p.setup_cost / lowered) for p in rows)
        return oracle.total([altered(p, setup_cost=lowered) for p in rows], cycle, [3] * 5) + file.INTEREST * invested

    cycle = oracle.golden(cost, 0.2, 1.2)
    assert (plan["cycle_time"], plan["cost"]) == (pytest.approx(cycle, rel=1e-5), pytest.approx(cost(cycle), abs=0.01))
    assert plan["costs"]["extra"] == pytest.approx(file.INTEREST * sum(plan["variables"].values()))


def test_production_rate(solved):
    (plan, file), rows = solved("production_rate"), oracle.rows_of(frame("vendor_buyer"))

    def cost(speeds):
        faster = [
            altered(p, production_rate=p.production_rate * v, unit_cost=p.unit_cost * (1 + file.WEAR * (v - 1) ** 2))
            for p, v in zip(rows, speeds, strict=True)
        ]
        free = 1 - sum(map(oracle.load, faster))
        return oracle.total(faster, sum(p.setup_time for p in rows) / free, [3] * 5)  # capacity binds throughout

    speeds = [1.0] * 5
    for i in list(range(5)) * 8:
        speeds[i] = oracle.golden(lambda v, i=i: cost([*speeds[:i], v, *speeds[i + 1 :]]), 0.9, 1.3)
    assert plan["cost"] == pytest.approx(cost(speeds), abs=0.05)
    assert list(plan["variables"].values()) == pytest.approx(speeds, abs=1e-3)


def test_chosen_growth(solved):
    """The total stock is that of Hill (1997). The buyer holds half of each shipment, for as long as it lasts."""

    def cost(n, growth):
        shares = growth ** np.arange(n) / sum(growth ** np.arange(n))
        in_all = 1000 * (shares[0] * 1000 / 3200 + (1 - 1000 / 3200) / 2)
        at_buyer = 1000 * (shares @ shares) / 2
        return 2 * math.sqrt((400 + 25 * n) * (4 * in_all + (5 - 4) * at_buyer))

    growths = {n: oracle.golden(lambda growth, n=n: cost(n, growth), 1, 3.2) for n in range(1, 9)}
    n = min(growths, key=lambda n: cost(n, growths[n]))
    plan, _ = solved("chosen_growth")
    (product,) = plan["products"]
    assert (product["shipments"], product["decisions"]) == (n, {"growth": pytest.approx(growths[n], abs=1e-4)})
    assert plan["cost"] == pytest.approx(cost(n, growths[n]))
    assert (plan["cost"], plan["cycle_time"]) == (pytest.approx(1814.41, abs=0.005), pytest.approx(0.5511, abs=5e-5))


def test_consignment(solved):
    """The stocks are those of Braglia and Zavanella (2003), for a shipment of size q."""

    def cost(n):
        holding_per_q = 4 * 1000 / 3200 / 2 + 5 * (n - (n - 1) * 1000 / 3200) / 2
        return 2 * math.sqrt((400 + 25 * n) * 1000 / n * holding_per_q)

    n = min(range(1, 30), key=cost)
    plan, _ = solved("consignment", "optimal")
    assert (plan["products"][0]["shipments"], plan["cost"]) == (n, pytest.approx(cost(n)))


def test_drifting_process(solved):
    def cost(cycle):
        lot = 1000 * cycle
        run = lot / 1500
        bad = lot * 0.2 * (1 - (1 - math.exp(-2 * run)) / (2 * run))
        return (100 + 10 * bad + 2 * lot * (cycle - run) / 2) / cycle  # good and defective units cost the same to hold

    plan, _ = solved("drifting_process")
    assert plan["cost"] == pytest.approx(cost(oracle.golden(cost, 0.1, 1)))
    assert (plan["cost"], plan["cycle_time"]) == (pytest.approx(780.78, abs=0.005), pytest.approx(0.26847, abs=5e-6))


def test_quantity_discount(solved):
    """Beyond the break, the dearer first units act as a setup cost, and the textbook's formula applies."""
    plan, _ = solved("quantity_discount")
    setup, holding = 50 + 0.3 * 1000, 0.0024 * 10 * (1 - 10 / 30) / 2
    assert plan["cycle_time"] == pytest.approx(math.sqrt(setup / holding))
    assert plan["cost"] == pytest.approx(2.7 * 10 + 2 * math.sqrt(setup * holding))


def test_rework_passes(solved):
    plan, file = solved("rework_passes", "optimal")
    mended = file.COLUMNS["mended_share"]

    def figures(p, passes, n):
        """z1, z2, z3 and the load, from the stock in a cycle of length 1."""
        lot = p.demand / (1 - p.defect_rate * (1 - mended) ** passes)
        bad, time = p.defect_rate * lot, lot / p.production_rate
        z1, z3 = p.unit_cost * lot + p.shipping_cost * p.demand, p.holding_cost * lot * time / 2
        for _ in range(passes):
            duration, left = bad / p.rework_rate, bad * (1 - mended)
            z1 += p.rework_cost * bad
            z3 += duration * (p.holding_cost * lot + (p.rework_holding_cost - p.holding_cost) * (bad + left) / 2)
            bad, time = left, time + duration
        z3 += p.holding_cost * p.demand * (1 - time) * (n - 1) / (2 * n)
        z3 += p.buyer_holding_cost * p.demand * (time + (1 - time) / n) / 2
        return z1, p.setup_cost + n * p.shipment_cost, z3, time

    rows = oracle.rows_of(frame("vendor_buyer"))
    choices = np.array(list(itertools.product(range(5), repeat=5)))
    best = []
    for n in range(1, 8):
        tables = [np.array([figures(p, passes, n) for passes in range(5)]) for p in rows]
        z1, z2, z3, load = sum(table[choices[:, i]] for i, table in enumerate(tables)).T
        cycles = np.maximum(np.sqrt(z2 / z3), sum(p.setup_time for p in rows) / np.maximum(1 - load, 1e-9))
        costs = z1 + z2 / cycles + z3 * cycles
        best.append((costs.min(), choices[costs.argmin()].tolist()))
    cost, passes = min(best)
    assert (plan["cost"], [p["decisions"]["passes"] for p in plan["products"]]) == (pytest.approx(cost), passes)


def test_each_variant_is_short():
    variants = [file for file in (ROOT / "models").glob("*.py") if "--variant" in file.read_text()]
    assert max(len(file.read_text().splitlines()) for file in variants) < 30


def test_the_papers_model_in_plain_pyomo(capsys):
    runpy.run_path(str(ROOT / "models" / "paper_model.py"))
    assert capsys.readouterr().out == "T = 0.6996, cost = 1,981,324\n"
