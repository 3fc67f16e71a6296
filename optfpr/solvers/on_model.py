"""What Ipopt, Bonmin and SCIP share: build the model, search it, make the answer precise, and read it back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optfpr.cycle.decisions import continuous
from optfpr.domain.errors import InfeasibleError, InputError, OptfprError, SolverError
from optfpr.domain.result import Status
from optfpr.domain.schedule import Schedule
from optfpr.domain.wording import listing
from optfpr.formulation.evaluation import value_of
from optfpr.formulation.limits import set_clearances
from optfpr.formulation.lots import build_lots, read_lots
from optfpr.formulation.model import build_common_cycle
from optfpr.formulation.own_decisions import solve_for_lots
from optfpr.formulation.reliability import calibrate
from optfpr.limits.ranges import is_open
from optfpr.limits.windows import Limits
from optfpr.solvers.methods.enumeration import best_without_buying
from optfpr.solvers.nlp.engines import SOLVED
from optfpr.solvers.nlp.scaled import ScaledModel, Solution
from optfpr.solvers.outsourcing.search import OutsourcingSearch
from optfpr.solvers.readback import read_answer
from optfpr.solvers.task import Answer, NoPlan, OutOfTime, Stop, Task

CALIBRATED = 1e-9  # the reliability margin is this close to the real one
_MOST_SEARCHES = 5  # each on a newly fitted reliability margin
_MOST_FITS = 30  # of that margin, with the integers held


@dataclass(frozen=True)
class Found:
    """A search's best point. Without `duals`, Ipopt polishes it with the integers held, which supplies them."""

    values: np.ndarray
    status: Status
    lower_bound: float | None = None
    duals: np.ndarray | None = None
    failed_solves: int = 0


Searcher = Callable[[Task, ScaledModel], Found]


def solve_model(task: Task, search: Searcher) -> Answer:
    """Solve a task on its Pyomo model, with a solver's own way to `search` that model."""
    with task.building():
        model = _model_of(task)
        set_clearances(model, task.problem)
        if task.changes and task.problem.reliability is not None:
            scaled = ScaledModel(model)
            scaled.program.load(scaled.start())  # the user's own variables may have no value yet
            calibrate(model, task.problem)
        scaled = ScaledModel(model)
    if scaled.program.objective is None:
        raise InputError("The model has no active objective. Activate total_cost, or add one of your own.")
    if scaled.program.broken:
        names = [item.name for item in scaled.program.broken]
        raise _no_plan_in_model(task, f"no decision can satisfy {listing(names)}", proved=True)

    found = search(task, scaled)
    if _margin_varies(task, scaled):
        return _calibrated_answer(task, search, scaled, found)
    if found.duals is None:
        offer(task, scaled, found.values, found.lower_bound)
    return _answer(task, scaled, _polished(task, scaled, found))


def _model_of(task: Task) -> Any:
    """Return the user's model if there is one, and otherwise build one."""
    return build_common_cycle(task.problem) if task.model is None else task.model


def _margin_varies(task: Task, scaled: ScaledModel) -> bool:
    """Return whether the reliability margin depends on a decision, so that it must be fitted again as they change."""
    return task.problem.reliability is not None and not scaled.model.load_margin.is_fixed()


def offer(task: Task, scaled: ScaledModel, values: np.ndarray, lower_bound: float | None = None) -> None:
    """Hand in a feasible point, in case the search is cut off before it has a better one."""
    if task.deadline is not None and not _margin_varies(task, scaled):
        current_values = scaled.start()
        task.offer(_answer(task, scaled, Found(values, "feasible", lower_bound)))
        scaled.program.load(current_values)


def _answer(task: Task, scaled: ScaledModel, found: Found) -> Answer:
    """Load a point into the model, and return it as an answer."""
    scaled.program.load(found.values)
    answer = replace(
        read_answer(task, scaled, found.status, found.duals),
        stop=Stop.TIME if found.status == "feasible" else None,
        failed_solves=found.failed_solves,
        refined=found.duals is not None,
    )
    if scaled.minimises_cost:
        return replace(answer, lower_bound=found.lower_bound)
    objective = scaled.program.objective  # it is the user's own, so a bound on it is none on the cost
    return replace(answer, own_objective=(objective.name, value_of(objective.expr)))


