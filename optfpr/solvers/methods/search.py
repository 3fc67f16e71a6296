"""For continuous decisions, and for cycles that do not scale: a search on grids, whose plan Ipopt then polishes."""

from dataclasses import replace

from optfpr.domain.errors import InputError
from optfpr.solvers.methods import enumeration
from optfpr.solvers.methods.loading import load_model_solvers
from optfpr.solvers.task import DEFAULT_TIME_LIMIT, PROVED_GAP, Answer, Feature, Method, Task

MOST_POLISHED = 200  # products; beyond that, Ipopt's derivatives take longer to build than the whole search
MOST_POLISHED_SHIPMENTS = 600  # in all, under a user's policy, where each has its own expressions


def run(task: Task) -> Answer:
    """Search, and take Ipopt's plan in place of the search's if it is as good."""
    from optfpr.solvers.choices.scan import Scan

    if not task.problem.has_open_choices:
        return enumeration.run(task)
    answer = Scan(task).run()
    task.offer(replace(answer, status="feasible"))
    return _polished(task, answer) if _is_worth_polishing(task, answer) else answer


def _is_worth_polishing(task: Task, answer: Answer) -> bool:
    problem = task.problem
    shipments = 0 if problem.description.is_smooth else answer.schedule.shipments.sum()
    is_small = len(problem.products) <= MOST_POLISHED and shipments <= MOST_POLISHED_SHIPMENTS
    return is_small and problem.reliability is None and task.seconds_left > 0 and task.budget.effort > 0


def _polished(task: Task, answer: Answer) -> Answer:
    """Let Ipopt move T and the continuous decisions. Its plan is costed again on numbers, as it may cross a jump."""
    from optfpr.solvers.choices.options import answer_with
    from optfpr.solvers.on_model import refined_choices

    try:
        local = refined_choices(task, answer)
    except InputError:  # a variant whose code takes arrays, but no Pyomo expressions
        return answer
    if local is None or local.choices is None:
        return answer
    schedule = local.schedule
    better = answer_with(task.problem, local.choices.decisions, schedule.shipments, schedule.cycle_time)
    if better is None or better.cost > answer.cost + PROVED_GAP / 100 * abs(answer.cost):
        return answer
    return replace(better, capacity_price=local.capacity_price)


METHOD = Method(
    "search",
    frozenset(
        {
            Feature.COMMON,
            Feature.EACH,
            Feature.STEPS,
            Feature.LISTED,
            Feature.NONLINEAR,
            Feature.RELIABLE_CHOICES,
            Feature.OWN_POLICY_BY_BUYER,
        }
    ),
    run,
    load=load_model_solvers,
    time_limit=DEFAULT_TIME_LIMIT,
)
