"""Finds the price of machine time at which the products' own choices just fill the machine: the Lagrangian dual."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optfpr.solvers.outsourcing.cells import Cells


class Choice(NamedTuple):
    """What the products pick at one price. No plan among the points costs less than `bound`."""

    price: float
    bound: float
    excess: float  # of the load over the room
    cell: np.ndarray
    point: np.ndarray


class Tolls(NamedTuple):
    """Some cells pay `max(0, base + rate·price)` for each unit of `overflow`, which is by scenario, point and cell."""

    cells: np.ndarray
    base: np.ndarray
    rate: np.ndarray
    overflow: np.ndarray
    breaks_at_ends: np.ndarray  # by end and cell: whether it breaks some limit there, at some T
    may_be_empty: np.ndarray  # by cell: whether it may hold no share that keeps all its limits, which no toll shows

    def at(self, price: float) -> np.ndarray:
        return np.maximum(self.base + self.rate * price, 0)


@dataclass(frozen=True, eq=False)
class Market:
    """The bound is that of the cheapest scenario."""

    cells: Cells
    costs: np.ndarray  # scenario, point, cell
    loads: np.ndarray  # point, cell
    rooms: np.ndarray  # scenario
    tolls: Tolls | None = None

    def _priced(self, price: float) -> np.ndarray:
        priced = self.costs + price * self.loads
        if self.tolls is not None:
            priced[..., self.tolls.cells] += self.tolls.at(price) * self.tolls.overflow
        return priced

    def at(self, price: float) -> Choice:
        cells, priced, tolls = self.cells, self._priced(price), self.tolls
        by_cell = priced.min(axis=1)
        by_product = cells.least(by_cell)
        totals = by_product.sum(axis=1) - price * self.rooms
        worst = int(totals.argmin())
        cheapest = np.flatnonzero(by_cell[worst] == by_product[worst][cells.product])
        cell = cheapest[np.searchsorted(cheapest, cells.firsts)]
        point = priced[worst][:, cell].argmin(axis=0)
        excess = self.loads[point, cell].sum() - self.rooms[worst]
        if tolls is not None:  # a toll holds its product at the limit, and the load is that of the limit
            owner = cells.product[tolls.cells]
            paying = np.flatnonzero((cell[owner] == tolls.cells) & (tolls.at(price) > 0))
            excess += tolls.rate[paying] @ tolls.overflow[worst, point[owner[paying]], paying]
        return Choice(price, float(totals[worst]), float(excess), cell, point)

    def cleared(self, guess: float, scale: float, tolerance: float) -> tuple[Choice, Choice] | None:
        """The choices just below and above the best price, where the latter fit; None if nothing fits.

        The bound is concave in the price, so the best price is near where the tangents at the two sides cross.
        """
        if self.cells.least(self.loads.min(axis=0)).sum() > self.rooms.max():
            return None
        low = high = self.at(guess)
        step = 0.02 * guess or scale
        while high.excess > 0 and step < 1e40 * scale:
            low, high, step = high, self.at(high.price + step), step * 8
        while low.excess <= 0 < low.price:
            low, high, step = self.at(max(0.0, low.price - step)), low, step * 8
        if low.excess <= 0 or high.excess > 0:  # the machine has room to spare, or all but none
            return (low, low) if low.excess <= 0 else (high, high)
        for _ in range(60):
            rise = (high.bound - low.bound - high.excess * (high.price - low.price)) / (low.excess - high.excess)
            if low.bound + low.excess * rise - max(low.bound, high.bound) <= tolerance or not math.isfinite(rise):
                break
            trial = self.at(min(max(low.price + rise, low.price), high.price))
            low, high = (trial, high) if trial.excess > 0 else (low, trial)
        return low, high

    def regrets(self, price: float) -> np.ndarray:
        """By scenario and cell: the bound if the product had to pick that cell."""
        by_cell = self._priced(price).min(axis=1)
        by_product = self.cells.least(by_cell)
        return by_cell - by_product[:, self.cells.product] + (by_product.sum(axis=1) - price * self.rooms)[:, None]
