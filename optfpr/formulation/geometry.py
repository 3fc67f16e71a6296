"""The cycle's times and stock levels, Eqs. (1) to (12), as Expressions.

The equations stand in domain/cycle.py and the policy's file. Each quantity that they name becomes a component here,
and later equations refer to that component.
"""

from functools import partial

import pyomo.environ as pyo

from optfpr.cycle.geometry import Cycle, Rates, Value, cycle_of
from optfpr.cycle.policies.base import Stock
from optfpr.domain.problem import Problem

Cycles = dict[str, tuple[Cycle, Stock]]


def add_geometry(model: pyo.ConcreteModel, problem: Problem) -> Cycles:
    def component(p: str, name: str, value: Value) -> Value:
        if model.component(name) is None:
            model.add_component(name, pyo.Expression(model.products))
        model.component(name)[p] = value
        return model.component(name)[p]

    cycles = {}
    for p in model.products:
        name, n = partial(component, p), model.shipments[p]
        made = name("made_demand", model.demand[p] * (1 - model.outsourced_share[p]))
        rates = Rates(made, model.production_rate[p], model.rework_rate[p], model.defect_rate[p])
        cycle = cycle_of(rates, model.cycle_time, name)
        stock = problem.delivery.stock(cycle, n, name)
        name("peak_stock", stock.peak)
        name("shipment_size", problem.delivery.timetable(cycle, n).shipment_size)
        cycles[p] = cycle, stock
    return cycles
