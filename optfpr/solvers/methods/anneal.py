"""Varying lots, by simulated annealing from the best common cycle and the best multiples."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from optfpr.limits.windows import is_open
from optfpr.solvers.methods import enumeration, highs
from optfpr.solvers.methods.loading import load_model_solvers
from optfpr.solvers.task import Answer, Feature, Method, NoPlan, OutOfTime, Task

if TYPE_CHECKING:
    from optfpr.solvers.varying.search import Varying

USUAL_MULTIPLE, PROVING_SECONDS = 8, 10
MOST_PROVED, MOST_BUILT = 15, 300  # products, for the best multiples and for constructed ones


def run(task: Task) -> Answer:
    from optfpr.solvers.varying.search import Varying, as_sequence

    if not task.problem.vary_lots:
        return enumeration.run(task)
    search, common = Varying(task), _part_of(task, 1)
    with suppress(NoPlan, OutOfTime):
        if is_open(*common.terms.limits.common_window()):
            answer = (highs if task.problem.chooses_order else enumeration).run(common)
            search.common_cost = answer.cost
            search.start_from(as_sequence(task.terms, answer.schedule, answer.order))
    _multiples(search, prove=False)
    search.run()
    _multiples(search, prove=True)
    if not search.plans:
        raise NoPlan if task.seconds_left else OutOfTime
    return search.answer()


def _part_of(task: Task, max_multiple: int) -> Task:
    problem = replace(task.problem.on_common_cycle(), max_multiple=max_multiple)
    return Task(problem, time_limit=task.time_limit and task.seconds_left / 3, verbose=task.verbose)


def _multiples(search: "Varying", prove: bool) -> None:
    """First quick ones to start from. Afterwards, on a small table or if asked, any that are still cheaper."""
    from optfpr.solvers.multiples.branching import Branching
    from optfpr.solvers.varying.search import as_sequence

    task, problem = search.task, search.task.problem
    most = MOST_BUILT if not prove else MOST_PROVED if problem.max_runs is None else 0
    wanted = problem.max_multiple > 1 or len(problem.products) <= most
    if (
        not wanted
        or problem.chooses_order
        or task.effort < 1
        or not (0 < search.cost < float("inf") and task.seconds_left)
    ):
        return
    branching = Branching(
        _part_of(task, problem.max_multiple if problem.max_multiple > 1 else USUAL_MULTIPLE), from_optimum=True
    )
    if problem.max_multiple == 1:  # by then, multiples that are hard to prove are seldom the better plan
        branching.task.time_limit = min(branching.task.seconds_left, PROVING_SECONDS)
    before, branching.cost = branching.best, min(branching.cost, search.cost * (1 + 2e-3 * prove))
    branching.run() if prove else branching.narrow_down()
    if branching.best is not None and branching.best is not before:
        search.start_from(pattern := as_sequence(task.terms, branching.best))
        if prove and pattern.sequence is not None and pattern.run_count in search.plans:
            search.finish(pattern.sequence, polish=True)


METHOD = Method(
    "anneal",
    frozenset({Feature.COMMON, Feature.EACH, Feature.STEPS, Feature.VARYING}),
    run,
    load=partial(load_model_solvers, "highspy", "optfpr.solvers.ordering.search", "optfpr.solvers.varying.search"),
)
