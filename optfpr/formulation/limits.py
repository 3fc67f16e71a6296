"""The constraints: the machine, the trucks, and the conditions under which the stock curves hold."""

import pyomo.environ as pyo

from optfpr.domain.problem import Problem
from optfpr.formulation.geometry import Cycles


def add_capacity(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Σ(S + t1 + t2) ≤ max_load·T."""
    busy = sum(model.setup_time[p] + model.production_time[p] + model.rework_time[p] for p in model.products)
    model.busy_time = pyo.Expression(expr=busy)
    model.capacity = pyo.Constraint(expr=model.busy_time <= problem.max_load * model.cycle_time)


def add_truck_limits(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Stated as a ratio, which is simply 0 where `max_shipment` is infinite."""
    if problem.delivery.ships:
        model.truck_limit = pyo.Constraint(
            model.products, rule=lambda m, p: m.shipment_size[p] / m.max_shipment[p] <= 1
        )
    if problem.delivery.early_shipments:
        model.early_truck_limit = pyo.Constraint(
            model.products, rule=lambda m, p: m.early_shipment_size[p] / m.max_shipment[p] <= 1
        )


def add_validity(model: pyo.ConcreteModel, problem: Problem, cycles: Cycles) -> None:
    """These hold already for the table's own numbers. They matter once a rate or a share is a decision."""
    mean, highest = problem.products["defect_rate"], problem.products["defect_max"]
    conditions = {condition.name: condition.strain for condition in problem.delivery.conditions}
    model.valid_rates = pyo.Constraint(model.products, list(conditions))
    for i, (p, (cycle, _)) in enumerate(cycles.items()):
        rates = cycle.rates
        if problem.formula == "exact" and mean[i]:
            rates = rates._replace(defect_rate=rates.defect_rate * float(highest[i] / mean[i]))
        for name, strain in conditions.items():
            model.valid_rates[p, name] = strain(rates) <= 1
