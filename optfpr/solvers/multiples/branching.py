"""Chooses the basic cycle T and each product's option, which is its multiple k with its number of shipments n.

Lagrangian bounds (bounds.py) discard most of the range of T, and HiGHS solves a MILP on each narrow range that is left.
The cost per unit time is z1 + z2/T + z3·T. Since z1 is constant, the costs and bounds of the search leave it out.
"""

import heapq
import math
import sys
import time
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from optfpr.domain.schedule import CandidateOptions, Schedule
from optfpr.domain.wording import figure, gap_text
from optfpr.formulation.milp import add_tangent, build_milp, read_schedule, set_start
from optfpr.limits.ranges import is_open
from optfpr.solvers.highs_settings import NOTHING_BELOW_CUTOFF, SMALL_MILP_OPTIONS, require_normal_ending
from optfpr.solvers.methods.enumeration import exact_optimum
from optfpr.solvers.multiples.annealing import annealed
from optfpr.solvers.multiples.bounds import bounded_halves, candidate_options, raise_bound, root_nodes
from optfpr.solvers.multiples.construction import constructed
from optfpr.solvers.multiples.node import CycleNode
from optfpr.solvers.multiples.options import OptionTables
from optfpr.solvers.multiples.reshuffling import reshuffled
from optfpr.solvers.multiples.retiming import retimed
from optfpr.solvers.task import PROVED_GAP, Answer, Stop, Task

NARROW = 1.04  # a range whose ends are within this ratio goes to HiGHS
FEW_PRODUCTS = 12  # with no more, one wide MILP is quicker than several narrow ones
NARROW_FOR_FEW = 1.15
FIRST_TURN_SECONDS = 2.0  # a node that is still open afterwards gets twice as long at its next turn
VARIABLES_PER_SECOND = 2_000  # a cautious rate of model building, so that a model too big for the time is not begun
VARIABLES_ALWAYS_BUILT = 200  # a model this small is built however little time is left
MOST_PRODUCTS_FOR_HEURISTICS = 2_000
SHARE_KEPT_FOR_HIGHS = 0.7  # of the time that is left when the annealing begins
LEAST_GAP_TO_ANNEAL = 0.002
MOST_ANNEALED_NODES = 16
MOST_RESHUFFLING_STEPS = 4_000  # some seconds' worth; a gap below 1% gets fewer in proportion
COST_UNITS = 1000  # the MILP's objective is about this large


