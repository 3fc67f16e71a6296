"""Bonmin's branch and bound on the Pyomo model. The model is not convex, so it proves nothing by itself."""

import sys
from typing import TYPE_CHECKING

import numpy as np

from optfpr.domain.errors import SolverError
from optfpr.solvers.task import Answer, Feature, Method, OutOfTime, Task

if TYPE_CHECKING:
    from optfpr.solvers.nlp.scaled import ScaledModel
    from optfpr.solvers.on_model import Found

_OPTIONS = {
    "algorithm": "B-BB",
    "cutoff_decr": 1e-9,  # the default would pass over plans that are better by less than 1e-5
    "integer_tolerance": 1e-7,
    "sb": "yes",
}


def run(task: Task) -> Answer:
    from optfpr.solvers.on_model import solve_model

    return solve_model(task, search)


def search(task: Task, scaled: "ScaledModel") -> "Found":
    from optfpr.solvers.nlp.engines import log_to
    from optfpr.solvers.on_model import Found, no_feasible_point, other_starts

    program, units = scaled.program, scaled.units
    if np.array_equal(program.lower, program.upper):
        return Found(program.lower, "locally_optimal")
    best, status, starts = None, "", [scaled.start()]
    for start in [*starts, *other_starts(task, scaled, starts[0])]:
        if not task.seconds_left:
            status = "LIMIT_EXCEEDED"
            break
        task.progress("Bonmin: branching")
        options = _OPTIONS | ({} if task.deadline is None else {"time_limit": task.seconds_left})
        with log_to(sys.stderr if task.verbose else None):
            bounds = program.lower / units, program.upper / units
            outcome = scaled.nlp.bonmin(start / units, *bounds, program.discrete, options)
        status = outcome.status
        if status == "USER_INTERRUPT":
            raise KeyboardInterrupt
        has_plan = status in ("SUCCESS", "LIMIT_EXCEEDED") and abs(outcome.f) < 1e20
        if has_plan and scaled.nlp.violation(outcome.x) < 1e-5 and (best is None or outcome.f < best.f):
            best = outcome
    if best is not None:
        return Found(scaled.unscaled(best).values, "feasible" if status == "LIMIT_EXCEEDED" else "locally_optimal")
    if status == "LIMIT_EXCEEDED":
        raise OutOfTime
    if status == "INFEASIBLE":
        raise no_feasible_point(task, "Bonmin")
    raise SolverError(f"Bonmin failed: {status.replace('_', ' ').lower()}. Run with --verbose to see its log.")


METHOD = Method("bonmin", frozenset(Feature) - {Feature.MULTIPLES}, run, imports=("optfpr.solvers.on_model",))
