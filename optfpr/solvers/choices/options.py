"""Works out the costs and limits of many options at once, from a table with a row for each."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.cycle.parts import Value
from optfpr.domain.choices import Choices
from optfpr.domain.problem import Problem
from optfpr.domain.schedule import Schedule
from optfpr.domain.trial_tables import trial_table
from optfpr.limits.ranges import is_open
from optfpr.solvers.task import Answer

_SLACK = 1e-8  # by which T may lie outside its window, as a share of it, where the cycle does not scale


class Options(NamedTuple):
    """The figures of some options. The last axis is the product. An impossible option has the ceiling 0."""

    z1: np.ndarray
    z2: np.ndarray
    z3: np.ndarray
    loads: np.ndarray
    floors: np.ndarray  # on T
    ceilings: np.ndarray


class TrialOptions:
    """The options with these decisions and reference cycles, which are given as `trial_table` takes them."""

    def __init__(self, problem: Problem, decisions: Mapping[str, Value], cycles: Value = None) -> None:
        table, self._shape = trial_table(problem.products, decisions, cycles)
        with np.errstate(all="ignore"):
            self._terms = Terms.of(problem, products=table)

    def with_shipments(self, n: int) -> Options:
        """Return the options that have this n."""
        terms = self._terms
        limits = terms.limits
        with np.errstate(all="ignore"):
            figures = np.array([terms.unit_costs, terms.z2(n), terms.z3(n), limits.loads, limits.lots.floors(n)])
            ceilings = limits.lots.ceilings(n)
        is_possible = np.isfinite(figures).all(axis=0) & (ceilings > 0)
        figures = np.where(is_possible, [*figures, ceilings], 0)
        return Options(*figures.reshape(-1, *self._shape))


def settled_terms(problem: Problem, choices: Choices) -> Terms:
    """Return the terms of a problem with these choices."""
    return Terms.of(problem, products=problem.products.settled(choices.decisions, choices.reference_cycle))


def answer_with(problem: Problem, decisions: Mapping[str, Value], shipments: np.ndarray, cycle: float) -> Answer | None:
    """Return the plan with these choices, or None if it breaks a limit. A cycle that scales gets its best T."""
    inputs = problem.products.settled(decisions, None if problem.scales else cycle)
    terms = Terms.of(problem, products=inputs)
    schedule: Schedule | None = Schedule.common(cycle, shipments)
    assert schedule is not None
    if problem.scales:
        schedule = terms.timed(schedule)
    else:
        shortest, longest = terms.limits.window(schedule)
        fits = is_open(shortest, cycle * (1 + _SLACK)) and is_open(cycle, longest * (1 + _SLACK))
        schedule = schedule if fits else None
    if schedule is None or not math.isfinite(schedule.cycle_time):
        return None
    return Answer(schedule, "locally_optimal", terms.z1 + terms.above_z1(schedule), choices=inputs.choices)
