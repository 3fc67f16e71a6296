"""Runs Ipopt on the Pyomo model: one NLP, or one for each value of a common n."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from optfpr.domain.errors import SolverError
from optfpr.limits.ranges import is_open
from optfpr.solvers.methods.loading import load_model_solvers
from optfpr.solvers.task import Answer, Feature, Method, OutOfTime, Task

if TYPE_CHECKING:
    from optfpr.solvers.nlp.scaled import ScaledModel, Solution
    from optfpr.solvers.on_model import Found


@dataclass
class _Attempts:
    """This records how the NLPs for the values of n have ended."""

    solutions: list["Solution"] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  # Ipopt's reasons, in words
    ran_out_of_time: bool = False


def run(task: Task) -> Answer:
    """Build the model, let Ipopt search it, and read the answer back."""
    from optfpr.solvers.on_model import solve_model

    return solve_model(task, search)


def search(task: Task, scaled: "ScaledModel") -> "Found":
    """Solve the NLP for each n, try other starts with the best n, and return the best of the local optima."""
    from optfpr.solvers.on_model import Found, no_feasible_point, seeded

    attempts = _solve_for_each_count(task, scaled)
    near_known_plans = seeded(task, scaled)
    solutions = attempts.solutions or near_known_plans
    if not solutions and attempts.ran_out_of_time:
        raise OutOfTime
    if attempts.failures and (task.has_closed_form or not solutions):
        raise SolverError(f"Ipopt failed: {attempts.failures[0]}. Run with --verbose to see its log.")
    if not solutions:
        raise no_feasible_point(task, "Ipopt")

    best = min(solutions, key=lambda solution: round(solution.score, 10))  # of equals, the fewest shipments
    best = _improved_from_other_starts(task, scaled, best)
    best = min([best, *near_known_plans], key=lambda solution: round(solution.score, 9))
    if attempts.ran_out_of_time:
        return Found(best.values, "feasible", duals=best.duals, failed_solves=len(attempts.failures))
    if task.has_closed_form:  # z2/T + z3·T is convex, and every n was tried
        return Found(best.values, "optimal", scaled.cost(best.score), best.duals)
    return Found(best.values, "locally_optimal", duals=best.duals, failed_solves=len(attempts.failures))


def _solve_for_each_count(task: Task, scaled: "ScaledModel") -> _Attempts:
    """Solve one NLP for each value of n, for as long as there is time, and offer each plan that is the best so far."""
    from optfpr.solvers.nlp.engines import INFEASIBLE, OUT_OF_TIME, SOLVED
    from optfpr.solvers.on_model import offer

    attempts = _Attempts()
    starts = _start_for_each_count(task, scaled)
    for number, start in enumerate(starts, 1):
        task.progress(f"Ipopt: NLP {number} of {len(starts)}")
        solution = scaled.ipopt(task, start)
        if solution.status in SOLVED:
            if len(starts) > 1 and all(solution.score < other.score for other in attempts.solutions):
                offer(task, scaled, solution.values)
            attempts.solutions.append(solution)
        elif solution.status in OUT_OF_TIME:
            attempts.ran_out_of_time = True
            break
        elif solution.status != INFEASIBLE or task.has_closed_form:  # with a closed form, each n tried is known to fit
            attempts.failures.append(solution.status.replace("_", " ").lower())
    return attempts


def _improved_from_other_starts(task: Task, scaled: "ScaledModel", best: "Solution") -> "Solution":
    """Solve again with other shares bought in at the start, and return the best solution of all."""
    from optfpr.solvers.nlp.engines import SOLVED
    from optfpr.solvers.on_model import other_starts

    for start in other_starts(task, scaled, best.values):
        solution = scaled.ipopt(task, start)
        if solution.status in SOLVED and solution.score < best.score - 1e-9:
            best = solution
    return best


def _start_for_each_count(task: Task, scaled: "ScaledModel") -> list[np.ndarray]:
    """Return a starting point for each common n that may fit, in rising order, or just one if n is fixed."""
    from optfpr.formulation.decisions import shipment_values

    start = scaled.start()
    if not scaled.program.discrete.any():
        return [start]

    # A changed model may have moved the bounds on n, or removed them.
    common = scaled.model.common_shipments
    least = common.lb or 1
    most = max(least, task.problem.max_shipments) * 100
    if common.ub is not None:
        most = min(common.ub, most)
    counts: Sequence[int] = range(math.ceil(least), int(most) + 1)
    if not (task.changes or task.problem.has_open_choices) and task.terms.limits.most_bought_is_roomiest:
        fits = is_open(*task.terms.limits.windows_by_count())
        counts = list(compress(counts, fits))

    product_count = len(task.problem.products)
    return [scaled.start_with(shipment_values(scaled.model, [n] * product_count), start) for n in counts]


METHOD = Method(
    "ipopt",
    frozenset({Feature.COMMON, Feature.OUTSOURCING, Feature.RELIABLE_OUTSOURCING, Feature.CHANGES, Feature.NONLINEAR}),
    run,
    load=load_model_solvers,
)