def _polished(task: Task, scaled: ScaledModel, found: Found) -> Found:
    """Make a point precise and give it duals, by Ipopt with the integers held, unless it has them already."""
    if found.duals is not None:
        return found
    solution = scaled.polished(task, found.values)
    if solution is None:  # the point stands as it is, and the checks decide
        return found
    return replace(found, values=solution.values, duals=solution.duals)


def _calibrated_answer(task: Task, search: Searcher, scaled: ScaledModel, found: Found) -> Answer:
    """Search again on each newly fitted reliability margin, until nothing better comes."""
    best = None
    for _ in range(_MOST_SEARCHES):
        scaled, settled = _settled(task, scaled, found)
        if settled is not None:
            answer = _answer(task, scaled, settled)
            if best is not None and answer.cost > best.cost - 1e-8 * scaled.cost_unit:
                break
            best = answer
            task.offer(replace(best, lower_bound=None))
        try:
            found = search(task, scaled)
        except (NoPlan, OutOfTime, OptfprError):
            break
    if best is None and not task.seconds_left:
        raise OutOfTime
    if best is None:
        raise SolverError("The reliability margin did not settle. Try a slightly different --reliability.")
    # A bound on the fitted model is no bound on the real one.
    status: Status = "feasible" if best.status == "feasible" else "locally_optimal"
    return replace(best, status=status, lower_bound=None)


def _settled(task: Task, scaled: ScaledModel, found: Found) -> tuple[ScaledModel, Found | None]:
    """With the integers held, alternate between fitting the margin and solving, until the two agree.

    Return the model as last fitted, with its optimum, or with None if they never agreed.
    """
    for attempt in range(_MOST_FITS):
        scaled.program.load(found.values)
        error = calibrate(scaled.model, task.problem)
        if error <= CALIBRATED and attempt > 0:  # the first point was not solved on a margin fitted here
            return scaled, found
        with task.building():
            scaled = ScaledModel(scaled.model)
        found = _polished(task, scaled, replace(found, duals=None))
        if found.duals is None:
            break
    return scaled, None


def other_starts(task: Task, scaled: ScaledModel, values: np.ndarray) -> list[np.ndarray]:
    """Return more starting points, since outsourcing has many local optima.

    They are `values` with nothing bought in, and with half of what is allowed.
    """
    if not task.problem.outsource:
        return []
    share_variables = scaled.model.outsourced_share.values()
    most_by_variable = dict(zip(map(id, share_variables), task.problem.most_outsourced, strict=True))
    most = np.array([most_by_variable.get(id(variable), np.nan) for variable in scaled.program.variables])
    is_share = ~np.isnan(most)
    return [np.where(is_share, fraction * most, values) for fraction in (0, 0.5)]


def seeded(task: Task, scaled: ScaledModel) -> list[Solution]:
    """Return the local optima next to some good plans, so that the answer is never worse than one of those.

    This is done only where local optima abound: with outsourcing, with a variant's open choices, or in a changed model
    with a user's policy.
    """
    problem = task.problem
    if problem.has_open_choices:
        return _near_searched_plan(task, scaled)
    has_many_optima = problem.outsource or (task.changes and not problem.description.is_smooth)
    if problem.vary_lots or not has_many_optima or not task.seconds_left:
        return []
    schedules = [best_without_buying(problem), *_outsourcing_plans(task)]
    solutions = [scaled.ipopt(task, scaled.start_at(schedule), polish=True) for schedule in schedules if schedule]
    return [solution for solution in solutions if solution.status in SOLVED]


def _near_searched_plan(task: Task, scaled: ScaledModel) -> list[Solution]:
    """Return the local optimum next to the plan that the search on grids finds, with nothing changed or bought in."""
    from optfpr.solvers.choices.scan import Scan

    try:
        plain = Task(replace(task.problem.reopened(), outsource=False), budget=task.budget.part(task.seconds_left / 2))
        answer = Scan(plain).run()
    except (NoPlan, InputError):
        return []
    current_values = scaled.start()
    scaled.program.load(scaled.start_at(answer.schedule, answer.applied_to(plain.problem.products)))
    solve_for_lots(scaled.model)
    start = scaled.start()
    scaled.program.load(current_values)
    solution = scaled.polished(task, start) or scaled.as_it_is(start)
    return [] if solution is None else [solution]


