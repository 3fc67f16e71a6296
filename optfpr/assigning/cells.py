"""Divides each machine's choices of T and n into cells, in which a straight line bounds each product's cost.

In a cell from T = a to T = b, 1/T is replaced by its tangent at √(ab), which is never above it. Costs and loads are
then linear in T. A minimum of linear functions is concave, so whatever is chosen in the cell, its least value is at a
or at b. The error is of second order: 0.01% of the setup costs, if b is 2% above a.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optfpr.assigning.costs import MachineCosts

_FIRST_CUTS = 1.5 ** np.arange(-6, 5)  # times the machine's usual cycle
_FARTHEST = 1e7  # from the usual cycle, as a factor, at which the first and the last cell are still divided
_ROUNDING = 1e-9


class Cell(NamedTuple):
    """A range of T on one machine, with a range of rows in its tables by n. Within these, each product has its own."""

    machine: int
    shortest: float
    longest: float
    first_row: int
    last_row: int

    @property
    def is_endless(self) -> bool:
        return self.shortest == 0 or self.longest == math.inf


class CellTable(NamedTuple):
    """The figures of some cells. The axes are the end of the cell, the cell, and the machine's candidate.

    A candidate that a cell does not allow costs infinitely much, and so do those that pad a machine's row.
    """

    machine: np.ndarray
    products: np.ndarray  # the candidates' positions in the plant's table
    costs: np.ndarray
    loads: np.ndarray  # with the setups
    capacity: np.ndarray

    def take(self, cells: np.ndarray) -> "CellTable":
        """Return the table of the cells at these positions."""
        machine, products, costs, loads, capacity = self
        return CellTable(machine[cells], products[cells], costs[:, cells], loads[:, cells], capacity[cells])


class Cells:
    """Makes and divides the cells of a plant, and remembers their figures."""

    def __init__(self, machines: Sequence[MachineCosts]) -> None:
        self.machines = machines
        self._width = max(map(len, machines))
        self._products = np.array([np.pad(costs.positions, (0, self._width - len(costs))) for costs in machines])
        self._figures: dict[Cell, np.ndarray] = {}

    def first(self) -> list[Cell]:
        """Return coarse cells that cover every T which a machine may have."""
        cells = []
        for machine, costs in enumerate(self.machines):
            shortest, longest = costs.cycle_range
            cuts = [cut for cut in (costs.usual_cycle * _FIRST_CUTS).tolist() if shortest < cut < longest]
            cells += self._between(Cell(machine, shortest, longest, 0, len(costs.z2) - 1), cuts)
        return cells

    def _between(self, cell: Cell, cuts: Sequence[float]) -> list[Cell]:
        """Cut a cell at these T, and narrow the parts to the whole steps in them."""
        problem = self.machines[cell.machine].problem
        ranges = map(problem.on_steps, [cell.shortest, *cuts], [*cuts, cell.longest])
        parts = [cell._replace(shortest=shortest, longest=longest) for shortest, longest in ranges]
        return list(dict.fromkeys(part for part in parts if part.shortest <= part.longest * (1 + _ROUNDING)))

    def divided(self, cell: Cell, finest: float) -> list[Cell]:
        """Return the parts of a cell, or the cell itself if it has one n and b/a is at most `finest`."""
        costs = self.machines[cell.machine]
        _, shortest, longest, first, last = cell
        parts = [cell]
        if shortest == 0:
            if longest > costs.usual_cycle / _FARTHEST:
                parts = self._between(cell, [longest / 4, longest / 2])
        elif longest == math.inf:
            if shortest < costs.usual_cycle * _FARTHEST:
                parts = self._between(cell, [shortest * 2, shortest * 4])
        elif longest > shortest * finest:
            parts = self._between(cell, [math.sqrt(shortest * longest)])
        if not costs.shares_n or first == last or cell.is_endless:
            return parts
        middle = int(math.sqrt((first + 1) * (last + 1))) - 1
        return [
            half for part in parts for half in (part._replace(last_row=middle), part._replace(first_row=middle + 1))
        ]

    def table(self, cells: Sequence[Cell]) -> CellTable:
        """Return the figures of these cells."""
        machine = np.array([cell.machine for cell in cells])
        costs, loads = np.stack([self._figures_of(cell) for cell in cells], axis=2)
        capacity = np.array([costs.capacity for costs in self.machines])[machine]
        return CellTable(machine, self._products[machine], costs, loads, capacity)

    def _figures_of(self, cell: Cell) -> np.ndarray:
        """Return the candidates' costs and loads, at each end of a cell."""
        if cell in self._figures:
            return self._figures[cell]
        costs = self.machines[cell.machine]
        rows = slice(cell.first_row, cell.last_row + 1)
        floors = costs.floors[rows] * (1 - _ROUNDING)
        is_allowed = (floors <= np.minimum(cell.longest, costs.ceilings[rows])) & (costs.ceilings[rows] > 0)
        is_allowed &= costs.ceilings[rows] >= cell.shortest * (1 - _ROUNDING)
        figures = np.empty((2, 2, self._width))
        figures[0] = np.inf
        figures[1] = 1.0
        for end, (cycle, frequency) in enumerate(_ends(cell)):
            by_n = np.where(is_allowed, costs.z2[rows] * frequency + costs.z3[rows] * cycle, np.inf)
            figures[0, end, : len(costs)] = costs.z1 + by_n.min(axis=0)
            figures[1, end, : len(costs)] = np.maximum(costs.loads + costs.setup_times * frequency, 1e-12)
        self._figures[cell] = figures
        return figures


def _ends(cell: Cell) -> list[tuple[float, float]]:
    """Return T and what stands for 1/T, at each end of a cell. An endless or a wide one has the least of both."""
    if cell.is_endless or cell.longest > 3 * cell.shortest:
        return [(cell.shortest, 1 / cell.longest)] * 2
    middle = math.sqrt(cell.shortest * cell.longest)
    return [(cycle, (2 - cycle / middle) / middle) for cycle in (cell.shortest, cell.longest)]
