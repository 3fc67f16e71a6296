"""T in whole steps, by branch and bound around a method that takes any T in a range."""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace

from optfpr.domain.problem import Problem
from optfpr.limits.registry import cycle_range
from optfpr.solvers.task import Answer, NoPlan

_WEAKEST_FIRST = ("feasible", "locally_optimal", "optimal")


def on_steps(problem: Problem, solve: Callable[[Problem], Answer | None]) -> Answer:
    """`solve` gives None for a range without a plan. The result claims no more than the weakest of its answers."""
    assert problem.step is not None
    pending, best, bound, seen = [(-math.inf, -math.inf, *problem.on_steps(*cycle_range(problem)))], None, math.inf, []
    while pending:
        least, proved, shortest, longest = heapq.heappop(pending)
        if best is not None and least >= best.cost:
            bound = min(bound, proved)
        elif shortest <= longest and (answer := solve(problem.between(shortest, longest))):
            seen.append(answer)
            cycle, proved = answer.schedule.cycle_time, -math.inf if answer.lower_bound is None else answer.lower_bound
            above, below = problem.on_steps(cycle * (1 - 1e-8), cycle * (1 + 1e-8))
            if above > below:
                heapq.heappush(pending, (answer.cost, proved, shortest, below))
                heapq.heappush(pending, (answer.cost, proved, above, longest))
                continue
            bound = min(bound, proved)
            if best is None or answer.cost < best.cost:
                best = replace(answer, schedule=replace(answer.schedule, cycle_time=min(max(above, shortest), longest)))
    if best is None:
        raise NoPlan
    weakest = min(seen, key=lambda answer: _WEAKEST_FIRST.index(answer.status))
    return replace(best, status=weakest.status, stop=weakest.stop, lower_bound=bound if bound > -math.inf else None)
