"""Any solver that Pyomo can reach, run on our model with its own defaults."""

import importlib
import inspect
import logging
import runpy
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.opt import TerminationCondition as Ending

import optfpr.pyomo_plugin  # noqa: F401  (registers optfpr.ipopt)
from optfpr.domain.errors import InfeasibleError, InputError, SolverError
from optfpr.domain.problem import Problem
from optfpr.domain.result import Status
from optfpr.domain.schedule import Schedule
from optfpr.formulation import milp
from optfpr.formulation.inputs import values_of
from optfpr.formulation.own_decisions import current_choices
from optfpr.formulation.plant import least_z1
from optfpr.formulation.portable import drop_idle_constraints
from optfpr.formulation.tour import read_order
from optfpr.planning.export_models import require_a_milp, whole_milp, whole_model
from optfpr.solvers.on_plant_model import read_plant
from optfpr.solvers.plant_answer import PlantAnswer
from optfpr.solvers.readback import ladder_with_rung
from optfpr.solvers.task import Answer, OutOfTime, Task
from optfpr.studies.bench.job import Job

_CLAIMS: dict[Any, Status] = {
    Ending.optimal: "optimal",
    Ending.globallyOptimal: "optimal",
    Ending.locallyOptimal: "locally_optimal",
}
_STOPPED = (Ending.maxTimeLimit, Ending.maxIterations, Ending.maxEvaluations, Ending.feasible, Ending.userInterrupt)


def load(imports: Iterable[str]) -> None:
    """Run the modules and files that register the user's solvers with Pyomo."""
    for name in imports:
        try:
            if name.endswith(".py"):
                runpy.run_path(name)
            else:
                importlib.import_module(name)
        except Exception as error:
            raise InputError(f"--import {name} failed: {type(error).__name__}: {error}") from error


def solver_named(method: str) -> Any:
    """Return Pyomo's solver for a method that is written NAME, pyomo:NAME or milp:NAME, if it works here."""
    name = method.removeprefix("pyomo:").removeprefix("milp:")
    logging.disable(logging.WARNING)  # Pyomo logs a traceback for a name it does not know
    try:
        solver = pyo.SolverFactory(name)
        if solver.available(exception_flag=False):
            return solver
    except Exception:  # for some solvers, `available` raises in spite of the flag
        pass
    finally:
        logging.disable(logging.NOTSET)
    raise InputError(f"Pyomo has no working solver {name!r} on this machine. Install it, or register it with --import.")


class Peer:
    """Another solver in a benchmark. It gets the MILP if it asks for that or there are multiples, else the NLP."""

    def __init__(self, job: Job) -> None:
        load(job.imports)
        self.solver = solver_named(job.method)
        self.takes_milp = job.method.startswith("milp:") or job.problem.max_multiple > 1
        if job.problem.outsource and (self.takes_milp or job.problem.reliability is not None):
            raise InputError("--outsource has no MILP, and with --reliability no algebraic model at all.")
        if job.problem.vary_lots:
            raise InputError("--vary-lots is a search over sequences, and has no model for other solvers.")
        if self.takes_milp:
            require_a_milp(job.problem)
        version = self.solver.version() if hasattr(self.solver, "version") else None
        self.version = ".".join(map(str, version or ()))

    def run(self, task: Task) -> Answer | PlantAnswer:
        """Build the model, solve it, and return what the solver claims.

        The objective leaves z1 out, or a solver's relative gap would be a share of a constant.
        """
        if task.problem.all_machines:
            return self._run_plant(task)
        with task.building():
            z1 = task.terms.z1
            if self.takes_milp:
                model, candidates = whole_milp(task.problem)
            else:
                model = whole_model(task.problem)
                model.extra_cost -= z1
                drop_idle_constraints(model)
        status = self._solve(model, task.seconds_left)

        if self.takes_milp:
            answer = Answer(milp.read_schedule(model, candidates), status, z1 + pyo.value(model.cost))
        else:
            answer = _claimed_answer(model, task.problem, status, z1 + pyo.value(model.total_cost))
        return replace(answer, order=read_order(model) if task.problem.chooses_order else None)

    def _run_plant(self, task: Task) -> PlantAnswer:
        with task.building():
            model = whole_model(task.problem)
            z1 = least_z1(task.problem)
            model.extra_cost -= z1
            drop_idle_constraints(model)
        status = self._solve(model, task.seconds_left)
        return read_plant(model, status, z1 + pyo.value(model.total_cost))

    def _solve(self, model: Any, seconds: float) -> Status:
        """Leave the solver's plan in the model, and return the status that it claims. Raise if it has no plan."""
        options = self._accepted({"timelimit": max(seconds, 1.0), "load_solutions": False})
        results = self.solver.solve(model, **options)

        ending = results.solver.termination_condition
        if ending in (Ending.infeasible, Ending.infeasibleOrUnbounded):
            raise InfeasibleError("The solver reports that no plan exists.")
        if ending not in _CLAIMS and ending not in _STOPPED:
            raise SolverError(f"The solver ended with the status {ending}.")
        if len(results.solution):
            results.solver.status = pyo.SolverStatus.ok  # Pyomo would refuse an interrupted run's plan
            model.solutions.load_from(results)
        elif ending in _STOPPED:
            raise OutOfTime
        return _CLAIMS.get(ending, "feasible")

    def _accepted(self, options: dict[str, Any]) -> dict[str, Any]:
        """Return those of the options that the solver's `solve` takes."""
        parameters = inspect.signature(self.solver.solve).parameters
        if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
            return options
        return {name: value for name, value in options.items() if name in parameters}


def _claimed_answer(model: Any, problem: Problem, status: Status, cost: float) -> Answer:
    """Read a common cycle from the model. Shipments that are not whole stay as they are, for the verdict to see."""
    shipments = np.array([variable.value for variable in model.shipments.values()], float)
    ladder = None
    if np.allclose(shipments, np.round(shipments), rtol=0, atol=1e-4):
        shipments = np.round(shipments).astype(int)
        if problem.has_own_n_by_buyer:
            ladder = ladder_with_rung(problem.products, shipments)
            shipments = np.full(len(problem.products), len(ladder))
    schedule = Schedule(
        cycle_time=pyo.value(model.cycle_time),
        shipments=shipments,
        multiples=np.ones(len(shipments), int),
        offsets=np.zeros(len(shipments), int),
        outsourced=values_of(model, "outsourced_share"),
    )
    return Answer(schedule, status, cost, choices=current_choices(model, problem), ladder=ladder)
