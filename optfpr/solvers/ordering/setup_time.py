"""Finds orders with the least setup time: among all orders, or among those that cost no more than the best.

Each is a wheel of its own, for stand-in products whose changeover "cost" is the real changeover's time.
"""

import time
from dataclasses import replace

import numpy as np

from optfpr.domain.changeovers import Changeovers
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.solvers.ordering.costing import Costing, setup_totals
from optfpr.solvers.task import Answer, NoPlan, OutOfTime, Task

SAME = 1e-9  # two totals this close, as a share of them, are equal
LEAST_SECONDS = 2.0  # for breaking a tie
SHARE_OF_TIME = 0.05  # of what the order took to find, if that is more
_LOAD = 0.5  # of the stand-in machine, which stands for the cost that an order may have


def least_time_problem(times: np.ndarray, allowed: np.ndarray, cost_shares: np.ndarray | None = None) -> Problem:
    """Return the problem whose best order takes the least of these `times`, on the `allowed` pairs.

    An order's `cost_shares`, if given, must add up to 1 at most.
    """
    count = len(times)
    # Every order has as many changeovers, so adding 1 to each changes nothing, and keeps the cost away from 0.
    weights = np.where(allowed, 1 + times / (times[allowed].max() or 1), np.inf)
    loads = np.zeros(times.shape) if cost_shares is None else _LOAD * cost_shares
    changeovers = Changeovers("setup times", weights, np.where(allowed, loads, np.inf))
    columns = {"demand": 1.0, "production_rate": 1e15, "setup_cost": 0.0, "holding_cost": 1 / count}
    given = {name: np.full(count, value) for name, value in columns.items()}
    rows = np.arange(count)
    products = Products(rows.astype(str).astype(object), given, rows, changeovers=changeovers)
    return Problem(products, policy="continuous", cycle=1.0, max_load=_LOAD * (1 + SAME))


def quickest_of_equals(task: Task, answer: Answer) -> Answer:
    """Return the answer with the order that takes the least setup time of all that cost the same."""
    changeovers = task.problem.products.changeovers
    order = answer.order
    assert changeovers is not None and order is not None  # noqa: PT018
    setup_cost, setup_time = setup_totals(changeovers, order)
    _, least_times = changeovers.by_product()
    if setup_time <= least_times.sum() * (1 + SAME) or not task.seconds_left:
        return answer
    costing = Costing(task.terms)
    if costing.terms_for(setup_cost, setup_time).capacity_price(answer.schedule) > 0:
        return answer  # setup time holds T up, so a quicker order with the same setup cost would have been cheaper

    # The stand-in table is in the best order, which its search then starts from.
    pairs = np.ix_(order, order)
    allowed, cost_shares = _no_dearer_than(changeovers.cost[pairs], setup_cost)
    problem = least_time_problem(changeovers.time[pairs], allowed, cost_shares)
    spent = time.perf_counter() - task.budget.started
    seconds = max(LEAST_SECONDS, SHARE_OF_TIME * spent)
    budget = task.budget.part(min(task.seconds_left, seconds), effort=0.0)
    try:
        stand_in_answer = task.solve_wheel(problem, budget, "highs", fall_back=False)
    except (NoPlan, OutOfTime):
        return answer
    quickest = order[stand_in_answer.order]
    new_cost, new_time = setup_totals(changeovers, quickest)
    plan = costing.best(new_cost, new_time)
    if plan is None or new_time >= setup_time * (1 - SAME):
        return answer
    return replace(answer, schedule=plan.schedule, cost=task.terms.z1 + plan.cost, order=quickest)


def _no_dearer_than(costs: np.ndarray, most: float) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the pairs that an order may use if it is to cost `most` or less, and each one's share of that."""
    # Every order pays at least the cheapest way into each product, and then the cheapest way out of each.
    into = costs.min(axis=0)
    out_of = (costs - into).min(axis=1)
    reduced_costs = costs - into - out_of[:, None]
    slack = most - into.sum() - out_of.sum()
    allowed = reduced_costs <= slack + SAME * most
    if slack <= SAME * most:  # only pairs without a reduced cost are allowed, so any order of them will do
        return allowed, None
    return allowed, reduced_costs / slack
