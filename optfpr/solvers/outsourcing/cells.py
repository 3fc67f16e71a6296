"""A product's choices, as cells: one n, and a range of the share bought in.

Across a cell, costs, load and limited amounts are polynomials in the share. They are held as Bernstein control points,
whose hull contains the curve: the least control point is a lower bound, and it closes in quadratically as cells halve.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.domain.problem import Problem
from optfpr.limits.ranges import RegularRanges

DEGREE = 4  # the early shipment and its time each grow with the square of what is made
# The quantities. Each bound on a lot adds two, and asks for rate·T ≤ room; for a floor, both are negative.
SHARE, Z1, LOAD, Z3 = range(4)
RATES = slice(4, None, 2)
ROOMS = slice(5, None, 2)
ALONG = np.linspace(0, 1, DEGREE + 1)[:, None]  # where each control point lies in its cell
_NODES = (1 - np.cos(np.linspace(0, np.pi, DEGREE + 1))) / 2
_PROBES = 0.03, 0.31, 0.67, 0.97  # places between the nodes, at which the polynomials are put to the test


def basis(place: np.ndarray) -> np.ndarray:
    """The weight of each control point at places from 0 to 1 in a cell."""
    return np.array([math.comb(DEGREE, k) * place**k * (1 - place) ** (DEGREE - k) for k in range(DEGREE + 1)])


_FROM_NODES = np.linalg.inv(basis(_NODES).T)


def excess(quantities: np.ndarray, cycle: float) -> np.ndarray:
    """Return by how much each bound is broken at this T. The first axis of `quantities` becomes that of the bounds."""
    return quantities[RATES] * cycle - quantities[ROOMS]


def allowed_cycles(quantities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the shortest and the longest T that each bound allows, likewise."""
    rates = quantities[RATES]
    rooms = quantities[ROOMS]
    with np.errstate(divide="ignore", invalid="ignore"):
        limit = rooms / rates
    return np.where(rates < 0, limit, 0), np.where(rates > 0, limit, np.inf)


@dataclass(frozen=True, eq=False)
class Cells:
    """In order of product, range and n."""

    product: np.ndarray
    n: np.ndarray
    z2: np.ndarray
    points: np.ndarray  # quantity, control point, cell

    def __len__(self) -> int:
        return len(self.product)

    @cached_property
    def firsts(self) -> np.ndarray:
        """Where each product's cells begin."""
        return np.flatnonzero(np.diff(self.product, prepend=-1))

    def least(self, values: np.ndarray) -> np.ndarray:
        """For each product, the least of its cells' values."""
        return np.minimum.reduceat(values, self.firsts, axis=-1)

    def take(self, index: np.ndarray) -> "Cells":
        return Cells(self.product[index], self.n[index], self.z2[index], self.points[..., index])

    def at(self, place: np.ndarray) -> np.ndarray:
        """The quantities at one place in each cell."""
        return np.einsum("qkc,kc->qc", self.points, basis(place))

    def place_of(self, quantity: int, value: float) -> np.ndarray:
        """Where a quantity that is linear in the share has this value; NaN in a cell that has no width."""
        first, last = self.points[quantity, 0], self.points[quantity, -1]
        return (value - first) / np.where(first == last, np.nan, last - first)

    def split(self, which: np.ndarray, place: np.ndarray | float = 0.5) -> "Cells":
        """With each of these cells cut in two, by de Casteljau's rule."""
        if not which.any():
            return self
        whole = self.take(which)
        row, left, right = whole.points, [], []
        for _ in range(DEGREE + 1):
            left.append(row[:, 0])
            right.append(row[:, -1])
            row = row[:, :-1] + place * np.diff(row, axis=1)
        halves = (replace(whole, points=np.stack(points, axis=1)) for points in (left, right[::-1]))
        return joined([self.take(~which), *halves])

    def undominated(self, shortest: float, longest: float) -> "Cells":
        """Without the cells that break a limit throughout, or that a neighbouring n beats at every share and T."""
        at_shortest = excess(self.points, shortest)
        at_longest = excess(self.points, longest)
        keep = _may_keep_all(np.minimum(at_shortest, at_longest) - 1e-12)
        always_fits = np.maximum(at_shortest, at_longest).max(axis=(0, 1), initial=0) <= 0
        shares = self.points[SHARE, ::DEGREE]
        twins = (np.diff(self.product) == 0) & ~np.diff(shares).any(axis=0)
        dearer = np.diff(self.z2) + np.diff(self.points[Z3]) * np.array([shortest, longest])[:, None, None] ** 2
        keep[1:] &= ~(twins & always_fits[:-1] & (dearer.min(axis=(0, 1)) >= 0))
        keep[:-1] &= ~(twins & always_fits[1:] & (dearer.max(axis=(0, 1)) < 0))
        return self if keep.all() else self.take(keep)


