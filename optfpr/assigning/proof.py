"""Goes through the assignments that no bound rules out, and costs each by solving its wheels."""

import math
from contextlib import suppress
from itertools import combinations

import numpy as np

from optfpr.assigning.cells import Cells
from optfpr.assigning.listing import MOST_PRODUCTS, Sets, TooMany, cheap_sets
from optfpr.assigning.partition import Partitions
from optfpr.assigning.relaxation import Relaxed
from optfpr.assigning.wheels import Wheels
from optfpr.domain.machine_problems import MachineProblems
from optfpr.domain.problem import Problem
from optfpr.solvers.task import Budget

FEW_PRODUCTS = 16  # a plant with no more is proved in one go
MOST_WHEELS = 1_500
MOST_WITHOUT_ESTIMATES = 200  # wheels, where each needs a search of its own
_MOST_FAILURES = 20
_TIE = 2e-7  # of the cost above z1. An assignment that can save no more than this is not costed


class Proof:
    """The best assignment whose wheels were solved, and what is proved of all the others."""

    def __init__(self, plant: MachineProblems[Problem], wheels: Wheels, budget: Budget) -> None:
        self._plant = plant
        self._wheels = wheels
        self._budget = budget
        self._product_count = 1 + max(int(positions.max()) for positions in plant.positions)
        self.best: np.ndarray | None = None
        self.cost = math.inf
        self.bound = -math.inf

    def offer(self, assignment: np.ndarray) -> None:
        """Cost an assignment, and keep it if it is the best."""
        cost = self._wheels.of_plant(assignment).cost
        if cost < self.cost:
            self.best = assignment
            self.cost = cost

    def from_relaxation(self, cells: Cells, root: Relaxed, above_z1: float) -> None:
        """Look at ever more of the gap above the root's bound. Each part that is done raises the bound."""
        whole_gap = self.cost - root.bound
        gaps = [whole_gap / 4, whole_gap / 2, whole_gap] if self._product_count > FEW_PRODUCTS else [whole_gap]
        if self.best is None:
            gaps = [above_z1 * share for share in (0.02, 0.1, 0.5)] + [math.inf]
        for gap in gaps:
            highest = min(root.bound + gap, self.cost)
            sets = cheap_sets(cells, root, highest - root.bound, self._budget)
            most_wheels = round(MOST_WHEELS * self._budget.effort)
            self.bound = max(self.bound, self._search(sets, root.prices, highest, _TIE * above_z1, most_wheels))
            if highest >= self.cost:
                return

    def without_estimates(self, start: np.ndarray) -> float | None:
        """Solve every set of a tiny plant, and return the bound that this proves. Of a larger one, try single moves."""
        positions = self._plant.positions
        is_fixed = np.bincount(np.concatenate(positions)) == 1
        free = [own[~is_fixed[own]].tolist() for own in positions]
        if self._product_count > MOST_PRODUCTS or sum(2 ** len(own) for own in free) > MOST_WITHOUT_ESTIMATES:
            self._descend(start if self.best is None else self.best)
            return None
        with suppress(TooMany):
            all_sets = []
            for machine, own in enumerate(positions):
                fixed = sum(1 << position for position in own[is_fixed[own]].tolist())
                subsets = [some for size in range(len(free[machine]) + 1) for some in combinations(free[machine], size)]
                masks = sorted(fixed + sum(1 << position for position in some) for some in subsets)
                costs = [self._wheel(machine, mask, 2 * MOST_WITHOUT_ESTIMATES) for mask in masks]
                # A wheel without a bound is ranked by its cost, and then nothing is proved.
                values = [cost if bound == -math.inf else bound for cost, bound in costs]
                all_sets.append((Sets(np.array(masks, np.uint64), np.array(values)), min(bound for _, bound in costs)))
            sets = [sets for sets, _ in all_sets]
            bound = self._search(sets, np.zeros(self._product_count), math.inf, 0.0, 2 * MOST_WITHOUT_ESTIMATES)
            return bound if min(least for _, least in all_sets) > -math.inf else None
        return None

    def _descend(self, assignment: np.ndarray) -> None:
        """Move one product at a time for as long as that saves anything."""
        self.offer(assignment)
        moves = [(product, machine) for machine, own in enumerate(self._plant.positions) for product in own.tolist()]
        cost_before = math.nan
        while self.cost != cost_before:
            cost_before = self.cost
            for product, machine in sorted(moves):
                if len(self._wheels) > MOST_WITHOUT_ESTIMATES * self._budget.effort or not self._budget.seconds_left:
                    return
                moved = (assignment if self.best is None else self.best).copy()
                moved[product] = machine
                self.offer(moved)

    def _has(self, mask: int) -> np.ndarray:
        return np.array([mask >> position & 1 for position in range(self._product_count)], bool)

    def _wheel(self, machine: int, mask: int, most_wheels: int) -> tuple[float, float]:
        if len(self._wheels) > most_wheels or self._wheels.failures > _MOST_FAILURES or not self._budget.seconds_left:
            raise TooMany
        return self._wheels.of_machine(machine, np.where(self._has(mask), machine, -1))

    def _search(self, sets: list[Sets], prices: np.ndarray, highest: float, tie: float, most_wheels: int) -> float:
        """Cost the assignments of these sets that may be below `highest`. Return what none of any sets is below."""
        total_price = float(prices.sum())
        least = highest

        def true_value(machine: int, mask: int) -> float:
            listed = sets[machine].values[np.searchsorted(sets[machine].masks, np.uint64(mask))]
            _, bound = self._wheel(machine, mask, most_wheels)
            return float(max(listed, bound - prices[self._has(mask)].sum()))

        def offer(masks: list[int]) -> None:
            nonlocal least
            self.offer(np.array([self._has(mask) for mask in masks]).argmax(axis=0))
            least = min(least, total_price + sum(map(true_value, range(len(masks)), masks)))

        partitions = Partitions(sets, self._product_count, highest - total_price, self._budget)
        partitions.search(true_value, lambda: min(highest, self.cost - tie) - total_price, offer)
        return min(least, self.cost - tie)
