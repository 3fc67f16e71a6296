"""Finds good orders quickly, by the usual heuristics for the asymmetric travelling salesman. They prove nothing."""

from collections.abc import Callable

import numpy as np

NEIGHBOURS = 7  # the successors that the local search tries for each product
KICK_SPAN = 30  # a kick disturbs no more than this many products in a row
OrderCost = Callable[[np.ndarray, np.ndarray], np.ndarray]  # takes the total setup costs and times of some orders


def nearest_neighbour(weights: np.ndarray) -> np.ndarray:
    """Return the order that starts at the first product, and always takes the lightest arc to one that is left."""
    order = [0]
    open_weights = weights.copy()
    for _ in range(len(weights) - 1):
        open_weights[:, order[-1]] = np.inf
        order.append(int(open_weights[order[-1]].argmin()))
    return np.array(order)


def patched(subtours: list[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """Join subtours into one order, each where exchanging two arcs adds the least weight (Karp's patching)."""
    order, *others = sorted(subtours, key=len, reverse=True)
    for subtour in others:
        next_in_order = np.roll(order, -1)
        next_in_subtour = np.roll(subtour, -1)
        # The axes are the place in the order and the place in the subtour after which each is cut open.
        new_arcs = weights[np.ix_(order, next_in_subtour)] + weights[np.ix_(subtour, next_in_order)].T
        increase = new_arcs - weights[order, next_in_order][:, None] - weights[subtour, next_in_subtour]
        i, j = np.unravel_index(np.argmin(increase), increase.shape)
        order = np.concatenate([order[: i + 1], np.roll(subtour, -j - 1), order[i + 1 :]])
    return order


class SegmentSwaps:
    """This local search swaps two adjacent segments of an order: the 3-opt move that reverses no arc."""

    def __init__(
        self, cost: np.ndarray, time: np.ndarray, ranking: np.ndarray, order_cost: OrderCost, seed: tuple[int, int]
    ) -> None:
        """All three matrices are finite. Only the arcs that are lowest in their row of `ranking` are tried."""
        self._setups = np.array([cost, time])
        self._order_cost = order_cost
        self._random = np.random.default_rng(seed)
        tie_breakers = self._random.random(ranking.shape)
        no_loops = np.diag(np.full(len(cost), np.inf))
        self._neighbours = np.lexsort((tie_breakers, ranking + no_loops))[:, :NEIGHBOURS]

    def improved(self, order: np.ndarray, kicks: int, keep_going: Callable[[], bool]) -> np.ndarray:
        """Descend to a local optimum. Then, so many times, kick it and descend again, and keep what is no dearer."""
        cost, order = self._local_optimum(order)
        if len(order) <= 4:
            return order
        for _ in range(kicks):
            if not keep_going():
                break
            new_cost, new_order = self._local_optimum(self._kicked(order))
            if new_cost <= cost:
                cost, order = new_cost, new_order
        return order

    def _kicked(self, order: np.ndarray) -> np.ndarray:
        """Put three short segments in the opposite order. This is the double bridge, which no one swap undoes."""
        ends = np.sort(self._random.choice(min(len(order), KICK_SPAN) - 1, 3, replace=False) + 1)
        rotated = np.roll(order, self._random.integers(len(order)))
        first, second, third, rest = np.split(rotated, ends)
        return np.concatenate([third, second, first, rest])

    def _local_optimum(self, order: np.ndarray) -> tuple[float, np.ndarray]:
        """Make the best swap for as long as one gains, and return the cost and the order at the end."""
        while True:
            successors = np.roll(order, -1)
            setups = self._setups[:, order, successors]  # cost or time, place
            totals = setups.sum(axis=1)
            cost = float(self._order_cost(*totals))

            i, j, k = self._candidate_swaps(order)
            changes = sum(self._setups[:, order[a], successors[b]] - setups[:, a] for a, b in ((i, j), (j, k), (k, i)))
            new_costs = self._order_cost(*(totals[:, None] + changes))
            if not len(new_costs) or new_costs.min() >= cost * (1 - 1e-11):
                return cost, order
            best = new_costs.argmin()
            order = _swapped(order, i[best], j[best], k[best])

    def _candidate_swaps(self, order: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the places i, j and k, which follow each other around the order, after which each swap cuts it.

        The product at i gets the successor of j, j gets that of k, and k gets that of i. The first two of those new
        arcs must lead to neighbours.
        """
        count = len(order)
        place_of = np.argsort(order)
        before_neighbours = (place_of[self._neighbours[order]] - 1) % count  # place, neighbour
        i = np.arange(count)[:, None, None]
        j = before_neighbours[:, :, None]
        k = before_neighbours[before_neighbours]
        i_to_j = (j - i) % count
        i_to_k = (k - i) % count
        are_in_turn = (i_to_j > 0) & (i_to_j < i_to_k)
        all_i, all_j, all_k = np.broadcast_arrays(i, j, k)
        return all_i[are_in_turn], all_j[are_in_turn], all_k[are_in_turn]


def _swapped(order: np.ndarray, i: int, j: int, k: int) -> np.ndarray:
    """Swap the segment after place i and up to j with that after j and up to k."""
    rotated = np.roll(order, -i - 1)
    first_end = (j - i) % len(order)
    second_end = (k - i) % len(order)
    return np.concatenate([rotated[first_end:second_end], rotated[:first_end], rotated[second_end:]])
