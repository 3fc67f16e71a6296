"""Tries a change before it is suggested: does it give a plan that a plant can run, and at what cost?"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.domain.errors import OptfprError
from optfpr.domain.problem import Problem
from optfpr.domain.schedule import Schedule
from optfpr.limits.machine.delay import mean_delay
from optfpr.limits.machine.risk import LoadDistribution
from optfpr.limits.windows import Limits, is_open
from optfpr.protection.search import ServiceSearch
from optfpr.solvers.methods.enumeration import exact_optimum
from optfpr.solvers.stepping import on_steps
from optfpr.solvers.task import Answer, NoPlan, Task

USUAL_SERVICE = 0.95
MOST_DELAY = 0.25  # of a cycle, on average, for a plan to count as catching up
MOST_PRICED = 30  # products, for a price that needs a search
QUICK_LOTS, QUICK_STEP = 5_000, 1.25


def wanted_cycle(problem: Problem) -> float:
    """The common cycle that the costs alone would choose, within the limits on T. Infinite if there is none."""
    try:
        free = replace(problem.on_common_cycle(), capacity=False, max_load=1.0, reliability=None)
        terms = Terms.of(free, 0.0 if not problem.least_outsourced.any() else problem.most_outsourced)
        terms.require_an_optimum()
    except OptfprError:
        return math.inf
    return exact_optimum(terms).cycle_time if is_open(*terms.limits.common_window()) else math.inf


def roomy_load(limits: Limits) -> float:
    """The highest planned load, in whole points, from which the machine soon catches up."""
    if not limits.spread.variance.any():
        return 0.98
    for points in range(98, 0, -1):
        load = LoadDistribution(limits.spread, points / 100)
        if (delay := mean_delay([load])) is not None and delay <= MOST_DELAY:
            return points / 100
    return 0.01


def quick_answer(problem: Problem) -> Answer | None:
    """A good common cycle, if one fits. With outsourcing it is a short search's, and ignores `reliability`."""
    task = Task(problem.on_common_cycle(), time_limit=2.0)
    if not is_open(*task.terms.limits.common_window()):
        return None
    task.terms.require_an_optimum()
    if problem.outsource:
        if problem.step is not None:
            with suppress(NoPlan):
                return on_steps(problem, quick_answer)
            return None
        from optfpr.solvers.outsourcing.search import Search

        search = Search(task, task.terms.limits.margin_parts() / (1 - problem.most_outsourced))
        search.run(most_nodes=60)
        return None if search.best is None else search.answer()
    schedule = exact_optimum(task.terms)
    return Answer(schedule, "optimal", task.terms.z1 + task.terms.above_z1(schedule))


def service_fits(problem: Problem) -> bool:
    """Whether some cycle of a sensible length has room to catch up."""
    limits = Limits(problem, problem.most_outsourced)
    shortest, longest = limits.common_window()
    variance = float(limits.spread.variance.sum())
    floor = limits.catching_up_floor(None, max(min(variance, math.sqrt(variance) / 3), 1e-6))
    return bool(is_open(*problem.on_steps(max(shortest, floor), min(longest, 3 * wanted_cycle(problem)))))


def quick_service(problem: Problem, plain: Answer, thorough: bool = False) -> tuple[float, float] | None:
    """The cost and the cycle with the usual service, on a short simulation; or None if that would take long."""
    if len(problem.products) > MOST_PRICED or problem.outsource or problem.has_pattern:
        return None
    search = ServiceSearch(Task(problem), USUAL_SERVICE, plain, QUICK_LOTS * (8 if thorough else 1))
    search.scan(plain, step=QUICK_STEP)
    if len(set(problem.shipment_range)) > 1 and search.best is not None:
        search.try_shipments((1, 2) if thorough else (1 if problem.shipments == "common" else 2,))
    search.look_again(6 * search.repeats, 1.06 ** np.arange(-4, 3) if thorough else np.ones(1))
    return search.best and (search.total, search.best.answer.schedule.cycle_time)


def quick_multiples(problem: Problem, common: Schedule) -> float:
    """What some schedule with multiples up to 8 costs; infinite if none is found."""
    from optfpr.solvers.multiples.packing import constructed
    from optfpr.solvers.multiples.ranges import Range, Screen

    terms, n = Terms.of(replace(problem, max_multiple=8)), int(common.shipments[0])
    screen, counts = Screen(terms), problem.shipment_range if problem.shipments == "each" else (n, n)
    cycles = common.cycle_time * np.geomspace(0.25, 1, 7 if len(terms) <= MOST_PRICED else 3)
    schedules = (found for cycle in cycles for found in constructed(screen, Range(0, cycle, cycle, *counts)))
    return terms.z1 + min(map(terms.above_z1, schedules), default=math.inf)


def quick_varying(problem: Problem) -> float:
    """Likewise with varying lots, from the sequences that their search starts with."""
    from optfpr.solvers.varying.search import Varying

    search = Varying(Task(replace(problem, vary_lots=True), effort=0.05))
    search.finish(search.ladder().sequences[0], polish=False)
    return search.terms.z1 + search.cost
