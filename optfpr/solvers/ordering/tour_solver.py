"""Runs HiGHS on the tour model: its relaxation with all the arcs priced, and the MILP on the arcs that are left.

The model's objective is K + z2 + z3·T² − c·T, for the cost c that is to be beaten. Arcs and flows are matrices from
vertex to vertex.
"""

import math
import sys
from typing import Any, NamedTuple

import numpy as np
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from optfpr.formulation.tour import Timing, build_tour
from optfpr.solvers.highs_settings import NOTHING_BELOW_CUTOFF, SMALL_MILP_OPTIONS, require_normal_ending
from optfpr.solvers.ordering.graph import violated_subtours
from optfpr.solvers.task import OutOfTime, Task

MOST_ENTERING = 4  # arcs out of each vertex that one round of pricing adds, ties aside
_CAPACITY_SCALE = 1e3  # both sides of the capacity row are multiplied by this


class TourScale(NamedTuple):
    """These are the amounts of money and of time that count as 1 in the model."""

    money: float
    time: float


class TourRelaxation(NamedTuple):
    """This is one solution of the linear relaxation, with what its duals prove.

    Every order has K + price·S ≥ least, and more by the reduced cost of any arc that it uses.
    """

    least: float
    price: float  # of setup time
    reduced_costs: np.ndarray
    flow: np.ndarray
    cycle: float
    is_final: bool  # whether it called for no further arc or cut


class TourSolution(NamedTuple):
    """This is the MILP's result. It has no flow if nothing is below the cut-off, or if the time ran out first."""

    bound: float  # on the objective
    flow: np.ndarray | None = None  # it may have subtours
    cycle: float = math.nan
    cycle_term: float = math.nan  # z2 + z3·T² − c·T, as the tangents give it


