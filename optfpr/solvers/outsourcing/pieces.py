"""Holds each product's choices as pieces. A piece is one n, and a range of the share bought in.

Across a piece, a few quantities are polynomials in the share: the share itself, z1, the load, z3, and a rate and a room
for each bound that a limit puts on the lot. Such a bound asks for rate·T ≤ room; for a floor, both are negative.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optfpr.solvers.outsourcing.bernstein import CONTROL_PLACES, DEGREE, basis, subdivided

# These index the first axis of an array of quantities.
SHARE, Z1, LOAD, Z3 = range(4)
RATES = slice(4, None, 2)
ROOMS = slice(5, None, 2)


def violations(quantities: np.ndarray, cycle: float) -> np.ndarray:
    """Return by how much each bound is broken at this T. The first axis of `quantities` becomes that of the bounds."""
    return quantities[RATES] * cycle - quantities[ROOMS]


def allowed_cycles(quantities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the shortest and the longest T that each bound allows, with the same axes as `violations`."""
    rates = quantities[RATES]
    rooms = quantities[ROOMS]
    with np.errstate(divide="ignore", invalid="ignore"):
        limit = rooms / rates
    return np.where(rates < 0, limit, 0), np.where(rates > 0, limit, np.inf)


@dataclass(frozen=True, eq=False)
class Pieces:
    """These are pieces of all the products, sorted by product, range and n. Pieces are on each array's last axis."""

    product: np.ndarray
    n: np.ndarray
    z2: np.ndarray  # it does not depend on the share
    points: np.ndarray  # quantity, control point, piece

    def __len__(self) -> int:
        return len(self.product)

    @cached_property
    def product_starts(self) -> np.ndarray:
        """These are the indices at which each product's pieces begin."""
        return np.flatnonzero(np.diff(self.product, prepend=-1))

    @property
    def product_count(self) -> int:
        """This many products still have a piece."""
        return len(self.product_starts)

    def min_by_product(self, values: np.ndarray) -> np.ndarray:
        """Return, for each product, the least of its pieces' values."""
        return np.minimum.reduceat(values, self.product_starts, axis=-1)

    def max_by_product(self, values: np.ndarray) -> np.ndarray:
        """Return, for each product, the greatest of its pieces' values."""
        return np.maximum.reduceat(values, self.product_starts, axis=-1)

    def least_total(self, values: np.ndarray) -> float:
        """Return what a sum over the products cannot fall below, given its terms by control point and piece."""
        return self.min_by_product(values.min(axis=0)).sum()

    def take(self, index: np.ndarray) -> "Pieces":
        return Pieces(self.product[index], self.n[index], self.z2[index], self.points[..., index])

    def at(self, place: np.ndarray) -> np.ndarray:
        """Return the quantities at one place, from 0 to 1, in each piece."""
        return np.einsum("qkc,kc->qc", self.points, basis(place))

    def place_of(self, quantity: int, value: float) -> np.ndarray:
        """Return where a quantity that is linear in the share has this value; NaN in a piece that has no width."""
        first = self.points[quantity, 0]
        last = self.points[quantity, -1]
        return (value - first) / np.where(first == last, np.nan, last - first)

    def split(self, marked: np.ndarray, place: np.ndarray | float = 0.5) -> "Pieces":
        """Return the pieces, with each of the marked ones cut in two."""
        if not marked.any():
            return self
        whole = self.take(marked)
        before, after = subdivided(whole.points, place)
        return joined([self.take(~marked), replace(whole, points=before), replace(whole, points=after)])

    def undominated(self, shortest: float, longest: float) -> "Pieces":
        """Drop the pieces that break a limit throughout, or that a neighbouring n beats at every share and T."""
        at_shortest = violations(self.points, shortest)
        at_longest = violations(self.points, longest)
        keep = _may_keep_all_bounds(np.minimum(at_shortest, at_longest) - 1e-12)
        always_fits = np.maximum(at_shortest, at_longest).max(axis=(0, 1), initial=0) <= 0

        # Compare each piece with the next one, where the two differ only in n. T times the cost is linear in T².
        end_shares = self.points[SHARE, ::DEGREE]
        differ_only_in_n = (np.diff(self.product) == 0) & ~np.diff(end_shares).any(axis=0)
        ends = np.array([shortest, longest])[:, None, None]
        extra_cost_of_next = np.diff(self.z2) + np.diff(self.points[Z3]) * ends**2
        beats_next = differ_only_in_n & always_fits[:-1] & (extra_cost_of_next.min(axis=(0, 1)) >= 0)
        loses_to_next = differ_only_in_n & always_fits[1:] & (extra_cost_of_next.max(axis=(0, 1)) < 0)
        keep[1:] &= ~beats_next
        keep[:-1] &= ~loses_to_next
        return self if keep.all() else self.take(keep)


def joined(groups: list[Pieces]) -> Pieces:
    """Return all these pieces together, in their proper order."""
    pieces = Pieces(
        product=np.concatenate([group.product for group in groups]),
        n=np.concatenate([group.n for group in groups]),
        z2=np.concatenate([group.z2 for group in groups]),
        points=np.concatenate([group.points for group in groups], axis=-1),
    )
    shares = pieces.points[SHARE]
    return pieces.take(np.lexsort((pieces.n, shares[-1], shares[0], pieces.product)))


def _may_keep_all_bounds(violation: np.ndarray) -> np.ndarray:
    """Tell for each piece whether one share may keep all its bounds. The axes are bound, control point and piece.

    A violation is nowhere below its chord, lowered to pass under every control point. Each such line is at or below 0
    on one side of some place, and those sides must overlap.
    """
    may_keep = np.all(violation.min(axis=1) <= 0, axis=0)
    may_break_several = (violation.max(axis=1) > 0).sum(axis=0) > 1
    doubtful = np.flatnonzero(may_keep & may_break_several)

    violation = violation[..., doubtful]
    slope = violation[:, -1] - violation[:, 0]
    intercept = (violation - CONTROL_PLACES * slope[:, None]).min(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        crossing = -intercept / slope
    first_place = np.where(slope < 0, crossing, 0).max(axis=0, initial=0)
    last_place = np.where(slope > 0, crossing, 1).min(axis=0, initial=1)
    may_keep[doubtful] = first_place <= last_place
    return may_keep
