"""The safety stock that a plan needs for a share of its cycles, from a simulation."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optfpr.domain.result import Protection, Result
from optfpr.simulation.shortfalls import covered, shortfalls

LEVELS = (*np.linspace(0.5, 0.98, 25).round(2).tolist(), 0.985, 0.99, 0.995, 0.999)
SEED = (0, 0)  # the same for every plan, so that two differ by more than luck. `simulate` never uses it


class Stocked(NamedTuple):
    stock: np.ndarray  # by product
    costs: np.ndarray  # of each product, its stock included
    levels: tuple[float, ...]
    stock_costs: tuple[float, ...]
    half_width: float


def stocked(plan: Result, service: float, repeats: int) -> Stocked:
    levels, holding, widest = sorted({*LEVELS, service}), plan.inputs["holding_cost"], 0.0
    stocks, own = np.zeros((len(holding), len(levels))), levels.index(service)
    for products, short in shortfalls(plan, repeats, SEED) if plan.inputs.varies else ():
        places = np.ceil(np.array(levels) * short.shape[1] - 1e-9).astype(int) - 1
        stocks[products] = np.sort(short, axis=1)[:, places]
        widest = max(widest, float(covered(plan, products, short, stocks[products, own])[1].max()))
    costs = plan.products["cost"].to_numpy() + holding * stocks[:, own]
    return Stocked(stocks[:, own], costs, tuple(levels), tuple((holding @ stocks).tolist()), widest)


def with_stock(plan: Result, found: Stocked, plain_cost: float, plain_cycle_time: float) -> Result:
    added = float(plan.inputs["holding_cost"] @ found.stock)
    return replace(
        plan,
        cost=plan.cost + added,
        costs={**plan.costs, "safety_stock": added},
        products=plan.products.assign(
            cost=found.costs, safety_stock=found.stock, opening_stock=plan.products["opening_stock"] + found.stock
        ),
        protection=Protection(plain_cost, plain_cycle_time, found.levels, found.stock_costs, found.half_width),
    )
