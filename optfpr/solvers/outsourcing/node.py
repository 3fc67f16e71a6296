"""A node of the branch and bound, with the ways to split it and to tighten its range of T."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from optfpr.limits.ranges import is_open
from optfpr.solvers.outsourcing.pieces import LOAD, SHARE, Z1, Z3, Pieces, allowed_cycles
from optfpr.solvers.outsourcing.relaxation import MachineTime

NARROWEST = 1 + 1e-11  # a range of T with this ratio is not split again


@dataclass(order=True)
class OutsourcingNode:
    """A node holds the plans with T from `shortest` to `longest`, n from `least` to `most`, and shares in its pieces.

    None of them costs less than `bound`, by which nodes sort.
    """

    bound: float
    shortest: float
    longest: float
    least: int
    most: int
    price: float = 0.0  # of machine time, where the dual last ended
    refinements: int = 0  # the visits at which it was not split, and only its pieces were cut finer
    pieces: Pieces | None = field(default=None, compare=False)  # None stands for all with such an n

    @property
    def middle(self) -> float:
        return math.sqrt(self.shortest * self.longest)

    @property
    def can_split_cycle(self) -> bool:
        return self.longest > self.shortest * NARROWEST

    def revisited(self) -> "OutsourcingNode":
        """Return the same node for another visit, now that its pieces are finer."""
        return replace(self, refinements=self.refinements + 1)

    def split_cycle(self) -> list["OutsourcingNode"]:
        """Branch on T, at the geometric middle of its range."""
        return [replace(self, longest=self.middle), replace(self, shortest=self.middle)]

    def split_shipments(self, n: int) -> list["OutsourcingNode"]:
        """Branch on whether the common number of shipments is above this one."""
        return [replace(self, most=n, pieces=None), replace(self, least=n + 1, pieces=None)]

    def split_share(self, product: int, share: float) -> list["OutsourcingNode"]:
        """Branch on whether a product buys in less than this share."""
        assert self.pieces is not None
        place = self.pieces.place_of(SHARE, share)
        straddles = (self.pieces.product == product) & (place > 0) & (place < 1)
        pieces = self.pieces.split(straddles, place[straddles])
        of_others = pieces.product != product
        is_below = pieces.points[SHARE].mean(axis=0) < share
        return [replace(self, pieces=pieces.take(of_others | side)) for side in (is_below, ~is_below)]

    def tighten(self, pieces: Pieces, machine: MachineTime, cutoff: float, best_cycle: float | None) -> bool:
        """Cut the range of T to where these pieces may fit and cost less than `cutoff`. Tell whether any is left.

        The range then has finite ends above 0. If nothing else gives it a floor, the best plan's T does.
        """
        points = pieces.points
        room_for_setups = machine.room(0.0) - pieces.least_total(points[LOAD])
        if room_for_setups <= 0:
            return False

        # A piece can keep a bound only at a T at which one of its control points does.
        floors, ceilings = allowed_cycles(points)  # bound, control point, piece
        floor_by_piece = floors.min(axis=1).max(axis=0, initial=0)
        ceiling_by_piece = ceilings.max(axis=1).min(axis=0, initial=np.inf)
        lot_floor = float(pieces.min_by_product(floor_by_piece).max())
        lot_ceiling = float(pieces.max_by_product(ceiling_by_piece).min())

        # Below some T, the setups alone cost more than the cut-off.
        most_above_z1 = cutoff - pieces.least_total(points[Z1])
        cost_floor = pieces.min_by_product(pieces.z2).sum() / most_above_z1 if most_above_z1 > 0 else 0.0

        self.longest = min(self.longest, lot_ceiling)
        self.shortest = float(max(self.shortest, machine.setup_time / room_for_setups, cost_floor, lot_floor))
        if not self.shortest:
            self.shortest = 1e-6 * min(self.longest, 1e6) if best_cycle is None else best_cycle
        if self.longest == math.inf:
            self.longest = _cost_ceiling(pieces, self.shortest, cutoff)
        if not is_open(self.shortest, self.longest):
            return False
        self.longest = max(self.shortest, self.longest)
        return True


def _cost_ceiling(pieces: Pieces, shortest: float, cutoff: float) -> float:
    """Return a T beyond which z1 and stock alone cost more than the cut-off, or else a vast one."""
    cycles = shortest * 4.0 ** np.arange(1, 60)
    for cycle in cycles:
        if pieces.least_total(pieces.points[Z1] + cycle * pieces.points[Z3]) >= cutoff:
            return float(cycle)
    return float(cycles[-1])
