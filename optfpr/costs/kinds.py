"""A table's costs per unit time, by kind and product. The formulas for one product are in cycle/description.py."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from optfpr.costs.paper_formulas import paper_holding
from optfpr.cycle.data import SAFETY_STOCK
from optfpr.cycle.description import Stock, cycle_costs, unit_costs
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import ABSENT, Value, times
from optfpr.domain.backlog import backlog_of
from optfpr.domain.defects import quadrature
from optfpr.domain.option_rules import PAPER_FORMULAS
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.result import Result
from optfpr.domain.schedule import Schedule

Measure = Callable[[Stock, Value], Mapping[str, Value]]  # takes stock curves and their n, and returns named figures


class StockGroup(NamedTuple):
    """The stock curves of some products that the policy was asked about at once."""

    positions: np.ndarray | slice  # in the table
    stock: Stock
    n: Value


def z1_costs(cycle: Cycle) -> dict[str, Value]:
    """Return the kinds that make up z1, with what is bought in and the table's safety stock."""
    data = cycle.data
    costs = unit_costs(cycle)
    costs["outsourcing"] = times(data["outsource_cost"], data["bought_in"])
    if data[SAFETY_STOCK] is not ABSENT:
        costs["safety_stock"] = data["holding_cost"] * data[SAFETY_STOCK]
    return costs


def z2_z3_costs(problem: Problem, stock: Stock, n: Value) -> dict[str, Value]:
    """Return the kinds that make up z2/T and z3·T. The paper's formulas differ from ours in `holding` alone."""
    costs = cycle_costs(stock)
    if problem.formula in PAPER_FORMULAS:
        factor = paper_holding(stock.cycle.data, n, slipped_bracket=problem.formula == "published")
        costs["holding"] = factor * stock.cycle.length
    return costs


def product_costs(problem: Problem, stock: Stock, n: Value) -> dict[str, Value]:
    """Return every kind of cost for the products with these stock curves."""
    return z1_costs(stock.cycle) | z2_z3_costs(problem, stock, n)


def stock_groups(
    problem: Problem, products: Products, schedule: Schedule, backlog: np.ndarray | None, defects: Value = None
) -> list[StockGroup]:
    """Work out all the products' stock curves under a schedule, at these defect rates or else at the mean ones.

    `backlog` is each product's `Data.planned_backlog`, if any.
    """
    description = problem.description
    lengths = schedule.own_cycles
    groups = []
    for positions, n in description.groups(schedule.shipments):
        data = products.data(schedule.outsourced, defects, positions)
        if backlog is not None:
            data = data.with_backlog(backlog[positions])
        cycle = description.cycle(data, lengths[positions])
        groups.append(StockGroup(positions, description.stock(cycle, n), n))
    return groups


def measured_columns(groups: list[StockGroup], product_count: int, measure: Measure) -> dict[str, np.ndarray]:
    """Measure each group, and put the figures together as columns of the whole table."""
    if len(groups) == 1:  # nothing need be copied
        figures = measure(groups[0].stock, groups[0].n)
        return {name: np.broadcast_to(np.asarray(values, float), product_count) for name, values in figures.items()}
    columns: dict[str, np.ndarray] = {}
    for group in groups:
        for name, values in measure(group.stock, group.n).items():
            column = columns.setdefault(name, np.zeros(product_count))
            column[group.positions] = values
    return columns


def expected_columns(
    problem: Problem, products: Products, schedule: Schedule, backlog: np.ndarray | None, measure: Measure
) -> dict[str, np.ndarray]:
    """Return the expectation of each measured column over the defect rates, by quadrature."""
    means: dict[str, np.ndarray] = {}
    for defects, weight in quadrature(products):
        groups = stock_groups(problem, products, schedule, backlog, defects)
        for name, values in measured_columns(groups, len(products), measure).items():
            means[name] = means.get(name, 0) + weight * values
    return means


def exact_cost(plan: Result) -> float:
    """Return what formula `exact` gives for the plan's decisions, whichever formula chose them."""
    problem = replace(plan.problem, products=plan.inputs, formula="exact")
    costs = partial(product_costs, problem)
    by_kind = expected_columns(problem, plan.inputs, plan.schedule, backlog_of(plan), costs)
    return sum(float(np.sum(costs)) for costs in by_kind.values()) + plan.added_costs
