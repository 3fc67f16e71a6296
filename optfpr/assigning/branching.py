"""Raises the Lagrangian bound by branching. Its weakness is that a machine may mix several T, or several n."""

import heapq
import math
from itertools import compress, count
from typing import NamedTuple

import numpy as np

from optfpr.assigning.cells import Cell
from optfpr.assigning.relaxation import FROM_NEARBY, Relaxation, Relaxed

CUTS_BY_MACHINE = 5  # in a dive, at most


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
        cuts = _cuts(node)
        if not cuts:
            self._closed_bound = min(self._closed_bound, bound)
            return []
        children = []
        for half in (cuts[0].lower, cuts[0].upper):
            cells = list(compress(node.cells, half))
            child = self._relaxation.solved(cells, node.prices, cutoff, FROM_NEARBY)
            if max(child.bound, bound) < cutoff:
                heapq.heappush(self._open, (max(child.bound, bound), next(self._numbers), child))
                children.append(child)
        return children


def dive(relaxation: Relaxation, node: Relaxed) -> Relaxed:
    """Keep the likelier half of one machine's cells after another, until the solution is nearly an assignment."""
    for _ in range(CUTS_BY_MACHINE * len(relaxation.cells.machines)):
        cuts = _cuts(node)
        if not cuts or cuts[0].spread < 1e-3:
            break
        half = cuts[0].lower if cuts[0].lower_weight > 0.5 else cuts[0].upper
        child = relaxation.solved(list(compress(node.cells, half)), node.prices, math.inf, FROM_NEARBY[:1])
        if not child.weights:
            break
        node = child
    return node


class _Cut(NamedTuple):
    """A division of one machine's cells. Each half is a mask of a node's cells, and has all of the other machines'."""

    spread: float
    lower: np.ndarray
    upper: np.ndarray
    lower_weight: float  # in the node's solution


def _cuts(node: Relaxed) -> list[_Cut]:
    """Return a cut for each machine whose T or n is spread out in the node's solution, the most spread out first."""
    if not node.weights:
        return []
    weights = np.array(list(node.weights.values()))
    weighted_machines, weighted_places = _places(list(node.weights))
    machines, places = _places(node.cells)
    cuts = {}
    for machine in np.unique(weighted_machines).tolist():
        own_weights = weights * (weighted_machines == machine)
        is_other = machines != machine
        widest = 1e-6
        for weighted, place in zip(weighted_places, places, strict=True):
            mean = np.average(weighted, weights=own_weights)
            spread = float(np.average((weighted - mean) ** 2, weights=own_weights))
            is_below = place <= mean
            if spread > widest and is_below[~is_other].any() and not is_below[~is_other].all():
                widest = spread
                lower_weight = float(np.average(weighted <= mean, weights=own_weights))
                cuts[machine] = _Cut(spread, is_other | is_below, is_other | ~is_below, lower_weight)
    return sorted(cuts.values(), key=lambda cut: -cut.spread)


def _places(cells: list[Cell]) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """Return each cell's machine, and the logarithms of its T and its n. A wrong n costs less, and counts half."""
    machine, shortest, longest, first_row, last_row = np.array(cells).T
    return machine, (np.log(np.where(shortest > 0, shortest, longest / 2)), np.log(2 + first_row + last_row) / 2)
