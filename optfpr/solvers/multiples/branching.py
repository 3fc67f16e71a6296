"""Branch and bound over T: bounds discard most of its range, and HiGHS solves the MILP on each narrow piece left."""

import heapq
import math
import sys
import time
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from optfpr.domain.errors import SolverError
from optfpr.domain.schedule import Menu, Schedule
from optfpr.domain.wording import figure, gap_text
from optfpr.formulation.milp import add_tangent, build_milp, read_schedule, set_start
from optfpr.limits.ranges import is_open
from optfpr.solvers.highs_settings import NOTHING_BELOW_CUTOFF, SMALL_MILP_OPTIONS
from optfpr.solvers.methods.enumeration import exact_optimum
from optfpr.solvers.multiples.annealing import annealed
from optfpr.solvers.multiples.packing import constructed, retimed
from optfpr.solvers.multiples.ranges import Range, Screen
from optfpr.solvers.multiples.reshuffling import reshuffled
from optfpr.solvers.task import PROVED_GAP, Answer, Stop, Task

NARROW = 1.04  # a range whose ends are within this ratio goes to HiGHS
FEW, NARROW_FOR_FEW = 12, 1.15  # with this few products, one wide MILP is quicker than several narrow ones
FIRST_EFFORT = 2.0  # seconds; a range that is still open afterwards gets twice as long at its next turn
VARIABLES_PER_SECOND = 2_000  # a cautious rate of model building, so that a model too big for the time is not begun
MOST_ANNEALED = 2_000  # products
STEPS_PER_GAP = 400_000  # of reshuffling after a turn: some seconds' worth at a gap of 1%, and no more beyond
COST_UNITS = 1000  # the MILP's objective is about this large


