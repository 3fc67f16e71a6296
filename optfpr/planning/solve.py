"""From a problem or a model to a checked plan with its advice, or to the reason that there is none."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

from optfpr.advice.explaining import explained
from optfpr.advice.infeasibility import why_no_plan
from optfpr.domain.errors import InputError, SolverError
from optfpr.domain.plant_result import PlantResult
from optfpr.domain.problem import Problem
from optfpr.domain.result import Result
from optfpr.planning.stages import try_problem, undated_plan, whole_plan
from optfpr.solvers.task import DEFAULT_TIME_LIMIT, Budget, Method, NoPlan, OutOfTime, Task
from optfpr.wheel.choice import choose


def solve(
    problem: Problem | Any,
    method: str = "auto",
    time_limit: float | None = None,
    *,
    verbose: bool = False,
    progress: Callable[[str], None] | None = None,
    seed: int = 0,
    remedies: bool = True,
    dates: bool = True,
) -> Result:
    """Do the work of `optfpr.solve`, which describes the arguments.

    Trying `remedies` takes time, which a sweep need not spend. Without `dates`, the plan is that of the bare model.
    """
    entered = time.perf_counter()
    check_time_limit(time_limit)
    _check_seed(seed)
    if is_plant(problem):
        raise InputError("This plans one machine. In place of --all-machines, choose one with --machine NAME.")
    task = _task(problem)
    chosen = choose(method, task)
    budget = _budget(time_limit or _default_time_limit(task.problem, method, chosen), entered)
    budget = replace(budget, seed=int(seed), verbose=verbose, progress=progress or budget.progress)

    try:
        solved, answer, plan = (whole_plan if dates else undated_plan)(task, budget, method)
    except NoPlan as failure:
        raise why_no_plan(task, failure, try_problem if remedies else None) from None
    except OutOfTime:
        raise SolverError(f"{chosen.name} found no plan within {budget.seconds:g} s. Raise --time-limit.") from None
    if task.model is not None:
        from optfpr.solvers.readback import write_answer

        write_answer(task.model, answer)
    return explained(solved, budget, answer, plan, try_problem)


def solve_plant(
    problem: Problem | Any,
    method: str = "auto",
    time_limit: float | None = None,
    *,
    verbose: bool = False,
    progress: Callable[[str], None] | None = None,
    seed: int = 0,
    remedies: bool = True,
    dates: bool = True,
) -> PlantResult:
    """Do what `solve` does, for a problem with `all_machines` or for its model. One time limit covers the plant."""
    budget = search_budget(DEFAULT_TIME_LIMIT if time_limit is None else time_limit, seed, verbose, progress)
    if not isinstance(problem, Problem):
        from optfpr.formulation.changes import origin_of
        from optfpr.planning.plant_model import needs_a_solver, plan_of_model, write_plan

        model = problem
        if needs_a_solver(model, method):
            return plan_of_model(model, budget, method, dates)
        result = _plant_or_why_not(origin_of(model).problem, budget, method, remedies, dates)
        write_plan(model, result)
        return result
    return _plant_or_why_not(problem, budget, method, remedies, dates)


def _plant_or_why_not(problem: Problem, budget: Budget, method: str, remedies: bool, dates: bool) -> PlantResult:
    from optfpr.advice.no_assignment import why_no_assignment
    from optfpr.planning.plant import NoAssignment, plant_plan, try_plant

    try:
        return plant_plan(problem, budget, method, dates)
    except NoAssignment as failure:
        raise why_no_assignment(problem, failure.found, budget, try_plant if remedies else None) from None


def search_budget(seconds: float, seed: int, verbose: bool, progress: Callable[[str], None] | None) -> Budget:
    """Return a budget that starts now, or raise if the time limit or the seed is not valid."""
    check_time_limit(seconds)
    _check_seed(seed)
    budget = Budget(float(seconds), seed=int(seed), verbose=verbose)
    return replace(budget, progress=progress or budget.progress)


def is_plant(problem: Problem | Any) -> bool:
    """Tell whether a problem, or a model from `build_model`, is a whole plant's."""
    if isinstance(problem, Problem):
        return problem.all_machines
    from optfpr.formulation.changes import origin_of

    return origin_of(problem).problem.all_machines


def check_time_limit(time_limit: float | None) -> None:
    """Raise unless the limit is absent, or a finite number of seconds above 0."""
    if time_limit is not None and not (isinstance(time_limit, Real) and 0 < time_limit < math.inf):
        raise InputError(f"--time-limit must be a number of seconds above 0, not {time_limit!r}.")


def _check_seed(seed: int) -> None:
    if not isinstance(seed, Integral) or isinstance(seed, bool) or seed < 0:
        raise InputError(f"--seed must be a whole number, 0 or more, not {seed!r}.")


def _task(problem: Problem | Any) -> Task:
    """Return the task for a problem, or for a model together with what has been changed in it."""
    if isinstance(problem, Problem):
        return Task(problem)
    from optfpr.formulation.changes import changed_components, origin_of

    model = problem
    origin = origin_of(model).problem
    changes = changed_components(model)
    if origin.vary_lots:  # a model of the lots holds their sequence, which is a change to the problem
        changes.add("runs")
    return Task(origin, model, frozenset(changes))


def _default_time_limit(problem: Problem, asked_for: str, method: Method) -> float | None:
    if asked_for == "auto" or problem.has_pattern or problem.chooses_order:
        return DEFAULT_TIME_LIMIT
    return method.time_limit


def _budget(seconds: float | None, entered: float) -> Budget:
    """Start the clock when `solve` was entered. Loading the solver counts, but must not use up a short limit."""
    if seconds is None:
        return Budget()
    return Budget(float(seconds), started=max(entered, time.perf_counter() - seconds / 4))
