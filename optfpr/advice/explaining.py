"""The last stage: a checked plan gets its warnings and notes, and gives up any claim that does not hold."""

from collections.abc import Iterator
from dataclasses import replace

from optfpr.advice import notes, suggestions
from optfpr.advice.random_demand import demand_notes
from optfpr.advice.trials import TryProblem
from optfpr.domain.result import Result
from optfpr.limits.registry import lot_limits
from optfpr.solvers.task import Answer, Budget, Task


def explained(
    task: Task, budget: Budget, answer: Answer, plan: Result, try_problem: TryProblem, suggests: bool = True
) -> Result:
    """Return the plan as its user gets it. Advice that needs a trial is worked out only when it is read.

    Unless it `suggests`, no other options are tried.
    """
    stopped = notes.why_stopped(task, budget, answer) if plan.status == "feasible" else None
    caveats = list(_caveats(plan))
    if caveats:
        plan = replace(plan, any_schedule_bound=None)
    if caveats or notes.order_was_held(plan, answer):  # what is proved with a choice held is not proved without
        plan = replace(plan, status="locally_optimal" if plan.status == "optimal" else plan.status, lower_bound=None)
    all_notes = (
        *filter(None, [stopped]),
        *caveats,
        *notes.about_answer(plan, answer),
        *demand_notes(plan),
        *notes.about_problem(task, plan),
        *(suggestions.better_options(plan) if suggests else ()),
    )
    warnings = tuple(suggestions.warnings(plan, bool(task.changes), try_problem))
    return replace(plan, warnings=warnings, notes=all_notes, stopped=stopped)


def _caveats(plan: Result) -> Iterator[str]:
    """Yield the caveats of the limits that may have shaped the plan.

    The cost of a plain common cycle is convex, so there only a limit that binds can have.
    """
    problem = plan.problem
    is_convex = not (problem.has_pattern or problem.outsource or problem.step or plan.inputs.changeovers)
    if problem.description.decisions or (problem.has_own_n_by_buyer and not problem.description.is_smooth):
        is_convex = False
    for limit in lot_limits(problem):
        binds = any(text.startswith(f"{limit.column} for") for text in plan.binding)
        if (binds or not is_convex) and (caveat := limit.caveat(problem)):
            yield caveat
