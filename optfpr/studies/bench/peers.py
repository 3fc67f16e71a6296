"""Any solver that Pyomo can reach, run on our model with its own defaults."""

import importlib
import inspect
import logging
import runpy
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.opt import TerminationCondition as Ending

import optfpr.pyomo_plugin  # noqa: F401  (registers optfpr.ipopt)
from optfpr.domain.errors import InfeasibleError, InputError, SolverError
from optfpr.domain.result import Status
from optfpr.domain.schedule import Schedule
from optfpr.formulation import milp
from optfpr.formulation.inputs import values_of
from optfpr.formulation.portable import drop_idle_constraints
from optfpr.formulation.tour import read_order
from optfpr.planning.export_models import whole_milp, whole_model
from optfpr.solvers.task import Answer, OutOfTime, Task
from optfpr.studies.bench.job import Job

_CLAIMS: dict[Any, Status] = {
    Ending.optimal: "optimal",
    Ending.globallyOptimal: "optimal",
    Ending.locallyOptimal: "locally_optimal",
}
_STOPPED = (Ending.maxTimeLimit, Ending.maxIterations, Ending.maxEvaluations, Ending.feasible, Ending.userInterrupt)


def load(imports: Iterable[str]) -> None:
    for name in imports:
        try:
            runpy.run_path(name) if name.endswith(".py") else importlib.import_module(name)
        except Exception as error:
            raise InputError(f"--import {name} failed: {type(error).__name__}: {error}") from error


def solver_named(method: str) -> Any:
    """`method` is NAME, pyomo:NAME or milp:NAME."""
    name = method.removeprefix("pyomo:").removeprefix("milp:")
    logging.disable(logging.WARNING)  # Pyomo logs a traceback for a name it does not know
    try:
        solver = pyo.SolverFactory(name)
        if solver.available(exception_flag=False):
            return solver
    except Exception:  # as does `available`, for some
        pass
    finally:
        logging.disable(logging.NOTSET)
    raise InputError(f"Pyomo has no working solver {name!r} on this machine. Install it, or register it with --import.")


class Peer:
    def __init__(self, job: Job) -> None:
        load(job.imports)
        self.solver = solver_named(job.method)
        self.linear = job.method.startswith("milp:") or job.problem.max_multiple > 1
        if job.problem.outsource and (self.linear or job.problem.reliability is not None):
            raise InputError("--outsource has no MILP, and with --reliability no algebraic model at all.")
        if job.problem.vary_lots:
            raise InputError("--vary-lots is a search over sequences, and has no model for other solvers.")
        self.version = ".".join(map(str, getattr(self.solver, "version", tuple)() or ()))

    def run(self, task: Task) -> Answer:
        """The objective leaves z1 out, or a solver's relative gap would be a share of a constant."""
        with task.building():
            z1 = task.terms.z1
            if self.linear:
                model, menu = whole_milp(task.problem)
            else:
                model = whole_model(task.problem)
                model.extra_cost -= z1
                drop_idle_constraints(model)
        parameters = inspect.signature(self.solver.solve).parameters
        takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
        wanted = {"timelimit": max(task.seconds_left, 1.0), "load_solutions": False}
        results = self.solver.solve(
            model, **{key: value for key, value in wanted.items() if takes_any or key in parameters}
        )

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
        schedule = milp.read_schedule(model, menu) if self.linear else _schedule(model)
        cost = pyo.value(model.cost if self.linear else model.total_cost)
        order = read_order(model) if task.problem.chooses_order else None
        return Answer(schedule, _CLAIMS.get(ending, "feasible"), z1 + cost, order=order)


def _schedule(model: Any) -> Schedule:
    """Shipments that are not whole stay as they are, for the verdict to see."""
    n = values_of(model, "shipments")
    ones = np.ones(len(n), int)
    shipments = np.round(n).astype(int) if np.allclose(n, np.round(n), rtol=0, atol=1e-4) else n
    return Schedule(pyo.value(model.cycle_time), shipments, ones, ones - 1, values_of(model, "outsourced_share"))
