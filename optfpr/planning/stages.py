"""The stages that take a task to a checked plan: wheel, protection, checks and dates. Advice comes after them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optfpr.checking.checks import checked, with_calendar_checked
from optfpr.dating.calendar import dated
from optfpr.dating.clearances import clearances_for_packs, may_need_clearances, wider_clearances
from optfpr.domain.problem import Problem
from optfpr.domain.result import Result
from optfpr.protection.demand_risk import with_demand_risk
from optfpr.protection.safety_stock import with_stock
from optfpr.protection.search import ServiceSearch
from optfpr.solvers.task import Answer, Budget, NoPlan, Task
from optfpr.wheel import orders
from optfpr.wheel.assembly import assemble
from optfpr.wheel.choice import choose, holds_order
from optfpr.wheel.solve import solve_wheel

MOST_DATINGS = 10  # wheels that are tried until one keeps its limits in whole packs
PLAIN_SHARE = 1 / 3  # of the time, for the unprotected wheel that a service search starts from
SAME_COST = 1e-9  # as a share of it


class SolvedTask(NamedTuple):
    """A checked plan, with the answer that it was made from and the task that this answers."""

    task: Task
    answer: Answer
    plan: Result


def undated_plan(task: Task, budget: Budget, method: str) -> SolvedTask:
    """Return the cheapest wheel, protected and checked. Raise `NoPlan` if there is none."""
    if task.problem.chooses_order:
        orders.require_reachable(task.problem)
    if holds_order(task.problem):
        return _in_best_held_order(task, budget, method)
    outcome = _protected_and_checked(task, budget, method)
    if task.problem.chooses_order and not task.problem.has_targets:
        settled = task.holding(replace(outcome.answer, order=None))
        plan = outcome.plan.revised(table_order_cost=orders.table_order_cost(settled.problem))
        return outcome._replace(plan=plan)
    return outcome


def _protected_and_checked(task: Task, budget: Budget, method: str) -> SolvedTask:
    if not task.problem.has_targets:
        answer = solve_wheel(task, budget, method)
        task = task.holding(answer)
        plan = assemble(task, answer)
    else:
        plain = solve_wheel(task, budget.share(PLAIN_SHARE), method)
        task = task.holding(replace(plain, order=None))
        _, answer, stock = ServiceSearch(task, budget, task.problem.targets, plain).run(method)
        task = task.holding(replace(answer, order=None))
        plan = with_stock(assemble(task, answer), stock, plain)
    plan = checked(task, answer, plan)
    if task.problem.has_random_demand:
        plan = with_demand_risk(plan, budget.seed)
    return SolvedTask(task, answer, plan.revised(problem=plan.problem.reopened()))


def whole_plan(task: Task, budget: Budget, method: str) -> SolvedTask:
    """Return `undated_plan`, laid on the calendar if there is a start date.

    Rounding to whole packs may take a lot or a stock past its limit. The wheel is then solved again, further from it.
    """
    if task.problem.products.working_time.start is None:
        return undated_plan(task, budget, method)
    task = task.for_problem(clearances_for_packs(task.problem))
    share = 0.5 if may_need_clearances(task.problem) else 1.0
    for attempt in range(MOST_DATINGS):
        try:
            outcome = undated_plan(task, budget.share(share), method)
        except NoPlan as failure:
            clearances = failure.clearances or task.problem.products.clearances
            raise NoPlan(failure.proved and not attempt, clearances, failure.nearest) from None
        plan = dated(outcome.plan)
        wider = wider_clearances(outcome.plan, plan, attempt)
        if wider is None:
            return outcome._replace(plan=with_calendar_checked(plan, outcome.plan))
        task = task.for_problem(task.problem.with_clearances(wider))
    raise NoPlan(False, task.problem.products.clearances)


def try_problem(problem: Problem, budget: Budget) -> Result:
    """Take a problem through every stage, as advice does before it suggests that problem."""
    return whole_plan(Task(problem), budget, "auto").plan


def _in_best_held_order(task: Task, budget: Budget, method: str) -> SolvedTask:
    """Solve for some promising orders and for the table's own, each held, and keep the cheapest."""
    problem = task.problem
    choose(method, task)  # a method that cannot do the job is refused before any search
    tried: dict[bytes, SolvedTask | None] = {}
    failure = NoPlan()

    def attempt(order: np.ndarray | None, share: float) -> None:
        nonlocal failure
        if order is None or order.tobytes() in tried or (any(tried.values()) and not budget.seconds_left):
            return
        tried[order.tobytes()] = None
        if np.isfinite(problem.products.setups(order)[0]).all():
            try:
                tried[order.tobytes()] = _protected_and_checked(
                    Task(problem.in_order(order)), budget.share(share), method
                )
            except NoPlan as error:
                failure = error

    def search_budget() -> Budget:
        return budget.part(min(budget.seconds_left / 3, orders.USUAL_SECONDS))

    table_order = np.arange(len(problem.products))
    for order in (*orders.promising_orders(problem, search_budget()), table_order):
        attempt(order, 0.5)
    if not any(tried.values()):
        attempt(orders.quickest_order(problem), 0.9)
    if not any(tried.values()):
        raise failure
    if problem.outsource and budget.seconds_left > 1:
        shares = _cheapest(tried).plan.schedule.outsourced
        attempt(orders.best_order(problem, search_budget(), shares), 0.9)

    best = _cheapest(tried)
    as_listed = tried.get(table_order.tobytes())
    return best._replace(plan=best.plan.revised(table_order_cost=as_listed and as_listed.plan.cost))


def _cheapest(tried: dict[bytes, SolvedTask | None]) -> SolvedTask:
    """Return the cheapest outcome or, of several that cost the same, the one with the least setup time."""
    outcomes = list(filter(None, tried.values()))
    least = min(outcome.plan.cost for outcome in outcomes)
    equals = [outcome for outcome in outcomes if outcome.plan.cost <= least * (1 + SAME_COST)]
    return min(equals, key=lambda outcome: outcome.plan.pattern.setup_time.sum())
