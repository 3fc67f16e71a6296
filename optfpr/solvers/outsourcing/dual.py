"""Solves the Lagrangian dual: finds the price of machine time at which the products' own choices just fill the machine.

At a given price, each product takes the point of any of its pieces with the least cost + price·load. The sum of those,
less price·room, is a lower bound, which is concave in the price.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optfpr.solvers.outsourcing.pieces import Pieces


class DualPoint(NamedTuple):
    """This is the relaxation's solution at one price. No plan among the points costs less than `bound`."""

    price: float
    bound: float
    overload: float  # the load less the room, which is the bound's slope in the price
    piece: np.ndarray  # the one that each product takes
    point: np.ndarray  # and the point of it


class LotMultipliers(NamedTuple):
    """These are the Lagrange multipliers of the limits on lots, one for each piece that may break such a limit.

    A piece pays max(0, base + slope·price) for each unit of its violation. Those pieces are on each array's last axis.
    """

    pieces: np.ndarray  # their indices among all
    base: np.ndarray
    slope: np.ndarray
    violation: np.ndarray  # end of the range of T, point, piece
    breaks_at_ends: np.ndarray  # by end of the piece: whether it breaks some limit there, at some T
    may_be_empty: np.ndarray  # whether it may hold no share that keeps all its limits, which no multiplier shows

    def at(self, price: float) -> np.ndarray:
        return np.maximum(self.base + self.slope * price, 0)


@dataclass(frozen=True, eq=False)
class LagrangianDual:
    """Gives the bound at any price: the lesser of those at the two ends of a range of T, or that at a single T."""

    pieces: Pieces
    costs: np.ndarray  # end, point, piece
    loads: np.ndarray  # point, piece
    rooms: np.ndarray  # by end: the load that the setups leave room for
    lot_multipliers: LotMultipliers | None = None

    def at(self, price: float) -> DualPoint:
        """Let each product choose at this price."""
        pieces = self.pieces
        priced = self._priced_costs(price)
        by_piece = priced.min(axis=1)
        by_product = pieces.min_by_product(by_piece)
        bounds = by_product.sum(axis=1) - price * self.rooms
        end = int(bounds.argmin())

        cheapest = np.flatnonzero(by_piece[end] == by_product[end][pieces.product])
        piece = cheapest[np.searchsorted(cheapest, pieces.product_starts)]  # each product's first, if several tie
        point = priced[end][:, piece].argmin(axis=0)
        overload = self.loads[point, piece].sum() - self.rooms[end]

        multipliers = self.lot_multipliers
        if multipliers is not None:  # a multiplier holds its product at the limit, and the load is that of the limit
            owner = pieces.product[multipliers.pieces]
            is_taken = piece[owner] == multipliers.pieces
            paying = np.flatnonzero(is_taken & (multipliers.at(price) > 0))
            overload += multipliers.slope[paying] @ multipliers.violation[end, point[owner[paying]], paying]
        return DualPoint(price, float(bounds[end]), float(overload), piece, point)

    def maximise(self, guess: float, cost_scale: float, tolerance: float) -> tuple[DualPoint, DualPoint] | None:
        """Return the choices just below and just above the best price, of which the latter fit; None if nothing fits.

        The bound is concave in the price, so the best price is near where the tangents at the two sides cross.
        """
        if self.pieces.least_total(self.loads) > self.rooms.max():
            return None
        low, high = self._bracket(guess, cost_scale)
        if low.overload <= 0:  # the machine has room to spare
            return low, low
        if high.overload > 0:  # it has all but none
            return high, high

        for _ in range(60):
            tangents_apart_at_low = high.bound - low.bound - high.overload * (high.price - low.price)
            to_crossing = tangents_apart_at_low / (low.overload - high.overload)
            most_to_gain = low.bound + low.overload * to_crossing - max(low.bound, high.bound)
            if most_to_gain <= tolerance or not math.isfinite(to_crossing):
                break
            trial = self.at(min(max(low.price + to_crossing, low.price), high.price))
            if trial.overload > 0:
                low = trial
            else:
                high = trial
        return low, high

    def bounds_if_taken(self, price: float) -> np.ndarray:
        """Return, by end and piece, what the bound would be if the piece's product had to take it."""
        by_piece = self._priced_costs(price).min(axis=1)
        by_product = self.pieces.min_by_product(by_piece)
        reduced_costs = by_piece - by_product[:, self.pieces.product]
        bounds = by_product.sum(axis=1) - price * self.rooms
        return reduced_costs + bounds[:, None]

    def _bracket(self, guess: float, cost_scale: float) -> tuple[DualPoint, DualPoint]:
        """Move from the guess in growing steps, until the machine is overloaded at one price and not at the other."""
        low = high = self.at(guess)
        step = 0.02 * guess or cost_scale
        while high.overload > 0 and step < 1e40 * cost_scale:
            low = high
            high = self.at(high.price + step)
            step *= 8
        while low.overload <= 0 and low.price > 0:
            high = low
            low = self.at(max(0.0, low.price - step))
            step *= 8
        return low, high

    def _priced_costs(self, price: float) -> np.ndarray:
        """Return the costs with what is paid for machine time and for breaking limits, by end, point and piece."""
        priced = self.costs + price * self.loads
        multipliers = self.lot_multipliers
        if multipliers is not None:
            priced[..., multipliers.pieces] += multipliers.at(price) * multipliers.violation
        return priced
