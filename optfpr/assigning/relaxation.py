"""The Lagrangian bound on a plant's cost.

The rule that each product is made exactly once is moved into the objective, with a price π for each product. Every
machine then chooses a cell and a set of products by itself, to gain the most from those prices. That is a knapsack,
which is relaxed with a price μ for the machine's time. Any π, and any μ ≥ 0, give a valid bound:

    Σ π + Σ over the machines of min over their cells of (Σ min(0, cost + μ·load − π) − μ·capacity).

The prices π are raised by the volume algorithm (Barahona and Anbil, 2000), which also estimates the solution of the
relaxation. It works with the middle of each cell. The bound is then worked out from their ends.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optfpr.assigning.cells import Cell, Cells, CellTable
from optfpr.solvers.task import Budget

_CELLS_IN_PLAY = 14  # of each machine, between two looks at them all
_STEPS_IN_A_ROUND = 40
_AVERAGING = 0.06  # the weight of the latest solution in the running average
_BISECTIONS = 8


class Relaxed(NamedTuple):
    """A bound, with the prices that give it and with the cells in which a cheaper assignment may still lie."""

    bound: float
    prices: np.ndarray  # π, by product
    cells: list[Cell]
    time_prices: np.ndarray  # μ, by cell
    excess: np.ndarray  # by cell: how much higher the bound is for an assignment that uses it
    weights: np.ndarray  # by cell: its share in the relaxation's solution
    shares: np.ndarray  # by machine and product: likewise


def relaxed(
    plant: Cells, cells: Sequence[Cell], prices: np.ndarray, target: float, cutoff: float, rounds: int, budget: Budget
) -> Relaxed:
    """Raise the bound from these prices towards a `target`, and drop the cells that have nothing below `cutoff`."""
    ascent = _Ascent(prices, len(plant.machines))
    best = _certified(plant, list(cells), ascent, cutoff)
    latest = best
    for _ in range(rounds):
        if best.bound >= cutoff or not budget.seconds_left:
            break
        in_play = _lowest_of_each_machine(latest)
        ascent.climb(plant.table([latest.cells[i] for i in in_play]), [latest.cells[i] for i in in_play], target)
        latest = _certified(plant, latest.cells, ascent, cutoff)
        if latest.bound > best.bound:
            best = latest
    return best._replace(weights=np.array([ascent.weight_of(cell) for cell in best.cells]), shares=ascent.shares)


def _lowest_of_each_machine(state: Relaxed) -> np.ndarray:
    """Return the positions of the cells that each machine is the nearest to choosing."""
    machine = np.array([cell.machine for cell in state.cells])
    order = np.lexsort((state.excess, machine))
    place = np.arange(len(order)) - np.searchsorted(machine[order], machine[order])
    return order[place < _CELLS_IN_PLAY]


def _certified(plant: Cells, cells: list[Cell], ascent: "_Ascent", cutoff: float) -> Relaxed:
    """Work out the bound at the ascent's prices. A coarse cell is divided if a machine would choose it, or nearly."""
    prices = ascent.prices
    values, time_prices = least_values(plant.table(cells), prices)
    while True:
        machine = np.array([cell.machine for cell in cells])
        least = np.zeros(len(plant.machines))  # an empty machine has the value 0
        np.minimum.at(least, machine, values)
        bound = float(prices.sum() + least.sum())
        excess = values - least[machine]
        near = np.flatnonzero(excess <= -2e-4 * least[machine]).tolist()
        parts = {i: plant.divided(cells[i]) for i in near if values[i] < 0}
        coarse = [i for i in parts if parts[i] != [cells[i]]]
        new = [part for i in coarse for part in parts[i]]
        if not new:
            break
        new_values, new_time_prices = least_values(plant.table(new), prices)
        kept = np.delete(np.arange(len(cells)), coarse)
        cells = [cells[i] for i in kept] + new
        values = np.append(values[kept], new_values)
        time_prices = np.append(time_prices[kept], new_time_prices)
    kept = np.flatnonzero((bound + excess < cutoff) | (excess == 0))
    return Relaxed(bound, prices, [cells[i] for i in kept], time_prices[kept], excess[kept], np.zeros(0), ascent.shares)


