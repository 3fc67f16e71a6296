"""The objective: Eq. (14) divided by T, summed by kind. The terms stand in cycle/description.py."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.expression import ScalarExpression
from pyomo.core.expr import SumExpression

from optfpr.cycle.parts import Value


class SumOfAddedCosts(ScalarExpression):
    """An Expression that takes `+=` of anything. Pyomo's own turns 0 + x into x itself, which then takes its place."""

    def __iadd__(self, other: Any) -> Any:
        return SumExpression([super().__iadd__(other)])


def add_cost(model: pyo.ConcreteModel, costs: Mapping[str, Mapping[str, Value]]) -> None:
    """Add the objective, with its parts as Expressions. `costs` are per unit time, by product and then by kind."""
    kinds = dict.fromkeys(kind for by_kind in costs.values() for kind in by_kind)
    model.cost_kinds = pyo.Set(initialize=list(kinds))
    model.product_cost = pyo.Expression(model.products, model.cost_kinds, rule=lambda m, p, kind: costs[p].get(kind, 0))
    model.cost = pyo.Expression(model.cost_kinds, rule=lambda m, kind: sum(m.product_cost[p, kind] for p in m.products))
    add_extra_cost(model)
    model.total_cost = pyo.Objective(expr=sum(model.cost.values()) + model.extra_cost, doc="E[TCU(T)]")


def add_extra_cost(model: pyo.ConcreteModel) -> None:
    """Add `extra_cost`, which is 0 until an extension adds to it."""
    model.extra_cost = SumOfAddedCosts(expr=0, doc="for extensions to add to, per unit time")
