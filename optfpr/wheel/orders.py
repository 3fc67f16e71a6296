"""Orders to hold where none can be chosen together with everything else, and why there may be no order."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.cycle.parts import Value
from optfpr.domain.errors import InfeasibleError, InputError, SolverError
from optfpr.domain.problem import Problem
from optfpr.domain.trial_tables import usual_cycle
from optfpr.domain.wording import listing
from optfpr.limits.machine.capacity import Capacity
from optfpr.solvers.ordering.costing import Costing
from optfpr.solvers.ordering.graph import reached
from optfpr.solvers.ordering.setup_time import least_time_problem
from optfpr.solvers.task import Budget, NoPlan, OutOfTime
from optfpr.wheel.solve import solve_wheel

USUAL_SECONDS = 20.0  # for an order that is only held
QUICKEST_SECONDS = 3.0
LEAST_SECONDS = 0.5


def best_order(problem: Problem, budget: Budget, shares: Value = 0.0) -> np.ndarray | None:
    """Return the best order for a common cycle with these shares bought in, or None if no order fits."""
    products = problem.products.scaled("demand", 1 - shares) if np.any(shares) else problem.products
    if problem.has_open_choices:  # the order is chosen for a first guess at them
        products = products.settled(reference_cycle=None if problem.scales else usual_cycle(products))
    plain = replace(problem.on_common_cycle(), products=products, outsource=False)
    seconds = max(budget.seconds_left, LEAST_SECONDS)
    try:
        return solve_wheel(plain, budget.part(seconds), "highs", fall_back=False).order
    except NoPlan:
        return None
    except OutOfTime:
        raise SolverError(f"highs found no order of the products within {seconds:.3g} s. Raise --time-limit.") from None


def quickest_order(problem: Problem) -> np.ndarray:
    """Return the order with the least setup time, which fits if any does. Raise if forbidden pairs leave none."""
    changeovers = problem.products.changeovers
    assert changeovers is not None
    require_reachable(problem)
    allowed = np.isfinite(changeovers.cost)
    order = best_order(least_time_problem(changeovers.time, allowed), Budget(QUICKEST_SECONDS))
    if order is None:
        ways = np.minimum(allowed.sum(axis=0), allowed.sum(axis=1))
        tightest = listing(problem.products.names[np.argsort(ways, kind="stable")][:3].tolist())
        why = f"no order has each product just once. Those with the fewest ways to be reached or left are {tightest}"
        raise _no_order(problem, why)
    return order


def require_reachable(problem: Problem) -> None:
    """Raise if the forbidden pairs shut off a product, or a group of them."""
    assert problem.products.changeovers is not None
    allowed = np.isfinite(problem.products.changeovers.cost)
    shut_off = {"reached": ~allowed.any(axis=0), "left": ~allowed.any(axis=1)}
    if not np.any(list(shut_off.values())):
        hub = int((allowed.sum(axis=0) * allowed.sum(axis=1)).argmax())
        shut_off = {"reached from the others": ~reached(allowed, hub), "left for the others": ~reached(allowed.T, hub)}
    facts = [
        f"{listing(problem.products.names[products].tolist(), 10)} cannot be {how}"
        for how, products in shut_off.items()
        if products.any()
    ]
    if facts:
        raise _no_order(problem, ", and ".join(facts))


def _no_order(problem: Problem, why: str) -> InfeasibleError:
    source = problem.products.changeovers and problem.products.changeovers.source
    return InfeasibleError(
        f"No plan fits: with the forbidden pairs of {source}, {why}.\nAllow a changeover there, with its cost and time."
    )


def held_order(problem: Problem) -> Problem:
    """Return the problem in the best order for its plain form or, if none fits there, in the quickest."""
    require_reachable(problem)
    order = next(promising_orders(problem, Budget(USUAL_SECONDS)), None)
    return problem.in_order(quickest_order(problem) if order is None else order)


def promising_orders(problem: Problem, budget: Budget) -> Iterator[np.ndarray]:
    """Yield the best orders with little and with much bought in and, for a service target, with a reserve."""
    least_bought = problem.least_outsourced
    cases = [(problem, least_bought)]
    if problem.outsource:
        cases.append((problem, problem.most_outsourced))
    if problem.has_targets and problem.capacity and (problem.products.varies or problem.has_random_demand):
        machine = Capacity(problem, least_bought)
        free = problem.max_load - machine.loads.sum()
        deviation = math.sqrt(machine.spread.variance.sum()) or free / 4  # demand's share depends on T
        for reserve in (min(deviation, 0.5 * free), min(3 * deviation, 0.9 * free)):
            if reserve > 0:
                cases.append((replace(problem, max_load=problem.max_load - reserve), least_bought))
    seconds_each = budget.seconds_left / len(cases)
    for case, shares in cases:
        order = best_order(case, budget.part(seconds_each), shares)
        if order is not None:
            yield order


def table_order_cost(problem: Problem) -> float | None:
    """Return what the best common cycle in the table's order costs, or None if there is none."""
    terms = Terms.of(problem.on_common_cycle())
    costing = Costing(terms)
    cost, time = (float(values.sum()) for values in problem.products.setups(np.arange(len(terms))))
    with suppress(InputError):
        if not cost + time:
            costing.terms_for(0, 0).require_an_optimum()
        point = costing.best(cost, time)
        return point and terms.z1 + point.cost
    return None
