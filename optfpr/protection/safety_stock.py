"""The safety stock that a plan needs for its targets, from a simulation."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optfpr.domain.result import Protection, Result
from optfpr.domain.targets import Targets
from optfpr.simulation.service import BLOCKS, Reached, ServiceMeter, simulated_shortfalls
from optfpr.solvers.task import Answer

LEVELS = (*np.linspace(0.5, 0.98, 25).round(2).tolist(), 0.985, 0.99, 0.995, 0.999)
SERVICE_TOLERANCE = 0.01  # by which a target may be missed on other random numbers
FILL_RATE_TOLERANCE = 0.003
STREAM = 0  # of random numbers. Every plan gets the same, so that two differ by more than luck; `simulate` has another


class SafetyStock(NamedTuple):
    """What a plan needs for its targets, and what other levels of service would cost."""

    units: np.ndarray  # by product: what its targets need, or the table's safety stock if that is more
    product_costs: np.ndarray  # each product's whole cost, with that stock
    levels: tuple[float, ...]  # of service
    stock_costs: tuple[float, ...]  # at each level
    reached: Reached
    half_width: float  # of the widest 95% interval of a product's service, or its like for a target of fill rate


def safety_stock_for(plan: Result, targets: Targets, repeats: int, seed: int) -> SafetyStock:
    """Run the plan's pattern so many times. For a service, a product's stock is a quantile of its shortfalls."""
    levels = sorted({*LEVELS, float(targets.service.max()) or LEVELS[0]})
    holding_cost = plan.inputs["holding_cost"]
    in_table = plan.inputs.built_in("safety_stock")
    stocks = np.repeat(in_table[:, None], len(levels), axis=1)  # by product and level
    units = in_table.copy()
    meter = ServiceMeter(plan)
    if plan.inputs.varies or plan.problem.has_random_demand:
        batches = simulated_shortfalls(plan, repeats, (STREAM, seed))
    else:
        batches = iter([(np.arange(len(units)), np.zeros((len(units), BLOCKS)))])
    for products, short in batches:
        in_order = np.sort(short, axis=1)
        stocks[products] = np.maximum(stocks[products], in_order[:, _ranks(np.array(levels), short)])
        service = targets.service[products]
        for_service = in_order[np.arange(len(products)), _ranks(service, short)]
        units[products] = np.maximum(units[products], np.where(service > 0, for_service, 0))
        for row in np.flatnonzero(targets.fill_rate[products]):
            product = products[row]
            for_fill_rate = meter.stock_for_fill_rate(product, in_order[row], targets.fill_rate[product])
            units[product] = max(units[product], for_fill_rate)
        meter.measure(products, short, units[products])
    product_costs = plan.products["cost"].to_numpy() + holding_cost * (units - in_table)
    stock_costs = tuple((holding_cost @ stocks).tolist())
    reached = meter.reached
    of_fill_rates = reached.fill_rate_half_width * (targets.fill_rate > 0) * SERVICE_TOLERANCE / FILL_RATE_TOLERANCE
    half_width = float(np.max([reached.service_half_width, of_fill_rates]))
    return SafetyStock(units, product_costs, tuple(levels), stock_costs, reached, half_width)


def _ranks(shares: np.ndarray, short: np.ndarray) -> np.ndarray:
    """Return the positions, in a sorted row of shortfalls, of the least that covers each of these shares of them."""
    return np.ceil(shares * short.shape[1] - 1e-9).astype(int) - 1


def with_stock(plan: Result, stock: SafetyStock, plain: Answer) -> Result:
    """Return the plan with this safety stock in its costs and its opening stock. `plain` is the unprotected wheel."""
    holding_cost = plan.inputs["holding_cost"]
    added = stock.units - plan.inputs.built_in("safety_stock")
    products = plan.products.assign(
        cost=stock.product_costs, safety_stock=stock.units, opening_stock=plan.products["opening_stock"] + added
    )
    protected = replace(
        plan,
        cost=plan.cost + float(holding_cost @ added),
        costs={**plan.costs, "safety_stock": float(holding_cost @ stock.units)},
        products=products,
        protection=Protection(plain.cost, plain.schedule.cycle_time, stock.levels, stock.stock_costs, stock.half_width),
    )
    return with_service_reached(protected, stock.reached)


def with_service_reached(plan: Result, reached: Reached) -> Result:
    """Return the plan with each product's service and, unless it has shipments, its fill rate."""
    products = plan.products.assign(service=reached.service)
    if not plan.problem.description.ships:
        products["fill_rate"] = reached.fill_rate
    return replace(plan, products=products)
