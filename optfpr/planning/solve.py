"""From a problem or a model to a checked plan."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from typing import Any

from optfpr.domain.errors import CheckError, InputError, SolverError
from optfpr.domain.problem import Problem
from optfpr.domain.result import Result
from optfpr.planning import checks, notes
from optfpr.planning.assembly import assemble
from optfpr.planning.choice import choose
from optfpr.planning.infeasibility import explain, require_room
from optfpr.solvers.methods import enumeration
from optfpr.solvers.task import Answer, Method, NoPlan, OutOfTime, Task

MULTIPLES_TIME_LIMIT = 60.0


def solve(
    problem: Problem | Any,
    method: str = "auto",
    time_limit: float | None = None,
    *,
    verbose: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """`optfpr.solve`, which describes the arguments, without the displays."""
    check_time_limit(time_limit)
    task = _task(problem)
    task.verbose, task.progress = verbose, progress or task.progress
    chosen = choose(method, task)
    task.time_limit = time_limit or (MULTIPLES_TIME_LIMIT if task.problem.max_multiple > 1 else chosen.time_limit)
    if not task.changes:
        require_room(task.terms.limits)
        task.terms.require_an_optimum()
    task.started = time.perf_counter()
    try:
        with _interruptible():
            answer = chosen.run(task)
    except NoPlan:
        raise explain(task.problem) from None
    except OutOfTime:
        answer = _first_plan(task, chosen)
    return _certified(task, answer, chosen)


def check_time_limit(time_limit: float | None) -> None:
    if time_limit is not None and not (isinstance(time_limit, Real) and 0 < time_limit < math.inf):
        raise InputError(f"--time-limit must be a number of seconds above 0, not {time_limit!r}.")


def _task(problem: Problem | Any) -> Task:
    if isinstance(problem, Problem):
        return Task(problem)
    from optfpr.formulation.changes import changed_components, origin_of

    return Task(origin_of(problem).problem, problem, frozenset(changed_components(problem)))


@contextmanager
def _interruptible() -> Iterator[None]:
    """A solver may swallow the KeyboardInterrupt raised in its callback, or leave its own handler in place."""
    previous, pressed = signal.getsignal(signal.SIGINT), []
    if previous is not signal.default_int_handler or threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(number: int, frame: object) -> None:
        pressed.append(number)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        if pressed:
            raise KeyboardInterrupt from None


def _first_plan(task: Task, method: Method) -> Answer:
    schedule = None if task.changes else task.terms.fewest_shipments()
    if schedule is None:
        raise SolverError(f"{method.name} found no plan within the time limit. Raise --time-limit.")
    note = f"{method.name} found no plan within the time limit. This one is the closed form with the fewest shipments."
    return Answer(schedule, "feasible", task.terms.z1 + task.terms.above_z1(schedule), notes=(note,))


def _certified(task: Task, answer: Answer, method: Method) -> Result:
    if not answer.schedule.is_sound:
        raise CheckError(
            f"The answer from {method.name} is no plan: T = {answer.schedule.cycle_time}. Try another --method."
        )
    plan = assemble(task, answer, method.name)
    results = [checks.check_feasibility(plan, answer)]
    if not task.changes:
        results.append(checks.check_closed_form(task, plan, answer))
    if task.has_closed_form and task.problem.max_multiple == 1 and method.run is not enumeration.run:
        optimum = task.terms.z1 + task.terms.above_z1(enumeration.exact_optimum(task.terms))
        if len(set(task.problem.shipment_range)) > 1:
            results.append(checks.check_optimum(plan, answer, optimum))
        # The enumeration supplies the bound that a local solver lacks, and the proof if it has reached it.
        if plan.lower_bound is None:
            plan = replace(plan, lower_bound=min(optimum, plan.cost))
        if plan.status == "locally_optimal" and plan.cost - optimum <= checks.cost_tolerance(plan) / 2:
            plan = replace(plan, status="optimal")
    results.append(checks.check_replay(plan, answer))
    if failed := [f"  {check.name}: {check.detail}" for check in results if not check.passed]:
        raise CheckError(
            "\n".join([f"The answer from {method.name} disagrees with a check, so it is withheld:", *failed])
        )
    return replace(
        plan,
        checks=tuple(results),
        binding=tuple(notes.binding(plan)),
        warnings=tuple(notes.warnings(plan)),
        notes=(*answer.notes, *notes.notes(task, plan)),
    )
