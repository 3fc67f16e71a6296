"""The variables: cycle time, shipments and outsourced shares."""

import math
from typing import Any

import pyomo.environ as pyo

from optfpr.domain.problem import Problem
from optfpr.domain.schedule import Schedule
from optfpr.limits.registry import cycle_range


def add_decisions(model: pyo.ConcreteModel, problem: Problem, cycle_scale: float) -> None:
    shortest, longest = cycle_range(problem)
    model.cycle_time = pyo.Var(
        bounds=(shortest or 1e-6 * cycle_scale, longest if longest < math.inf else None),  # the cost divides by T
        initialize=min(max(cycle_scale, shortest), longest),
        doc="T",
    )
    add_steps(model, model.cycle_time, problem.step)

    least, most = problem.shipment_range
    if problem.shipments == "common" and least < most:
        model.common_shipments = pyo.Var(domain=pyo.Integers, bounds=(least, most), initialize=least, doc="n")
        model.shipments = pyo.Reference(dict.fromkeys(model.products, model.common_shipments))
    else:
        bounds = (1, problem.max_shipments) if problem.description.is_smooth else (least, most)
        model.shipments = pyo.Var(model.products, domain=pyo.Integers, bounds=bounds, initialize=least, doc="n")
        if least == most:
            model.shipments.fix()
    if least < most and not problem.description.is_smooth:
        _add_choices(model, range(least, most + 1))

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


def add_steps(model: pyo.ConcreteModel, cycle: Any, step: float | None) -> None:
    """With a step, the variable `cycle` is a whole number of them."""
    if step is not None:
        model.cycle_step = pyo.Param(initialize=step)
        start = max(1, round((cycle.value or step) / step))
        model.cycle_steps = pyo.Var(domain=pyo.Integers, bounds=(1, None), initialize=start)
        model.whole_steps = pyo.Constraint(expr=cycle / step == model.cycle_steps)


def step_values(model: pyo.ConcreteModel, cycle_time: float) -> list[tuple[Any, float]]:
    return (
        [(model.cycle_steps, max(1, round(cycle_time / model.cycle_step.value)))]
        if hasattr(model, "cycle_step")
        else []
    )


def _add_choices(model: pyo.ConcreteModel, counts: range) -> None:
    """A user's policy can only be asked about one n at a time, so a binary for each n says whether it is the one."""
    owners = ["common"] if hasattr(model, "common_shipments") else list(model.products)
    model.shipment_choice = choice = pyo.Var(
        owners, counts, domain=pyo.Binary, initialize=lambda m, _, n: int(n == counts[0])
    )
    model.one_choice = pyo.Constraint(owners, rule=lambda m, p: sum(choice[p, n] for n in counts) == 1)
    variables = dict(zip(owners, model.shipments.values(), strict=False))
    model.chosen_shipments = pyo.Constraint(
        owners, rule=lambda m, p: sum(n * choice[p, n] for n in counts) == variables[p]
    )


def choices_of(model: pyo.ConcreteModel, problem: Problem, p: str) -> list[tuple[Any, Any]]:
    """The n to ask the policy about, each with its weight in the cost."""
    least, most = problem.shipment_range
    if problem.description.is_smooth or least == most:
        return [(model.shipments[p] if problem.description.is_smooth else least, 1)]
    owner = "common" if hasattr(model, "common_shipments") else p
    return [(n, model.shipment_choice[owner, n]) for n in range(least, most + 1)]


def shipment_values(model: pyo.ConcreteModel, counts: list[int]) -> list[tuple[Any, float]]:
    """The variables that state these n, each with its value."""
    by_owner = dict(zip(["common"] if hasattr(model, "common_shipments") else model.products, counts, strict=False))
    choices = getattr(model, "shipment_choice", {}).items()
    return [
        *zip(model.shipments.values(), counts, strict=True),
        *((choice, int(n == by_owner[owner])) for (owner, n), choice in choices),
    ]


def decisions_of(model: pyo.ConcreteModel, schedule: Schedule) -> list[tuple[Any, float]]:
    """The variables, each with its value in a schedule."""
    return [
        (model.cycle_time, schedule.cycle_time),
        *step_values(model, schedule.cycle_time),
        *shipment_values(model, schedule.shipments.tolist()),
        *zip(model.outsourced_share.values(), schedule.outsourced.tolist(), strict=True),
    ]
