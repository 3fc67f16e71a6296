"""From a plant's problem to a checked plan for each machine: assign, and then take each wheel through its stages."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from optfpr.advice.explaining import explained
from optfpr.advice.plant_notes import with_remarks
from optfpr.assigning.search import Assignments, assign
from optfpr.checking.assignment import assignment_check
from optfpr.domain.errors import InfeasibleError, InputError, OptfprError, SolverError
from optfpr.domain.plant_result import PlantResult
from optfpr.domain.problem import Problem
from optfpr.domain.result import Result
from optfpr.domain.wording import printable
from optfpr.planning.stages import SolvedTask, try_problem, undated_plan, whole_plan
from optfpr.solvers.task import PROVED_GAP, Budget, NoPlan, OutOfTime, Task
from optfpr.wheel.choice import choose

LEAST_SECONDS = 0.25  # for one wheel, even if the plant's time is up
_SEARCH_SHARE = 0.85  # of the time, if the wheels are in closed form
_SEARCH_SHARE_BEFORE_SEARCHES = 0.4  # and if each needs a search of its own


class NoAssignment(Exception):
    """No assignment has a plan on every machine, as far as was `found`."""

    def __init__(self, found: Assignments) -> None:
        super().__init__()
        self.found = found


def plant_plan(problem: Problem, budget: Budget, method: str = "auto", dates: bool = True) -> PlantResult:
    """Return the cheapest plan that is found for a problem with `all_machines`. Raise `NoAssignment` if there is none.

    `method` is that of the wheels. One budget covers the whole plant.
    """
    for own in problem.plant.problems:
        choose("enumerate" if method == "auto" and _is_plain(own) else method, Task(own))  # a refusal comes first
    share = _SEARCH_SHARE if all(map(_is_plain, problem.plant.problems)) else _SEARCH_SHARE_BEFORE_SEARCHES
    return _plan_of_best(problem, assign(problem, budget.share(share)), budget, method, dates)


def try_plant(problem: Problem, budget: Budget) -> PlantResult | None:
    """Return the first plan that is found for a plant, if any, as advice does before it suggests that problem."""
    with suppress(NoAssignment, OptfprError):
        return plant_plan(problem, replace(budget, quick=True, effort=0.2))
    return None


def _plan_of_best(problem: Problem, found: Assignments, budget: Budget, method: str, dates: bool) -> PlantResult:
    """Solve the finalists and the table's own assignment in full, and return the plan of the cheapest."""
    wheels = _FullWheels(problem, budget, method, dates)
    as_listed = problem.plant.table_assignment
    finalists = found.finalists
    is_exact = all(map(_is_plain, problem.plant.problems))
    solved: list[tuple[float, np.ndarray]] = []
    for place, assignment in enumerate(finalists):
        if solved and (is_exact or budget.quick or budget.seconds_left < 2 * wheels.seconds_for_first):
            break
        share = 0.4 if place + 1 < len(finalists) and not is_exact else 0.6
        if (cost := wheels.cost_of(assignment, share)) < math.inf:
            solved.append((cost, assignment))
    table_cost = math.inf
    if as_listed is not None and found.lower_bound != math.inf and not (budget.quick and solved):
        table_cost = wheels.cost_of(as_listed, 0.9)
    if as_listed is not None and table_cost < math.inf:
        solved.insert(0, (table_cost - 1e-12 * abs(table_cost), as_listed))  # nothing moves to save nothing
    if not solved:
        raise wheels.error or NoAssignment(found)

    _, assignment = min(solved, key=lambda pair: pair[0])
    plans = wheels.explained_plans(assignment)
    result = plant_result(problem, assignment, plans, table_cost if table_cost < math.inf else None)
    return with_bound(result, _best_bound(problem, found, list(plans.values())))


def plant_result(
    problem: Problem, assignment: np.ndarray, plans: Mapping[str, Result], table_cost: float | None
) -> PlantResult:
    """Put the machines' plans together, check that they make each product once, and gather their notes."""
    machines = [problem.plant.names[machine] for machine in assignment]
    by_name = dict(zip(problem.products.names.tolist(), machines, strict=True))
    check = assignment_check(problem.products, plans)
    return with_remarks(PlantResult(problem, "feasible", None, by_name, plans, table_cost, (check,)))


