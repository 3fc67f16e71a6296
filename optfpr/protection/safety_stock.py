"""The safety stock that a plan needs for a share of its cycles, from a simulation."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optfpr.domain.result import Protection, Result
from optfpr.simulation.shortfalls import covered, shortfalls
from optfpr.solvers.task import Answer

LEVELS = (*np.linspace(0.5, 0.98, 25).round(2).tolist(), 0.985, 0.99, 0.995, 0.999)
STREAM = 0  # of random numbers. Every plan gets the same, so that two differ by more than luck; `simulate` has another


class SafetyStock(NamedTuple):
    """What a plan needs for its service, and what other levels of service would cost."""

    units: np.ndarray  # by product: what the service needs, or the table's safety stock if that is more
    product_costs: np.ndarray  # each product's whole cost, with that stock
    levels: tuple[float, ...]  # of service
    stock_costs: tuple[float, ...]  # at each level
    half_width: float  # of the widest 95% interval of a product's service


def safety_stock_for(plan: Result, service: float, repeats: int, seed: int) -> SafetyStock:
    """Run the plan's pattern so many times. Each product's stock is a quantile of its shortfalls."""
    levels = sorted({*LEVELS, service})
    wanted = levels.index(service)
    holding_cost = plan.inputs["holding_cost"]
    in_table = plan.inputs.built_in("safety_stock")
    stocks = np.repeat(in_table[:, None], len(levels), axis=1)  # by product and level
    widest = 0.0
    if plan.inputs.varies:
        for products, short in shortfalls(plan, repeats, (STREAM, seed)):
            ranks = np.ceil(np.array(levels) * short.shape[1] - 1e-9).astype(int) - 1
            stocks[products] = np.maximum(stocks[products], np.sort(short, axis=1)[:, ranks])
            half_widths = covered(plan, products, short, stocks[products, wanted])[1]
            widest = max(widest, float(half_widths.max()))
    units = stocks[:, wanted]
    product_costs = plan.products["cost"].to_numpy() + holding_cost * (units - in_table)
    return SafetyStock(units, product_costs, tuple(levels), tuple((holding_cost @ stocks).tolist()), widest)


def with_stock(plan: Result, stock: SafetyStock, plain: Answer) -> Result:
    """Return the plan with this safety stock in its costs and its opening stock. `plain` is the unprotected wheel."""
    holding_cost = plan.inputs["holding_cost"]
    added = stock.units - plan.inputs.built_in("safety_stock")
    products = plan.products.assign(
        cost=stock.product_costs, safety_stock=stock.units, opening_stock=plan.products["opening_stock"] + added
    )
    return replace(
        plan,
        cost=plan.cost + float(holding_cost @ added),
        costs={**plan.costs, "safety_stock": float(holding_cost @ stock.units)},
        products=products,
        protection=Protection(plain.cost, plain.schedule.cycle_time, stock.levels, stock.stock_costs, stock.half_width),
    )