def _outsourcing_plans(task: Task) -> list[Schedule | None]:
    """Return plans from a short run of the search of `decompose`, on the nearest problem that it can take.

    That problem has no changes, and any reliability margin is linear in the shares that are made. The margin is taken
    once with the most bought in, and once with nothing.
    """
    problem = task.problem
    limits = task.terms.limits
    separable = not task.changes and problem.reliability is None
    # Where buying in can break a limit, a local search may not even find a plan by itself.
    wants_a_start = not separable or not limits.most_bought_is_roomiest
    if not (problem.outsource and wants_a_start and is_open(*limits.possible_window())):
        return []

    shares_for_margin = [problem.most_outsourced]
    if problem.reliability is not None:
        shares_for_margin.append(0.0)
    schedules = []
    for shares in shares_for_margin:
        search = OutsourcingSearch(task, Limits(problem, shares).margin_parts() / (1 - shares))
        search.run(most_nodes=300)
        schedules.append(search.best)
    return schedules


def refined(task: Task, schedule: Schedule) -> Answer | None:
    """Return the local optimum next to a schedule, with its price of capacity, or None if Ipopt fails."""
    with task.building():
        scaled = ScaledModel(_model_of(task))
    found = _polished(task, scaled, Found(scaled.start_at(schedule), "locally_optimal"))
    return None if found.duals is None else _answer(task, scaled, found)


def refined_choices(task: Task, answer: Answer) -> Answer | None:
    """Return the local optimum in T and the continuous decisions next to an answer, or None if Ipopt fails."""
    problem = task.problem.with_inputs(answer.applied_to(task.problem.products))
    with task.building():
        model = build_common_cycle(problem, held=answer.schedule.shipments)
        for decision in continuous(problem.description.decisions):
            model.component(decision.name).unfix()
        model.cycle_time.set_value(answer.schedule.cycle_time, skip_validation=True)
        solve_for_lots(model)
        scaled = ScaledModel(model)
    found = _polished(task, scaled, Found(scaled.start_at(answer.schedule), "locally_optimal"))
    return None if found.duals is None else _answer(task, scaled, found)


def best_lots(task: Task, schedule: Schedule) -> Schedule | None:
    """Return the best times for a sequence of varying lots, with its shipments and any whole steps held."""
    with task.building():
        scaled = ScaledModel(build_lots(task.terms, schedule))
    if not scaled.program.variables:
        return None
    solution = scaled.ipopt(task, scaled.start())
    scaled.program.load(solution.values)
    return read_lots(scaled.model) if solution.status in SOLVED else None


def no_feasible_point(task: Task, solver: str, proved: bool = False) -> Exception:
    """Return the error for a solver that found no plan. If an unchanged problem has one, the solver is at fault."""
    if not task.changes and task.problem.has_open_choices:
        return NoPlan(proved=False)
    if not task.changes and not task.terms.limits.most_bought_is_roomiest:  # then nothing has shown yet that it has
        relaxed = replace(task.problem, reliability=None)
        # This raises if even the relaxed problem has no plan.
        task.solve_wheel(relaxed, task.budget.part(task.seconds_left), "decompose", fall_back=False)
        if task.problem.reliability is not None:
            return NoPlan(proved=False)
    if not task.changes:
        return SolverError(f"{solver} found no plan, though one exists. Try another --method.")
    if proved:
        return _no_plan_in_model(task, f"{solver} proved that there is none", proved=True)
    return _no_plan_in_model(task, f"{solver}'s search is local, while --method scip can settle it", proved=False)


def _no_plan_in_model(task: Task, reason: str, proved: bool) -> InfeasibleError:
    """Return the error for a model without a plan. A proof for the one order that it holds is none for the problem."""
    problem = task.problem
    holds_one_of_many = problem.vary_lots or (problem.products.order is not None and len(problem.products) > 2)
    subject = "the changed model" if task.changes else "the model"
    if not proved:
        lines = [f"No plan was found for {subject}, though one may exist: {reason}."]
    elif holds_one_of_many:
        lines = [
            f"No plan was found for {subject}, though one may exist: in the order of runs that it holds, {reason}."
        ]
    else:
        lines = [f"No plan fits {subject}: {reason}."]
    if added_or_changed := sorted(task.changes - {"runs"}):
        lines.append(f"These components were added or changed: {listing(added_or_changed, 10)}.")
    if holds_one_of_many:
        lines.append("In Python, build_model(problem, sequence=[...]) holds any other order.")
    return InfeasibleError("\n".join(lines), proved=proved and not holds_one_of_many)
