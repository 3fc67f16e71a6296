"""One product's cost per unit time, by kind: Eq. (14) divided by T. It takes floats, arrays or Pyomo expressions."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from optfpr.costs.paper_formulas import holding_slope
from optfpr.cycle.geometry import Cycle, Value, cycle_of, unnamed
from optfpr.cycle.policies.base import Stock
from optfpr.domain.defects import quadrature
from optfpr.domain.problem import PAPER_FORMULAS, Problem
from optfpr.domain.products import Products
from optfpr.domain.result import Result

Inputs = Mapping[str, Value] | Products
HOLDING_COSTS = ("holding", "rework_holding", "buyer_holding")


def product_costs(
    problem: Problem, data: Inputs, cycle: Cycle, stock: Stock, n: Value, outcomes: Iterable[tuple[Value, Value]]
) -> dict[str, Value]:
    """`cycle` and `stock` are at the mean defect rate. Formula `exact` averages over `outcomes`: (x, weight) pairs."""
    made, policy = cycle.rates.demand, problem.delivery
    costs = {
        "production": data["unit_cost"] * made,  # C·Q/T
        "rework": data["rework_cost"] * cycle.rates.defect_rate * made,  # CR·x·Q/T
        "shipping": data["shipping_cost"] * made,  # CT·Q/T, Eq. 13
        "outsourcing": data["outsource_cost"] * (data["demand"] - made),
        "setup": data["setup_cost"] / cycle.length,  # K/T
        "shipments": data["shipment_cost"] * (n + policy.early_shipments if policy.ships else 0) / cycle.length,
    }
    if problem.formula == "exact":
        holding = dict.fromkeys(HOLDING_COSTS, 0.0)
        for defect_rate, weight in outcomes:
            drawn = cycle_of(cycle.rates._replace(defect_rate=defect_rate), cycle.length)
            for kind, cost in _holding_costs(data, drawn, policy.stock(drawn, n, unnamed)).items():
                holding[kind] = holding[kind] + weight * cost
    else:
        holding = _holding_costs(data, cycle, stock)
    if problem.formula in PAPER_FORMULAS:
        slope = holding_slope(cycle.rates, n, slipped_bracket=problem.formula == "published")
        holding["holding"] = data["holding_cost"] * slope * cycle.length
    return costs | holding


def _holding_costs(data: Inputs, cycle: Cycle, stock: Stock) -> dict[str, Value]:
    piling_up = cycle.defective_units / 2 * cycle.production_time
    being_reworked = cycle.defective_units / 2 * cycle.rework_time
    return {
        "holding": data["holding_cost"] * (stock.plant_area + piling_up) / cycle.length,
        "rework_holding": data["rework_holding_cost"] * being_reworked / cycle.length,
        "buyer_holding": data["buyer_holding_cost"] * stock.buyer_area / cycle.length,
    }


def exact_cost(plan: Result) -> float:
    """What formula `exact` gives for the plan's decisions, whichever formula chose them."""
    schedule, problem = plan.schedule, replace(plan.problem, products=plan.inputs, formula="exact")
    cycle = cycle_of(plan.inputs.rates(schedule.outsourced), schedule.own_cycles)
    costs = table_costs(problem, plan.inputs, cycle, schedule.shipments)
    return sum(float(np.sum(part)) for part in costs.values()) + plan.costs["extra"]


def table_costs(problem: Problem, products: Products, cycle: Cycle, n: Value) -> dict[str, np.ndarray]:
    """`product_costs` for a whole table at once."""
    stock = problem.delivery.stock(cycle, n, unnamed)
    return product_costs(problem, products, cycle, stock, n, quadrature(products))
