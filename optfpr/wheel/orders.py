"""Changeovers where the order cannot be chosen together with everything else, and why there may be no order."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.cycle.parts import Value
from optfpr.domain.errors import InfeasibleError, InputError, SolverError
from optfpr.domain.problem import Problem
from optfpr.domain.result import Result
from optfpr.domain.wording import listing
from optfpr.solvers.methods import METHODS
from optfpr.solvers.ordering.costing import Costing
from optfpr.solvers.ordering.graph import reached
from optfpr.solvers.supervisor import supervised
from optfpr.solvers.task import Answer, NoPlan, OutOfTime, Task
from optfpr.wheel.dispatch import may_fit

USUAL_SECONDS = 20.0  # for an order that is only held


def holds_order(problem: Problem) -> bool:
    return (
        problem.chooses_order
        and not problem.vary_lots
        and bool(problem.outsource or problem.reliability or problem.service)
    )


def best_order(problem: Problem, seconds: float, shares: Value = 0.0) -> np.ndarray | None:
    """For a common cycle with these shares bought in; None if no order fits."""
    method = METHODS["highs"]
    assert method.load is not None
    method.load()
    task = Task(problem.on_common_cycle(), time_limit=max(seconds, 0.5))
    task.terms = Terms.of(task.problem, shares)
    try:
        return supervised(method, task).order if may_fit(task.terms.limits) else None
    except NoPlan:
        return None
    except OutOfTime:
        raise SolverError(f"highs found no order of the products within {seconds:.3g} s. Raise --time-limit.") from None


def quickest_order(problem: Problem, seconds: float = 3.0) -> np.ndarray:
    """The one with the least setup time, which fits if any does. Raises if the forbidden pairs leave none."""
    changeovers = problem.products.changeovers
    assert changeovers is not None
    require_reachable(problem)
    time = changeovers.time / (changeovers.time[np.isfinite(changeovers.time)].max() or 1)
    cost = (1 + time) * (changeovers.cost[np.isfinite(changeovers.cost)].max() or 1)
    products = replace(problem.products, changeovers=replace(changeovers, cost=cost))
    free = replace(problem.on_common_cycle(), products=products, capacity=False, max_load=1.0, reliability=None)
    trucks = Terms.of(free, free.most_outsourced).limits.trucks.common_ceilings(*free.shipment_range).max()
    order = best_order(free.between(*[min(1.0, trucks)] * 2), seconds, free.most_outsourced)
    if order is None:
        allowed = np.isfinite(changeovers.cost)
        tight = problem.products.names[np.argsort(np.minimum(allowed.sum(axis=0), allowed.sum(axis=1)), kind="stable")]
        raise _no_order(
            problem,
            "no order has each product just once. Those with the fewest ways to be reached or left are "
            + listing(tight[:3].tolist()),
        )
    return order


def require_reachable(problem: Problem) -> None:
    assert problem.products.changeovers is not None
    allowed, names = np.isfinite(problem.products.changeovers.cost), problem.products.names
    lone = {"reached": ~allowed.any(axis=0), "left": ~allowed.any(axis=1)}
    if not np.any(list(lone.values())):  # a group may be shut off, too
        hub = int((allowed.sum(axis=0) * allowed.sum(axis=1)).argmax())
        lone = {"reached from the others": ~reached(allowed, hub), "left for the others": ~reached(allowed.T, hub)}
    if facts := [f"{listing(names[own].tolist(), 10)} cannot be {how}" for how, own in lone.items() if own.any()]:
        raise _no_order(problem, ", and ".join(facts))


def _no_order(problem: Problem, why: str) -> InfeasibleError:
    source = problem.products.changeovers and problem.products.changeovers.source
    return InfeasibleError(
        f"No plan fits: with the forbidden pairs of {source}, {why}.\nAllow a changeover there, with its cost and time."
    )


def held_order(problem: Problem, seconds: float = USUAL_SECONDS) -> Problem:
    """With the best order for the plain problem or, if none fits there, with the quickest."""
    require_reachable(problem)
    order = next(_promising(problem, seconds), None)
    return problem.in_order(quickest_order(problem) if order is None else order)


def _promising(problem: Problem, seconds: float) -> Iterator[np.ndarray]:
    """The best orders with little and with much bought in, and with a reserve."""
    cases = [(problem, problem.least_outsourced), *[(problem, problem.most_outsourced)] * problem.outsource]
    if problem.service and problem.capacity and problem.products.varies:
        limits = Terms.of(problem, problem.least_outsourced).limits
        free = problem.max_load - limits.loads.sum()
        reserves = [
            min(size * math.sqrt(limits.spread.variance.sum()), part * free) for size, part in ((1, 0.5), (3, 0.9))
        ]
        cases += [
            (replace(problem, max_load=problem.max_load - reserve), cases[0][1]) for reserve in reserves if reserve > 0
        ]
    for case, shares in cases:
        if (order := best_order(case, seconds / len(cases), shares)) is not None:
            yield order


def best_held(task: Task, solve: Callable[[Task], tuple[Answer, Result]]) -> tuple[Answer, Result]:
    """Solves for some promising orders and for the table's own, each held, and keeps the cheapest."""
    problem, table = task.problem, np.arange(len(task.problem.products))
    plans: dict[bytes, tuple[Answer, Result] | None] = {}

    def attempt(order: np.ndarray | None, share: float) -> None:
        if order is not None and order.tobytes() not in plans and (task.seconds_left or not any(plans.values())):
            plans[order.tobytes()] = None
            if np.isfinite(problem.products.setups(order)[0]).all():
                seconds = min(task.seconds_left * share, 1e9) or 1e-3
                with suppress(NoPlan):
                    plans[order.tobytes()] = solve(
                        Task(problem.in_order(order), time_limit=seconds, verbose=task.verbose, progress=task.progress)
                    )

    def best() -> tuple[Answer, Result] | None:
        return min(filter(None, plans.values()), key=lambda found: found[1].cost, default=None)

    for order in list(_promising(problem, min(task.seconds_left / 3, USUAL_SECONDS))):
        attempt(order, 0.5)
    attempt(table, 0.5)
    if (found := best()) and problem.outsource and task.seconds_left > 1:
        attempt(best_order(problem, min(task.seconds_left / 3, USUAL_SECONDS), found[1].schedule.outsourced), 0.9)
    if not (found := best()):
        raise NoPlan
    as_listed = plans.get(table.tobytes())
    return found[0], found[1].revised(table_order_cost=None if as_listed is None else as_listed[1].cost)


def table_order_cost(problem: Problem) -> float | None:
    """Of a common cycle."""
    terms = Terms.of(problem.on_common_cycle())
    cost, time = (float(values.sum()) for values in problem.products.setups(np.arange(len(terms))))
    with suppress(InputError):
        if not cost + time:
            Costing(terms).terms_for(0, 0).require_an_optimum()
        point = Costing(terms).best(cost, time)
        return point and terms.z1 + point.cost
    return None
