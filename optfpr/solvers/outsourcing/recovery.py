"""Recovers plans for one T from the dual.

Just below the best price the products' choices overload the machine, and just above it they leave room. As in a
fractional knapsack, products switch to their heavier choice while that fits, and the next one, the marginal product,
takes the share that fills the machine.
"""

from typing import NamedTuple

import numpy as np

from optfpr.solvers.outsourcing.dual import DualPoint, LagrangianDual
from optfpr.solvers.outsourcing.pieces import LOAD, SHARE, Z1, Z3, Pieces, violations


class Selection(NamedTuple):
    """This is one piece for each product, and the quantities at the product's place in it."""

    piece: np.ndarray
    quantities: np.ndarray  # quantity, product

    def replaced(self, products: np.ndarray | int, piece: np.ndarray | int, quantities: np.ndarray) -> "Selection":
        """Return a copy in which these products have other pieces and quantities."""
        copy = Selection(self.piece.copy(), self.quantities.copy())
        copy.piece[products] = piece
        copy.quantities[:, products] = quantities
        return copy

    def switched(self, products: np.ndarray | int, other: "Selection") -> "Selection":
        """Return a copy in which these products choose as in the other selection."""
        return self.replaced(products, other.piece[products], other.quantities[:, products])


class MarginalProduct(NamedTuple):
    """This product fills the machine. The price leaves it undecided between two choices, which causes a gap."""

    product: int
    share: float  # between its two choices, and a good place to branch
    duality_gap: float  # how much more the cheapest selection that fits costs than the dual's bound


class RecoveredPlans(NamedTuple):
    """These selections are worth trying. One of them overloads the machine at this T, but may fit a longer one."""

    selections: list[Selection]
    bound: float  # the dual's, at this T
    marginal: MarginalProduct | None = None


def recovered_plans(
    pieces: Pieces, cycle: float, room: float, price: float, cost_scale: float, tolerance: float
) -> RecoveredPlans | None:
    """Solve the dual at this T among the ends of the pieces, which are real choices, and fill the machine's `room`.

    `price` is a guess at that of machine time. Return None if those choices hold no plan.
    """
    ends = _ends_within_limits(pieces, cycle)  # end, quantity, piece
    fits = np.array([violations(end, cycle).max(axis=0, initial=0) <= 1e-9 for end in ends])
    costs = np.where(fits, [_costs(end, pieces.z2, cycle) for end in ends], np.inf)
    if not np.isfinite(pieces.min_by_product(costs.min(axis=0))).all():
        return None
    loads = np.where(fits, ends[:, LOAD], ends[:, LOAD].max())
    bracket = LagrangianDual(pieces, costs[None], loads, np.array([room])).maximise(price, cost_scale, tolerance)
    if bracket is None:
        return None
    below, above = bracket
    bound = max(below.bound, above.bound)
    heavy = _selection(below, ends)
    light = _selection(above, ends)

    extra_loads = heavy.quantities[LOAD] - light.quantities[LOAD]
    undecided = np.flatnonzero(extra_loads > 0)
    switch_count = int(np.searchsorted(np.cumsum(extra_loads[undecided]), -above.overload, side="right"))
    underfull = light.switched(undecided[:switch_count], heavy)
    if switch_count == len(undecided):
        return RecoveredPlans([underfull], bound)

    product = int(undecided[switch_count])
    overfull = underfull.switched(product, heavy)
    filling_load = underfull.quantities[LOAD, product] + room - underfull.quantities[LOAD].sum() - 2e-12
    full = _with_load(underfull, pieces, product, filling_load, cycle)
    selections = [underfull, overfull]
    cost = _total_cost(underfull, pieces, cycle)
    if full is not None:
        selections.append(full)
        cost = min(cost, _total_cost(full, pieces, cycle))

    weight = np.clip((filling_load - light.quantities[LOAD, product]) / extra_loads[product], 0.1, 0.9)
    share = (1 - weight) * light.quantities[SHARE, product] + weight * heavy.quantities[SHARE, product]
    return RecoveredPlans(selections, bound, MarginalProduct(product, float(share), cost - bound))


def _selection(choices: DualPoint, ends: np.ndarray) -> Selection:
    return Selection(choices.piece, ends[choices.point, :, choices.piece].T)


def _costs(quantities: np.ndarray, z2: np.ndarray, cycle: float) -> np.ndarray:
    return quantities[Z1] + z2 / cycle + quantities[Z3] * cycle


def _total_cost(selection: Selection, pieces: Pieces, cycle: float) -> float:
    return float(_costs(selection.quantities, pieces.z2[selection.piece], cycle).sum())


def _with_load(selection: Selection, pieces: Pieces, product: int, load: float, cycle: float) -> Selection | None:
    """Give one product its cheapest choice that has exactly this load and keeps its limits, if it has any."""
    indices = np.flatnonzero(pieces.product == product)
    candidates = pieces.take(indices)
    place = candidates.place_of(LOAD, load)
    quantities = candidates.at(place)
    keeps_limits = violations(quantities, cycle).max(axis=0, initial=0) <= 0
    is_possible = (place >= 0) & (place <= 1) & keeps_limits
    best = int(np.argmin(np.where(is_possible, _costs(quantities, candidates.z2, cycle), np.inf)))
    if not is_possible[best]:
        return None
    return selection.replaced(product, indices[best], quantities[:, best])


def _ends_within_limits(pieces: Pieces, cycle: float) -> np.ndarray:
    """Return the quantities at both ends of each piece. An end that breaks a limit moves inward until it keeps it."""
    ends = np.stack([pieces.points[:, 0], pieces.points[:, -1]])
    violation = np.array([violations(end, cycle) for end in ends])  # end, bound, piece
    for end, other_end in ((0, 1), (1, 0)):
        is_broken = violation[end] > 0
        is_hopeless = np.any(is_broken & (violation[other_end] >= 0), axis=0)
        crossing = np.flatnonzero(is_broken.any(axis=0) & ~is_hopeless)
        if crossing.size:
            ends[end][:, crossing] = _at_the_limit(pieces.take(crossing), is_broken[:, crossing], cycle)
    return ends


def _at_the_limit(pieces: Pieces, marked: np.ndarray, cycle: float) -> np.ndarray:
    """Return the quantities where the worst of the marked bounds is just kept, found by the secant rule."""

    def worst_violation(quantities: np.ndarray) -> np.ndarray:
        return np.where(marked, violations(quantities, cycle), -np.inf).max(axis=0)

    previous_place = np.zeros(len(pieces))
    previous_violation = worst_violation(pieces.points[:, 0])
    place = np.ones(len(pieces))
    violation = worst_violation(pieces.points[:, -1])
    for _ in range(8):
        rise = violation - previous_violation
        step = violation * (place - previous_place) / np.where(rise == 0, np.inf, rise)
        previous_place = place
        previous_violation = violation
        place = np.clip(place - step, 0, 1)
        quantities = pieces.at(place)
        violation = worst_violation(quantities)
        if np.abs(violation).max() < 1e-12:
            break
    return quantities
