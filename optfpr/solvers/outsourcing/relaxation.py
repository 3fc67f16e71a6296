"""Sets up the Lagrangian relaxation, which bounds the cost of a set of pieces over a range of T from below.

Machine time is priced, and so is each limit that a lot may break. 1/T is replaced by its tangent in costs, setups and
floors, and by its chord in ceilings. Every control point's cost is then linear in T, so the sum of the products'
cheapest ones is concave in T, and least at an end of the range. The error falls with the square of the range's width.
"""

from typing import NamedTuple

import numpy as np

from optfpr.cycle.parts import Value
from optfpr.solvers.outsourcing.bernstein import DEGREE, depth_below_chord
from optfpr.solvers.outsourcing.dual import LagrangianDual, LotMultipliers
from optfpr.solvers.outsourcing.pieces import LOAD, RATES, ROOMS, SHARE, Z1, Z3, Pieces, violations


class MachineTime(NamedTuple):
    """The capacity asks that the products' loads add up to no more than max_load − setup_time/T."""

    setup_time: float  # of all the products
    max_load: float

    def room(self, frequency: Value) -> Value:
        """Return the load that the setups leave room for, when 1/T is `frequency`."""
        return self.max_load + 1e-12 - self.setup_time * frequency


def relaxed(pieces: Pieces, machine: MachineTime, shortest: float, longest: float, price: float) -> LagrangianDual:
    """Return the relaxation for T from `shortest` to `longest`. `price` is a guess at that of machine time."""
    points = pieces.points
    middle = (shortest + longest) / 2
    ends = np.array([shortest, longest])[:, None, None]
    frequencies = (2 - ends / middle) / middle  # the tangent to 1/T at the middle
    costs = points[Z1] + pieces.z2 * frequencies + points[Z3] * ends
    lot_multipliers = _lot_multipliers(points, shortest, longest, frequencies, price)
    return LagrangianDual(pieces, costs, points[LOAD], machine.room(frequencies.ravel()), lot_multipliers)


def _lot_multipliers(
    points: np.ndarray, shortest: float, longest: float, frequencies: np.ndarray, price: float
) -> LotMultipliers | None:
    """Price one bound, as rate − room/T ≤ 0, in each piece that may break any. Return None if no piece may.

    The multiplier is the one that makes both ends of the piece cost the same, so that crossing the limit gains nothing.
    """
    violation = np.maximum(violations(points, shortest), violations(points, longest))  # bound, control point, piece
    breaking = np.flatnonzero(violation.max(axis=(0, 1), initial=0) > 0)
    if not breaking.size:
        return None
    points = points[..., breaking]
    violation = violation[..., breaking]

    # Changes are from a piece's first end to its last, at the middle of the range of T.
    middle = (shortest + longest) / 2
    change = points[:, -1] - points[:, 0]
    cost_change = change[Z1] + change[Z3] * middle
    violation_drops = -violations(change, middle) / middle  # bound, piece

    # A piece pays for the bound that it breaks most, of those that hold it back from its cheaper end.
    worst_violation = violation.max(axis=1)
    is_broken = worst_violation > 0
    holds_back = is_broken & (violation_drops * (cost_change + price * change[LOAD]) > 0)
    is_eligible = np.where(holds_back.any(axis=0), holds_back, is_broken)
    chosen = np.where(is_eligible, worst_violation, -np.inf).argmax(axis=0)
    piece = np.arange(len(breaking))
    rate = points[RATES][chosen, :, piece].T  # control point, piece
    room = points[ROOMS][chosen, :, piece].T
    is_floor = rate.max(axis=0) <= 0
    exact_frequencies = 1 / np.array([shortest, longest])[:, None, None]

    # Where the violation hardly changes, the multiplier would be huge and the bound useless. Where two bounds hold the
    # piece back, a multiplier on one would hide the other. An infinite drop leaves such a piece without one.
    drop = violation_drops[chosen, piece]
    is_flat = np.abs(drop) <= 0.05 * change[SHARE] * np.abs(rate[-1])
    is_worse_somewhere = (violation > violation[chosen, :, piece].T).any(axis=1)
    hides_another = np.any(is_eligible & is_worse_somewhere, axis=0)
    drop[is_flat | hides_another] = np.inf
    return LotMultipliers(
        pieces=breaking,
        base=cost_change / drop,
        slope=change[LOAD] / drop,
        violation=rate - room * np.where(is_floor, frequencies, exact_frequencies),
        breaks_at_ends=(violation[:, ::DEGREE] > 0).any(axis=0),
        may_be_empty=is_flat | (is_broken.sum(axis=0) > 1),
    )


def refinement_gains(dual: LagrangianDual, price: float) -> np.ndarray:
    """Return, for each piece, about how much its bound could rise if it were cut finer."""
    priced = dual.costs.mean(axis=0) + price * dual.loads  # control point, piece
    gains = depth_below_chord(priced).max(axis=0)
    multipliers = dual.lot_multipliers
    if multipliers is None:
        return gains

    # Across a limit a piece is bounded by its chord or, without a multiplier, by its cheaper end, which may break it.
    priced = priced[:, multipliers.pieces]
    multiplier = multipliers.at(price)
    curvature = np.abs(depth_below_chord(priced + multiplier * multipliers.violation[0])).max(axis=0)
    saving_of_first_end = priced[-1] - priced[0]
    first_end_breaks, last_end_breaks = multipliers.breaks_at_ends
    saving_by_breaking = np.maximum(
        np.where(first_end_breaks, saving_of_first_end, 0),
        np.where(last_end_breaks, -saving_of_first_end, 0),
    )
    gains[multipliers.pieces] = curvature + np.where(multiplier > 0, 0, np.maximum(saving_by_breaking, 0))
    return gains
