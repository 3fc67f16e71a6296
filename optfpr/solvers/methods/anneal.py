"""Varying lots, by simulated annealing from the best common cycle and the best multiples."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from optfpr.solvers.methods import enumeration
from optfpr.solvers.methods.loading import load_model_solvers
from optfpr.solvers.task import Answer, Feature, Method, NoPlan, OutOfTime, Task

if TYPE_CHECKING:
    from optfpr.solvers.varying.search import VaryingLotsSearch

USUAL_MULTIPLE = 8
PROVING_SECONDS = 10  # multiples that take longer to prove are seldom the better plan
MOST_PROVED = 15  # products, for the best multiples
MOST_BUILT = 300  # products, for constructed ones


def run(task: Task) -> Answer:
    """Start from all that is known to fit, anneal, and see whether the best multiples are cheaper still."""
    from optfpr.solvers.varying.search import VaryingLotsSearch

    if not task.problem.vary_lots:
        return enumeration.run(task)
    search = VaryingLotsSearch(task)
    _start_from_common_cycle(search)
    _start_from_multiples(search)
    search.run()
    _compare_with_best_multiples(search)
    return _answer(search)


def quick(task: Task) -> Answer:
    """Time the best of the sequences that the search would start with."""
    from optfpr.solvers.varying.search import VaryingLotsSearch

    search = VaryingLotsSearch(task)
    search.finish(search.first_population().sequences[0], polish=False)
    return _answer(search)


def _answer(search: "VaryingLotsSearch") -> Answer:
    if search.plans:
        return search.answer()
    raise NoPlan(proved=False) if search.task.seconds_left else OutOfTime


def _start_from_common_cycle(search: "VaryingLotsSearch") -> None:
    from optfpr.solvers.varying.sequences import as_sequence

    task = search.task
    method = "highs" if task.problem.chooses_order else "enumerate"
    budget = task.budget.part(task.seconds_left / 3)
    with suppress(NoPlan, OutOfTime):
        answer = task.solve_wheel(task.problem.on_common_cycle(), budget, method, fall_back=False)
        search.common_cost = answer.cost
        search.start_from(as_sequence(task.terms, answer.schedule, answer.order))


def _start_from_multiples(search: "VaryingLotsSearch") -> None:
    """Construct some quickly. Where nothing is known to fit yet, search for them in earnest."""
    if _wants_multiples(search, MOST_BUILT):
        _try_multiples(search, effort=0.0, cutoff=search.cost)
    if not search.plans and _wants_multiples(search, MOST_BUILT):
        _try_multiples(search, effort=1.0, cutoff=math.inf)


def _compare_with_best_multiples(search: "VaryingLotsSearch") -> None:
    """On a small table, or if multiples were asked for too, look for any that are about as cheap as the best plan."""
    most_products = MOST_PROVED if search.task.problem.max_runs is None else 0
    if _wants_multiples(search, most_products):
        _try_multiples(search, effort=1.0, cutoff=search.cost * (1 + 2e-3), polish=True)


def _wants_multiples(search: "VaryingLotsSearch", most_products: int) -> bool:
    task = search.task
    if task.problem.chooses_order or not search.cost or not task.seconds_left:
        return False
    if task.budget.effort < 1 and search.plans:
        return False
    return task.problem.max_multiple > 1 or len(task.problem.products) <= most_products


def _try_multiples(search: "VaryingLotsSearch", effort: float, cutoff: float, polish: bool = False) -> None:
    """Give the search the best multiples that cost less than `cutoff` above z1, if any are found."""
    from optfpr.solvers.varying.sequences import as_sequence

    task = search.task
    were_asked_for = task.problem.max_multiple > 1
    max_multiple = task.problem.max_multiple if were_asked_for else USUAL_MULTIPLE
    problem = replace(task.problem.on_common_cycle(), max_multiple=max_multiple)
    seconds = task.seconds_left / 3 if were_asked_for else min(task.seconds_left / 3, PROVING_SECONDS)
    budget = task.budget.part(seconds, effort=effort, cutoff=task.terms.z1 + cutoff)
    try:
        schedule = task.solve_wheel(problem, budget, "highs", fall_back=False).schedule
    except (NoPlan, OutOfTime):
        return
    if schedule.pattern_length == 1:  # the search has the best common cycle already
        return
    pattern = as_sequence(task.terms, schedule)
    search.start_from(pattern)
    if polish and pattern.sequence is not None and pattern.run_count in search.plans:
        search.finish(pattern.sequence, polish=True)


METHOD = Method(
    "anneal",
    frozenset({Feature.COMMON, Feature.EACH, Feature.STEPS, Feature.VARYING}),
    run,
    load=partial(load_model_solvers, "highspy", "optfpr.solvers.ordering.search", "optfpr.solvers.varying.search"),
    quick=quick,
)
