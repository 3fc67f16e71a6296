"""Seeded problems that are hard for one search or another, and Bomberger's. The quick tests use them too."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import optfpr
from optfpr.domain.changeovers import Changeovers
from optfpr.reading.examples import example_path


def break_even_table(seed: int, size: int, trucks: bool) -> pd.DataFrame:
    """Each product's price is near what making it costs, stock included. The machine is often full."""
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> np.ndarray:
        return np.exp(random.uniform(np.log(low), np.log(high), size))

    demand, unit_cost, defects = between(30, 200_000), between(5, 600), between(0.01, 0.25)
    loads = np.minimum(random.dirichlet(np.full(size, 2)) * random.uniform(0.3, 1.4), 0.6)
    holding, cycle = unit_cost * between(0.02, 0.4), float(between(0.05, 1)[0])
    setup_cost = holding * demand * cycle**2 / 2 * between(0.05, 3)
    table = {
        "demand": demand,
        "production_rate": demand / (0.7 * loads),
        "rework_rate": demand * defects / (0.3 * loads),
        "defect_rate": defects,
        "setup_cost": setup_cost,
        "setup_time": cycle / size * between(0.01, 0.6) * (random.random() < 0.8),
        "unit_cost": unit_cost,
        "rework_cost": unit_cost * 0.1,
        "holding_cost": holding,
        "buyer_holding_cost": holding * between(0.3, 6),
        "shipment_cost": setup_cost * between(0.01, 2),
        "outsource_cost": unit_cost * (1 + 0.1 * defects) + holding * cycle * between(0.15, 2),
        "max_outsource": np.where(random.random(size) < 0.3, 0.99, random.uniform(0.35, 0.9, size)),
        "max_shipment": np.where(trucks & (random.random(size) < 0.7), demand * cycle * between(0.1, 1), np.nan),
    }
    return pd.DataFrame(table)


def break_even_options(seed: int) -> dict[str, Any]:
    policy, shipments = ("n+1", "n", "continuous")[seed % 3], (2, "common", "each", "each")[seed % 4]
    counts = {} if policy == "continuous" else {"shipments": shipments, "max_shipments": 6}
    return {"outsource": True, "policy": policy, **counts}


def break_even_problem(seed: int, size: int, trucks: bool, **options: Any) -> optfpr.Problem:
    table = optfpr.read_products(break_even_table(seed, size, trucks))
    return optfpr.Problem(table, **break_even_options(seed) | options)


def bomberger(load: float | None = None) -> optfpr.Products:
    """With its demand scaled to a load; his own is 88%."""
    products = optfpr.read_products(example_path("bomberger"))
    return products.scaled("demand", load / (products["demand"] / products["production_rate"]).sum() if load else 1)


def opposed_changeovers(size: int, seed: int) -> optfpr.Products:
    """The quicker a changeover, the dearer: their correlation is about -0.94, where `generate` gives a weak one."""
    products, random = optfpr.generate(size, seed, tightness=3), np.random.default_rng(seed)
    haste, barred = random.uniform(0.05, 0.95, (size, size)), np.diag(np.full(size, np.inf))
    cost, time = (
        2 * products[column].mean() * share * random.uniform(0.8, 1.2, haste.shape) + barred
        for column, share in (("setup_cost", haste), ("setup_time", 1 - haste))
    )
    return replace(products, changeovers=Changeovers("opposed changeovers", cost, time))


def lines_table(seed: int, size: int, lines: int, load: float) -> pd.DataFrame:
    """A plant for policy continuous, in which each product can run on two or three lines.

    With each product at its mean rate, the runs fill the lines to the `load` on average, and capacity binds on most.
    """
    random = np.random.default_rng(seed)
    shares = random.uniform(0.3, 1.7, size)
    shares *= load * lines / shares.sum()
    rows = []
    for number, share in enumerate(np.minimum(shares, 0.6)):
        demand = np.exp(random.uniform(np.log(800), np.log(8000)))
        holding = np.exp(random.uniform(0, np.log(20)))
        setup_cost = np.exp(random.uniform(np.log(100), np.log(900)))
        others = random.permutation(np.delete(np.arange(lines), number % lines))[: random.integers(1, 3)]
        for line in (number % lines, *others):
            rate = demand / share * random.uniform(0.8, 1.2)
            setups = setup_cost * random.uniform(0.7, 1.3), random.uniform(0.4, 1.1) * 0.04 * lines / size
            rows.append((f"P{number + 1}", f"L{line + 1}", demand, holding, rate, *setups))
    columns = ["product", "machine", "demand", "holding_cost", "production_rate", "setup_cost", "setup_time"]
    return pd.DataFrame(rows, columns=columns)
