"""Keeps the best order so far, and points the heuristics at the places where a better one is likely."""

import math
from collections.abc import Callable

import numpy as np

from optfpr.costs.terms import clamped_optimum
from optfpr.solvers.ordering.costing import CostedCycle, Costing, setup_totals
from optfpr.solvers.ordering.graph import closed_walks
from optfpr.solvers.ordering.heuristic import OrderCost, SegmentSwaps, nearest_neighbour, patched
from optfpr.solvers.ordering.tour_solver import TourRelaxation, TourSolver
from optfpr.solvers.task import Task


class IncumbentOrder:
    """`order` is the cheapest so far, and `plan` has its T, shipments and cost. Both are None until some order fits."""

    def __init__(
        self,
        task: Task,
        costing: Costing,
        tours: TourSolver,
        vertex_of: np.ndarray,
        first_guess: CostedCycle,
        on_improvement: Callable[[], None],
    ) -> None:
        """`vertex_of` gives each product's vertex in the tour model. `first_guess` stands in until there is a plan."""
        changeovers = task.problem.products.changeovers
        assert changeovers is not None
        self.order: np.ndarray | None = None
        self.plan: CostedCycle | None = None
        self._task = task
        self._changeovers = changeovers
        self._costing = costing
        self._tours = tours
        self._vertex_of = vertex_of
        self._first_guess = first_guess
        self._on_improvement = on_improvement

        # The heuristics need finite matrices, so a forbidden pair costs far more than any whole order.
        allowed = np.isfinite(changeovers.cost)
        forbidding_cost = 1e3 * (1 + changeovers.cost[allowed].max(initial=0)) * len(allowed)
        self._cost = np.where(allowed, changeovers.cost, forbidding_cost)
        self._time = limiting_times(task)

    @property
    def cost(self) -> float:
        return math.inf if self.plan is None else self.plan.cost

    @property
    def reference(self) -> CostedCycle:
        """This plan's shipments and T are the ones around which the cost is approximated."""
        return self.plan or self._first_guess

    def search_from_scratch(self) -> None:
        """Try the table's order, and local searches from the greedy orders by setup cost and by setup time."""
        self._offer(np.arange(len(self._cost)))
        self._improve(nearest_neighbour(self._cost), self._cost, kicks=0)
        if self._time.any():
            is_forbidden = np.isinf(self._changeovers.cost)
            times = np.where(is_forbidden, 1 + self._time.sum(), self._time)
            self._improve(nearest_neighbour(times), times, kicks=0)

    def search_near(self, flow: np.ndarray, relaxation: TourRelaxation, kicks: int) -> None:
        """Look for a good order near a solution of the tour model, on the arcs with the least reduced costs."""
        by_product = np.ix_(self._vertex_of, self._vertex_of)
        ranking = np.minimum(relaxation.reduced_costs[by_product], self._cost.max())
        if np.allclose(flow, flow.round(), rtol=0, atol=1e-5):
            order = patched(closed_walks(flow, self._vertex_of), self._cost + relaxation.price * self._time)
            self._offer(order)
        else:
            bonus_for_flow = (flow / self._tours.visits)[by_product] * (ranking.mean() or 1)
            order = nearest_neighbour(ranking - bonus_for_flow)
        self._improve(order, ranking, kicks)

    def _improve(self, order: np.ndarray, ranking: np.ndarray, kicks: int) -> None:
        """Run the local search from an order, and offer what it ends with."""
        if len(order) > 2:
            seed = len(self._tours.cuts), self._task.budget.seed  # so that the draws differ as the search goes on
            swaps = SegmentSwaps(self._cost, self._time, ranking, self._approximate_cost(), seed)
            order = swaps.improved(order, kicks, lambda: self._task.seconds_left > 0)
        self._offer(order)

    def _approximate_cost(self) -> OrderCost:
        """Return a quick estimate of orders' costs, with the shipments held, and a penalty if the setups do not fit."""
        reference = self.reference
        room = max(self._costing.room, 1e-12)
        step = self._task.problem.step
        shortest, longest = self._costing.terms_for(0, 0).limits.window(reference.schedule)
        shortest = max(shortest, 1e-9 * reference.cycle)

        def order_cost(setup_cost: np.ndarray, setup_time: np.ndarray) -> np.ndarray:
            floor = np.maximum(setup_time / room, shortest)
            if step:
                floor = np.ceil(floor / step * (1 - 1e-11)) * step
            z2 = reference.z2 + setup_cost
            cycle = clamped_optimum(np.maximum(z2, 0), reference.z3, floor, longest)
            penalty = np.maximum(floor / longest, 1) ** 20
            return (z2 / cycle + reference.z3 * cycle) * penalty

        return order_cost

    def _offer(self, order: np.ndarray) -> None:
        """Cost an order exactly, and keep it if it is the cheapest so far."""
        setup_cost, setup_time = setup_totals(self._changeovers, order)
        if setup_cost + setup_time == 0:  # then perhaps nothing keeps T from falling to zero
            self._costing.terms_for(0, 0).require_an_optimum()
        plan = self._costing.best(setup_cost, setup_time)
        if plan is not None and plan.cost < self.cost * (1 - 1e-12):
            self.plan = plan
            self.order = np.roll(order, -int(order.argmin()))  # from the table's first product on
            self._on_improvement()


def limiting_times(task: Task) -> np.ndarray:
    """Return the changeover times that count against the capacity: 0 for a forbidden pair, or if there is none."""
    changeovers = task.problem.products.changeovers
    assert changeovers is not None
    if not task.problem.capacity:
        return np.zeros(changeovers.time.shape)
    return np.where(np.isfinite(changeovers.cost), changeovers.time, 0)
