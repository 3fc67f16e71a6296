"""Runs our methods on a plant: "auto" is the search for an assignment, and SCIP and Bonmin get the MINLP."""

from collections.abc import Callable
from functools import partial

import numpy as np

from optfpr.domain.errors import InputError
from optfpr.planning.modelling import build_model
from optfpr.planning.plant import NoAssignment, plant_plan
from optfpr.solvers.plant_answer import PlantAnswer
from optfpr.solvers.task import Answer, Budget, Method, NoPlan, OutOfTime, Task
from optfpr.wheel.solve import solve_wheel

PLANT_METHODS = ("auto", "bonmin", "scip")


def plant_runner(method: str, task: Task) -> Callable[[Budget], PlantAnswer]:
    """Return what solves a plant's task within a budget."""
    if method not in PLANT_METHODS:
        raise InputError(f"{method} solves one machine. A plant takes {', '.join(PLANT_METHODS)}.")
    if method == "auto":
        return partial(_by_search, task)
    from optfpr.solvers.on_plant_model import plant_solver

    return partial(_by_solver, plant_solver(method, from_start=False), task)


def _by_search(task: Task, budget: Budget) -> PlantAnswer:
    try:
        result = plant_plan(task.problem, budget, dates=False)
    except NoAssignment as failure:
        raise (NoPlan if failure.found.lower_bound == np.inf else OutOfTime) from None
    numbers = {name: machine for machine, name in enumerate(task.problem.plant.names)}
    wheels = {}
    for name, plan in result.machines.items():
        inputs = plan.inputs
        wheels[numbers[name]] = Answer(
            plan.schedule, plan.status, plan.cost, order=inputs.order, choices=inputs.choices, ladder=inputs.ladder
        )
    assignment = np.array([numbers[name] for name in result.assignment.values()])
    return PlantAnswer(assignment, wheels, result.status, result.cost, result.lower_bound)


def _by_solver(method: Method, task: Task, budget: Budget) -> PlantAnswer:
    from optfpr.solvers.on_plant_model import solve_plant_model

    with task.building():
        task.model = build_model(task.problem)
    task.changes = frozenset({"assigned"})  # so that no closed form for one machine is consulted
    return solve_plant_model(method, task.within(budget, solve_wheel))