class Branching:
    """`best` is the cheapest schedule so far; `cost` and `bound` are above z1."""

    def __init__(self, task: Task, from_optimum: bool) -> None:
        """The first plan is the best common cycle or, without `from_optimum`, a plain guess."""
        self.task, self.terms, self.screen = task, task.terms, Screen(task.terms)
        exact = from_optimum and is_open(*self.terms.limits.common_window())
        self.best = exact_optimum(self.terms) if exact else self.terms.fewest_shipments()
        self.cost = math.inf if self.best is None else self.terms.above_z1(self.best)
        self.common_cost = self.terms.z1 + self.cost if exact else None
        if task.budget.cutoff - self.terms.z1 < self.cost:
            self.best = None
            self.cost = task.budget.cutoff - self.terms.z1
        if self.best is not None and not self.cost:  # nothing is cheaper, and the ranges' ends would be 0/0
            cycle, n = self.best.cycle_time, int(self.best.shipments[0])
            self._open = [Range(0.0, cycle, cycle, n, n)]
        else:
            self._open = self.screen.whole(self.cutoff)
        self._narrow: list[Range] = []
        self._seconds_needed = 0.0  # by a MILP that was too big to begin
        self._random = np.random.default_rng(task.budget.seed)
        self._closed = math.inf  # the least bound of the ranges that are done with

    @property
    def bound(self) -> float:
        return min(self.cost, self._closed, *(part.bound for part in (*self._open, *self._narrow)))

    @property
    def gap(self) -> float:
        return 1 - self.bound / self.cost if self.cost else 0.0

    @property
    def cutoff(self) -> float:
        return self.cost * (1 + 1e-9)

    def answer(self) -> Answer:
        assert self.best is not None
        answer = Answer(
            self.best,
            "optimal",
            self.terms.z1 + self.cost,
            self.terms.z1 + self.bound,
            common_cycle_cost=self.common_cost,
        )
        if self.gap <= PROVED_GAP:
            return answer
        if not self.task.seconds_left:
            return replace(answer, status="feasible", stop=Stop.TIME)
        stop = Stop.TOO_LARGE if self._seconds_needed else Stop.PRECISION
        return replace(answer, status="feasible", stop=stop, seconds_needed=self._seconds_needed or None)

    def narrow_down(self) -> list[Range]:
        """Halve the ranges, best first, until those that can hold a cheaper plan are narrow."""
        heapq.heapify(self._open)
        while self._open and self._open[0].bound <= self.cutoff and self.task.seconds_left:
            part = heapq.heappop(self._open)
            part.shortest, part.longest = self.terms.problem.on_steps(part.shortest, part.longest)
            if part.shortest > part.longest:
                continue
            if part.longest > part.shortest * (NARROW if len(self.terms) > FEW else NARROW_FOR_FEW):
                for half in self.screen.halves(part):
                    if half.bound < math.inf:
                        heapq.heappush(self._open, half)
            elif self.screen.bounded(part).bound < math.inf:
                self._narrow.append(part)
                if self.terms.problem.max_multiple > 1:
                    for schedule in constructed(self.screen, part):
                        self._offer(schedule)
                        if not self.task.seconds_left:
                            break
                self._report()
        self._narrow = [part for part in self._narrow if part.bound <= self.cutoff]
        return self._narrow

    def run(self) -> None:
        self._report()
        self.narrow_down()
        packing = self.terms.problem.max_multiple > 1 and len(self.terms) <= MOST_ANNEALED
        if packing:
            self._anneal()
        while self._narrow and self.cost and self.task.seconds_left:
            # Once every range has had a turn, the time goes to the one that holds the bound down.
            part = min(self._narrow, key=lambda part: (part.effort > 0, part.bound))
            part.effort = 2 * part.effort or FIRST_EFFORT
            finished = part.bound > self.cutoff or self._solve(part)
            if finished or part.bound >= self.cost * (1 - PROVED_GAP / 2):
                self._narrow.remove(part)
                self._closed = min(self._closed, part.bound)
            elif packing and len(self.terms) > FEW:
                self._reshuffle()
            self._report()

    def _anneal(self) -> None:
        """A good plan early on closes most ranges at once. The budget grows with the gap that is left."""
        reserve = self.task.seconds_left * 0.7
        for sweeps in (30, 150, 600):
            parts = sorted(part for part in self._narrow if part.bound < self.cost * (1 - 0.002))
            if not parts or self.task.seconds_left <= reserve:
                return
            seed = self.task.budget.seed
            for schedule in annealed(self.screen, parts[:16], sweeps, seed, lambda: self.task.seconds_left > reserve):
                self._offer(schedule)
            self._report()

    def _reshuffle(self) -> None:
        """When HiGHS runs out of its turn, the fault is often the plan's. The wider the gap, the longer this gets."""
        if self.best is not None:
            steps = int(STEPS_PER_GAP * min(self.gap, 0.01))
            for schedule in reshuffled(self.screen, self.best, steps, self._random, lambda: self.task.seconds_left > 0):
                self._offer(schedule)

    def _offer(self, schedule: Schedule | None) -> None:
        if schedule is not None and (cost := self.terms.above_z1(schedule)) < self.cost * (1 - 1e-12):
            self.best, self.cost = schedule, cost
            self.task.offer(self.answer())

    def _report(self) -> None:
        if self.best is not None:
            self.task.offer(self.answer())
            best, bound = (figure(self.terms.z1 + value, 7) for value in (self.cost, self.bound))
            self.task.progress(f"HiGHS: best plan {best}, bound {bound}, gap {gap_text(self.gap)}")

    def _solve(self, part: Range) -> bool:
        """Give the range a turn, adding tangents until its bound meets its plan's cost. True if that is final."""
        menu = self.screen.menu(part, self.cutoff)
        if menu is None:
            part.bound = self.cutoff
            return True
        if menu.multiple.sum() > VARIABLES_PER_SECOND * self.task.seconds_left + 200:
            needed = time.perf_counter() - self.task.budget.started + menu.multiple.sum() / VARIABLES_PER_SECOND
            self._seconds_needed = max(self._seconds_needed, 1.5 * float(needed))
            return True
        unit = (self.cost if self.best is not None else part.bound) / COST_UNITS
        with self.task.building():
            model, solver = build_milp(self.terms, menu, unit, tangent_error=PROVED_GAP / 10), Highs()
            solver.set_instance(model)
        until, touched = time.perf_counter() + part.effort, set()
        while True:
            cutoff = self.cutoff
            results = self._highs(solver, model, menu, cutoff / unit, until - time.perf_counter())
            ending = results.termination_condition
            if ending in NOTHING_BELOW_CUTOFF:
                part.bound = cutoff
                return True
            if ending not in (TerminationCondition.convergenceCriteriaSatisfied, TerminationCondition.maxTimeLimit):
                raise SolverError(f"HiGHS failed: {ending.name}. Run with --verbose to see its log.")
            if results.objective_bound is not None:
                part.bound = max(part.bound, min(cutoff, results.objective_bound * unit))
            if results.incumbent_objective is not None:
                results.solution_loader.load_vars()
                self._offer(retimed(self.screen, read_schedule(model, menu)))
            if ending == TerminationCondition.maxTimeLimit:
                return False
            point = round(model.cycle.value, 9)
            if part.bound >= self.cost * (1 - PROVED_GAP / 2) or point in touched:
                return True
            touched.add(point)
            add_tangent(model, point)

    def _highs(self, solver: Highs, model: Any, menu: Menu, cutoff: float, seconds: float) -> Any:
        return solver.solve(
            model,
            tee=[sys.stderr] if self.task.verbose else [],
            time_limit=max(0.01, min(seconds, self.task.seconds_left)),
            rel_gap=PROVED_GAP / 10,
            abs_gap=0,
            warmstart_discrete_vars=self.best is not None and set_start(model, self.terms, menu, self.best),
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options={
                "objective_bound": cutoff * (1 + 1e-7),
                "mip_feasibility_tolerance": 1e-8,
                **SMALL_MILP_OPTIONS,
            },
        )
