"""Finds the exact optimum of a common cycle over whole numbers of shipments and listed decisions, with no solver."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from optfpr.costs.terms import Terms, clamped_optimum
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.domain.schedule import Schedule
from optfpr.limits.ranges import is_open
from optfpr.solvers.shipments import shipment_rule
from optfpr.solvers.stepping import on_steps
from optfpr.solvers.task import Answer, Feature, Method, Task


def run(task: Task) -> Answer:
    """Return the best common cycle, which is its own lower bound."""
    if task.problem.has_open_choices:
        from optfpr.solvers.choices.branching import ListedSearch

        task.terms.require_an_optimum()
        return ListedSearch(task).run()
    with task.building():
        terms = task.terms
    return _optimal_answer(terms)


def exact_optimum(terms: Terms) -> Schedule:
    """Return the best common cycle of a problem that is known to have one."""
    problem = terms.problem
    if problem.step is not None:
        return on_steps(problem, partial(_answer_in_range, terms)).schedule
    if problem.shipments == "each":
        shipments = shipment_rule(terms).in_best_common_cycle()
        untimed = Schedule.common(math.nan, shipments, terms.limits.outsourced)
    else:
        untimed = terms.limits.uniform(_best_common_count(terms))
    schedule = terms.timed(untimed)
    assert schedule is not None
    return schedule


def best_without_buying(problem: Problem) -> Schedule | None:
    """Return the best common cycle with nothing bought in, if there is one."""
    try:
        terms = Terms.of(replace(problem.on_common_cycle(), outsource=False))
        terms.require_an_optimum()
    except InputError:
        return None
    return exact_optimum(terms) if is_open(*terms.limits.common_window()) else None


def _optimal_answer(terms: Terms) -> Answer:
    schedule = exact_optimum(terms)
    cost = terms.z1 + terms.above_z1(schedule)
    return Answer(schedule, "optimal", cost, lower_bound=cost)


def _answer_in_range(terms: Terms, narrowed: Problem) -> Answer | None:
    """Solve a problem that differs from that of `terms` only in its limits on T. Return None if nothing fits."""
    narrowed_terms = terms.revised(narrowed)
    if not is_open(*narrowed_terms.limits.common_window()):
        return None
    return _optimal_answer(narrowed_terms)


def _best_common_count(terms: Terms) -> int:
    """Return the best n for all the products to share, by taking the closed form for every n at once."""
    least, most = terms.problem.shipment_range
    counts = np.arange(least, most + 1)
    floors, ceilings = terms.limits.windows_by_count()
    z2, z3 = terms.common_totals(least, most)
    cycles = clamped_optimum(z2, z3, floors, ceilings)
    cycles = np.where(cycles > 0, cycles, ceilings)  # as in `Terms.timed`
    fits = is_open(floors, ceilings)
    costs = z2[fits] / cycles[fits] + z3[fits] * cycles[fits]
    return int(counts[fits][costs.argmin()])


METHOD = Method(
    "enumerate",
    frozenset({Feature.COMMON, Feature.EACH, Feature.STEPS, Feature.LISTED, Feature.OWN_POLICY_BY_BUYER}),
    run,
)
