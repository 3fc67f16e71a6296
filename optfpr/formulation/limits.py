"""The constraints: the machine, the trucks, and the conditions under which the stock curves hold."""

import pyomo.environ as pyo

from optfpr.cycle.algebra import NUMBERS
from optfpr.cycle.conditions import conditions_of
from optfpr.cycle.lot import Cycle
from optfpr.domain.problem import Problem
from optfpr.formulation.inputs import data_of


def add_capacity(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Σ(S + t1 + t2) ≤ max_load·T."""
    busy = sum(model.setup_time[p] + model.machine_time[p] for p in model.products)
    model.busy_time = pyo.Expression(expr=busy)
    model.capacity = pyo.Constraint(expr=model.busy_time <= problem.max_load * model.cycle_time)


def add_truck_limits(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Stated as a ratio, which is simply 0 where `max_shipment` is infinite."""
    if problem.description.ships:
        model.truck_limit = pyo.Constraint(
            model.products, rule=lambda m, p: m.shipment_size[p] / m.max_shipment[p] <= 1
        )
    if problem.description.ships_early:
        model.early_truck_limit = pyo.Constraint(
            model.products, rule=lambda m, p: m.early_shipment_size[p] / m.max_shipment[p] <= 1
        )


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
