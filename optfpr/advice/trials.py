"""Tries a change before it is suggested: does it give a plan that a plant can run, and at what cost?"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.domain.errors import OptfprError
from optfpr.domain.problem import Problem
from optfpr.domain.result import Result
from optfpr.domain.trial_tables import usual_cycle
from optfpr.limits.machine.delay import mean_delay
from optfpr.limits.machine.risk import LoadDistribution
from optfpr.limits.ranges import is_open
from optfpr.limits.windows import Limits
from optfpr.protection.search import ServiceSearch, load_deviation
from optfpr.solvers.methods.enumeration import exact_optimum
from optfpr.solvers.task import Answer, Budget, NoPlan, OutOfTime, Task
from optfpr.wheel.solve import solve_wheel

USUAL_SERVICE = 0.95
MOST_DELAY = 0.25  # of a cycle, on average, for a plan to count as catching up
MOST_PRICED = 30  # products, for a price that needs a search
QUICK_LOTS = 5_000  # in one simulation
QUICK_STEP = 1.25  # between two T of a scan
QUICK_SECONDS = 2.0
TryProblem = Callable[[Problem, Budget], Result]  # takes a problem through every stage, or raises


def roomiest_limits(problem: Problem) -> Limits:
    """Return the limits with the most bought in, which leaves the machine the most room."""
    return Limits(problem, problem.most_outsourced)


def wanted_cycle(problem: Problem) -> float:
    """Return the common cycle that the costs would choose if the machine had room. It is infinite if there is none."""
    try:
        free = replace(problem.on_common_cycle(), capacity=False, max_load=1.0, reliability=None)
        terms = Terms.of(free, problem.most_outsourced if problem.least_outsourced.any() else 0.0)
        terms.require_an_optimum()
    except OptfprError:
        return math.inf
    return exact_optimum(terms).cycle_time if is_open(*terms.limits.common_window()) else math.inf


def roomy_load(limits: Limits) -> float:
    """Return the highest planned load, in whole points, from which the machine soon catches up."""
    for points in range(98, 0, -1):
        load = points / 100
        delay = mean_delay([LoadDistribution(limits.spread, load)]) if limits.spread.variance.any() else 0.0
        if delay is not None and delay + _delay_from_demand(limits, load) <= MOST_DELAY:
            return load
    return 0.01


def _delay_from_demand(limits: Limits, load: float) -> float:
    """Estimate the mean delay, in cycles, that random demand adds if the planned load is held to this.

    The formula is that of simulation/settling.py, which errs on the safe side. Safety stock shortens the cycle.
    """
    of_the_runs = float(limits.loads.sum())
    if not limits.problem.has_random_demand or load <= of_the_runs:
        return 0.0
    setup_time = float(limits.setup_times.sum())
    shortest, longest = limits.cycle_range
    wanted = np.clip(0.7 * usual_cycle(limits.products), shortest, min(longest, limits.lots.highest_ceilings().min()))
    cycle = max(setup_time / (load - of_the_runs), float(wanted))
    if not cycle:
        return 0.0
    slack = 1 - of_the_runs - setup_time / cycle
    return load_deviation(limits, cycle) ** 2 / (2 * slack * (1 - of_the_runs))


def quick_answer(problem: Problem) -> Answer | None:
    """Return a good common cycle, if one is found. Without outsourcing it is the best."""
    try:
        return solve_wheel(problem.on_common_cycle(), Budget(QUICK_SECONDS, quick=True), "decompose")
    except (NoPlan, OutOfTime):
        return None


def quick_cost(problem: Problem, method: str) -> float:
    """Return what the plan costs that a method finds at once; infinite if it finds none."""
    try:
        return solve_wheel(problem, Budget(effort=0.05, quick=True), method).cost
    except (NoPlan, OutOfTime):
        return math.inf


def service_fits(problem: Problem) -> bool:
    """Tell whether some cycle of a sensible length has room to catch up."""
    limits = roomiest_limits(problem)
    shortest, longest = limits.common_window()
    variance = float(limits.spread.variance.sum())
    slack = max(min(variance, math.sqrt(variance) / 3), 1e-6)
    shortest = max(shortest, limits.catching_up_floor(None, slack))
    longest = min(longest, 3 * wanted_cycle(problem))
    return bool(is_open(*problem.on_steps(shortest, longest)))


def can_scan_service(problem: Problem) -> bool:
    """Tell whether a short scan can stand for the search that a service target would take."""
    return len(problem.products) <= MOST_PRICED and not problem.outsource and not problem.has_pattern


def safety_stock_has_room(problem: Problem, plain: Answer) -> bool:
    """Tell whether a short simulation finds a wheel that keeps its limits with the stock for the usual service."""
    search = ServiceSearch(
        Task(problem).holding(plain), Budget(), replace(problem, service=USUAL_SERVICE).targets, plain, QUICK_LOTS
    )
    search.scan(plain, step=QUICK_STEP)
    search.resimulate_near_best(6 * search.repeats, np.ones(1))
    return search.best is not None
