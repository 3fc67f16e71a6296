"""The constraints: the machine, the limits on lots, and the conditions under which the stock curves hold."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyomo.environ as pyo

from optfpr.cycle.algebra import NUMBERS
from optfpr.cycle.conditions import conditions_of
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Value
from optfpr.cycle.process import process as built_in_process
from optfpr.domain.problem import Problem
from optfpr.formulation.inputs import at_defect_rate, data_of
from optfpr.formulation.own_decisions import current_setting
from optfpr.limits.limit import LotLimit, ModelLot
from optfpr.limits.registry import LOT_LIMITS, lot_limits
from optfpr.limits.windows import Limits


def add_capacity(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Make the setups, the runs and the rework fit into the cycle: Σ(S + t1 + t2) ≤ max_load·T."""
    busy = sum(model.setup_time[p] + model.machine_time[p] for p in model.products)
    model.busy_time = pyo.Expression(expr=busy)
    model.capacity = pyo.Constraint(expr=model.busy_time <= problem.max_load * model.cycle_time)


def stated_lot_limits(limits: Limits, extensible: bool) -> list[LotLimit]:
    """Return the limits on lots that a model states: the table's, and in an extensible model those that all have."""
    return [limit for limit in LOT_LIMITS if limit in limits.lots.limits or (extensible and limit.in_every_model)]


def add_lot_limits(
    model: pyo.ConcreteModel, problem: Problem, limits: Sequence[LotLimit], lots: Mapping[str, ModelLot]
) -> None:
    """Add each limit's constraints.

    A ceiling is stated as amount/allowed ≤ 1. That ratio is simply 0 where the allowed amount is infinite.
    """
    add_clearances(model, problem)
    for limit in limits:
        applies = limit.holds_for(problem, problem.products) | limit.in_every_model
        for p in problem.products.names[applies]:
            clearance = clearance_of(model, limit, p)
            for key, bound in limit.constraints(lots[p]).items():
                name, *further = (key,) if isinstance(key, str) else key
                if model.component(name) is None:
                    model.add_component(name, pyo.Constraint(pyo.Any if further else model.products))
                rows = model.component(name)
                index = (p, *further) if further else p
                if limit.is_floor:
                    rows[index] = bound.amount - clearance - bound.allowed >= 0
                else:
                    rows[index] = (bound.amount + clearance) / bound.allowed <= 1


def add_clearances(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Add a parameter for the units by which a plan keeps clear of each limit, as for rounding to dated lots.

    It is mutable, so that a later stage can set it even in a model that the user has changed.
    """
    columns = [limit.column for limit in lot_limits(problem)]
    is_dated = problem.products.working_time.start is not None
    if columns and (is_dated or problem.products.clearances):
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


def unit_cycle(model: pyo.ConcreteModel, problem: Problem, position: int, defect_column: str) -> Cycle:
    """Return a product's cycle of length 1, written in the inputs alone, at the defect rate in this column."""
    products = problem.products
    setting = current_setting(problem, products.choices, position).setting
    data = data_of(model, products, position, NUMBERS).but(**setting)
    mean = products["defect_rate"][position]
    rate = products[defect_column][position]
    if mean and rate != mean:
        data = at_defect_rate(data, rate, mean)
    return problem.description.cycle(data, 1)


def has_own_conditions(problem: Problem) -> bool:
    """Tell whether T or a variant's decisions bear on the conditions, so that they are rules of each lot."""
    description = problem.description
    return description.process is not built_in_process and (bool(description.decisions) or not problem.scales)


def add_validity(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Add the conditions under which the stock curves hold, each as strain ≤ 1.

    They hold already for the table's own numbers. They matter once a rate or a share is a decision.
    """
    conditions = conditions_of(problem.description)
    defect_column = "defect_max" if problem.formula == "exact" else "defect_rate"
    model.valid_rates = pyo.Constraint(model.products, [condition.name for condition in conditions])
    for position, p in enumerate(model.products):
        cycle = unit_cycle(model, problem, position, defect_column)
        for condition in conditions:
            # The form (lower, body, upper) is a constraint even if the strain is a plain number.
            model.valid_rates[p, condition.name] = (None, condition.strain(cycle), 1)
