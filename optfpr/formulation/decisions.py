"""The variables: cycle time, shipments and outsourced shares."""

import math
from typing import Any

import pyomo.environ as pyo

from optfpr.domain.problem import Problem
from optfpr.domain.schedule import Schedule


def add_decisions(model: pyo.ConcreteModel, problem: Problem, cycle_scale: float) -> None:
    shortest, longest = problem.cycle_range
    model.cycle_time = pyo.Var(
        bounds=(shortest or 1e-6 * cycle_scale, longest if longest < math.inf else None),  # the cost divides by T
        initialize=min(max(cycle_scale, shortest), longest),
        doc="T",
    )

    least, most = problem.shipment_range
    if problem.shipments == "common" and least < most:
        model.common_shipments = pyo.Var(domain=pyo.Integers, bounds=(least, most), initialize=least, doc="n")
        model.shipments = pyo.Reference(dict.fromkeys(model.products, model.common_shipments))
    else:
        bounds = (1, problem.max_shipments)
        model.shipments = pyo.Var(model.products, domain=pyo.Integers, bounds=bounds, initialize=least, doc="n")
        if least == most:
            model.shipments.fix()

    model.outsourced_share = pyo.Var(model.products, bounds=(0, 1), initialize=0, doc="s")
    model.outsourced_share.fix()
    if problem.outsource:
        for p, share in zip(model.products, problem.most_outsourced.tolist(), strict=True):
            if share > 0:
                model.outsourced_share[p].unfix()
                model.outsourced_share[p] = share
        model.outsource_limit = pyo.Constraint(
            model.products, rule=lambda m, p: m.outsourced_share[p] <= m.max_outsource[p]
        )


def decisions_of(model: pyo.ConcreteModel, schedule: Schedule) -> list[tuple[Any, float]]:
    """The variables, each with its value in a schedule."""
    return [
        (model.cycle_time, schedule.cycle_time),
        *zip(model.shipments.values(), schedule.shipments.tolist(), strict=True),
        *zip(model.outsourced_share.values(), schedule.outsourced.tolist(), strict=True),
    ]
