"""A MILP over time buckets, for tiny schedules on a machine that works round the clock. It shares no code with optfpr.

A setup takes one bucket. A run fills the buckets after it, and only its last may be partly used.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyomo.environ as pyo

BUCKET_HOURS = 4
PER_WEEK = 168 // BUCKET_HOURS


class TinyCase(NamedTuple):
    """A table, and the demand in each bucket by product. Orders are due as a bucket ends."""

    table: pd.DataFrame
    demand: np.ndarray
    orders: pd.DataFrame | None


def tiny_case(seed: int, has_orders: bool, count: int = 3, buckets: int = PER_WEEK) -> TinyCase:
    """Return an empty store under steady demand, or a few orders and next to no other demand."""
    random = np.random.default_rng(seed)
    rates = random.integers(5, 20, count) * 10.0
    per_bucket = rates * BUCKET_HOURS * random.dirichlet(np.full(count, 5)) * 0.6
    names = [f"P{number + 1}" for number in range(count)]
    table = pd.DataFrame(
        {
            "product": names,
            "Weekly demand": 1e-3 if has_orders else per_bucket * PER_WEEK,
            "Run rate (units/h)": rates,
            "Setup time (h)": BUCKET_HOURS,
            "setup_cost": random.integers(5, 20, count) * 10,
            "Holding cost (per week)": random.integers(10, 40, count) / 100,
            "on_hand": 0.5 if has_orders else 0,
        }
    )
    if not has_orders:
        return TinyCase(table, np.repeat(per_bucket[:, None], buckets, axis=1), None)
    demand = np.zeros((count, buckets))
    for product in range(count):
        due = random.choice(np.arange(buckets // 3, buckets - 1), 3, replace=False)
        demand[product, due] = np.round(per_bucket[product] * buckets / 3 * random.uniform(0.5, 1.2, 3))
    products, dues = np.nonzero(demand)
    dates = pd.Timestamp("2027-03-01") + pd.to_timedelta((dues + 1) * BUCKET_HOURS * 60, unit="min")
    orders = {
        "product": np.array(names)[products],
        "date": dates.strftime("%Y-%m-%d %H:%M"),
        "units": demand[products, dues],
    }
    return TinyCase(table, demand, pd.DataFrame(orders))


def best_in_buckets(case: TinyCase, seconds: float | None = None) -> tuple[float, float]:
    """Return the least lateness in unit-weeks, and the least cost if there need be none."""
    lateness = _solved(case, least_cost=False, seconds=seconds)
    return lateness, _solved(case, least_cost=True, seconds=seconds) if lateness < 1e-6 else np.nan


def _solved(case: TinyCase, least_cost: bool, seconds: float | None) -> float:
    count, buckets = case.demand.shape
    most = case.table["Run rate (units/h)"].to_numpy() * BUCKET_HOURS
    model = pyo.ConcreteModel()
    pairs = [(product, bucket) for product in range(count) for bucket in range(buckets)]
    model.sets_up = pyo.Var(pairs, domain=pyo.Binary)
    model.runs = pyo.Var(pairs, domain=pyo.Binary)
    model.made = pyo.Var(pairs, domain=pyo.NonNegativeReals)
    model.short = pyo.Var(pairs, (0, 1), bounds=(0, 0 if least_cost else None))  # as the bucket begins, and as it ends
    model.rules = pyo.ConstraintList()
    for bucket in range(buckets):
        model.rules.add(sum(model.sets_up[p, bucket] + model.runs[p, bucket] for p in range(count)) <= 1)

    cost = 0
    for product, row in enumerate(case.table.to_dict("records")):
        stock = 0 * model.made[product, 0]
        for bucket in range(buckets):
            here = product, bucket
            before = product, bucket - 1
            model.rules.add(model.runs[here] <= (model.sets_up[before] + model.runs[before] if bucket else 0))
            model.rules.add(model.made[here] <= most[product] * model.runs[here])
            if bucket:
                model.rules.add(model.made[before] >= most[product] * (model.runs[before] + model.runs[here] - 1))
            demanded = case.demand[here]
            at_end = stock + model.made[here] - (demanded if case.orders is None else 0)  # before any order is due
            model.rules.add(model.short[*here, 0] >= -stock)
            model.rules.add(model.short[*here, 1] >= -at_end)
            cost += row["setup_cost"] * model.sets_up[here]
            cost += row["Holding cost (per week)"] * (stock + at_end) / 2 / PER_WEEK
            stock = stock + model.made[here] - demanded
    model.aim = pyo.Objective(expr=cost if least_cost else sum(model.short.values()) / 2 / PER_WEEK)
    solver = pyo.SolverFactory("appsi_highs")
    solver.options.update({"threads": 1, **({"time_limit": seconds} if seconds else {})})
    solver.solve(model, load_solutions=False)
    solver.load_vars()  # the best so far, if the time is up
    return float(pyo.value(model.aim))
