"""The objective: Eq. (14) divided by T, summed by kind. The terms stand in costs/kinds.py."""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.expression import ScalarExpression
from pyomo.core.expr import SumExpression

from optfpr.costs.kinds import product_costs
from optfpr.domain.defects import quadrature
from optfpr.domain.problem import Problem
from optfpr.formulation.geometry import Cycles
from optfpr.formulation.inputs import INPUTS


class Tally(ScalarExpression):
    """An Expression that takes `+=` of anything. Pyomo's own turns 0 + x into x itself, which then takes its place."""

    def __iadd__(self, other: Any) -> Any:
        return SumExpression([super().__iadd__(other)])


def add_cost(model: pyo.ConcreteModel, problem: Problem, cycles: Cycles) -> None:
    nodes = list(quadrature(problem.products)) if problem.formula == "exact" else []
    means = problem.products["defect_rate"]
    parts = defaultdict(list)
    for i, (p, (cycle, stock)) in enumerate(cycles.items()):
        data = {name: model.component(name)[p] for name in INPUTS}
        # Outcomes are multiples of defect_rate[p], so that they follow it if it becomes a decision.
        outcomes = [
            (model.defect_rate[p] * (float(rates[i] / means[i]) if means[i] else 1.0), float(weights[i]))
            for rates, weights in nodes
            if weights[i]
        ]
        for kind, cost in product_costs(problem, data, cycle, stock, model.shipments[p], outcomes).items():
            parts[kind].append(cost)

    model.cost_kinds = pyo.Set(initialize=list(parts))
    model.cost = pyo.Expression(model.cost_kinds, rule=lambda m, kind: sum(parts[kind]))
    model.extra_cost = Tally(expr=0, doc="for extensions to add to, per unit time")
    model.total_cost = pyo.Objective(expr=sum(model.cost.values()) + model.extra_cost, doc="E[TCU(T)]")
