"""What Ipopt, Bonmin and SCIP share: build the model, search it, make the answer precise, and read it back."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from optfpr.domain.errors import InfeasibleError, InputError, OptfprError, SolverError
from optfpr.domain.result import Status
from optfpr.domain.schedule import Schedule
from optfpr.domain.wording import listing
from optfpr.formulation.evaluation import value_of
from optfpr.formulation.limits import set_clearances
from optfpr.formulation.lots import build_lots, read_lots
from optfpr.formulation.model import composed
from optfpr.formulation.reliability import calibrate
from optfpr.limits.ranges import is_open
from optfpr.limits.windows import Limits
from optfpr.solvers.methods.enumeration import best_without_buying
from optfpr.solvers.nlp.engines import SOLVED
from optfpr.solvers.nlp.scaled import ScaledModel, Solution
from optfpr.solvers.outsourcing.search import Search
from optfpr.solvers.readback import read_answer
from optfpr.solvers.task import Answer, NoPlan, OutOfTime, Stop, Task

CALIBRATED = 1e-9  # the reliability margin is this close to the real one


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
    with task.building():
        model = composed(task.problem) if task.model is None else task.model
        set_clearances(model, task.problem)
        if task.changes and task.problem.reliability is not None:
            scaled = ScaledModel(model)
            scaled.program.load(scaled.start())  # the user's own variables may have no value yet
            calibrate(model, task.problem)
        scaled = ScaledModel(model)
    if scaled.program.objective is None:
        raise InputError("The model has no active objective. Activate total_cost, or add one of your own.")
    if broken := scaled.program.broken:
        raise InfeasibleError(f"No plan fits: no decision can satisfy {listing([item.name for item in broken])}.")

    found = search(task, scaled)
    if _margin_varies(task, scaled):
        return _calibrated_answer(task, search, scaled, found)
    if found.duals is None:
        offer(task, scaled, found.values, found.lower_bound)
    return _answer(task, scaled, _polished(task, scaled, found))


def _margin_varies(task: Task, scaled: ScaledModel) -> bool:
    return task.problem.reliability is not None and not scaled.model.load_margin.is_fixed()


def offer(task: Task, scaled: ScaledModel, values: np.ndarray, lower_bound: float | None = None) -> None:
    """Hand in a feasible point, in case the search is cut off before it has a better one."""
    if task.deadline is not None and not _margin_varies(task, scaled):
        before = scaled.start()
        task.offer(_answer(task, scaled, Found(values, "feasible", lower_bound)))
        scaled.program.load(before)


def _answer(task: Task, scaled: ScaledModel, found: Found) -> Answer:
    scaled.program.load(found.values)
    goal = scaled.program.objective
    return replace(
        read_answer(task, scaled, found.status, found.duals),
        lower_bound=found.lower_bound if scaled.minimises_cost else None,
        stop=Stop.TIME if found.status == "feasible" else None,
        failed_solves=found.failed_solves,
        own_objective=None if scaled.minimises_cost else (goal.name, value_of(goal.expr)),
        refined=found.duals is not None,
    )


def _polished(task: Task, scaled: ScaledModel, found: Found) -> Found:
    if found.duals is not None:
        return found
    solution = scaled.ipopt(task, found.values, polish=True)
    if solution.status not in SOLVED:  # the point stands as it is, and the checks decide
        return found
    return replace(found, values=solution.values, duals=solution.duals)


def _calibrated_answer(task: Task, search: Searcher, scaled: ScaledModel, found: Found) -> Answer:
    """Search again on each newly fitted reliability margin, until nothing better comes."""
    best = None
    for _ in range(5):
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
    return replace(best, status="feasible" if best.status == "feasible" else "locally_optimal", lower_bound=None)


def _settled(task: Task, scaled: ScaledModel, found: Found) -> tuple[ScaledModel, Found | None]:
    """With the integers held, alternate between fitting the margin and solving, until the two agree."""
    for attempt in range(30):
        scaled.program.load(found.values)
        if calibrate(scaled.model, task.problem) <= CALIBRATED and attempt:
            return scaled, found
        with task.building():
            scaled = ScaledModel(scaled.model)
        found = _polished(task, scaled, replace(found, duals=None))
        if found.duals is None:
            break
    return scaled, None


def other_starts(task: Task, scaled: ScaledModel, values: np.ndarray) -> list[np.ndarray]:
    """Outsourcing has many local optima, so also start with nothing, and with half of what is allowed, bought in."""
    if not task.problem.outsource:
        return []
    most = dict(zip(map(id, scaled.model.outsourced_share.values()), task.problem.most_outsourced, strict=True))
    shares = np.array([most.get(id(variable), np.nan) for variable in scaled.program.variables])
    return [np.where(np.isnan(shares), values, part * shares) for part in (0, 0.5)]


def seeded(task: Task, scaled: ScaledModel) -> list[Solution]:
    """Where local optima abound, as with outsourcing, those next to some good plans, so that none of them is better.

    One has nothing bought in. Where `decompose` cannot take the problem, it solves the nearest one that it can.
    """
    problem = task.problem
    if (
        problem.vary_lots
        or not (problem.outsource or (task.changes and not problem.description.is_smooth))
        or not task.seconds_left
    ):
        return []
    schedules = [best_without_buying(problem)]
    limits = task.terms.limits
    separable = not task.changes and problem.reliability is None
    # Where buying in can break a limit, a local search may not even find a plan by itself.
    wants_a_start = not separable or not limits.most_bought_is_roomiest
    if problem.outsource and wants_a_start and is_open(*limits.possible_window()):
        for shares in (problem.most_outsourced, 0.0)[: 1 + (problem.reliability is not None)]:
            search = Search(task, Limits(problem, shares).margin_parts() / (1 - shares))
            search.run(most_nodes=300)
            schedules.append(search.best)
    solutions = (scaled.ipopt(task, scaled.start_at(schedule), polish=True) for schedule in schedules if schedule)
    return [solution for solution in solutions if solution.status in SOLVED]


def refined(task: Task, schedule: Schedule) -> Answer | None:
    """The local optimum next to a schedule, with its price of capacity."""
    with task.building():
        scaled = ScaledModel(composed(task.problem) if task.model is None else task.model)
    found = _polished(task, scaled, Found(scaled.start_at(schedule), "locally_optimal"))
    return None if found.duals is None else _answer(task, scaled, found)


def best_lots(task: Task, schedule: Schedule) -> Schedule | None:
    """The best times for a sequence of varying lots, with its shipments and any whole steps held."""
    with task.building():
        scaled = ScaledModel(build_lots(task.terms, schedule))
    if not scaled.program.variables:
        return None
    solution = scaled.ipopt(task, scaled.start())
    scaled.program.load(solution.values)
    return read_lots(scaled.model) if solution.status in SOLVED else None


def no_feasible_point(task: Task, solver: str, proved: bool = False) -> Exception:
    """Return the error for a solver that found no plan. If an unchanged problem has one, the solver is at fault."""
    if not task.changes and not task.terms.limits.most_bought_is_roomiest:  # then nothing has shown yet that it has
        relaxed = replace(task.problem, reliability=None)
        task.solve_wheel(relaxed, task.budget.part(task.seconds_left), "decompose", fall_back=False)
        if task.problem.reliability is not None:
            return NoPlan(proved=False)
    if not task.changes:
        return SolverError(f"{solver} found no plan, though one exists. Try another --method.")
    verdict = (
        "proved that there is none" if proved else "found none; its search is local, and --method scip can prove it"
    )
    return InfeasibleError(
        f"No plan fits the changed model: {solver} {verdict}.\n"
        f"The model is infeasible with these components added or changed: {listing(sorted(task.changes), 10)}.",
        proved=proved,
    )
