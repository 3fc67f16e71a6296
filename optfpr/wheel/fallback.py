"""The plan to give when a method has stopped early."""

from dataclasses import replace

from optfpr.costs.terms import Terms
from optfpr.domain.schedule import Schedule
from optfpr.solvers.methods.enumeration import best_without_buying
from optfpr.solvers.task import Answer, OutOfTime, Stop, Task


def best_so_far(task: Task, answer: Answer | None) -> Answer:
    """Return the method's own plan at its best T, unless one that takes no search is cheaper."""
    if task.changes or task.problem.chooses_order or task.problem.has_open_choices:  # the closed form knows none
        if answer is None:
            raise OutOfTime
        return answer
    if answer is not None:  # it may have added a rung
        task = task.holding(answer)
    schedules = [task.terms.fewest_shipments()]
    if task.problem.outsource or task.problem.has_pattern:  # an option that adds freedom must not add cost
        schedules.append(best_without_buying(task.problem))
    bound = None if answer is None else answer.lower_bound
    candidates = [] if answer is None else [answer]
    for schedule in schedules:
        if schedule is not None:
            candidates.append(Answer(schedule, "feasible", 0.0, bound, stop=Stop.EMPTY_HANDED))
    if not candidates:
        raise OutOfTime
    return min((_at_best_cycle(task, candidate) for candidate in candidates), key=lambda candidate: candidate.cost)


def _at_best_cycle(task: Task, answer: Answer) -> Answer:
    """Return the answer with the closed form's T and cost for its other decisions."""
    schedule: Schedule = answer.schedule
    if not schedule.is_sound:  # which the checks will say
        return answer
    terms = Terms.of(task.problem, schedule.outsourced) if task.problem.outsource else task.terms
    schedule = terms.timed(schedule) or schedule
    return replace(answer, schedule=schedule, cost=terms.z1 + terms.above_z1(schedule))
