"""Plans for one T: the products' choices at the best price, with the machine's last room filled by one of them."""

from typing import NamedTuple

import numpy as np

from optfpr.solvers.outsourcing.cells import LOAD, SHARE, Z1, Z3, Cells, excess
from optfpr.solvers.outsourcing.pricing import Market


class Pick(NamedTuple):
    """One cell for each product, and the quantities at its place there."""

    cell: np.ndarray
    values: np.ndarray

    def changed(self, products: np.ndarray, other: "Pick") -> "Pick":
        cell, values = self.cell.copy(), self.values.copy()
        cell[products], values[:, products] = other.cell[products], other.values[:, products]
        return Pick(cell, values)


class Filling(NamedTuple):
    picks: list[Pick]
    bound: float  # the dual's, at this T
    loss: float = 0.0  # how much dearer than that it is to fill the machine
    torn: tuple[int, float] | None = None  # the product that fills it, and a share between its two choices


def filled(cells: Cells, cycle: float, room: float, price: float, scale: float, tolerance: float) -> Filling | None:
    ends = _ends_that_fit(cells, cycle)
    fits = np.array([excess(end, cycle).max(axis=0, initial=0) <= 1e-9 for end in ends])
    costs = np.where(fits, ends[:, Z1] + cells.z2 / cycle + ends[:, Z3] * cycle, np.inf)
    if not np.isfinite(cells.least(costs.min(axis=0))).all():
        return None
    market = Market(cells, costs[None], np.where(fits, ends[:, LOAD], ends[:, LOAD].max()), np.array([room]))
    if (choices := market.cleared(price, scale, tolerance)) is None:
        return None
    greedy, modest = (Pick(choice.cell, ends[choice.point, :, choice.cell].T) for choice in choices)
    bound, more = max(choice.bound for choice in choices), greedy.values[LOAD] - modest.values[LOAD]
    wanting = np.flatnonzero(more > 0)
    served = int(np.searchsorted(np.cumsum(more[wanting]), -choices[1].excess, side="right"))
    under = modest.changed(wanting[:served], greedy)
    if served == len(wanting):
        return Filling([under], bound)

    last = wanting[served : served + 1]
    own = np.flatnonzero(cells.product == last)
    load = under.values[LOAD, last[0]] + room - under.values[LOAD].sum() - 2e-12
    place = cells.take(own).place_of(LOAD, load)
    values = cells.take(own).at(place)
    possible = (place >= 0) & (place <= 1) & (excess(values, cycle).max(axis=0, initial=0) <= 0)
    best = int(np.argmin(np.where(possible, values[Z1] + cells.z2[own] / cycle + values[Z3] * cycle, np.inf)))
    picks = [under, under.changed(last, greedy)]
    if possible[best]:
        picks.append(Pick(under.cell.copy(), under.values.copy()))
        picks[-1].cell[last], picks[-1].values[:, last[0]] = own[best], values[:, best]
    cost = min((p.values[Z1] + cells.z2[p.cell] / cycle + p.values[Z3] * cycle).sum() for p in picks[::2])
    part = np.clip((load - modest.values[LOAD, last[0]]) / more[last[0]], 0.1, 0.9)
    share = (1 - part) * modest.values[SHARE, last[0]] + part * greedy.values[SHARE, last[0]]
    return Filling(picks, bound, float(cost - bound), (int(last[0]), float(share)))


def _ends_that_fit(cells: Cells, cycle: float) -> np.ndarray:
    """Return the quantities at both ends of each cell. An end that breaks a limit moves inward until it keeps it."""
    ends = np.stack([cells.points[:, 0], cells.points[:, -1]])
    excesses = np.array([excess(end, cycle) for end in ends])  # end, bound, cell
    for end, other in ((0, 1), (1, 0)):
        broken = excesses[end] > 0
        crossing = np.flatnonzero(broken.any(axis=0) & ~np.any(broken & (excesses[other] >= 0), axis=0))
        if crossing.size:
            ends[end][:, crossing] = _at_the_limit(cells.take(crossing), broken[:, crossing], cycle)
    return ends


def _at_the_limit(cells: Cells, bounds: np.ndarray, cycle: float) -> np.ndarray:
    """Return the quantities where the worst of the marked bounds is just kept, found by the secant rule."""

    def worst(quantities: np.ndarray) -> np.ndarray:
        return np.where(bounds, excess(quantities, cycle), -np.inf).max(axis=0)

    last_place = np.zeros(len(cells))
    place = np.ones(len(cells))
    last_miss = worst(cells.points[:, 0])
    miss = worst(cells.points[:, -1])
    for _ in range(8):
        slope = miss - last_miss
        step = miss * (place - last_place) / np.where(slope, slope, np.inf)
        last_place, last_miss = place, miss
        place = np.clip(place - step, 0, 1)
        quantities = cells.at(place)
        miss = worst(quantities)
        if np.abs(miss).max() < 1e-12:
            break
    return quantities
