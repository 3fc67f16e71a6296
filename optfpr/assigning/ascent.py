"""Finds the prices at which the Lagrangian bound is the highest, by Newton's method on a smoothed bound.

The bound is concave, but has a kink wherever a product enters a knapsack or a machine changes its cell. Both choices
are softened by a temperature, as in a logit model. The gradient is then by how much each product falls short of being
made once. Only the middle of each cell is used, since the bound itself is worked out afterwards.
"""

from typing import NamedTuple

import numpy as np

from optfpr.assigning.cells import CellTable
from optfpr.assigning.knapsacks import time_prices_of
from optfpr.solvers.task import Budget

MOST_STEPS = 25
_CLOSE = 0.02  # a step that promises less than this share of one product's temperature is not taken
_MOST_CURVED = 200  # cells, the heaviest, that bear on the curvature
_NEGLIGIBLE = 8  # temperatures above a machine's best cell, at which another has no weight


class Smoothed(NamedTuple):
    """The smoothed bound at some prices, with the solution that gives it. Rows are the cells that have any weight."""

    prices: np.ndarray
    value: float
    cells: np.ndarray  # their positions in the table
    weights: np.ndarray  # each one's share of its machine
    taken: np.ndarray  # the share of each candidate that is in its knapsack
    is_full: np.ndarray


class Ascent:
    """Raises the smoothed bound of some cells, which are listed machine by machine."""

    def __init__(self, table: CellTable, temperatures: np.ndarray) -> None:
        """`temperatures` are by product, in money."""
        self._table = table
        self._costs = table.costs.mean(axis=0)
        self._loads = table.loads.mean(axis=0)
        self._temperatures = temperatures
        self._heat = 2 * float(temperatures.mean())  # the temperature of a machine's choice of cell

    def climbed(self, prices: np.ndarray, enough: float, budget: Budget) -> Smoothed:
        """Take damped Newton steps (Levenberg and Marquardt) until they gain little, or the value is `enough`."""
        point = self._at(prices)
        damping = 0.01
        for _ in range(MOST_STEPS):
            if point.value >= enough or not budget.seconds_left:
                break
            shortfall = 1 - self.shares(point).sum(axis=0)
            step = self._newton_step(point, shortfall, damping)
            promised = float(shortfall @ step) / 2
            if promised < _CLOSE * self._heat and damping <= 0.01:
                break
            trial = self._at(point.prices + step)
            gained = trial.value - point.value
            if gained > 0:
                point = trial
            if gained > 0.7 * promised:
                damping = max(damping / 4, 1e-6)
            elif gained < 0.25 * promised:
                damping *= 5
        return point

    def shares(self, point: Smoothed) -> np.ndarray:
        """Return the share of each product that each machine makes."""
        table = self._table
        shape = int(table.machine.max()) + 1, len(point.prices)
        places = table.machine[point.cells, None] * shape[1] + table.products[point.cells]
        return np.bincount(places.ravel(), (point.weights[:, None] * point.taken).ravel(), np.prod(shape)).reshape(
            shape
        )

    def _at(self, prices: np.ndarray) -> Smoothed:
        """Solve the knapsacks sharply, and then softly in the cells that come near their machine's best."""
        table = self._table
        gains = prices[table.products] - self._costs
        time_prices = time_prices_of(gains, self._loads, table.capacity)
        sharp = -np.maximum(gains - time_prices[:, None] * self._loads, 0).sum(axis=1) - time_prices * table.capacity
        near = np.flatnonzero(sharp <= _least_by(table.machine, sharp) + 2 * _NEGLIGIBLE * self._heat)

        machine, capacity = table.machine[near], table.capacity[near]
        gains, loads, time_prices = gains[near], self._loads[near], time_prices[near]
        temperatures = self._temperatures[table.products[near]]
        longest_step = 1.5 * self._heat / np.where(gains > -np.inf, loads, 0).mean(axis=1).clip(1e-9)
        for _ in range(4):  # Newton's method for the price at which the soft knapsack is just full
            taken = _logistic((gains - time_prices[:, None] * loads) / temperatures)
            slope = (taken * (1 - taken) * loads**2 / temperatures).sum(axis=1) + 1e-100
            step = ((taken * loads).sum(axis=1) - capacity) / slope
            time_prices = np.maximum(time_prices + np.clip(step, -longest_step, longest_step), 0)
            longest_step = longest_step / 2
        net = (gains - time_prices[:, None] * loads) / temperatures
        values = -(temperatures * np.logaddexp(net, 0)).sum(axis=1) - time_prices * capacity

        least = _least_by(machine, values)
        odds = np.exp((least - values) / self._heat)
        totals = np.bincount(machine, odds)[machine]
        firsts = np.flatnonzero(np.diff(machine, prepend=-1))
        value = prices.sum() + (least - self._heat * np.log(totals))[firsts].sum()
        kept = odds > np.exp(-_NEGLIGIBLE)
        return Smoothed(prices, value, near[kept], (odds / totals)[kept], _logistic(net[kept]), time_prices[kept] > 0)

    def _newton_step(self, point: Smoothed, shortfall: np.ndarray, damping: float) -> np.ndarray:
        """Solve for the step. The curvature is a diagonal matrix plus two terms of rank one for each cell."""
        table = self._table
        products = table.products[point.cells]
        machine = table.machine[point.cells]
        loads = self._loads[point.cells]
        weights = point.weights[:, None]
        softness = point.taken * (1 - point.taken) / self._temperatures[products]
        diagonal = np.bincount(products.ravel(), (weights * softness).ravel(), len(shortfall))
        diagonal = diagonal + damping / self._temperatures

        heavy = np.argsort(-point.weights)[:_MOST_CURVED]

        def by_product(values: np.ndarray) -> np.ndarray:
            places = np.arange(len(heavy))[:, None] * len(shortfall) + products[heavy]
            return np.bincount(places.ravel(), values[heavy].ravel(), len(heavy) * len(shortfall)).reshape(
                len(heavy), -1
            )

        # A machine may change to a cell with other products. And in a full knapsack, the price of time gives way.
        changes = (by_product(point.taken) - self.shares(point)[machine[heavy]]) * np.sqrt(weights[heavy] / self._heat)
        stiffness = (softness * loads**2).sum(axis=1, keepdims=True) + 1e-100
        giving_way = by_product(softness * loads * np.sqrt(weights / stiffness))[point.is_full[heavy]]
        terms = np.vstack([changes, giving_way])
        signs = np.append(np.ones(len(changes)), -np.ones(len(giving_way)))
        if len(shortfall) <= len(terms):
            return np.linalg.solve(np.diag(diagonal) + terms.T @ (signs[:, None] * terms), shortfall)
        scaled = terms / diagonal  # Woodbury's identity leaves a system with a row for each term
        return shortfall / diagonal - scaled.T @ np.linalg.solve(np.diag(signs) + scaled @ terms.T, scaled @ shortfall)


def _least_by(machine: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return for each cell the least value among its machine's cells."""
    least = np.full(machine.max() + 1, np.inf)
    np.minimum.at(least, machine, values)
    return least[machine]


def _logistic(values: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(values / 2)
