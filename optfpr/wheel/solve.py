"""The one way to a wheel: a problem and a budget in, an unchecked answer out, with no advice, prose or dates."""

from dataclasses import replace

import numpy as np

from optfpr.domain.problem import Problem
from optfpr.limits.ranges import is_open
from optfpr.limits.windows import Limits
from optfpr.solvers.methods import METHODS
from optfpr.solvers.supervision.supervisor import supervised
from optfpr.solvers.task import Answer, Budget, Method, NoPlan, OutOfTime, Task
from optfpr.wheel.choice import choose
from optfpr.wheel.fallback import best_so_far


def solve_wheel(
    problem: Problem | Task, budget: Budget, method: str | Method = "auto", *, fall_back: bool = True
) -> Answer:
    """Solve one machine's wheel. Every solve and every sub-solve goes through here.

    Args:
        problem: what to plan; as a `Task` if there is a user's model of it.
        budget: the time and the effort to spend. A quick one needs a method's name, and takes it on trust.
        method: by name, or as chosen already.
        fall_back: whether a method that stops early may give way to a cheaper plan from the closed form.

    Raises:
        NoPlan: if no plan fits, or none was found.
        OutOfTime: if the time ran out before there was any.
    """
    task = problem if isinstance(problem, Task) else Task(problem)
    if isinstance(method, str):
        method = METHODS[method] if budget.quick else choose(method, task)
    if not task.changes:
        _require_a_chance(task)
    task = task.within(budget, solve_wheel)
    if budget.quick:
        answer = (method.quick or method.run)(task)
    elif fall_back:
        answer = _answer_or_fallback(task, method)
    else:
        answer = supervised(method, task)
    return replace(answer, method=method.name)


def _require_a_chance(task: Task) -> None:
    """Raise if the limits rule out every plan, or if the costs leave no best one."""
    with task.building():
        if not may_fit(task.terms.limits):
            raise NoPlan
    if not task.problem.chooses_order:  # there it depends on the order
        task.terms.require_an_optimum()


def _answer_or_fallback(task: Task, method: Method) -> Answer:
    try:
        answer = supervised(method, task)
    except OutOfTime:
        return best_so_far(task, None)
    return best_so_far(task, answer) if answer.status == "feasible" else answer


def may_fit(limits: Limits) -> bool:
    """Tell whether the limits leave a plan possible. For a plain common cycle that settles it; else a search must."""
    problem = limits.problem
    if not problem.has_pattern:
        return bool(is_open(*limits.possible_window()))
    shortest, longest = limits.cycle_range
    floors = limits.lots.lowest_floors()
    ceilings = limits.lots.highest_ceilings()
    if not np.all(is_open(floors, ceilings)):
        return False
    needed = max(limits.machine_floor(), float(floors.max()))  # to hold one run of each product
    if problem.vary_lots:  # a product can run more often than once in T, but not less
        least_setup_share = (limits.setup_times / np.minimum(ceilings, longest)).sum()
        setups_fit = least_setup_share <= limits.room()[1][0] + 1e-10
        return bool(setups_fit and is_open(*problem.on_steps(max(shortest, needed), longest)))
    # With multiples, it can run less often, but not more.
    shortest = max(shortest, needed / problem.max_multiple)
    return bool(is_open(*problem.on_steps(shortest, min(longest, float(ceilings.min())))))
