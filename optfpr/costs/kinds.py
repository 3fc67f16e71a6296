"""A table's costs per unit time, by kind and product."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from optfpr.costs.paper_formulas import paper_holding
from optfpr.cycle.data import SAFETY_STOCK
from optfpr.cycle.description import Stock, cycle_costs, unit_costs
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import ABSENT, Value, times
from optfpr.domain.defects import quadrature
from optfpr.domain.option_rules import PAPER_FORMULAS
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.result import Result
from optfpr.domain.schedule import Schedule

Lots = list[tuple[np.ndarray | slice, Stock, Value]]  # some products, their stock curves, and their n
Measure = Callable[[Stock, Value], Mapping[str, Value]]


def made_costs(cycle: Cycle) -> dict[str, Value]:
    """Return the kinds that make up z1, with what is bought in and the table's safety stock."""
    data = cycle.data
    costs = unit_costs(cycle) | {"outsourcing": times(data["outsource_cost"], data["bought_in"])}
    if data[SAFETY_STOCK] is not ABSENT:
        costs["safety_stock"] = data["holding_cost"] * data[SAFETY_STOCK]
    return costs


def timed_costs(problem: Problem, stock: Stock, n: Value) -> dict[str, Value]:
    """The kinds that make up z2 and z3, by the problem's formula."""
    costs = cycle_costs(stock)
    if problem.formula in PAPER_FORMULAS:
        costs["holding"] = paper_holding(stock.cycle.data, n, problem.formula == "published") * stock.cycle.length
    return costs


def product_costs(problem: Problem, stock: Stock, n: Value) -> dict[str, Value]:
    return made_costs(stock.cycle) | timed_costs(problem, stock, n)


def lots_of(problem: Problem, products: Products, schedule: Schedule, defects: Value = None) -> Lots:
    """By default at the mean defect rates."""
    description, lengths, lots = problem.description, schedule.own_cycles, []
    for index, n in description.groups(schedule.shipments):
        cycle = description.cycle(products.data(schedule.outsourced, defects, index), lengths[index])
        lots.append((index, description.stock(cycle, n), n))
    return lots


def gathered(lots: Lots, count: int, measure: Measure) -> dict[str, np.ndarray]:
    """What `measure` gives for each lot, as columns of the whole table."""
    if len(lots) == 1:
        return {name: np.broadcast_to(np.asarray(v, float), count) for name, v in measure(*lots[0][1:]).items()}
    columns: dict[str, np.ndarray] = {}
    for index, stock, n in lots:
        for name, values in measure(stock, n).items():
            columns.setdefault(name, np.zeros(count))[index] = values
    return columns


def expected(problem: Problem, products: Products, schedule: Schedule, measure: Measure) -> dict[str, np.ndarray]:
    """`gathered`, averaged over the defect rates."""
    sums: dict[str, np.ndarray] = {}
    for defects, weight in quadrature(products):
        for name, values in gathered(lots_of(problem, products, schedule, defects), len(products), measure).items():
            sums[name] = sums.get(name, 0) + weight * values
    return sums


def exact_cost(plan: Result) -> float:
    """What formula `exact` gives for the plan's decisions, whichever formula chose them."""
    problem = replace(plan.problem, products=plan.inputs, formula="exact")
    costs = expected(problem, plan.inputs, plan.schedule, lambda stock, n: product_costs(problem, stock, n))
    return sum(float(np.sum(part)) for part in costs.values()) + plan.added_costs
