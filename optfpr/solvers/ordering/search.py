"""Finds the order, T and the shipments to a proved optimum, by branch and bound over windows of T.

Costs are those above z1. The package's docstring gives the idea.
"""

import heapq
import math
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from optfpr.domain.wording import figure, gap_text
from optfpr.formulation.tour import Timing
from optfpr.solvers.ordering.costing import Costing, Tangent, Window
from optfpr.solvers.ordering.graph import alike, components
from optfpr.solvers.ordering.incumbent import IncumbentOrder, limiting_times
from optfpr.solvers.ordering.tour_solver import TourRelaxation, TourScale, TourSolution, TourSolver
from optfpr.solvers.task import PROVED_GAP, Answer, NoPlan, OutOfTime, Stop, Task

FIRST_ARCS = 5  # for each vertex, in a model; more follow as they are needed
TANGENTS = 9  # added at a time
KICKS_AFTER_RELAXATION = 60  # of the local search
KICKS_AFTER_MILP = 10


@dataclass(order=True)
class WindowNode:
    """A node of the search holds every order, with T in a window. Nodes sort by their lower bounds."""

    bound: float
    window: Window
    tangents: list[Tangent] = field(default_factory=list, compare=False)


class OrderSearch:
    """This is the branch and bound. Making one raises `NoPlan` if even the least setups do not fit."""

    def __init__(self, task: Task) -> None:
        changeovers = task.problem.products.changeovers
        assert changeovers is not None
        self._task = task
        self._costing = Costing(task.terms)
        times = limiting_times(task)
        self._vertex_of = alike(changeovers.cost, times)
        self._tours = _tour_solver(task, changeovers.cost, times, self._vertex_of)

        self._least_setup_cost = float(task.problem.products["setup_cost"].sum())  # no order's K is below it
        window = self._costing.window(changeovers)
        ideal = self._costing.best(self._least_setup_cost, 0, window)
        if ideal is None:
            raise NoPlan
        self._incumbent = IncumbentOrder(task, self._costing, self._tours, self._vertex_of, ideal, self._report)
        self._open_nodes = [WindowNode(ideal.cost, window)]
        self._closed_bound = math.inf  # the least bound of the nodes that are done with

    @property
    def cost(self) -> float:
        return self._incumbent.cost

    @property
    def bound(self) -> float:
        return min(self.cost, self._closed_bound, *(node.bound for node in self._open_nodes))

    @property
    def _cutoff(self) -> float:
        """A node whose bound reaches this does not stand in the way of a proof, and is closed."""
        return self.cost * (1 - PROVED_GAP / 2)

    def answer(self) -> Answer:
        """Return the best plan so far with its bound and, unless that proves it, the reason for stopping."""
        plan = self._incumbent.plan
        assert plan is not None
        z1 = self._task.terms.z1
        answer = Answer(plan.schedule, "optimal", z1 + self.cost, z1 + self.bound, order=self._incumbent.order)
        if self.bound >= self.cost * (1 - PROVED_GAP):
            return answer
        return replace(answer, status="feasible", stop=Stop.PRECISION if self._task.seconds_left else Stop.TIME)

    def run(self) -> Answer:
        """Explore the nodes, best first, until none is left or the time is up."""
        self._incumbent.search_from_scratch()
        with suppress(OutOfTime):
            while self._open_nodes:
                node = self._open_nodes[0]  # it stays open meanwhile, so that its bound counts
                windows = self._explore(node)
                heapq.heappop(self._open_nodes)
                if not windows:
                    self._closed_bound = min(self._closed_bound, node.bound)
                for window in windows:
                    heapq.heappush(self._open_nodes, WindowNode(node.bound, window, list(node.tangents)))
        if self._incumbent.plan is None:
            raise OutOfTime if self._open_nodes else NoPlan
        return self.answer()

    def _explore(self, node: WindowNode) -> list[Window]:
        """Work on a node until it is closed, or has to be split. Return the windows of its children, if any."""
        self._raise_bound(node, self._costing.bound(self._least_setup_cost, 0, node.window))
        if node.bound >= self._cutoff:
            return []
        relaxation = self._solve_relaxation(node)
        if relaxation is None:
            return []
        return self._solve_milps(node, relaxation)

    def _solve_relaxation(self, node: WindowNode) -> TourRelaxation | None:
        """Add arcs, cuts and tangents until the linear relaxation is solved. Return None if that closes the node."""
        is_first_round_of_root = not node.tangents
        self._add_tangents(node, np.geomspace(*node.window, 3 * TANGENTS))
        arcs = self._first_arcs()
        while True:
            relaxation = self._tours.solve_relaxation(arcs, self._timing(node), self._scale())
            if relaxation is None:
                node.bound = math.inf
                return None
            self._raise_bound(node, self._costing.bound(relaxation.least, relaxation.price, node.window))
            if node.bound >= self._cutoff:
                return None
            if relaxation.is_final:
                self._incumbent.search_near(relaxation.flow, relaxation, KICKS_AFTER_RELAXATION)
                return relaxation
            if is_first_round_of_root:
                self._incumbent.search_near(relaxation.flow, relaxation, kicks=0)
                is_first_round_of_root = False
            self._add_tangents(node, relaxation.cycle * np.geomspace(0.99, 1.01, 3))

    def _first_arcs(self) -> np.ndarray:
        """Return the cheapest and the quickest few arcs into and out of each vertex, and those of the best order."""
        tours = self._tours
        arcs = _lightest_arcs(tours.cost)
        if tours.time.any():
            arcs |= _lightest_arcs(np.where(tours.allowed, tours.time, np.inf))
        if self._incumbent.order is not None:
            vertices = self._vertex_of[self._incumbent.order]
            arcs[vertices, np.roll(vertices, -1)] = True
        return arcs & tours.allowed

    def _solve_milps(self, node: WindowNode, relaxation: TourRelaxation) -> list[Window]:
        """Solve the MILP again and again, with more arcs, cuts or tangents. Return the same as `_explore`."""
        arc_count = FIRST_ARCS * len(self._tours.visits)
        narrowed_for_cost = math.inf
        while True:
            self._report()
            if node.bound >= self._cutoff:  # the best plan may have improved
                return []
            if self.cost < narrowed_for_cost:
                narrowed_for_cost = self.cost
                node.window = self._costing.narrowed(relaxation.least, relaxation.price, node.window, self.cost)
                self._add_tangents(node, np.geomspace(*node.window, TANGENTS))

            arcs, bound_with_other_arcs = self._promising_arcs(node, relaxation, arc_count)
            cost_to_beat = self.cost
            solution = self._tours.solve_milp(arcs, self._timing(node), self._scale(), -self._least_gain(node))
            self._raise_bound(node, min(self._cost_bound(node, solution), bound_with_other_arcs))
            if node.bound >= self._cutoff:
                return []
            if solution.flow is None:
                arc_count *= 3
                continue

            had_subtours = self._tours.add_cuts(components(solution.flow > 0.5))
            self._incumbent.search_near(solution.flow, relaxation, KICKS_AFTER_MILP)
            if had_subtours or self.cost < cost_to_beat:
                continue
            # The order only seemed better, since the tangents fall short at its T.
            windows = self._tighten_or_split(node, solution)
            if windows is not None:
                return windows

    def _promising_arcs(self, node: WindowNode, relaxation: TourRelaxation, count: int) -> tuple[np.ndarray, float]:
        """Return about `count` arcs with the least reduced costs, and a bound for the orders that use any other.

        There are fewer if the reduced costs of the rest already rule them out.
        """
        least = relaxation.least
        price = relaxation.price
        ranked = np.sort(relaxation.reduced_costs[self._tours.allowed])
        _, longest = node.window
        ruled_out_above = (self.cost - self._costing.bound(least, price, node.window)) * longest
        threshold = min(ruled_out_above, ranked[min(count, len(ranked) - 1)])
        arcs = relaxation.reduced_costs <= threshold
        left_out = ranked[ranked > threshold]
        if not len(left_out):
            return arcs, math.inf
        return arcs, self._costing.bound(least + left_out[0], price, node.window)

    def _least_gain(self, node: WindowNode) -> float:
        """Return how far below 0 the model's objective must be to matter. Without a plan, any value does."""
        if self._incumbent.plan is None:
            return -math.inf
        shortest, _ = node.window
        return 0.4 * PROVED_GAP * self.cost * shortest

    def _cost_bound(self, node: WindowNode, solution: TourSolution) -> float:
        """Turn the MILP's bound on its objective, which is (cost − best cost)·T, into one on the cost."""
        if self._incumbent.plan is None:  # the model then only tells whether some order fits
            return math.inf if solution.bound == math.inf else 0
        shortest, _ = node.window
        return self.cost + solution.bound / shortest

    def _tighten_or_split(self, node: WindowNode, solution: TourSolution) -> list[Window] | None:
        """Add tangents at the solution's T, and return None if the MILP is worth solving again with them.

        Otherwise return the two windows on either side of a change in the best shipments, or none if nothing helps.
        """
        shortest, longest = node.window
        cycle = solution.cycle
        if self._task.problem.step:
            just_below = cycle * (1 - 1e-7)
            cycle, _ = self._task.problem.on_steps(just_below, just_below)
        cycle = min(max(cycle, shortest), longest)
        exact = self._costing.best_at(cycle)
        if exact is None or self._incumbent.plan is None:
            return []
        tangent = self._costing.tangent(exact, cycle, node.window)
        node.tangents.append(tangent)

        tolerance = self._least_gain(node) / 4
        shortfall = exact.cost * cycle - (tangent.slope * cycle + tangent.constant)
        if shortfall > tolerance:  # no line that holds in the whole window touches the curve here
            below, above = self._costing.shipment_breakpoint(exact, tangent.touches_at)
            return [(shortest, below), (above, longest)]
        rise = (tangent.slope - self.cost) * cycle + tangent.constant - solution.cycle_term
        if rise < tolerance:  # it is rounding, then
            return []
        self._add_tangents(node, cycle * np.geomspace(0.995, 1.005, TANGENTS))
        return None

    def _add_tangents(self, node: WindowNode, cycles: np.ndarray) -> None:
        """Give the node a tangent at each of these T, and at that of the best plan."""
        reference = self._incumbent.reference
        for cycle in {*cycles, reference.cycle}:
            node.tangents.append(self._costing.tangent(reference, cycle, node.window))

    def _timing(self, node: WindowNode) -> Timing:
        """Return T's part of the model: tangents to z2 + z3·T² − c·T, for the cost c that is to be beaten.

        Without a plan to beat, any c will do: the model then only has to find an order that fits.
        """
        cost_to_beat = self._incumbent.reference.cost
        lines = [(tangent.slope - cost_to_beat, tangent.constant) for tangent in node.tangents]
        return Timing(*node.window, self._task.problem.step, self._costing.room, lines)

    def _scale(self) -> TourScale:
        """Return units in which T is about 1, and a cycle costs about 1000."""
        reference = self._incumbent.reference
        return TourScale(money=(reference.cost * reference.cycle or 1) / 1000, time=reference.cycle)

    def _raise_bound(self, node: WindowNode, bound: float) -> None:
        node.bound = max(node.bound, bound)
        self._report()

    def _report(self) -> None:
        """Hand in the best plan with the latest bound, and show both."""
        if self._incumbent.plan is None:
            return
        self._task.offer(self.answer())
        best = figure(self._task.terms.z1 + self.cost, 7)
        bound = figure(self._task.terms.z1 + self.bound, 7)
        gap = gap_text(1 - self.bound / (self.cost or 1))
        self._task.progress(f"Order: best plan {best}, bound {bound}, gap {gap}")


def _tour_solver(task: Task, cost: np.ndarray, time: np.ndarray, vertex_of: np.ndarray) -> TourSolver:
    """Return the solver for the graph of the vertices, given the matrices from product to product."""
    members = [np.flatnonzero(vertex_of == vertex) for vertex in range(vertex_of.max() + 1)]
    # Going from each vertex's first product to each one's last also gives the changeover within a vertex.
    pairs = np.ix_([products[0] for products in members], [products[-1] for products in members])
    return TourSolver(task, cost[pairs], time[pairs], np.bincount(vertex_of))


def _lightest_arcs(weights: np.ndarray) -> np.ndarray:
    """Mark the lightest few arcs in each row and in each column."""
    arcs = np.zeros(weights.shape, bool)
    np.put_along_axis(arcs, np.argsort(weights, axis=1)[:, :FIRST_ARCS], True, axis=1)
    np.put_along_axis(arcs, np.argsort(weights, axis=0)[:FIRST_ARCS], True, axis=0)
    return arcs
