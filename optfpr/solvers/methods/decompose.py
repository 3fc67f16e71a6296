"""Outsourcing, to a proved optimum: branch and bound in which the products separate. Ipopt adds the last digits."""

from dataclasses import replace
from functools import partial

from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.solvers.methods import enumeration
from optfpr.solvers.methods.loading import load_model_solvers
from optfpr.solvers.stepping import on_steps
from optfpr.solvers.task import DEFAULT_TIME_LIMIT, Answer, Feature, Method, NoPlan, Task

MOST_POLISHED = 200  # products; beyond that, Ipopt's derivatives take longer to build than the whole search
QUICK_NODES = 60


def quick(task: Task) -> Answer:
    """Search briefly. A reliability margin is taken to grow with what each product makes, which is nearly so."""
    from optfpr.solvers.outsourcing.search import OutsourcingSearch

    if not task.problem.outsource:
        return enumeration.run(task)
    if task.problem.step is not None:
        return on_steps(task.problem, partial(_without_steps, task))
    search = OutsourcingSearch(task, task.terms.limits.margin_parts() / (1 - task.problem.most_outsourced))
    search.run(most_nodes=QUICK_NODES)
    return search.answer()


def _without_steps(task: Task, problem: Problem) -> Answer | None:
    """Solve for any T in one of the ranges that whole steps are searched in."""
    budget = task.budget.part(max(task.seconds_left / 3, 0.1), quick=task.budget.quick, progress=task.progress)
    try:
        return task.solve_wheel(problem, budget, "decompose", fall_back=False)
    except NoPlan:
        return None


def run(task: Task) -> Answer:
    """Search to a proof, and let Ipopt refine the plan if that is quick."""
    from optfpr.solvers.on_model import refined
    from optfpr.solvers.outsourcing.search import OutsourcingSearch

    if not task.problem.outsource:  # the products then separate in n alone
        return enumeration.run(task)
    if task.problem.step is not None:
        return on_steps(task.problem, partial(_without_steps, task))
    with task.building():
        search = OutsourcingSearch(task)
        exact = search.curves.are_exact()
    search.run()
    try:
        answer = search.answer()
    except NoPlan as failure:
        raise NoPlan(proved=failure.proved and exact) from None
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
    frozenset({Feature.COMMON, Feature.EACH, Feature.OUTSOURCING, Feature.STEPS, Feature.OWN_POLICY_BY_BUYER}),
    run,
    load=load_model_solvers,
    time_limit=DEFAULT_TIME_LIMIT,
    quick=quick,
)