def with_bound(result: PlantResult, bound: float | None) -> PlantResult:
    """Return the result with this lower bound, and with the status that follows from it.

    A bound that the checked plan undercuts by more than rounding is wrong, and nothing is claimed from it.
    """
    rounding = 10 * PROVED_GAP * abs(result.cost - result.z1) + 1e-12 * abs(result.cost)
    if bound is None or not -math.inf < bound <= result.cost + rounding:
        return replace(result, status="locally_optimal", lower_bound=None)
    result = replace(result, lower_bound=min(bound, result.cost))
    return replace(result, status="optimal" if (result.gap or 0) <= PROVED_GAP else "feasible")


def _best_bound(problem: Problem, found: Assignments, plans: Sequence[Result]) -> float | None:
    """Return the search's bound or, if no product has a choice of machine, the sum of the wheels' own."""
    has_choice = sum(map(len, problem.plant.positions)) > len(problem.products)
    bounds = [plan.lower_bound for plan in plans if plan.lower_bound is not None]
    if has_choice or len(bounds) < len(plans):
        return found.lower_bound
    return sum(bounds)


def _is_plain(problem: Problem) -> bool:
    """Tell whether the closed form gives a wheel at once, and no later stage changes its cost by much."""
    is_searched = problem.has_pattern or problem.chooses_order or problem.has_targets
    return Task(problem).has_closed_form and not is_searched


class _FullWheels:
    """Takes sets of products through every stage of one machine, and remembers what it has solved."""

    def __init__(self, problem: Problem, budget: Budget, method: str, dates: bool) -> None:
        self._plant = problem.plant
        self._budget = budget
        self._method = method
        self._stages = whole_plan if dates else undated_plan
        self._solved: dict[tuple[int, bytes], tuple[SolvedTask, Budget] | None] = {}
        self.error: Exception | None = None  # the first failure that does not mean that there is no plan
        self.seconds_for_first = 0.0  # that the first whole assignment took

    def cost_of(self, assignment: np.ndarray, share: float) -> float:
        """Return what an assignment costs, or infinity if a machine has no plan. It may take this share of the time."""
        budget = self._budget.share(share)
        seconds_before = self._budget.seconds_left
        counts = np.bincount(assignment, minlength=len(self._plant.names))
        keys = {machine: (machine, (assignment == machine).tobytes()) for machine in np.flatnonzero(counts).tolist()}
        waiting = sorted((machine for machine, key in keys.items() if key not in self._solved), key=counts.__getitem__)
        while waiting and all(self._solved.get(key, True) for key in keys.values()):
            seconds = max(budget.seconds_left / len(waiting), LEAST_SECONDS)
            machine = waiting.pop(0)  # the small ones come first, and leave their spare time to the others
            self._solved[keys[machine]] = self._solve(machine, assignment, seconds)
        outcomes = [self._solved.get(key) for key in keys.values()]
        if not all(outcomes):
            return math.inf
        if not self.seconds_for_first and seconds_before < math.inf:
            self.seconds_for_first = seconds_before - self._budget.seconds_left
        return sum(outcome[0].plan.cost for outcome in outcomes if outcome)

    def _solve(self, machine: int, assignment: np.ndarray, seconds: float) -> tuple[SolvedTask, Budget] | None:
        problem = self._plant.on_machine(machine, assignment)
        assert problem is not None
        name = printable(self._plant.names[machine], 40)
        self._budget.progress(f"solving the wheel of {name}")
        budget = self._budget.part(seconds, effort=self._budget.effort)
        task = Task(problem)
        is_enumerated = task.has_closed_form and not (problem.has_pattern or problem.chooses_order)
        method = "enumerate" if self._method == "auto" and is_enumerated else self._method
        try:
            return self._stages(task, budget, method), budget
        except (NoPlan, InfeasibleError):
            pass
        except OutOfTime:
            text = f"No plan was found for machine {name} in its {seconds:.3g} s. Raise --time-limit."
            self.error = self.error or SolverError(text)
        except InputError as error:
            self.error = self.error or InputError(f"On machine {name}: {error}")
        return None

    def explained_plans(self, assignment: np.ndarray) -> dict[str, Result]:
        """Return the plans of an assignment that has been solved, each with its advice."""
        plans = {}
        for machine, name in enumerate(self._plant.names):
            if outcome := self._solved.get((machine, (assignment == machine).tobytes())):
                (task, answer, plan), budget = outcome
                plans[name] = explained(task, budget, answer, plan, try_problem, suggests=False)
        return plans
