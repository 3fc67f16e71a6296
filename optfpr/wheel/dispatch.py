"""Gets a method's unchecked answer to a task."""

import numpy as np

from optfpr.limits.windows import Limits, is_open
from optfpr.solvers.supervisor import supervised
from optfpr.solvers.task import Answer, Method, NoPlan, OutOfTime, Task
from optfpr.wheel.fallback import best_so_far


def may_fit(limits: Limits) -> bool:
    """A freer schedule may fit where no common cycle does; the search settles those cases."""
    shortest, longest = limits.common_window()
    if limits.problem.vary_lots:  # a product can run more often, but not less
        ceilings = np.minimum(
            limits.trucks.highest_ceilings(*limits.problem.shipment_range), limits.problem.cycle_range[1]
        )
        setups_fit = (limits.setup_times / ceilings).sum() <= limits.room()[1][0] + 1e-10
        return bool(setups_fit and is_open(shortest, limits.problem.on_steps(*limits.problem.cycle_range)[1]))
    if limits.problem.max_multiple > 1:
        shortest = max(limits.problem.cycle_range[0], limits.machine_floor() / limits.problem.max_multiple)
    return bool(is_open(shortest, longest))


def answered(task: Task, method: Method) -> Answer:
    """Raises `NoPlan` if the problem is infeasible."""
    if not task.changes:
        if not may_fit(task.terms.limits):
            raise NoPlan
        if not task.problem.chooses_order:  # there it depends on the order
            task.terms.require_an_optimum()
    try:
        answer = supervised(method, task)
    except OutOfTime:
        return best_so_far(task, method, None)
    return best_so_far(task, method, answer) if answer.status == "feasible" else answer