class MultiplesSearch:
    """This is the branch and bound. `best` is the cheapest schedule so far, and `cost` is what it costs."""

    def __init__(self, task: Task, from_best_common_cycle: bool) -> None:
        """Start from the best common cycle if asked to, and otherwise from the one with the fewest shipments.

        Without multiples the best common cycle is the answer itself, so callers then leave it to HiGHS to find.
        """
        self.task = task
        self.terms = task.terms
        self.options = OptionTables(task.terms)
        starts_at_optimum = from_best_common_cycle and is_open(*self.terms.limits.common_window())
        self.best = exact_optimum(self.terms) if starts_at_optimum else self.terms.fewest_shipments()
        self.cost = math.inf if self.best is None else self.terms.above_z1(self.best)
        self._common_cycle_cost = self.terms.z1 + self.cost if starts_at_optimum else None
        callers_cutoff = task.budget.cutoff - self.terms.z1
        if callers_cutoff < self.cost:
            self.best = None
            self.cost = callers_cutoff

        if self.best is not None and self.cost == 0:  # nothing is cheaper, and the ranges' ends would be 0/0
            n = int(self.best.shipments[0])
            self._wide_nodes = [CycleNode(0.0, self.best.cycle_time, self.best.cycle_time, n, n)]
        else:
            self._wide_nodes = root_nodes(self.options, self.cutoff)
        self._narrow_nodes: list[CycleNode] = []  # these wait for HiGHS
        self._closed_bound = math.inf  # the least bound of the nodes that are done with
        self._seconds_needed = 0.0  # by a MILP that was too big to begin
        self._random = np.random.default_rng(task.budget.seed)

    @property
    def bound(self) -> float:
        open_bounds = (node.bound for node in (*self._wide_nodes, *self._narrow_nodes))
        return min(self.cost, self._closed_bound, *open_bounds)

    @property
    def gap(self) -> float:
        return 1 - self.bound / self.cost if self.cost else 0.0

    @property
    def cutoff(self) -> float:
        """Dearer nodes and options are discarded. It is a trace above the best cost, so the best plan's own stay."""
        return self.cost * (1 + 1e-9)

    def answer(self) -> Answer:
        """Return the best plan so far with its bound and, unless that proves it, the reason for stopping."""
        assert self.best is not None
        z1 = self.terms.z1
        answer = Answer(
            self.best, "optimal", z1 + self.cost, z1 + self.bound, common_cycle_cost=self._common_cycle_cost
        )
        if self.gap <= PROVED_GAP:
            return answer
        if not self.task.seconds_left:
            return replace(answer, status="feasible", stop=Stop.TIME)
        if self._seconds_needed:
            return replace(answer, status="feasible", stop=Stop.TOO_LARGE, seconds_needed=self._seconds_needed)
        return replace(answer, status="feasible", stop=Stop.PRECISION)

    def run(self) -> None:
        """Narrow the nodes down, anneal, and then give HiGHS turns at them until all are closed or the time is up."""
        self._report()
        self.narrow_down()
        uses_heuristics = self.terms.problem.max_multiple > 1 and len(self.terms) <= MOST_PRODUCTS_FOR_HEURISTICS
        if uses_heuristics:
            self._anneal()
        while self._narrow_nodes and self.cost and self.task.seconds_left:
            # Nodes that have had no turn go first. After that, the node with the least bound gets each turn.
            node = min(self._narrow_nodes, key=lambda node: (node.turn_seconds > 0, node.bound))
            node.turn_seconds = 2 * node.turn_seconds if node.turn_seconds else FIRST_TURN_SECONDS
            needs_no_more_time = node.bound > self.cutoff or self._solve_milp(node)
            if needs_no_more_time or self._is_within_gap(node):
                self._narrow_nodes.remove(node)
                self._closed_bound = min(self._closed_bound, node.bound)
            elif uses_heuristics and len(self.terms) > FEW_PRODUCTS:
                self._reshuffle()
            self._report()

    def narrow_down(self) -> list[CycleNode]:
        """Halve the nodes, best first, until those that can hold a cheaper plan are narrow, and return those."""
        widest_ratio = NARROW if len(self.terms) > FEW_PRODUCTS else NARROW_FOR_FEW
        heapq.heapify(self._wide_nodes)
        while self._wide_nodes and self._wide_nodes[0].bound <= self.cutoff and self.task.seconds_left:
            node = heapq.heappop(self._wide_nodes)
            # With --cycle-step, the range shrinks to whole steps. If it holds none, its ends cross.
            node.shortest, node.longest = self.terms.problem.on_steps(node.shortest, node.longest)
            if node.shortest > node.longest:
                continue
            if node.longest > node.shortest * widest_ratio:
                for half in bounded_halves(self.options, node):
                    if half.bound < math.inf:
                        heapq.heappush(self._wide_nodes, half)
                continue
            raise_bound(self.options, node)
            if node.bound < math.inf:
                self._narrow_nodes.append(node)
                self._construct(node)
                self._report()
        self._narrow_nodes = [node for node in self._narrow_nodes if node.bound <= self.cutoff]
        return self._narrow_nodes

    def _construct(self, node: CycleNode) -> None:
        """Try the constructive heuristic's schedules for a node, if there are multiples to choose."""
        if self.terms.problem.max_multiple == 1:
            return
        for schedule in constructed(self.options, node):
            self._keep_if_cheapest(schedule)
            if not self.task.seconds_left:
                break

    def _anneal(self) -> None:
        """Anneal the most promising nodes in rounds of growing length. A good plan early on closes most nodes."""
        seconds_for_highs = self.task.seconds_left * SHARE_KEPT_FOR_HIGHS

        def has_time() -> bool:
            return seconds_for_highs == math.inf or self.task.seconds_left > seconds_for_highs

        for sweeps in (30, 150, 600):
            promising = sorted(
                node for node in self._narrow_nodes if node.bound < self.cost * (1 - LEAST_GAP_TO_ANNEAL)
            )
            if not promising or not has_time():
                return
            nodes = promising[:MOST_ANNEALED_NODES]
            for schedule in annealed(self.options, nodes, sweeps, self.task.budget.seed, has_time):
                self._keep_if_cheapest(schedule)
            self._report()

    def _reshuffle(self) -> None:
        """Improve the best plan by local search, with more steps for a wider gap.

        When HiGHS runs out of time at a node, the cause is often a poor best plan and not a weak bound.
        """
        if self.best is None:
            return
        steps = int(MOST_RESHUFFLING_STEPS * 100 * min(self.gap, 0.01))
        for schedule in reshuffled(self.options, self.best, steps, self._random, lambda: self.task.seconds_left > 0):
            self._keep_if_cheapest(schedule)

    def _solve_milp(self, node: CycleNode) -> bool:
        """Give HiGHS a turn at the node, and raise the node's bound to the dual bound of the MILP.

        The MILP replaces 1/T by tangents from below, so it never overstates a cost. While a gap remains, a tangent is
        added at the solution's T, until that T repeats. Return whether a longer turn would be of no use.
        """
        candidates = candidate_options(self.options, node, self.cutoff)
        if candidates is None:
            node.bound = self.cutoff
            return True
        if not self._has_time_to_build(candidates):
            return True  # the node is abandoned, and its bound stays as a gap
        cost_unit = (node.bound if self.best is None else self.cost) / COST_UNITS
        with self.task.building():
            model = build_milp(self.terms, candidates, cost_unit, tangent_error=PROVED_GAP / 10)
            solver = Highs()
            solver.set_instance(model)

        end_of_turn = time.perf_counter() + node.turn_seconds
        tangent_points = set()
        while True:
            cutoff = self.cutoff
            results = self._run_highs(solver, model, candidates, cutoff / cost_unit, end_of_turn - time.perf_counter())
            ending = results.termination_condition
            if ending in NOTHING_BELOW_CUTOFF:
                node.bound = cutoff
                return True
            require_normal_ending(ending)
            if results.objective_bound is not None:
                node.bound = max(node.bound, min(cutoff, results.objective_bound * cost_unit))
            if results.incumbent_objective is not None:
                results.solution_loader.load_vars()
                self._keep_if_cheapest(retimed(self.options, read_schedule(model, candidates)))
            if ending == TerminationCondition.maxTimeLimit:
                return False

            point = round(model.cycle.value, 9)
            if self._is_within_gap(node) or point in tangent_points:
                return True
            tangent_points.add(point)
            add_tangent(model, point)

    def _has_time_to_build(self, candidates: CandidateOptions) -> bool:
        """Tell whether the MILP can be built in the time that is left. If not, note a limit that would allow it."""
        variable_count = candidates.multiple.sum()  # an option has one for each offset
        if variable_count <= VARIABLES_PER_SECOND * self.task.seconds_left + VARIABLES_ALWAYS_BUILT:
            return True
        seconds_spent = time.perf_counter() - self.task.budget.started
        seconds_needed = float(seconds_spent + variable_count / VARIABLES_PER_SECOND)
        self._seconds_needed = max(self._seconds_needed, 1.5 * seconds_needed)
        return False

    def _run_highs(self, solver: Highs, model: Any, candidates: CandidateOptions, cutoff: float, seconds: float) -> Any:
        """Solve the model once, from the best plan if the model holds that. `cutoff` is in the model's units."""
        has_start = self.best is not None and set_start(model, self.terms, candidates, self.best)
        settings = {"objective_bound": cutoff * (1 + 1e-7), "mip_feasibility_tolerance": 1e-8, **SMALL_MILP_OPTIONS}
        return solver.solve(
            model,
            tee=[sys.stderr] if self.task.verbose else [],
            time_limit=max(0.01, min(seconds, self.task.seconds_left)),
            rel_gap=PROVED_GAP / 10,
            abs_gap=0,
            warmstart_discrete_vars=has_start,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options=settings,
        )

    def _is_within_gap(self, node: CycleNode) -> bool:
        """Tell whether the node's bound is so near the best cost that it does not stand in the way of a proof."""
        return node.bound >= self.cost * (1 - PROVED_GAP / 2)

    def _keep_if_cheapest(self, schedule: Schedule | None) -> None:
        """Keep a schedule if it is the cheapest so far, and pass it to the caller in case the search is cut off."""
        if schedule is None:
            return
        cost = self.terms.above_z1(schedule)
        if cost < self.cost * (1 - 1e-12):
            self.best = schedule
            self.cost = cost
            self.task.offer(self.answer())

    def _report(self) -> None:
        """Pass the best plan to the caller with the latest bound, and show both."""
        if self.best is None:
            return
        self.task.offer(self.answer())
        best = figure(self.terms.z1 + self.cost, 7)
        bound = figure(self.terms.z1 + self.bound, 7)
        self.task.progress(f"HiGHS: best plan {best}, bound {bound}, gap {gap_text(self.gap)}")
