"""The plan to give when a method has stopped early."""

from dataclasses import replace

from optfpr.costs.terms import Terms
from optfpr.domain.errors import SolverError
from optfpr.domain.schedule import Schedule
from optfpr.solvers.methods.enumeration import best_without_buying
from optfpr.solvers.task import Answer, Method, Stop, Task


def best_so_far(task: Task, method: Method, answer: Answer | None) -> Answer:
    """The method's own plan at its best T, unless one that takes no search is cheaper."""
    if task.changes or task.problem.chooses_order:
        if answer is None:
            raise SolverError(f"{method.name} found no plan within {task.time_limit:g} s. Raise --time-limit.")
        return answer
    own = [] if answer is None else [_costed(task, answer, answer.schedule)]
    # An option that only adds freedom must not make the plan dearer.
    freer = task.problem.outsource or task.problem.has_pattern
    schedules = task.terms.fewest_shipments(), best_without_buying(task.problem) if freer else None
    bound = None if answer is None else answer.lower_bound
    spares = [
        _costed(task, Answer(schedule, "feasible", 0.0, bound, stop=Stop.EMPTY_HANDED), schedule)
        for schedule in schedules
        if schedule is not None
    ]
    if not own + spares:
        raise SolverError(f"{method.name} found no plan within {task.time_limit:g} s. Raise --time-limit.")
    return min(own + spares, key=lambda candidate: candidate.cost)


def _costed(task: Task, answer: Answer, schedule: Schedule) -> Answer:
    if not schedule.is_sound:  # which the checks will say
        return answer
    terms = Terms.of(task.problem, schedule.outsourced) if task.problem.outsource else task.terms
    schedule = terms.timed(schedule) or schedule
    return replace(answer, schedule=schedule, cost=terms.z1 + terms.above_z1(schedule))
