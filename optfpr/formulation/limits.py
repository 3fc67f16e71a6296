"""The constraints: the machine, the limits on lots, and the conditions under which the stock curves hold."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyomo.environ as pyo

from optfpr.cycle.algebra import NUMBERS
from optfpr.cycle.conditions import conditions_of
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Value
from optfpr.domain.problem import Problem
from optfpr.formulation.inputs import data_of
from optfpr.limits.limit import LotLimit, ModelLot
from optfpr.limits.registry import lot_limits


def add_capacity(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Σ(S + t1 + t2) ≤ max_load·T."""
    busy = sum(model.setup_time[p] + model.machine_time[p] for p in model.products)
    model.busy_time = pyo.Expression(expr=busy)
    model.capacity = pyo.Constraint(expr=model.busy_time <= problem.max_load * model.cycle_time)


def add_lot_limits(
    model: pyo.ConcreteModel, problem: Problem, limits: Sequence[LotLimit], lots: Mapping[str, ModelLot]
) -> None:
    """Add each limit's constraints. A ceiling is stated as a ratio, which is simply 0 where it is infinite."""
    add_clearances(model, problem)
    for limit in limits:
        applies = limit.holds_for(problem, problem.products) | limit.in_every_model
        for p in problem.products.names[applies]:
            clearance = clearance_of(model, limit, p)
            for name, bound in limit.constraints(lots[p]).items():
                if model.component(name) is None:
                    model.add_component(name, pyo.Constraint(model.products))
                if limit.is_floor:
                    model.component(name)[p] = bound.amount - clearance - bound.allowed >= 0
                else:
                    model.component(name)[p] = (bound.amount + clearance) / bound.allowed <= 1


def add_clearances(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Let a later stage keep the plan clear of its limits, even in a model that the user has changed."""
    columns = [limit.column for limit in lot_limits(problem)]
    if columns and (problem.products.working_time.start is not None or problem.products.clearances):
        model.limit_clearance = pyo.Param(columns, model.products, mutable=True, initialize=0.0)
        set_clearances(model, problem)


def set_clearances(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Give the model the problem's clearances, if it has a place for them."""
    if not hasattr(model, "limit_clearance"):
        return
    products = problem.products
    for limit in lot_limits(problem):
        clearances = np.broadcast_to(products.clearances.get(limit.column, 0.0), len(products))
        for p, clearance in zip(products.names, clearances.tolist(), strict=True):
            model.limit_clearance[limit.column, p] = clearance


def clearance_of(model: pyo.ConcreteModel, limit: LotLimit, p: str) -> Value:
    """Return by how many units a product must keep clear of a limit."""
    if hasattr(model, "limit_clearance") and (limit.column, p) in model.limit_clearance:
        return model.limit_clearance[limit.column, p]
    return 0


def unit_cycle(model: pyo.ConcreteModel, problem: Problem, position: int, defects: str = "defect_rate") -> Cycle:
    """A product's cycle of length 1, from the inputs alone, at its mean defect rate or at an end of the range."""
    products = problem.products
    data, mean = data_of(model, products, position, NUMBERS), products["defect_rate"][position]
    if mean and products[defects][position] != mean:
        data = data.but(defect_rate=data["defect_rate"] * float(products[defects][position] / mean))
    return problem.description.cycle(data, 1)


def add_validity(model: pyo.ConcreteModel, problem: Problem) -> None:
    """These hold already for the table's own numbers. They matter once a rate or a share is a decision."""
    conditions = conditions_of(problem.description)
    model.valid_rates = pyo.Constraint(model.products, [condition.name for condition in conditions])
    for position, p in enumerate(model.products):
        cycle = unit_cycle(model, problem, position, "defect_max" if problem.formula == "exact" else "defect_rate")
        for condition in conditions:
            model.valid_rates[p, condition.name] = None, condition.strain(cycle), 1
