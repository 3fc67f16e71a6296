"""The Lagrangian bound on a plant's cost.

The rule that each product is made exactly once is moved into the objective, with a price π for each product. Every
machine then chooses a cell and a set of products by itself, to gain the most from those prices. That is a knapsack,
which is relaxed with a price μ for the machine's time. Any π, and any μ ≥ 0, give a valid bound:

    Σ π + Σ over the machines of min over their cells of (Σ min(0, cost + μ·load − π) − μ·capacity).
"""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from optfpr.assigning.ascent import Ascent
from optfpr.assigning.cells import Cell, Cells
from optfpr.assigning.knapsacks import least_values
from optfpr.solvers.task import Budget

# The temperatures of the ascent, as shares of a product's cost: from rough prices, and from those of a similar node.
FROM_AFAR = (0.2, 0.07, 0.025, 0.01, 0.004, 0.0015)
FROM_NEARBY = (0.02, 0.004)


class Relaxed(NamedTuple):
    """A bound, with the prices that give it and with the cells in which a cheaper assignment may still lie."""

    bound: float
    prices: np.ndarray  # π, by product
    cells: list[Cell]
    weights: dict[Cell, float]  # the cells' shares in the relaxation's solution
    shares: np.ndarray  # by machine and product: likewise


class Relaxation:
    """Bounds the assignments that keep to some of a plant's cells."""

    def __init__(self, cells: Cells, sizes: np.ndarray, budget: Budget) -> None:
        """`sizes` has roughly what each product costs above z1."""
        self.cells = cells
        self._sizes = sizes
        self._budget = budget

    def solved(
        self, cells: Sequence[Cell], prices: np.ndarray, cutoff: float, temperatures: Sequence[float]
    ) -> Relaxed:
        """Raise the bound from these prices, and drop the cells in which nothing costs below `cutoff`."""
        best_bound, cells = self._bound_at(prices, cells, cutoff, temperatures[0])
        best_prices = prices
        weights: dict[Cell, float] = {}
        shares = np.zeros((1, len(prices)))
        for temperature in temperatures:
            if best_bound >= cutoff or not self._budget.seconds_left:
                break
            ascent = Ascent(self.cells.table(cells), temperature * self._sizes)
            point = ascent.climbed(prices, min(cutoff, best_bound + 1e3 * self._sizes.sum()), self._budget)
            prices = point.prices
            weights = {cells[i]: weight for i, weight in zip(point.cells.tolist(), point.weights.tolist(), strict=True)}
            shares = ascent.shares(point)
            bound, cells = self._bound_at(prices, cells, cutoff, temperature)
            if bound > best_bound:
                best_bound, best_prices = bound, prices
        return Relaxed(best_bound, best_prices, list(cells), weights, shares)

    def _bound_at(
        self, prices: np.ndarray, cells: Sequence[Cell], cutoff: float, temperature: float
    ) -> tuple[float, list[Cell]]:
        """Return the bound and the cells that are left. The colder, the finer the cells near the best become."""
        near = 0.5 * temperature * float(self._sizes.mean())
        finest = 1 + 0.8 * temperature**0.5
        values, _ = least_values(self.cells.table(cells), prices)
        while True:
            machine = np.array([cell.machine for cell in cells])
            least = np.zeros(len(self.cells.machines))  # an empty machine has the value 0
            np.minimum.at(least, machine, values)
            excess = values - least[machine]
            promising = np.flatnonzero((excess <= near) & (values < 0)).tolist()
            parts = {i: self.cells.divided(cells[i], finest) for i in promising}
            coarse = [i for i in parts if parts[i] != [cells[i]]]
            if not coarse:
                break
            new = [part for i in coarse for part in parts[i]]
            whole = np.delete(np.arange(len(cells)), coarse)
            cells = [cells[i] for i in whole.tolist()] + new
            values = np.append(values[whole], least_values(self.cells.table(new), prices)[0])
        bound = float(prices.sum() + least.sum())
        return bound, sorted(compress(cells, (bound + excess < cutoff) | (excess == 0)))
