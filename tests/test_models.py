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
    def run(name):
        monkeypatch.chdir(ROOT)
        file = runpy.run_path(f"models/{name}.py")
        result = cli(*re.search(r"optfpr (solve .*)", file["__doc__"])[1].split(), "--json")
        assert result.json["status"] == "locally_optimal"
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


def test_the_papers_model_in_plain_pyomo(capsys):
    runpy.run_path(str(ROOT / "models" / "paper_model.py"))
    assert capsys.readouterr().out == "T = 0.6996, cost = 1,981,324\n"
