"""Bonmin's branch and bound on the Pyomo model. The model is not convex, so it proves nothing by itself."""

import sys
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from optfpr.domain.errors import SolverError
from optfpr.solvers.methods.loading import load_model_solvers
from optfpr.solvers.task import Answer, Feature, Method, OutOfTime, Task

if TYPE_CHECKING:
    from optfpr.solvers.nlp.scaled import ScaledModel
    from optfpr.solvers.on_model import Found

_OPTIONS = {
    "algorithm": "B-BB",
    "cutoff_decr": 1e-9,  # the default would pass over plans that are better by less than 1e-5
    "integer_tolerance": 1e-7,
    # Ipopt may end 1e-8·n beyond an integer's bound n. Bonmin's diving heuristic takes that for a fraction, rounds it
    # to the same bound and solves again, for ever.
    "honor_original_bounds": "yes",
    "sb": "yes",
}
# That heuristic solves an NLP for each integer variable, and never looks at the clock.
MOST_DIVED = 200


def run(task: Task) -> Answer:
    from optfpr.solvers.on_model import solve_model

    return solve_model(task, search)


def search(task: Task, scaled: "ScaledModel") -> "Found":
    from optfpr.solvers.nlp.engines import log_to
    from optfpr.solvers.on_model import Found, no_feasible_point, offer, other_starts, seeded

    program, units = scaled.program, scaled.units
    if np.array_equal(program.lower, program.upper):
        return Found(program.lower, "locally_optimal")
    best, status, starts = None, "", [scaled.start()]
    dive = {} if program.discrete.sum() <= MOST_DIVED else {"heuristic_dive_MIP_fractional": "no"}
    spare = scaled.rounded(task) if task.deadline is not None and task.seconds_left and program.discrete.any() else None
    if spare is not None:  # Bonmin shows its plans only when it ends, which may be too late
        offer(task, scaled, spare.values)
    for start in [*starts, *other_starts(task, scaled, starts[0])]:
        if not task.seconds_left:
            status = "LIMIT_EXCEEDED"
            break
        task.progress("Bonmin: branching")
        options = _OPTIONS | dive | ({} if task.deadline is None else {"time_limit": task.seconds_left})
        with log_to(sys.stderr if task.verbose else None):
            bounds = program.lower / units, program.upper / units
            outcome = scaled.nlp.bonmin(start / units, *bounds, program.discrete, options)
        status = outcome.status
        if status == "USER_INTERRUPT":
            raise KeyboardInterrupt
        has_plan = status in ("SUCCESS", "LIMIT_EXCEEDED") and abs(outcome.f) < 1e20
        if has_plan and scaled.nlp.violation(outcome.x) < 1e-5 and (best is None or outcome.f < best.score):
            best = scaled.unscaled(outcome)
            if spare is None or best.score < spare.score:
                offer(task, scaled, best.values)
    if plans := [plan for plan in (best, spare, *seeded(task, scaled)) if plan is not None]:
        values = min(plans, key=lambda plan: round(plan.score, 8)).values
        return Found(values, "feasible" if status == "LIMIT_EXCEEDED" else "locally_optimal")
    if status == "LIMIT_EXCEEDED":
        raise OutOfTime
    if status == "INFEASIBLE":
        raise no_feasible_point(task, "Bonmin")
    raise SolverError(f"Bonmin failed: {status.replace('_', ' ').lower()}. Run with --verbose to see its log.")


METHOD = Method(
    "bonmin",
    frozenset(Feature) - {Feature.MULTIPLES, Feature.ORDER, Feature.VARYING},
    run,
    load=partial(load_model_solvers, bonmin=True),
)
