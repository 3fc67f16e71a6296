"""A lower bound on the cost of a set of cells over a range of T.

Machine time is priced, and so is each limit that a lot may break. 1/T is replaced by its tangent in costs, setups and
floors, and by its chord in ceilings. Every control point's cost is then linear in T, so the sum of the products'
cheapest ones is concave in T, and least at an end of the range. The error falls with the square of the range's width.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optfpr.cycle.parts import Value
from optfpr.solvers.outsourcing.cells import ALONG, DEGREE, LOAD, RATES, ROOMS, SHARE, Z1, Z3, Cells, excess
from optfpr.solvers.outsourcing.pricing import Market, Tolls


class Machine(NamedTuple):
    setup_time: float
    max_load: float

    def room(self, frequency: Value) -> Value:
        return self.max_load + 1e-12 - self.setup_time * frequency


def relaxed(cells: Cells, machine: Machine, shortest: float, longest: float, price: float) -> Market:
    """The market with the two ends of the range as its scenarios. `price` is a guess at that of machine time."""
    points, ends, middle = cells.points, np.array([shortest, longest])[:, None, None], (shortest + longest) / 2
    frequencies = (2 - ends / middle) / middle
    market = Market(
        cells, points[Z1] + cells.z2 * frequencies + points[Z3] * ends, points[LOAD], machine.room(frequencies.ravel())
    )
    excesses = np.maximum(excess(points, shortest), excess(points, longest))  # bound, control point, cell
    tight = np.flatnonzero(excesses.max(axis=(0, 1), initial=0) > 0)
    if not tight.size:
        return market
    points = points[..., tight]
    excesses = excesses[..., tight]

    # A cell pays for the bound that it breaks most, rate − room/T ≤ 0, of those that hold it back from its cheaper end.
    change = points[:, -1] - points[:, 0]
    cost_change = change[Z1] + change[Z3] * middle
    drops = -excess(change, middle) / middle  # by bound: how much less it is broken at the last end than at the first
    is_broken = excesses.max(axis=1) > 0
    holds_back = is_broken & (drops * (cost_change + price * change[LOAD]) > 0)
    eligible = np.where(holds_back.any(axis=0), holds_back, is_broken)
    worst = np.where(eligible, excesses.max(axis=1), -np.inf).argmax(axis=0)
    cell = np.arange(len(tight))
    rate = points[RATES][worst, :, cell].T
    room = points[ROOMS][worst, :, cell].T
    is_floor = rate.max(axis=0) <= 0
    overflow = rate - room * np.where(is_floor, frequencies, 1 / ends)

    # The toll levels the cell's cost. Where the overflow hardly changes, that would be huge and the bound useless.
    # Where two bounds hold the cell back, a toll on one would hide the other.
    drop = drops[worst, cell]
    is_flat = np.abs(drop) <= 0.05 * change[SHARE] * np.abs(rate[-1])
    hides_another = np.any(eligible & (excesses > excesses[worst, :, cell].T).any(axis=1), axis=0)
    drop[is_flat | hides_another] = np.inf
    breaks_at_ends = (excesses[:, ::DEGREE] > 0).any(axis=0)
    may_be_empty = is_flat | (is_broken.sum(axis=0) > 1)
    tolls = Tolls(tight, cost_change / drop, change[LOAD] / drop, overflow, breaks_at_ends, may_be_empty)
    return replace(market, tolls=tolls)


def slack_of(market: Market, price: float) -> np.ndarray:
    """For each cell, about how much its bound could rise if it were cut finer."""
    priced = market.costs.mean(axis=0) + price * market.loads
    slack = _bulge(priced).max(axis=0)
    if (tolls := market.tolls) is not None:
        own, toll, overflow = priced[:, tolls.cells], tolls.at(price), tolls.overflow
        # Across a limit a cell is bounded by its chord or, without a toll, by its cheaper end, which may break it.
        curved = np.abs(_bulge(own + toll * overflow[0])).max(axis=0)
        gain = own[-1] - own[0]  # of the first end over the last
        unearned = np.maximum(np.where(tolls.breaks_at_ends[0], gain, 0), np.where(tolls.breaks_at_ends[1], -gain, 0))
        slack[tolls.cells] = curved + np.where(toll > 0, 0, np.maximum(unearned, 0))
    return slack


def _bulge(points: np.ndarray) -> np.ndarray:
    """How far each control point lies below the cell's chord."""
    return points[0] + ALONG * (points[-1] - points[0]) - points