class TourSolver:
    """Builds the tour model anew for each solve, and keeps the subtour cuts, which hold in every window of T."""

    def __init__(self, task: Task, cost: np.ndarray, time: np.ndarray, visits: np.ndarray) -> None:
        """The cost is infinite on forbidden arcs. A vertex is visited once for each of its products."""
        self._task = task
        self.cost = cost
        self.time = time
        self.visits = visits
        self.allowed = np.isfinite(cost)
        self.cuts = np.zeros((0, len(visits)), bool)  # each row is a set of vertices that may not close a subtour
        single_vertices = np.eye(len(visits), dtype=bool)
        self.add_cuts(list(single_vertices[visits > 1]))

    def add_cuts(self, vertex_sets: list[np.ndarray]) -> bool:
        """Forbid a subtour on each set, and tell whether any cut is new. A cut is stated on its smaller side."""
        cuts = list(self.cuts)
        for inside in vertex_sets:
            if not inside.all():
                cuts.append(inside if 2 * inside.sum() <= len(inside) else ~inside)
        count_before = len(self.cuts)
        self.cuts = np.unique(np.array(cuts, bool).reshape(-1, len(self.visits)), axis=0)
        return len(self.cuts) > count_before

    def solve_relaxation(self, arcs: np.ndarray, timing: Timing, scale: TourScale) -> TourRelaxation | None:
        """Do one round of column and cut generation, which adds to `arcs` in place. Return None if no order fits."""
        solved = self._solve(arcs, timing, scale, cutoff=None)
        if solved is None:
            if arcs[self.allowed].all():
                return None
            arcs |= self.allowed
            return self.solve_relaxation(arcs, timing, scale)
        model, results = solved
        flow = _flow(model, results, arcs)

        duals = results.solution_loader.get_duals()
        leave_duals = np.array([duals[row] for row in model.leave.values()]) * scale.money
        enter_duals = np.array([duals[row] for row in model.enter.values()]) * scale.money
        cuts = self.cuts[list(model.no_subtour)]  # the model leaves out those that have no arc inside
        cut_duals = np.minimum([duals[row] for row in model.no_subtour.values()], 0) * scale.money
        price = 0.0
        if hasattr(model, "capacity"):
            price = max(0.0, -duals[model.capacity] * scale.money / scale.time * _CAPACITY_SCALE)
        cut_duals_by_arc = (cuts.T * cut_duals) @ cuts
        reduced = self.cost + price * self.time - leave_duals[:, None] - enter_duals - cut_duals_by_arc

        # Arcs outside the model may have negative reduced costs. Lowering the duals by those keeps the bound valid.
        shortfall = np.minimum(reduced.min(axis=1), 0)
        most_arcs_inside = cuts @ self.visits - 1
        least = float(self.visits @ (leave_duals + enter_duals + shortfall) + cut_duals @ most_arcs_inside)

        row_thresholds = np.sort(reduced, axis=1)[:, :MOST_ENTERING][:, -1:]
        entering = (reduced < -1e-7 * scale.money) & (reduced <= row_thresholds) & ~arcs
        arcs |= entering
        has_new_cuts = self.add_cuts(violated_subtours(flow))
        is_final = not has_new_cuts and not entering.any()
        cycle = model.cycle.value * scale.time
        return TourRelaxation(least, price, reduced - shortfall[:, None], flow, cycle, is_final)

    def solve_milp(self, arcs: np.ndarray, timing: Timing, scale: TourScale, cutoff: float) -> TourSolution:
        """Look for the best integer flow on these arcs whose objective is below the cut-off."""
        solved = self._solve(arcs, timing, scale, cutoff)
        if solved is None:
            return TourSolution(cutoff)
        model, results = solved
        bound = -math.inf if results.objective_bound is None else min(cutoff, results.objective_bound * scale.money)
        if results.incumbent_objective is None or results.incumbent_objective * scale.money >= cutoff:
            ran_out_of_time = results.termination_condition == TerminationCondition.maxTimeLimit
            return TourSolution(bound if ran_out_of_time else cutoff)
        flow = _flow(model, results, arcs)
        return TourSolution(bound, flow, model.cycle.value * scale.time, model.rest.value * scale.money)

    def _solve(
        self, arcs: np.ndarray, timing: Timing, scale: TourScale, cutoff: float | None
    ) -> tuple[Any, Any] | None:
        """Solve the MILP or, without a cut-off, its relaxation. Return the model and the results, if it is feasible."""
        if not self._task.seconds_left:
            raise OutOfTime
        if not (arcs.any(axis=0).all() and arcs.any(axis=1).all()):  # some vertex cannot be entered, or not left
            return None
        with self._task.building():
            cost = self.cost / scale.money
            time = self.time / scale.time * _CAPACITY_SCALE
            model = build_tour(cost, time, self.visits, arcs, self.cuts, _scaled(timing, scale), cutoff is not None)

        options = {}
        if cutoff is not None:
            options = {"objective_bound": cutoff / scale.money, "mip_feasibility_tolerance": 1e-7, **SMALL_MILP_OPTIONS}
        results = Highs().solve(
            model,
            tee=[sys.stderr] if self._task.verbose else [],
            time_limit=max(0.01, min(self._task.seconds_left, 1e9)),
            rel_gap=0,
            abs_gap=1e-5,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options=options,
        )
        ending = results.termination_condition
        if ending in NOTHING_BELOW_CUTOFF:
            return None
        require_normal_ending(ending)
        if ending == TerminationCondition.maxTimeLimit and cutoff is None:
            raise OutOfTime
        return model, results


def _scaled(timing: Timing, scale: TourScale) -> Timing:
    """Return T's part of the model in the model's units."""
    return Timing(
        shortest=timing.shortest / scale.time,
        longest=timing.longest / scale.time,
        step=None if timing.step is None else timing.step / scale.time,
        room=timing.room * _CAPACITY_SCALE,
        lines=[(slope * scale.time / scale.money, constant / scale.money) for slope, constant in timing.lines],
    )


def _flow(model: Any, results: Any, arcs: np.ndarray) -> np.ndarray:
    """Load the solution into the model, and return how often it uses each arc."""
    results.solution_loader.load_vars()
    flow = np.zeros(arcs.shape)
    flow[arcs] = [variable.value for variable in model.changes.values()]
    return flow
