"""Runs Bonmin's branch and bound on the Pyomo model. The model is not convex, so it proves nothing by itself."""

import sys
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from optfpr.domain.errors import SolverError
from optfpr.solvers.methods.loading import load_model_solvers
from optfpr.solvers.task import IN_THE_MODEL, Answer, Method, OutOfTime, Task

if TYPE_CHECKING:
    from optfpr.solvers.nlp.scaled import ScaledModel, Solution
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
# That heuristic solves an NLP for each integer variable, and never looks at the clock. With more than these, it is off.
MOST_DIVED = 200


def run(task: Task) -> Answer:
    """Build the model, let Bonmin search it, and read the answer back."""
    from optfpr.solvers.on_model import solve_model

    return solve_model(task, search)


def search(task: Task, scaled: "ScaledModel") -> "Found":
    """Run Bonmin from each starting point, and return the best of its plans and of those found in other ways."""
    from optfpr.solvers.on_model import Found, no_feasible_point, offer, other_starts, seeded

    program = scaled.program
    if np.array_equal(program.lower, program.upper):  # nothing is left to decide
        return Found(program.lower, "locally_optimal")
    first_start = scaled.start()
    rounded = _offer_rounded_plan(task, scaled)

    best = None
    status = ""
    for start in [first_start, *other_starts(task, scaled, first_start)]:
        if not task.seconds_left:
            status = "LIMIT_EXCEEDED"
            break
        status, solution = branch_from(task, scaled, start)
        if solution is not None and (best is None or solution.score < best.score):
            best = solution
            if rounded is None or best.score < rounded.score:
                offer(task, scaled, best.values)

    solutions = [solution for solution in (best, rounded, *seeded(task, scaled)) if solution is not None]
    if solutions:
        cheapest = min(solutions, key=lambda solution: round(solution.score, 8))
        return Found(cheapest.values, "feasible" if status == "LIMIT_EXCEEDED" else "locally_optimal")
    if status == "LIMIT_EXCEEDED":
        raise OutOfTime
    if status == "INFEASIBLE":
        raise no_feasible_point(task, "Bonmin")
    raise SolverError(f"Bonmin failed: {status.replace('_', ' ').lower()}. Run with --verbose to see its log.")


def _offer_rounded_plan(task: Task, scaled: "ScaledModel") -> "Solution | None":
    """Under a time limit, round the relaxation first. Bonmin shows its plans only when it ends, which may be late."""
    from optfpr.solvers.on_model import offer

    if task.deadline is None or not task.seconds_left or not scaled.program.discrete.any():
        return None
    rounded = scaled.rounded(task)
    if rounded is not None:
        offer(task, scaled, rounded.values)
    return rounded


def branch_from(task: Task, scaled: "ScaledModel", start: np.ndarray) -> tuple[str, "Solution | None"]:
    """Run Bonmin once. Return its status, and its solution if that is feasible."""
    from optfpr.solvers.nlp.engines import log_to

    program = scaled.program
    task.progress("Bonmin: branching")
    options: dict[str, Any] = dict(_OPTIONS)
    if program.discrete.sum() > MOST_DIVED:
        options["heuristic_dive_MIP_fractional"] = "no"
    if task.deadline is not None:
        options["time_limit"] = task.seconds_left
    lower = program.lower / scaled.units
    upper = program.upper / scaled.units
    with log_to(sys.stderr if task.verbose else None):
        outcome = scaled.nlp.bonmin(start / scaled.units, lower, upper, program.discrete, options)

    if outcome.status == "USER_INTERRUPT":
        raise KeyboardInterrupt
    has_plan = outcome.status in ("SUCCESS", "LIMIT_EXCEEDED") and abs(outcome.f) < 1e20
    if has_plan and scaled.nlp.violation(outcome.x) < 1e-5:
        return outcome.status, scaled.unscaled(outcome)
    return outcome.status, None


METHOD = Method(
    "bonmin",
    IN_THE_MODEL,
    run,
    load=partial(load_model_solvers, bonmin=True),
)
