"""The exact optimum over integer shipments, with no solver."""

import math
from dataclasses import replace

import numpy as np

from optfpr.costs.terms import Terms, clamped_optimum
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.domain.schedule import Schedule
from optfpr.limits.ranges import is_open
from optfpr.solvers.shipments import best_shipments
from optfpr.solvers.stepping import on_steps
from optfpr.solvers.task import Answer, Feature, Method, Task


def run(task: Task) -> Answer:
    with task.building():
        terms = task.terms
    return _answer(terms)


def _answer(terms: Terms) -> Answer:
    schedule = exact_optimum(terms)
    cost = terms.z1 + terms.above_z1(schedule)
    return Answer(schedule, "optimal", cost, lower_bound=cost)


def exact_optimum(terms: Terms) -> Schedule:
    """The best common-cycle schedule of a feasible problem."""
    limits = terms.limits
    if terms.problem.step is not None:

        def within(problem: Problem) -> Answer | None:
            own = terms.revised(problem)
            return _answer(own) if is_open(*own.limits.common_window()) else None

        return on_steps(terms.problem, within).schedule
    if terms.problem.shipments == "each":
        schedule = terms.timed(Schedule.common(math.nan, best_shipments(terms).for_each(), limits.outsourced))
    else:
        schedule = terms.timed(limits.uniform(_best_common(terms)))
    assert schedule is not None
    return schedule


def best_without_buying(problem: Problem) -> Schedule | None:
    """The best common cycle with nothing bought in, if there is one."""
    try:
        terms = Terms.of(replace(problem.on_common_cycle(), outsource=False))
        terms.require_an_optimum()
    except InputError:
        return None
    return exact_optimum(terms) if is_open(*terms.limits.common_window()) else None


def _best_common(terms: Terms) -> int:
    """The closed form for every n at once."""
    least, most = terms.problem.shipment_range
    n = np.arange(least, most + 1)
    floors, ceilings = terms.limits.windows_by_count()
    z2, z3 = terms.common_totals(least, most)
    cycle = clamped_optimum(z2, z3, floors, ceilings)
    cycle = np.where(cycle > 0, cycle, ceilings)  # as in `Terms.timed`
    fits = is_open(floors, ceilings)
    costs = z2[fits] / cycle[fits] + z3[fits] * cycle[fits]
    return int(n[fits][costs.argmin()])


METHOD = Method("enumerate", frozenset({Feature.COMMON, Feature.EACH, Feature.STEPS}), run)