def _may_keep_all(excesses: np.ndarray) -> np.ndarray:
    """Tell for each cell whether one share may keep all its bounds. The axes are bound, control point and cell.

    An excess is nowhere below its chord, lowered to pass under every control point. Each such line is at or below 0 on
    one side of some place, and those sides must overlap.
    """
    keep = np.all(excesses.min(axis=1) <= 0, axis=0)
    doubtful = np.flatnonzero(keep & ((excesses.max(axis=1) > 0).sum(axis=0) > 1))
    excesses = excesses[..., doubtful]
    slope = excesses[:, -1] - excesses[:, 0]
    at_first_end = (excesses - ALONG * slope[:, None]).min(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        crossing = -at_first_end / slope
    first = np.where(slope < 0, crossing, 0).max(axis=0, initial=0)
    last = np.where(slope > 0, crossing, 1).min(axis=0, initial=1)
    keep[doubtful] = first <= last
    return keep


def joined(parts: list[Cells]) -> Cells:
    arrays = (np.concatenate([getattr(part, name) for part in parts], axis=-1) for name in Cells.__dataclass_fields__)
    cells = Cells(*arrays)
    return cells.take(np.lexsort((cells.n, cells.points[SHARE, -1], cells.points[SHARE, 0], cells.product)))


class Curves:
    """Reads the polynomials off the cost function. `extra_loads` are added to the loads with nothing bought in."""

    def __init__(self, problem: Problem, extra_loads: np.ndarray | float = 0.0) -> None:
        self.problem, self._extra_loads = problem, extra_loads
        self._least = problem.least_outsourced
        self._at_nodes = [self._terms(place) for place in _NODES]
        least, most = problem.shipment_range
        lots = self._at_nodes[0].limits.lots
        counts = [least] if isinstance(lots, RegularRanges) else range(least, most + 1)
        self._bound_count = max(len(lots.bounds(n)) for n in counts)

    def _terms(self, place: float) -> Terms:
        return Terms.of(self.problem, self._least * (1 - place) + self.problem.most_outsourced * place)

    def _values(self, terms: Terms, n: int) -> np.ndarray:
        limits = terms.limits
        load = limits.loads + self._extra_loads * (1 - limits.outsourced)
        return np.array([limits.outsourced, terms.unit_costs, load, terms.z3(n), *self._rates_and_rooms(terms, n)])

    def _rates_and_rooms(self, terms: Terms, n: int) -> list[np.ndarray]:
        """Return the bounds, in units that keep them near 1. Every n gets as many, with idle ones as padding."""
        idle = [np.zeros(len(terms)), np.ones(len(terms))]
        rows = []
        scales = self._at_nodes[0].limits.lots.bounds(n)
        for (limit, bound), (_, scale) in zip(terms.limits.lots.bounds(n), scales, strict=True):
            applies = limit.holds_for(self.problem, self.problem.products)
            unit = np.where(applies & (scale.allowed != 0), np.abs(scale.allowed), 1) * (-1 if limit.is_floor else 1)
            rows += [np.where(applies, bound.amount / unit, 0), np.where(applies, bound.allowed / unit, 1)]
        return rows + idle * (self._bound_count - len(scales))

    def cells(self, n: int) -> Cells:
        """Every product's whole range of shares."""
        values = np.stack([self._values(terms, n) for terms in self._at_nodes], axis=1)
        points = values[:, :1] + _FROM_NODES @ (values - values[:, :1])  # a constant stays exactly that
        points[:, -1] = values[:, -1]
        count = len(self.problem.products)
        return Cells(np.arange(count), np.full(count, n), self._at_nodes[0].z2(n), points)

    def are_exact(self) -> bool:
        """Whether the polynomials are the cost function itself, so that their bounds are proofs."""
        least, most = self.problem.shipment_range
        probes = {place: self._terms(place) for place in _PROBES}
        for n in range(least, most + 1):
            cells = self.cells(n)
            scale = np.abs(cells.points).max(axis=1)
            for place, terms in probes.items():
                if np.any(np.abs(cells.at(np.full(len(cells), place)) - self._values(terms, n)) > 1e-10 * scale):
                    return False
        return True
