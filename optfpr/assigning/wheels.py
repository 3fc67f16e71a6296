"""Costs sets of products by solving their wheels, and remembers what it has solved."""

import math
from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np

from optfpr.domain.errors import InfeasibleError, InputError, SolverError
from optfpr.domain.machine_problems import MachineProblems
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.solvers.task import Budget, NoPlan, OutOfTime, Task
from optfpr.wheel import orders
from optfpr.wheel.choice import holds_order
from optfpr.wheel.solve import solve_wheel

SECONDS_FOR_ONE = 2.0
MOST_PERMUTED = 8  # products, for all their orders to be listed. That is far quicker than to start a MILP


class WheelCost(NamedTuple):
    """What a common cycle was found to cost, and what none costs less than. Both are infinite if none fits."""

    cost: float
    bound: float


class Wheels:
    """The best common cycles of a plant's sets, before any service target or dates."""

    def __init__(self, plant: MachineProblems[Problem], budget: Budget) -> None:
        self._plant = plant
        self._budget = budget
        self._solved: dict[tuple[int, bytes], WheelCost] = {}
        self.failures = 0  # sets of which nothing was learnt, as when no cost keeps T from 0

    def __len__(self) -> int:
        """Return how many wheels have been solved."""
        return len(self._solved)

    def of_plant(self, assignment: np.ndarray) -> WheelCost:
        """Return the sums over all the machines."""
        costs = [self.of_machine(machine, assignment) for machine in range(len(self._plant.names))]
        return WheelCost(sum(cost for cost, _ in costs), sum(bound for _, bound in costs))

    def of_machine(self, machine: int, assignment: np.ndarray) -> WheelCost:
        """Return the cost of what an assignment puts on one machine."""
        key = machine, (assignment == machine).tobytes()
        if key not in self._solved:
            problem = self._plant.on_machine(machine, assignment)
            self._solved[key] = WheelCost(0.0, 0.0) if problem is None else self._solve(problem)
        return self._solved[key]

    def _solve(self, problem: Problem) -> WheelCost:
        problem = problem.on_common_cycle().unprotected()
        if problem.chooses_order and len(problem.products) <= MOST_PERMUTED and Task(problem).has_closed_form:
            costs = [self._solve(problem.in_order(order)) for order in _efficient_orders(problem.products)]
            return WheelCost(*np.min([*costs, (math.inf, math.inf)], axis=0).tolist())
        budget = self._budget.part(min(SECONDS_FOR_ONE, max(self._budget.seconds_left, 0.05)))
        is_held = holds_order(problem)
        try:
            if problem.chooses_order:
                orders.require_reachable(problem)
            task = Task(orders.held_order(problem) if is_held else problem)
            is_plain = task.has_closed_form and not task.problem.chooses_order
            answer = solve_wheel(task, budget, "enumerate" if is_plain else "auto")
        except NoPlan as failure:
            return WheelCost(math.inf, math.inf if failure.proved and not is_held else -math.inf)
        except InfeasibleError:  # forbidden pairs leave no order
            return WheelCost(math.inf, math.inf)
        except (OutOfTime, SolverError, InputError):
            self.failures += 1
            return WheelCost(math.inf, -math.inf)
        return WheelCost(answer.cost, -math.inf if is_held or answer.lower_bound is None else answer.lower_bound)


def _efficient_orders(products: Products) -> np.ndarray:
    """Return the orders for which no other has changeovers that both cost less and take less time."""
    orders = _all_orders(len(products))
    costs, times = (by_run.sum(axis=1) for by_run in products.setups(orders))
    by_cost = np.lexsort((times, costs))
    quickest_before = np.minimum.accumulate(np.append(np.inf, times[by_cost]))[:-1]
    return orders[by_cost[times[by_cost] < quickest_before * (1 - 1e-12)]]


@cache
def _all_orders(count: int) -> np.ndarray:
    """Return every cyclic order of so many products, each from the first product on."""
    return np.array([(0, *others) for others in permutations(range(1, count))])
