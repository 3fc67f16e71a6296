"""HiGHS on the tour model: its relaxation with all the arcs priced, and the whole model on the arcs that are left."""

import math
import sys
from typing import Any, NamedTuple

import numpy as np
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from optfpr.domain.errors import SolverError
from optfpr.formulation.tour import Timing, build_tour
from optfpr.solvers.highs_settings import NOTHING_BELOW_CUTOFF, SMALL_MILP_OPTIONS
from optfpr.solvers.ordering.graph import thin_cuts
from optfpr.solvers.task import OutOfTime, Task


class Units(NamedTuple):
    money: float
    time: float


class Outcome(NamedTuple):
    bound: float  # on the objective
    flow: np.ndarray | None = None
    cycle: float = math.nan
    rest: float = math.nan  # T's part of the objective


class Prices(NamedTuple):
    """Every order has K + price·S ≥ least, and more by `reduced` for any arc that it uses."""

    least: float
    price: float
    reduced: np.ndarray
    flow: np.ndarray
    cycle: float


class Master:
    def __init__(self, task: Task, cost: np.ndarray, time: np.ndarray, visits: np.ndarray) -> None:
        """The cost is infinite on arcs that are not allowed."""
        self.task, self.cost, self.time, self.visits = task, cost, time, visits
        self.allowed, self.cuts = np.isfinite(cost), np.zeros((0, len(visits)), bool)
        self.add_cuts(list(np.eye(len(visits), dtype=bool)[visits > 1]))

    def add_cuts(self, groups: list[np.ndarray]) -> bool:
        """Whether any is new. A cut is stated on its smaller side."""
        sides = [group if 2 * group.sum() <= len(group) else ~group for group in groups if not group.all()]
        before, self.cuts = (
            len(self.cuts),
            np.unique(np.array([*self.cuts, *sides], bool).reshape(-1, len(self.visits)), axis=0),
        )
        return len(self.cuts) > before

    def _solved(self, arcs: np.ndarray, timing: Timing, units: Units, cutoff: float | None) -> tuple[Any, Any]:
        if not self.task.seconds_left:
            raise OutOfTime
        if not (arcs.any(axis=0).all() and arcs.any(axis=1).all()):
            return None, None
        lines = [(slope * units.time / units.money, constant / units.money) for slope, constant in timing.lines]
        scaled = Timing(
            timing.shortest / units.time,
            timing.longest / units.time,
            timing.step and timing.step / units.time,
            timing.room * 1e3,
            lines,
        )
        with self.task.building():
            model = build_tour(
                self.cost / units.money,
                self.time / units.time * 1e3,
                self.visits,
                arcs,
                self.cuts,
                scaled,
                cutoff is not None,
            )
        options = (
            {"objective_bound": cutoff / units.money, "mip_feasibility_tolerance": 1e-7, **SMALL_MILP_OPTIONS}
            if cutoff is not None
            else {}
        )
        results = Highs().solve(
            model,
            tee=[sys.stderr] if self.task.verbose else [],
            time_limit=max(0.01, min(self.task.seconds_left, 1e9)),
            rel_gap=0,
            abs_gap=1e-5,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options=options,
        )
        if (ending := results.termination_condition) in NOTHING_BELOW_CUTOFF:
            return None, None
        if ending not in (TerminationCondition.convergenceCriteriaSatisfied, TerminationCondition.maxTimeLimit):
            raise SolverError(f"HiGHS failed: {ending.name}. Run with --verbose to see its log.")
        if ending == TerminationCondition.maxTimeLimit and cutoff is None:
            raise OutOfTime
        return model, results

    def _flow(self, model: Any, results: Any, arcs: np.ndarray) -> np.ndarray:
        results.solution_loader.load_vars()
        flow = np.zeros(arcs.shape)
        flow[arcs] = [variable.value for variable in model.changes.values()]
        return flow

    def relaxed(self, arcs: np.ndarray, timing: Timing, units: Units) -> tuple[Prices, bool] | None:
        """One round: solve on `arcs`, then add to them and to the cuts. It says whether it found nothing to add."""
        model, results = self._solved(arcs, timing, units, None)
        if model is None:
            if arcs[self.allowed].all():
                return None
            arcs |= self.allowed
            return self.relaxed(arcs, timing, units)
        flow, duals = self._flow(model, results, arcs), results.solution_loader.get_duals()
        leave, enter = (
            np.array([duals[row] for row in rows.values()]) * units.money for rows in (model.leave, model.enter)
        )
        cuts = self.cuts[list(model.no_subtour)]
        inside = np.minimum([duals[row] for row in model.no_subtour.values()], 0) * units.money
        price = max(0.0, -duals[model.capacity] * units.money / units.time * 1e3) if hasattr(model, "capacity") else 0.0
        reduced = self.cost + price * self.time - leave[:, None] - enter - (cuts.T * inside) @ cuts
        lowest = np.minimum(reduced.min(axis=1), 0)
        least = float(self.visits @ (leave + enter + lowest) + inside @ (cuts @ self.visits - 1))
        gaining = (reduced < -1e-7 * units.money) & (reduced <= np.sort(reduced, axis=1)[:, :4][:, -1:]) & ~arcs
        arcs |= gaining
        done = not self.add_cuts(thin_cuts(flow)) and not gaining.any()
        return Prices(least, price, reduced - lowest[:, None], flow, model.cycle.value * units.time), done

    def whole(self, arcs: np.ndarray, timing: Timing, units: Units, cutoff: float) -> Outcome:
        """It has no flow if nothing is below the cutoff, or if the time ran out first."""
        model, results = self._solved(arcs, timing, units, cutoff)
        if model is None:
            return Outcome(cutoff)
        bound = -math.inf if results.objective_bound is None else min(cutoff, results.objective_bound * units.money)
        if results.incumbent_objective is None or results.incumbent_objective * units.money >= cutoff:
            return Outcome(bound if results.termination_condition == TerminationCondition.maxTimeLimit else cutoff)
        return Outcome(
            bound, self._flow(model, results, arcs), model.cycle.value * units.time, model.rest.value * units.money
        )
