"""A lower bound on the cost of a set of cells over a range of T.

Machine time is priced, and so is each truck that may overflow. 1/T is replaced by its tangent in costs and setups, and
by its chord in what a truck carries. Every control point's cost is then linear in T, so the sum of the products'
cheapest ones is concave in T, and least at an end of the range. The error falls with the square of the range's width.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optfpr.cycle.parts import Value
from optfpr.solvers.outsourcing.cells import DEGREE, FILLS, LOAD, SHARE, Z1, Z3, Cells
from optfpr.solvers.outsourcing.pricing import Market, Tolls

_ALONG = np.linspace(0, 1, DEGREE + 1)[:, None]


class Machine(NamedTuple):
    setup_time: float
    max_load: float

    def room(self, frequency: Value) -> Value:
        return self.max_load + 1e-12 - self.setup_time * frequency


def relaxed(cells: Cells, machine: Machine, shortest: float, longest: float) -> Market:
    """The market with the two ends of the range as its scenarios."""
    points, ends, middle = cells.points, np.array([shortest, longest])[:, None, None], (shortest + longest) / 2
    frequencies = (2 - ends / middle) / middle
    market = Market(
        cells, points[Z1] + cells.z2 * frequencies + points[Z3] * ends, points[LOAD], machine.room(frequencies.ravel())
    )
    tight = np.flatnonzero(points[FILLS].max(axis=(0, 1), initial=0) * longest > 1)
    if not tight.size:
        return market
    fills = points[FILLS][..., tight]
    fill = np.take_along_axis(fills, fills.max(axis=1).argmax(axis=0)[None, None], 0)[0]
    change, drop = points[:, -1, tight] - points[:, 0, tight], fill[0] - fill[-1]
    # The toll levels the cell's cost. Where the fill hardly changes, that would be huge and the bound useless.
    # Where two kinds of shipment overflow, a toll on one would hide the other.
    drop[(drop <= 0.05 * change[SHARE] * fill[-1]) | _doubly_tight(fills, fill, longest)] = np.inf
    tolls = Tolls(tight, (change[Z1] + change[Z3] * middle) / drop, change[LOAD] / drop, fill - 1 / ends)
    return replace(market, tolls=tolls)


def _doubly_tight(fills: np.ndarray, fill: np.ndarray, longest: float) -> np.ndarray:
    return np.any((fills > fill).any(axis=1) & (fills.max(axis=1) * longest > 1), axis=0)


def slack_of(market: Market, price: float) -> np.ndarray:
    """For each cell, about how much its bound could rise if it were cut finer."""
    priced = market.costs.mean(axis=0) + price * market.loads
    slack = _bulge(priced).max(axis=0)
    if (tolls := market.tolls) is not None:
        own, toll, overflow = priced[:, tolls.cells], tolls.at(price), tolls.overflow
        # Across a truck's limit a cell is bounded by its chord or, without a toll, by its cheaper end.
        curved = np.abs(_bulge(own + toll * overflow[0])).max(axis=0)
        slack[tolls.cells] = curved + np.where(toll > 0, 0, np.maximum(own[-1] - own[0], 0))
    return slack


def _bulge(points: np.ndarray) -> np.ndarray:
    """How far each control point lies below the cell's chord."""
    return points[0] + _ALONG * (points[-1] - points[0]) - points
