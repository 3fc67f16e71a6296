"""From a problem or a model to a checked plan."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

from optfpr.advice import notes
from optfpr.advice import suggestions as advice
from optfpr.checking import checks
from optfpr.domain.errors import CheckError, InputError
from optfpr.domain.problem import Problem
from optfpr.domain.result import Check, Result
from optfpr.protection.safety_stock import with_stock
from optfpr.protection.search import ServiceSearch
from optfpr.solvers.methods import enumeration
from optfpr.solvers.task import DEFAULT_TIME_LIMIT, Answer, Method, NoPlan, Task
from optfpr.wheel import orders as ordering
from optfpr.wheel.assembly import assemble
from optfpr.wheel.choice import choose
from optfpr.wheel.dispatch import answered


def solve(
    problem: Problem | Any,
    method: str = "auto",
    time_limit: float | None = None,
    *,
    verbose: bool = False,
    progress: Callable[[str], None] | None = None,
    remedies: bool = True,
) -> Result:
    """`optfpr.solve`, which describes the arguments, without the displays. Trying `remedies` takes time."""
    check_time_limit(time_limit)
    entered, task = time.perf_counter(), _task(problem)
    task.verbose, task.progress = verbose, progress or task.progress
    chosen = choose(method, task)
    limited = method == "auto" or task.problem.has_pattern or task.problem.chooses_order
    task.time_limit = float(time_limit) if time_limit else DEFAULT_TIME_LIMIT if limited else chosen.time_limit
    # Loading the solver counts as well, but must not use up a short limit.
    task.started = max(entered, time.perf_counter() - (task.time_limit or 0) / 4)
    planned = (
        partial(_protected, method=chosen, asked_for=method) if task.problem.service else partial(_plain, method=chosen)
    )
    if task.problem.chooses_order:
        ordering.require_reachable(task.problem)
    try:
        answer, result = ordering.best_held(task, planned) if ordering.holds_order(task.problem) else planned(task)
    except NoPlan:
        from optfpr.advice.infeasibility import explain

        stuck = (
            task.problem.in_order(ordering.quickest_order(task.problem)) if task.problem.chooses_order else task.problem
        )
        raise explain(stuck, bool(task.changes), remedies) from None
    if task.problem.chooses_order and not (task.problem.service or ordering.holds_order(task.problem)):
        result = result.revised(table_order_cost=ordering.table_order_cost(task.problem))
    if task.model is not None:
        from optfpr.solvers.readback import write_answer

        write_answer(task.model, answer)
    return result


def _plain(task: Task, method: Method) -> tuple[Answer, Result]:
    answer = answered(task, method)
    own = task.in_order(answer.order)
    return answer, _explained(own, answer, _certified(own, answer, method))


def _protected(task: Task, method: Method, asked_for: str) -> tuple[Answer, Result]:
    """The plain solve has a third of the time."""
    plain = answered(replace(task, time_limit=task.time_limit and task.time_limit / 3), method)
    _, answer, found = ServiceSearch(task, task.problem.service or 0, plain).run(asked_for)
    plan = with_stock(_certified(task, answer, method), found, plain.cost, plain.schedule.cycle_time)
    return answer, _explained(task, answer, plan)


def check_time_limit(time_limit: float | None) -> None:
    if time_limit is not None and not (isinstance(time_limit, Real) and 0 < time_limit < math.inf):
        raise InputError(f"--time-limit must be a number of seconds above 0, not {time_limit!r}.")


def _task(problem: Problem | Any) -> Task:
    if isinstance(problem, Problem):
        return Task(problem)
    from optfpr.formulation.changes import changed_components, origin_of

    origin = origin_of(problem)
    # A model of the lots holds their sequence, which is a change to the problem.
    return Task(
        origin.problem,
        problem,
        frozenset(changed_components(problem) | {"runs"} if origin.problem.vary_lots else changed_components(problem)),
    )


def _certified(task: Task, answer: Answer, method: Method) -> Result:
    if not answer.schedule.is_sound:
        raise CheckError(
            f"The answer from {method.name} is no plan: T = {answer.schedule.cycle_time}. Try another --method."
        )
    plan = assemble(task, answer, method.name)
    results = [checks.check_feasibility(plan, answer)]
    if not task.changes:
        results.append(checks.check_closed_form(task, plan, answer))
    exact = task.has_closed_form and not task.problem.has_pattern and task.problem.service is None
    if exact and method.run is not enumeration.run and answer.order is None:
        optimum = task.terms.z1 + task.terms.above_z1(enumeration.exact_optimum(task.terms))
        if len(set(task.problem.shipment_range)) > 1:
            results.append(checks.check_optimum(plan, answer, optimum))
        # The enumeration supplies the bound that a local solver lacks, and the proof if it has reached it.
        if plan.lower_bound is None:
            plan = replace(plan, lower_bound=min(optimum, plan.cost))
        if plan.status == "locally_optimal" and plan.cost - optimum <= checks.cost_tolerance(plan) / 2:
            plan = replace(plan, status="optimal")
    return _passed(plan, *results, checks.check_replay(plan, answer))


def _passed(plan: Result, *results: Check) -> Result:
    if failed := [
        f"  {check.name}: {check.detail}" for check in results if check.passed is not None and not check.passed
    ]:
        raise CheckError(
            "\n".join([f"The answer from {plan.method} disagrees with a check, so it is withheld:", *failed])
        )
    return replace(plan, checks=(*plan.checks, *results))


def _explained(task: Task, answer: Answer, plan: Result) -> Result:
    stopped = notes.why_stopped(task, answer, plan.method) if plan.status == "feasible" else None
    plan = replace(plan, outdated=notes.outdated_parts(task, answer))
    if notes.order_was_held(plan, answer):  # what is proved for one order is not proved for all
        plan = replace(plan, status="locally_optimal" if plan.status == "optimal" else plan.status, lower_bound=None)
    if plan.inputs.working_time.start is not None:
        from optfpr.dating.calendar import dated

        plan = dated(plan)
        plan = _passed(plan, checks.check_calendar(plan))
    return replace(
        plan,
        binding=tuple(notes.binding(plan)),
        warnings=tuple(advice.warnings(plan, changed=bool(task.changes))),
        notes=(
            *filter(None, [stopped]),
            *notes.about_answer(plan, answer),
            *notes.notes(task, plan),
            *advice.notes(plan),
        ),
        stopped=stopped,
    )
