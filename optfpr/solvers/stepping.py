"""Makes T a whole number of steps, by branch and bound around a method that takes any T in a range."""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from optfpr.domain.problem import Problem
from optfpr.limits.registry import cycle_range
from optfpr.solvers.task import Answer, NoPlan

_WEAKEST_FIRST = ("feasible", "locally_optimal", "optimal")


class _StepNode(NamedTuple):
    """A node of the search is a range of T that begins and ends on a step, with what its parent's solve gave."""

    parent_cost: float  # it prunes the node, though it is a proof only if the parent's answer was optimal
    proved_bound: float
    shortest: float
    longest: float


def on_steps(problem: Problem, solve: Callable[[Problem], Answer | None]) -> Answer:
    """Return the best answer whose T is on a step. It claims no more than the weakest of the answers behind it.

    `solve` ignores the steps, and gives None for a range without a plan. Where its T falls between two steps, the
    range is split there.
    """
    assert problem.step is not None
    best = None
    bound = math.inf  # the least that is proved for the nodes that are closed
    answers = []
    pending = [_StepNode(-math.inf, -math.inf, *problem.on_steps(*cycle_range(problem)))]
    while pending:
        node = heapq.heappop(pending)
        if best is not None and node.parent_cost >= best.cost:
            bound = min(bound, node.proved_bound)
            continue
        if node.shortest > node.longest:
            continue
        answer = solve(problem.between(node.shortest, node.longest))
        if answer is None:
            continue
        answers.append(answer)

        proved_bound = -math.inf if answer.lower_bound is None else answer.lower_bound
        cycle = answer.schedule.cycle_time
        step_above, step_below = problem.on_steps(cycle * (1 - 1e-8), cycle * (1 + 1e-8))
        if step_above > step_below:
            heapq.heappush(pending, _StepNode(answer.cost, proved_bound, node.shortest, step_below))
            heapq.heappush(pending, _StepNode(answer.cost, proved_bound, step_above, node.longest))
            continue
        bound = min(bound, proved_bound)
        if best is None or answer.cost < best.cost:
            exact_cycle = min(max(step_above, node.shortest), node.longest)
            best = replace(answer, schedule=replace(answer.schedule, cycle_time=exact_cycle))

    if best is None:
        raise NoPlan
    weakest = min(answers, key=lambda answer: _WEAKEST_FIRST.index(answer.status))
    lower_bound = bound if bound > -math.inf else None
    return replace(best, status=weakest.status, stop=weakest.stop, lower_bound=lower_bound)
