"""Chooses the assignments that are worth solving in full, and bounds what any assignment costs."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from optfpr.assigning.branching import CycleBranching, dive
from optfpr.assigning.cells import Cells
from optfpr.assigning.costs import MachineCosts
from optfpr.assigning.listing import MOST_PRODUCTS, TooMany
from optfpr.assigning.own_cycles import OwnCycles, own_cycles_bound
from optfpr.assigning.packing import least_full
from optfpr.assigning.proof import FEW_PRODUCTS, Proof
from optfpr.assigning.relaxation import FROM_AFAR, Relaxation, Relaxed
from optfpr.assigning.tabu import MOST_MOVABLE, Found, TabuSearch
from optfpr.assigning.wheels import Wheels
from optfpr.domain.problem import Problem
from optfpr.domain.wording import figure, gap_text
from optfpr.limits.ranges import is_open
from optfpr.solvers.task import Budget

MOST_NODES = 400
KICKS = 40
CLOSE_ENOUGH = 5e-4  # a gap, as a share of the cost above z1, at which a search that can prove nothing ends
MOST_FINALISTS = 4


class Assignments(NamedTuple):
    """What the search has found."""

    finalists: list[np.ndarray]  # the most promising first; none if nothing was found to fit
    lower_bound: float | None  # on the cost of any plan. It is infinite if there is proved to be none
    nearest: np.ndarray  # the best of all, whether or not it fits


def assign(problem: Problem, budget: Budget) -> Assignments:
    """Choose each product's machine, for a problem with `all_machines`.

    A quick budget ends the search at the first assignment that fits, and gives only a rough bound.
    """
    machines = machine_costs(problem, budget.part(budget.seconds_left / 4))
    if not any(costs.has_best_cycle for costs in machines):  # any wheel will then say what the table lacks
        budget = replace(budget, quick=True)
    searches_twice = problem.has_pattern or problem.outsource
    search = _Search(problem, machines, budget.share(0.5 if searches_twice else 1.0))
    search.run()
    found = Assignments(search.finalists(), search.bound, search.best.assignment)

    if problem.has_pattern and found.lower_bound != math.inf:
        prices = search.own_cycles.time_prices.tolist()
        estimate = [costs.with_likely_multiples(price) for costs, price in zip(machines, prices, strict=True)]
        found = _with_second_search(found, _Search(problem, estimate, budget))
        found = found._replace(finalists=found.finalists or [found.nearest])  # that estimate is rough
    elif problem.outsource:
        estimate = machine_costs(problem, budget.part(budget.seconds_left / 4), buys_most=True)
        found = _with_second_search(found, _Search(problem, estimate, budget.share(0.5)))
    if found.lower_bound is None and not (problem.has_pattern or budget.quick):
        found = _by_solving_wheels(problem, found, budget)
    distinct = {assignment.tobytes(): assignment for assignment in found.finalists}
    return found._replace(finalists=list(distinct.values())[:MOST_FINALISTS])


def _with_second_search(found: Assignments, search: "_Search") -> Assignments:
    """Search on another estimate of the costs, and let the finalists of both take turns."""
    search.run(found.nearest)
    in_turn = chain.from_iterable(zip_longest(search.finalists(), found.finalists))
    finalists = [assignment for assignment in in_turn if assignment is not None]
    return Assignments(finalists, found.lower_bound, found.nearest if found.finalists else search.best.assignment)


def _by_solving_wheels(problem: Problem, found: Assignments, budget: Budget) -> Assignments:
    """Go on by true costs alone, where the estimates are no bounds."""
    proof = Proof(problem.plant, Wheels(problem.plant, budget), budget)
    for assignment in found.finalists[:MOST_FINALISTS]:
        proof.offer(assignment)
    bound = proof.without_estimates(found.nearest)
    return Assignments(([] if proof.best is None else [proof.best]) + found.finalists, bound, found.nearest)


def machine_costs(problem: Problem, budget: Budget, buys_most: bool = False) -> list[MachineCosts]:
    """Tabulate every machine of a plant."""
    plant = problem.plant
    seconds_each = min(budget.seconds_left / len(plant.names), 5.0)
    pairs = zip(plant.problems, plant.positions, strict=True)
    return [MachineCosts.of(own, positions, budget.part(seconds_each), buys_most) for own, positions in pairs]


class _Search:
    """Searches on one set of tables. `bound` is None unless those are a relaxation of the problem."""

    def __init__(self, problem: Problem, machines: Sequence[MachineCosts], budget: Budget) -> None:
        self._problem = problem
        self._machines = machines
        self._budget = budget
        self._is_relaxation = all(costs.is_relaxation for costs in machines)
        self._product_count = len(problem.products)
        self.own_cycles: OwnCycles = own_cycles_bound(machines, self._steps(150), budget.share(0.1))
        self.bound = self.own_cycles.bound if self._is_relaxation else None
        self._tabu = TabuSearch(machines, float(self._sizes().sum()), budget)
        self._is_large = len(self._tabu.has_choice) > MOST_MOVABLE
        self._found: dict[bytes, Found] = {}
        self._solved_best: np.ndarray | None = None  # by its true cost, until the search finds a better one
        self.best = self._tabu.estimate(self.own_cycles.assignment)

    def _steps(self, usual: int) -> int:
        return max(1, round(usual * self._budget.effort))

    def finalists(self) -> list[np.ndarray]:
        """Return the cheapest assignments that fit."""
        if self.bound == math.inf:
            return []
        by_cost = [found.assignment for found in sorted(self._found.values(), key=lambda found: found.cost)]
        return by_cost if self._solved_best is None else [self._solved_best, *by_cost]

    def run(self, start: np.ndarray | None = None) -> None:
        """Find an assignment that fits. Then improve it and the bound in turn, unless it is soon proved."""
        for assignment in (self.own_cycles.assignment, start, self._problem.plant.table_assignment):
            if assignment is not None and not (self._budget.quick and self.best.fits and self._found):
                self._improve(assignment)
        if self._budget.quick:
            return
        if not self.best.fits:
            self._pack()
        if self.bound == math.inf or not is_open(*self._machines[0].cycle_range):
            return

        relaxation = Relaxation(Cells(self._machines), self._sizes(), self._budget)
        prices = np.minimum(self.own_cycles.prices, abs(self.best.cost))
        root = relaxation.solved(relaxation.cells.first(), prices, math.inf, FROM_AFAR)
        is_bound = self._is_relaxation and not self._problem.has_pattern
        if is_bound:
            self.bound = max(self.own_cycles.bound, min(root.bound, self._cutoff))
        self._round(root)
        if self._product_count > FEW_PRODUCTS:
            self._round(dive(relaxation, root))
        if self._is_relaxation and self._prove(relaxation.cells, root):
            return
        if self._machines[0].problem.chooses_order:  # the bound is too weak to branch on, or to lead the search
            self._kick(self._steps(3 * KICKS))
            return
        if self.best.fits:
            self._branch(relaxation, root)
        self._kick(self._steps(KICKS if self._gap > 10 * CLOSE_ENOUGH else KICKS // 5))

    @property
    def _cutoff(self) -> float:
        return self.best.cost if self.best.fits else math.inf

    @property
    def _gap(self) -> float:
        if self.bound is None or not self.best.fits:
            return math.inf
        return (self.best.cost - self.bound) / (self.best.cost - self.best.z1 or 1.0)

    def _improve(self, assignment: np.ndarray, patience: int = 60) -> None:
        """Search from an assignment. A large plant takes several runs, each over a part of it."""
        found = self._tabu.improved(assignment, patience)
        runs = 3 * (len(self._tabu.has_choice) // (MOST_MOVABLE + 1))
        for _ in range(runs):
            found = self._tabu.improved(found.assignment, patience // 3)
        if found.fits:
            self._found[found.assignment.tobytes()] = found
        if not self.best.fits:  # its penalty may have been raised since
            self.best = self._tabu.estimate(self.best.assignment)
        if found.rank < self.best.rank:
            self.best = found
            self._solved_best = None
        if self.best.fits:
            gap = "" if self._gap == math.inf else f", gap {gap_text(max(self._gap, 0))}"
            self._budget.progress(f"assigning: cost {figure(self.best.cost, 6)}{gap}")

    def _pack(self) -> None:
        """Start from the assignment that leaves the most room, unless that shows that none fits."""
        packing = least_full(self._machines, self._budget.share(0.3))
        if packing.least_overload > 1e-6 and self._is_relaxation:
            self.bound = math.inf
        if packing.assignment is not None and self.bound == math.inf:
            self.best = self._tabu.estimate(packing.assignment)
        elif packing.assignment is not None:
            self._improve(packing.assignment)

    def _sizes(self) -> np.ndarray:
        """Return roughly what each product costs above z1. None counts as much smaller than the mean."""
        sizes = np.full(self._product_count, np.inf)
        for costs in self._machines:
            np.minimum.at(sizes, costs.positions, costs.usual_costs)
        return np.maximum(sizes, 0.3 * sizes.mean() or 1.0)

    def _round(self, node: Relaxed) -> None:
        """Search from the assignment that is the nearest to a relaxation's solution."""
        is_placed = node.shares.max(axis=0) > 0
        self._improve(np.where(is_placed, node.shares.argmax(axis=0), self.best.assignment))

    def _kick(self, count: int) -> None:
        """Search again and again from the best assignment, with a part of it shuffled."""
        movable = min(len(self._tabu.has_choice), MOST_MOVABLE)
        for _ in range(min(count, 4 * movable)):
            if self._gap < CLOSE_ENOUGH or not self._budget.seconds_left:
                break
            shuffled = 0 if self._is_large else 2 + movable // 6
            self._improve(self._tabu.kicked(self.best.assignment, shuffled), 20 + movable)

    def _prove(self, plant: Cells, root: Relaxed) -> bool:
        """Try to go through every assignment that the bound leaves open, and return whether that was done."""
        if self._product_count > MOST_PRODUCTS:
            return False
        budget = self._budget.share(0.5)
        proof = Proof(self._problem.plant, Wheels(self._problem.plant, budget), budget)
        if self.best.fits:
            proof.offer(self.best.assignment)
        is_complete = False
        with suppress(TooMany):
            proof.from_relaxation(plant, root, self.best.cost - self.best.z1)
            is_complete = True
        if self.bound is not None and not self._problem.has_pattern:  # the proof is about common cycles
            self.bound = max(self.bound, proof.bound)
        if proof.best is not None:
            self._improve(proof.best, 0 if is_complete else 60)
            self._solved_best = proof.best
        return is_complete

    def _branch(self, relaxation: Relaxation, root: Relaxed) -> None:
        """Branch on the machines' cycles, and search from the solutions of the nodes."""
        branching = CycleBranching(relaxation, root)
        for_kicks = 0.5 if self._is_large else 0.2
        ends_at = for_kicks * self._budget.seconds_left if self._budget.seconds is not None else 0.0
        is_bound = self.bound is not None and not self._problem.has_pattern
        for node in range(self._steps(MOST_NODES if is_bound else MOST_NODES // 20)):
            if not branching.can_gain or self._gap < CLOSE_ENOUGH or self._budget.seconds_left <= ends_at:
                break
            children = branching.branch(self.best.cost)
            if children and (node < 10 or node % 3 == 0):
                self._round(min(children, key=lambda child: child.bound))
            if self.bound is not None and is_bound:
                self.bound = max(self.bound, min(branching.bound, self.best.cost))
