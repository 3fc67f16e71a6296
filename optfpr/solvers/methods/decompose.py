"""Outsourcing, to a proved optimum: branch and bound in which the products separate. Ipopt adds the last digits."""

from dataclasses import replace

from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.limits.windows import is_open
from optfpr.solvers.methods import enumeration
from optfpr.solvers.methods.loading import load_model_solvers
from optfpr.solvers.stepping import on_steps
from optfpr.solvers.task import DEFAULT_TIME_LIMIT, Answer, Feature, Method, Task

MOST_POLISHED = 200  # products; beyond that, Ipopt's derivatives take longer to build than the whole search


def run(task: Task) -> Answer:
    from optfpr.solvers.on_model import refined
    from optfpr.solvers.outsourcing.search import Search

    if not task.problem.outsource:  # the products then separate in n alone
        return enumeration.run(task)
    if task.problem.step is not None:

        def within(problem: Problem) -> Answer | None:
            own = Task(problem, time_limit=task.time_limit and max(task.seconds_left / 3, 0.1), progress=task.progress)
            return run(own) if is_open(*own.terms.limits.common_window()) else None

        return on_steps(task.problem, within)
    with task.building():
        search = Search(task)
        exact = search.curves.are_exact()
    search.run()
    answer = search.answer()
    if not exact:  # the search was on close likenesses of the cost curves, so its bound proves nothing
        status = "locally_optimal" if answer.status == "optimal" else answer.status
        answer = replace(answer, status=status, lower_bound=None)
    task.offer(answer)
    if len(task.problem.products) > MOST_POLISHED:
        return answer
    try:
        better = refined(task, answer.schedule)
    except InputError:  # a variant whose code takes arrays, but no Pyomo expressions
        better = None
    if better is None or better.cost > answer.cost + search.tolerance / 100:
        return answer
    return replace(answer, schedule=better.schedule, cost=better.cost, capacity_price=better.capacity_price)


METHOD = Method(
    "decompose",
    frozenset({Feature.COMMON, Feature.EACH, Feature.OUTSOURCING, Feature.STEPS}),
    run,
    load=load_model_solvers,
    time_limit=DEFAULT_TIME_LIMIT,
)
