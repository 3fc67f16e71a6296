"""Solves a problem with an extension. A model holds one order of runs, so other orders are tried if that one fails."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from optfpr.domain.errors import InfeasibleError, InputError, OptfprError
from optfpr.domain.plant_result import PlantResult
from optfpr.domain.problem import Problem
from optfpr.domain.result import Result
from optfpr.planning import solve as planning
from optfpr.planning.modelling import build_model
from optfpr.solvers.task import Budget
from optfpr.wheel import orders


def solve_either(
    problem: Problem, extend: Callable[[Any], object] | None, method: str, time_limit: float | None, **solving: Any
) -> Result | PlantResult:
    """Solve one machine or a whole plant, with an extension if there is one. `solving` is passed on."""
    if not problem.all_machines and extend is not None:
        return solve_extended(problem, extend, method, time_limit, **solving)
    if not problem.all_machines:
        return planning.solve(problem, method, time_limit, **solving)
    if extend is None:
        return planning.solve_plant(problem, method, time_limit, **solving)
    model = build_model(problem)
    try:
        extend(model)
    except InputError as error:
        hint = (
            "In a plant's model, cycle_time is indexed by machine, and model.machine[m] has that machine's own model."
        )
        raise InputError(f"{error}\n{hint}") from error
    return planning.solve_plant(model, method, time_limit, **solving)


def solve_extended(
    problem: Problem, extend: Callable[[Any], object], method: str, time_limit: float | None, **solving: Any
) -> Result:
    """Build the model, let `extend` change it, and solve it. `solving` is passed on to `solve`."""
    model = build_model(problem)
    extend(model)
    deadline = None if time_limit is None else time.perf_counter() + time_limit

    def plan_in(order: np.ndarray | None) -> Result | None:
        seconds_left = None if deadline is None else deadline - time.perf_counter()
        if order is None or (seconds_left is not None and seconds_left <= 0):
            return None
        with suppress(OptfprError):  # the order may be forbidden, or lack a run that the extension names
            model = build_model(problem, problem.products.names[order].tolist())
            extend(model)
            return planning.solve(model, method, seconds_left, **solving)
        return None

    try:
        return planning.solve(model, method, time_limit, **solving)
    except InfeasibleError:
        if not (problem.chooses_order or problem.vary_lots):
            raise
        quickest = orders.quickest_order(problem) if problem.chooses_order else None
        plan = plan_in(quickest) or plan_in(np.arange(len(problem.products)))
        if plan is None:
            raise
    rival = plan_in(_best_order_at(problem, plan))
    return rival if rival is not None and rival.cost < plan.cost else plan


def _best_order_at(problem: Problem, plan: Result) -> np.ndarray | None:
    """Return the cheapest order that fits into the plan's cycle, since the extension is known to allow that cycle."""
    if not problem.chooses_order:
        return None
    with suppress(OptfprError):
        no_longer = replace(problem.on_common_cycle(), cycle=None, max_cycle=plan.cycle_time)
        return orders.best_order(no_longer, Budget(orders.QUICKEST_SECONDS), plan.schedule.outsourced)
    return None