def _knapsacks(gains: np.ndarray, loads: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """Return the price of time at which each row's knapsack is just full, or 0 if all that gains fits in."""
    ratios = np.maximum(gains, 0) / loads
    order = np.argsort(-ratios, axis=1)
    rows = np.arange(len(gains))
    is_beyond = np.cumsum(loads[rows[:, None], order], axis=1) > capacity[:, None]
    critical = order[rows, is_beyond.argmax(axis=1)]
    return np.where(is_beyond[:, -1], ratios[rows, critical], 0)


def least_values(table: CellTable, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return what each cell's knapsack cannot fall below, and the price of time that shows it.

    One price serves both ends of the cell. The best lies between those that each end would have.
    """
    gains = prices[table.products] - table.costs
    by_end = np.array([_knapsacks(gains[end], table.loads[end], table.capacity) for end in (0, 1)])
    low, high = by_end.min(axis=0), by_end.max(axis=0)
    cells = np.arange(len(low))
    best = np.full(len(low), -np.inf)
    best_prices = low
    for step in range(_BISECTIONS + 2):
        time_prices = (low, high)[step] if step < 2 else (low + high) / 2
        net = np.maximum(gains - time_prices[:, None] * table.loads, 0)
        values = -net.sum(axis=2) - time_prices * table.capacity
        end = values.argmin(axis=0)
        best_prices = np.where(values[end, cells] > best, time_prices, best_prices)
        best = np.maximum(best, values[end, cells])
        if step >= 2:
            is_overfull = (table.loads[end, cells] * (net[end, cells] > 0)).sum(axis=1) > table.capacity
            low = np.where(is_overfull, time_prices, low)
            high = np.where(is_overfull, high, time_prices)
    return best, best_prices


class _Ascent:
    """The volume algorithm: a subgradient method that steps along a running average of the subgradients."""

    def __init__(self, prices: np.ndarray, machine_count: int) -> None:
        self.prices = prices
        self.shares = np.zeros((machine_count, len(prices)))
        self._weights: dict[Cell, float] = {}
        self._boldness = 0.1
        self._has_begun = False

    def weight_of(self, cell: Cell) -> float:
        return self._weights.get(cell, 0.0)

    def climb(self, table: CellTable, cells: Sequence[Cell], target: float) -> None:
        """Take some steps, while the machines choose among these cells."""
        self._table = table
        self._costs = table.costs.mean(axis=0)
        self._loads = table.loads.mean(axis=0)
        self._starts = np.flatnonzero(np.diff(table.machine, prepend=-1))
        size = np.full(len(self.prices), np.inf)  # a price moves in proportion to its product's least load
        np.minimum.at(size, table.products, np.where(np.isfinite(self._costs), self._loads, np.inf))
        size = np.sqrt(np.minimum(size, 1))
        weights = np.array([self.weight_of(cell) for cell in cells])

        best, shares, _ = self._solution(self.prices)
        if not self._has_begun:
            self.shares = shares
            self._has_begun = True
        for _ in range(_STEPS_IN_A_ROUND):
            shortfall = 1 - self.shares.sum(axis=0)
            length = float(shortfall**2 @ size)
            if length < 1e-14:
                break
            trial = self.prices + self._boldness * max(target - best, 1e-9 * abs(target)) / length * size * shortfall
            value, shares, chosen = self._solution(trial)
            self.shares = (1 - _AVERAGING) * self.shares + _AVERAGING * shares
            weights *= 1 - _AVERAGING
            weights[chosen] += _AVERAGING
            if value > best:
                best = value
                self.prices = trial
                self._boldness = min(self._boldness * 1.25, 2.0)
            else:
                self._boldness = max(self._boldness * 0.95, 1e-4)
        self._weights = dict(zip(cells, weights.tolist(), strict=True))

    def _solution(self, prices: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """Return the relaxation's value at these prices, each machine's share of each product, and its cell."""
        table = self._table
        gains = prices[table.products] - self._costs
        time_prices = _knapsacks(gains, self._loads, table.capacity)
        net = gains - time_prices[:, None] * self._loads
        values = -np.maximum(net, 0).sum(axis=1) - time_prices * table.capacity
        chosen = np.lexsort((values, table.machine))[self._starts]

        loads = self._loads[chosen]
        rounding = 1e-11 * np.abs(prices[table.products[chosen]])
        is_whole = net[chosen] > rounding
        is_split = (net[chosen] >= -rounding) & ~is_whole & (time_prices[chosen] > 0)[:, None]
        room = table.capacity[chosen] - (loads * is_whole).sum(axis=1)
        part = np.clip(room / np.maximum((loads * is_split).sum(axis=1), 1e-300 + 1e-12 * room), 0, 1)
        taken = is_whole + is_split * part[:, None]
        places = table.machine[chosen, None] * len(prices) + table.products[chosen]
        shares = np.bincount(places.ravel(), taken.ravel(), self.shares.size).reshape(self.shares.shape)
        return float(prices.sum() + values[chosen].sum()), shares, chosen
