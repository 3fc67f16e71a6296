"""The one way to a wheel: a problem and a budget in, an unchecked answer out, with no advice, prose or dates."""

from dataclasses import replace

import numpy as np

from optfpr.costs.terms import SmoothTerms
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.limits.ranges import RegularRanges, is_open
from optfpr.limits.windows import Limits
from optfpr.solvers.methods import METHODS
from optfpr.solvers.shipments.ladder import best_rung, whole_ladder
from optfpr.solvers.supervision.supervisor import supervised
from optfpr.solvers.task import Answer, Budget, Feature, Method, NoPlan, OutOfTime, Task
from optfpr.wheel.choice import choose, holds_choices, needs_of_choices
from optfpr.wheel.fallback import best_so_far

_ENUMERATING = ("enumerate", "decompose", "search")  # the methods that enumerate a problem with nothing else to choose


def solve_wheel(
    problem: Problem | Task, budget: Budget, method: str | Method = "auto", *, fall_back: bool = True
) -> Answer:
    """Solve one machine's wheel. Every solve and every sub-solve goes through here.

    Args:
        problem: what to plan; as a `Task` if there is a user's model of it.
        budget: the time and the effort to spend. A quick one needs a method's name, and takes it on trust.
        method: by name, or as chosen already.
        fall_back: whether a method that stops early may give way to a cheaper plan from the closed form.

    Raises:
        NoPlan: if no plan fits, or none was found.
        OutOfTime: if the time ran out before there was any.
    """
    task = problem if isinstance(problem, Task) else Task(problem)
    if isinstance(method, str):
        method = METHODS[method] if budget.quick else choose(method, task)
    if holds_choices(task.problem) and not task.changes:
        return _with_choices_held(task, budget, method, fall_back)
    if task.problem.has_own_n_by_buyer and task.problem.products.ladder is None:
        task = _with_ladder(task, method)
    if not (task.changes or task.problem.has_open_choices):
        _require_a_chance(task)
    task = task.within(budget, solve_wheel)
    if budget.quick:
        answer = (method.quick or method.run)(task)
    elif fall_back:
        answer = _answer_or_fallback(task, method)
    else:
        answer = supervised(method, task)
    ladder = task.problem.products.ladder if answer.ladder is None else answer.ladder
    return replace(answer, method=method.name, ladder=ladder)


def _with_choices_held(task: Task, budget: Budget, method: Method, fall_back: bool) -> Answer:
    """Make a variant's choices for a common cycle with one n for each product, and solve the rest with them held."""
    problem = task.problem
    choices = problem.products.choices
    try:
        plain = replace(problem.on_common_cycle(), outsource=False)
        first = _first_choices(Task(plain), budget.part(budget.seconds_left / 2, effort=budget.effort))
        choices = first.choices or choices
    except NoPlan as failure:
        choices = failure.nearest or choices
    except InputError:  # the rates allow no cycle unless some of the demand is bought in
        pass
    held = problem.with_inputs(problem.products.settled(choices.decisions, choices.reference_cycle))
    if not problem.scales and choices.reference_cycle is not None:  # its figures hold for that T alone
        cycle = float(choices.reference_cycle[0])
        held = held.between(cycle, cycle)
    try:
        answer = solve_wheel(held, budget, method, fall_back=fall_back)
    except NoPlan:
        raise NoPlan(proved=False, nearest=held.products.choices) from None
    status = "locally_optimal" if answer.status == "optimal" else answer.status
    return replace(answer, status=status, lower_bound=None, choices=held.products.choices)


def _first_choices(task: Task, budget: Budget) -> Answer:
    """Run the method that suits a variant's choices. Without a ladder, all of a product's buyers have its n."""
    method = METHODS["enumerate"] if needs_of_choices(task.problem) <= {Feature.LISTED} else METHODS["search"]
    return supervised(method, task.within(budget, solve_wheel))


def _with_ladder(task: Task, method: Method) -> Task:
    """Give each buyer its own n. A plain enumeration needs only the best rung, which is far quicker to find."""
    problem = task.problem
    terms = task.terms
    is_plain = problem.step is None and not problem.has_targets and task.has_closed_form
    is_regular = isinstance(terms.limits.lots, RegularRanges)
    if method.name in _ENUMERATING and is_plain and is_regular and isinstance(terms, SmoothTerms):
        _require_a_chance(task)
        ladder = best_rung(terms)
    else:
        ladder = whole_ladder(problem)
    return task.for_problem(problem.with_inputs(problem.products.with_ladder(ladder)))


def _require_a_chance(task: Task) -> None:
    """Raise if the limits rule out every plan, or if the costs leave no best one."""
    with task.building():
        if not may_fit(task.terms.limits):
            raise NoPlan
    if not task.problem.chooses_order:  # there it depends on the order
        task.terms.require_an_optimum()


def _answer_or_fallback(task: Task, method: Method) -> Answer:
    try:
        answer = supervised(method, task)
    except OutOfTime:
        return best_so_far(task, None)
    return best_so_far(task, answer) if answer.status == "feasible" else answer


def may_fit(limits: Limits) -> bool:
    """Tell whether the limits leave a plan possible. For a plain common cycle that settles it; else a search must."""
    problem = limits.problem
    if not problem.has_pattern:
        return bool(is_open(*limits.possible_window()))
    shortest, longest = limits.cycle_range
    floors = limits.lots.lowest_floors()
    ceilings = limits.lots.highest_ceilings()
    if not np.all(is_open(floors, ceilings)):
        return False
    needed = max(limits.machine_floor(), float(floors.max()))  # to hold one run of each product
    if problem.vary_lots:  # a product can run more often than once in T, but not less
        least_setup_share = (limits.setup_times / np.minimum(ceilings, longest)).sum()
        setups_fit = least_setup_share <= limits.room()[1][0] + 1e-10
        return bool(setups_fit and is_open(*problem.on_steps(max(shortest, needed), longest)))
    # With multiples, it can run less often, but not more.
    shortest = max(shortest, needed / problem.max_multiple)
    return bool(is_open(*problem.on_steps(shortest, min(longest, float(ceilings.min())))))
