"""Tables and strategies that many tests use."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import strategies as st

import optfpr
from optfpr.planning.solve import solve

ROOT = Path(__file__).parents[1]
POLICIES = ("n+1", "n", "continuous")
RATES = ["demand", "production_rate", "rework_rate", "holding_cost", "rework_holding_cost", "buyer_holding_cost"]


def path(name):
    return ROOT / "data" / f"{name}.csv"


def hard(name):
    """A table on which a solver once failed."""
    return pd.read_csv(ROOT / "tests" / "hard" / f"{name}.csv")


def frame(name, **columns):
    return pd.read_csv(path(name)).assign(**columns)


@cache
def example(name):
    """Products are immutable, so each example is read only once."""
    return optfpr.read_products(path(name))


def problem(table, **options):
    """From an example's name or a DataFrame."""
    return optfpr.Problem(example(table) if isinstance(table, str) else optfpr.read_products(table), **options)


def in_units(table, time=1.0, money=1.0):
    """The same plant, with a time unit that is `time` times shorter and money in a unit `money` times smaller."""
    table = table.astype({name: float for name in table if name != "product"})
    table[[name for name in RATES if name in table]] /= time
    table[[name for name in table if name.endswith("cost")]] *= money
    return table.assign(setup_time=table.get("setup_time", 0) * time)


def random_table(seed, size, trucks=False):
    """Some products gain from shipments and some lose, some ship for free, and the setups may or may not bind."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return np.exp(random.uniform(np.log(low), np.log(high), size))

    def sometimes(values, otherwise, chance=0.25):
        return np.where(random.random(size) < chance, otherwise, values)

    demand, holding = between(100, 10_000), between(1, 30)
    own_load = random.dirichlet(np.full(size + 1, 3))[:size] * random.uniform(0.2, 0.7)
    highest = sometimes(between(0.01, 0.15), 0)
    return pd.DataFrame(
        {
            "product": [f"p{i}" for i in range(size)],
            "demand": demand,
            "production_rate": demand / own_load / 0.8,
            "rework_rate": demand * np.maximum(highest, 0.01) / own_load / 0.4,
            "defect_max": highest,
            "defect_mode": sometimes(highest * random.random(size), np.nan, 0.6),
            "setup_cost": between(50, 5000),
            "setup_time": sometimes(between(0.002, 0.15), 0),
            "unit_cost": between(1, 100),
            "rework_cost": between(1, 50),
            "holding_cost": holding,
            "rework_holding_cost": holding * between(1, 3),
            "buyer_holding_cost": sometimes(holding * between(0.5, 6), 0),
            "shipment_cost": sometimes(between(5, 500), 0, 0.15),
            "max_shipment": sometimes(demand * between(0.03, 0.4), np.nan, 0.4) if trucks else np.nan,
        }
    )


def with_limits(table, seed, cycle=None):
    """Limits around one cycle, so near to it that they often bind, conflict, or suit only some multiple."""
    random = np.random.default_rng(seed)
    size, demand = len(table), table["demand"].to_numpy()
    usual = np.sqrt(2 * table["setup_cost"].sum() / (table["holding_cost"] @ demand))
    cover = (cycle or usual) * np.exp(random.uniform(-0.7, 0.7)) * random.choice([1, 1, 1, 2], size)

    def sometimes(values, low, high):
        return np.where(random.random(size) < 0.45, values * random.uniform(low, high, size), np.nan)

    min_lot = sometimes(demand * cover, 0.4, 1.05)
    max_lot = np.where(random.random(size) < 0.1, min_lot, sometimes(demand * cover, 1.05, 2))  # or a fixed batch
    return table.assign(
        min_lot=min_lot,
        max_lot=max_lot,
        max_stock=sometimes(demand * cover, 0.8, 2),
        shelf_life=sometimes(cover, 0.9, 2),
        safety_stock=sometimes(demand * cover, 0, 0.2),
    )


def tables(most=3):
    return st.builds(random_table, st.integers(0, 10**6), st.integers(1, most), st.booleans())


@st.composite
def options(draw, shipments=(2, "common", "each"), max_shipments=4):
    policy = draw(st.sampled_from(POLICIES))
    limits = draw(
        st.sampled_from([{}, {}, {"capacity": False}, {"max_load": 0.75}, {"min_cycle": 0.5}, {"max_cycle": 0.2}])
    )
    counts = {"shipments": draw(st.sampled_from(shipments)), "max_shipments": max_shipments}
    return {"policy": policy, **limits, **({} if policy == "continuous" else counts)}


def cost_or_infinity(table, method, **options):
    try:
        return solve(problem(table, **options), method, remedies=False).cost
    except optfpr.InfeasibleError:
        return np.inf


def fault(name):
    """A table, or a user's file, that optfpr once got wrong."""
    return ROOT / "tests" / "faults" / name
