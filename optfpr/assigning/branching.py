"""Raises the Lagrangian bound by branching. Its weakness is that a machine may mix several T, or several n."""

import heapq
import math
from itertools import count

import numpy as np

from optfpr.assigning.cells import Cell, Cells
from optfpr.assigning.relaxation import Relaxed, relaxed
from optfpr.solvers.task import Budget

ROUNDS = 4  # of the ascent, in each node


class CycleBranching:
    """A best-first search, in which a node limits some machines to a part of their cells."""

    def __init__(self, plant: Cells, root: Relaxed, budget: Budget) -> None:
        self._plant = plant
        self._budget = budget
        self._numbers = count()
        self._open = [(root.bound, next(self._numbers), root)]
        self._closed_bound = math.inf  # the least of the nodes that are not divided further

    @property
    def bound(self) -> float:
        """What no assignment costs less than, unless it costs more than a cut-off that was given."""
        return min(self._closed_bound, self._open[0][0] if self._open else math.inf)

    @property
    def can_gain(self) -> bool:
        """Whether branching may still raise the bound."""
        return bool(self._open) and self._open[0][0] < self._closed_bound

    def branch(self, cutoff: float) -> list[Relaxed]:
        """Divide the node with the lowest bound, and return those of its children that may cost below `cutoff`."""
        bound, _, node = heapq.heappop(self._open)
        halves = _halves(node)
        if halves is None:
            self._closed_bound = min(self._closed_bound, bound)
            return []
        children = []
        for cells in halves:
            child = relaxed(self._plant, cells, node.prices, cutoff, cutoff, ROUNDS, self._budget)
            if max(child.bound, bound) < cutoff:
                heapq.heappush(self._open, (max(child.bound, bound), next(self._numbers), child))
                children.append(child)
        return children


def _halves(node: Relaxed) -> tuple[list[Cell], list[Cell]] | None:
    """Divide the cells of the machine whose T or n is the most spread out in the node's solution, if any is."""
    machine, shortest, longest, first_row, last_row = np.array(node.cells).T
    cycles = np.log(np.where(shortest > 0, shortest, longest / 2))
    counts = np.log(2 + first_row + last_row) / 2  # a wrong n costs less than a wrong T
    widest = 1e-6
    halves = None
    for own in (machine == number for number in np.unique(machine)):
        weights = node.weights * own
        if not weights.any():
            continue
        for values in (cycles, counts):
            mean = np.average(values, weights=weights)
            spread = np.average((values - mean) ** 2, weights=weights)
            if spread > widest:
                widest = spread
                halves = ~own | (values <= mean), ~own | (values > mean)
    if halves is None:
        return None
    lower, upper = ([node.cells[i] for i in np.flatnonzero(half)] for half in halves)
    return lower, upper
