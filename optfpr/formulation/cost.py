"""The objective: Eq. (14) divided by T, summed by kind. The terms stand in cycle/description.py."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.expression import ScalarExpression
from pyomo.core.expr import SumExpression

from optfpr.cycle.parts import Value


class Tally(ScalarExpression):
    """An Expression that takes `+=` of anything. Pyomo's own turns 0 + x into x itself, which then takes its place."""

    def __iadd__(self, other: Any) -> Any:
        return SumExpression([super().__iadd__(other)])


def add_cost(model: pyo.ConcreteModel, costs: Mapping[str, Mapping[str, Value]]) -> None:
    """`costs` are by product and kind."""
    model.cost_kinds = pyo.Set(initialize=list(dict.fromkeys(kind for own in costs.values() for kind in own)))
    model.product_cost = pyo.Expression(model.products, model.cost_kinds, rule=lambda m, p, kind: costs[p].get(kind, 0))
    model.cost = pyo.Expression(model.cost_kinds, rule=lambda m, kind: sum(m.product_cost[p, kind] for p in m.products))
    model.extra_cost = Tally(expr=0, doc="for extensions to add to, per unit time")
    model.total_cost = pyo.Objective(expr=sum(model.cost.values()) + model.extra_cost, doc="E[TCU(T)]")
