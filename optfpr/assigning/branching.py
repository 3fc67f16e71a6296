"""Raises the Lagrangian bound by branching. Its weakness is that a machine may mix several T, or several n."""

import heapq
import math
from itertools import count

import numpy as np

from optfpr.assigning.cells import Cell
from optfpr.assigning.relaxation import FROM_NEARBY, Relaxation, Relaxed


class CycleBranching:
    """A best-first search, in which a node limits some machines to a part of their cells."""

    def __init__(self, relaxation: Relaxation, root: Relaxed) -> None:
        self._relaxation = relaxation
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
            child = self._relaxation.solved(cells, node.prices, cutoff, FROM_NEARBY)
            if max(child.bound, bound) < cutoff:
                heapq.heappush(self._open, (max(child.bound, bound), next(self._numbers), child))
                children.append(child)
        return children


def _halves(node: Relaxed) -> tuple[list[Cell], list[Cell]] | None:
    """Divide the cells of the machine whose T or n is the most spread out in the node's solution, if any is."""
    if not node.weights:
        return None
    weights = np.array(list(node.weights.values()))
    weighted_machines, weighted_places = _places(list(node.weights))
    machines, places = _places(node.cells)
    widest = 1e-6
    halves = None
    for machine in np.unique(weighted_machines).tolist():
        own_weights = weights * (weighted_machines == machine)
        is_other = machines != machine
        for weighted, place in zip(weighted_places, places, strict=True):
            mean = np.average(weighted, weights=own_weights)
            spread = np.average((weighted - mean) ** 2, weights=own_weights)
            is_below = place <= mean
            if spread > widest and is_below[~is_other].any() and not is_below[~is_other].all():
                widest = spread
                halves = is_other | is_below, is_other | ~is_below
    if halves is None:
        return None
    lower, upper = ([node.cells[i] for i in np.flatnonzero(half)] for half in halves)
    return lower, upper


def _places(cells: list[Cell]) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """Return each cell's machine, and the logarithms of its T and its n. A wrong n costs less, and counts half."""
    machine, shortest, longest, first_row, last_row = np.array(cells).T
    return machine, (np.log(np.where(shortest > 0, shortest, longest / 2)), np.log(2 + first_row + last_row) / 2)
