"""Ipopt on the Pyomo model: one NLP, or one for each value of a common n."""

import math
from collections.abc import Sequence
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


def run(task: Task) -> Answer:
    from optfpr.solvers.on_model import solve_model

    return solve_model(task, search)


def search(task: Task, scaled: "ScaledModel") -> "Found":
    from optfpr.solvers.nlp.engines import INFEASIBLE, OUT_OF_TIME, SOLVED
    from optfpr.solvers.on_model import Found, no_feasible_point, offer, other_starts, seeded

    solutions: list[Solution] = []
    starts, failures, finished = _starts(task, scaled), [], True
    for number, start in enumerate(starts, 1):
        task.progress(f"Ipopt: NLP {number} of {len(starts)}")
        solution = scaled.ipopt(task, start)
        if solution.status in SOLVED:
            if len(starts) > 1 and all(solution.score < other.score for other in solutions):
                offer(task, scaled, solution.values)
            solutions.append(solution)
        elif solution.status in OUT_OF_TIME:
            finished = False
            break
        elif solution.status != INFEASIBLE or task.has_closed_form:
            failures.append(solution.status.replace("_", " ").lower())
    seeds = seeded(task, scaled)
    solutions = solutions or seeds
    if not solutions and not finished:
        raise OutOfTime
    if failures and (task.has_closed_form or not solutions):
        raise SolverError(f"Ipopt failed: {failures[0]}. Run with --verbose to see its log.")
    if not solutions:
        raise no_feasible_point(task, "Ipopt")

    best = min(solutions, key=lambda solution: round(solution.score, 10))  # of equals, the fewest shipments
    for start in other_starts(task, scaled, best.values):
        solution = scaled.ipopt(task, start)
        if solution.status in SOLVED and solution.score < best.score - 1e-9:
            best = solution
    best = min([best, *seeds], key=lambda solution: round(solution.score, 9))
    if not finished:
        return Found(best.values, "feasible", duals=best.duals, failed_solves=len(failures))
    if task.has_closed_form:  # z2/T + z3·T is convex, and every n was tried
        return Found(best.values, "optimal", scaled.cost(best.score), best.duals)
    return Found(best.values, "locally_optimal", duals=best.duals, failed_solves=len(failures))


def _starts(task: Task, scaled: "ScaledModel") -> list[np.ndarray]:
    from optfpr.formulation.decisions import shipment_values

    program, start = scaled.program, scaled.start()
    if not program.discrete.any():
        return [start]
    common = scaled.model.common_shipments
    least, most = common.lb or 1, math.inf if common.ub is None else common.ub
    counts: Sequence[int] = range(math.ceil(least), int(min(most, max(least, task.problem.max_shipments) * 100)) + 1)
    if not task.changes and task.terms.limits.most_bought_is_roomiest:
        counts = list(compress(counts, is_open(*task.terms.limits.windows_by_count())))
    return [scaled.start_with(shipment_values(scaled.model, [n] * len(task.problem.products)), start) for n in counts]


METHOD = Method(
    "ipopt",
    frozenset({Feature.COMMON, Feature.OUTSOURCING, Feature.RELIABLE_OUTSOURCING, Feature.CHANGES}),
    run,
    load=load_model_solvers,
)
