"""Runs SCIP or Bonmin on the MINLP of a plant, and reads the answer back."""

from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any, cast

import numpy as np
import pyomo.environ as pyo

from optfpr.domain.errors import InfeasibleError, InputError, SolverError
from optfpr.domain.result import Status
from optfpr.domain.schedule import Schedule
from optfpr.domain.wording import listing
from optfpr.formulation.changes import origin_of
from optfpr.formulation.evaluation import value_of
from optfpr.solvers.methods import METHODS, bonmin, scip
from optfpr.solvers.nlp.scaled import ScaledModel, Solution
from optfpr.solvers.on_model import Found, no_feasible_point
from optfpr.solvers.plant_answer import PlantAnswer
from optfpr.solvers.readback import current_answer, violations
from optfpr.solvers.supervision import supervisor
from optfpr.solvers.task import Answer, Method, OutOfTime, Task

SOLVERS = ("scip", "bonmin")


def plant_solver(name: str, from_start: bool) -> Method:
    """Return a solver of the MINLP as a method, loaded. Under "auto" that is Bonmin.

    With `from_start`, the point that the model is at is made feasible if it can be, and is the plan to beat.
    """
    if name == "auto":
        name = "bonmin"
    if name not in SOLVERS:
        raise InputError(f"--method {name} cannot solve the model of a whole plant. Use --method scip or bonmin.")
    if name == "scip" and find_spec("pyscipopt") is None:
        raise InputError("--method scip needs the extra optfpr[scip]: pip install pyscipopt")
    method = replace(METHODS[name], run=cast(Any, partial(_run, name, from_start)))
    supervisor.load(method)
    return method


def solve_plant_model(method: Method, task: Task) -> PlantAnswer:
    """Run a `plant_solver` on the task's model, and be back in time. The model then holds the answer."""
    answer = cast(PlantAnswer, supervisor.supervised(method, task))
    for variable, value in zip(task.model.component_data_objects(pyo.Var), answer.values, strict=True):
        variable.set_value(value, skip_validation=True)
    return answer


def _run(name: str, from_start: bool, task: Task) -> PlantAnswer:
    with task.building():
        scaled = ScaledModel(task.model)
    program = scaled.program
    if program.objective is None:
        raise InputError("The model has no active objective. Activate total_cost, or add one of your own.")
    if program.broken:
        broken = listing([row.name for row in program.broken])
        raise InfeasibleError(f"No plan fits the changed model: no decision can satisfy {broken}.")
    start = scaled.start()
    known = scaled.polished(task, start) if from_start else None
    if known is not None:
        task.offer(cast(Answer, _answer(scaled, Found(known.values, "feasible"))))
    if name == "scip":
        found = scip.beaten(task, scaled, [] if known is None else [known])
    else:
        found = _by_bonmin(task, scaled, start, known)
    polished = scaled.polished(task, found.values)
    return _answer(scaled, found if polished is None else replace(found, values=polished.values))


def _by_bonmin(task: Task, scaled: ScaledModel, start: np.ndarray, known: Solution | None) -> Found:
    status, solution = bonmin.branch_from(task, scaled, start)
    if solutions := [found for found in (solution, known) if found is not None]:
        best = min(solutions, key=lambda found: found.score)
        return Found(best.values, "feasible" if status == "LIMIT_EXCEEDED" else "locally_optimal")
    if status == "LIMIT_EXCEEDED":
        raise OutOfTime
    if status == "INFEASIBLE":
        raise no_feasible_point(task, "Bonmin")
    raise SolverError(f"Bonmin failed: {status.replace('_', ' ').lower()}. Run with --verbose to see its log.")


def _answer(scaled: ScaledModel, found: Found) -> PlantAnswer:
    scaled.program.load(found.values)
    answer = read_plant(scaled.model, found.status, value_of(scaled.model.total_cost.expr))
    lower_bound = found.lower_bound if scaled.minimises_cost else None
    return replace(answer, lower_bound=lower_bound, violated=violations(scaled))


def read_plant(model: Any, status: Status, cost: float) -> PlantAnswer:
    """Return the answer that the model's current values stand for."""
    plant = origin_of(model).problem.plant
    is_on = np.zeros((len(plant.names), len(model.products)), bool)
    wheels = {}
    for machine, (m, own) in enumerate(zip(plant.names, plant.problems, strict=True)):
        block = model.machine[m]
        index = np.flatnonzero([model.assigned[p, m].value > 0.5 for p in block.products])
        is_on[machine, plant.positions[machine][index]] = True
        if not len(index):
            continue
        own_cost = sum(
            value_of(block.product_cost[p, kind]) for p in own.products.names[index] for kind in block.cost_kinds
        )
        whole = current_answer(Task(own), block, "locally_optimal", own_cost)
        wheels[machine] = replace(
            whole,
            schedule=Schedule.common(
                whole.schedule.cycle_time, whole.schedule.shipments[index], whole.schedule.outsourced[index]
            ),
            choices=whole.choices and whole.choices.take(index),
            ladder=None if whole.ladder is None else whole.ladder[..., index],
        )
    assignment = np.where(is_on.sum(axis=0) == 1, is_on.argmax(axis=0), -1)
    values = [variable.value for variable in model.component_data_objects(pyo.Var)]
    return PlantAnswer(assignment, wheels, status, cost, values=values)
