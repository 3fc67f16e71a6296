"""Solves the continuous knapsack of every cell at once. A product gains its price less its cost, and takes its load."""

import numpy as np

from optfpr.assigning.cells import CellTable

_BISECTIONS = 8


def time_prices_of(gains: np.ndarray, loads: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """Return the price of time μ at which each row's knapsack is just full, or 0 if all that gains fits in."""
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
    by_end = np.array([time_prices_of(gains[end], table.loads[end], table.capacity) for end in (0, 1)])
    low = by_end.min(axis=0)
    high = by_end.max(axis=0)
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
