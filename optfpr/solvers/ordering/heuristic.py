"""Good orders, quickly. Nothing here proves anything."""

from collections.abc import Callable

import numpy as np

NEIGHBOURS = 7
Value = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of an order, from its total setup cost and time


def greedy(weights: np.ndarray) -> np.ndarray:
    order, open_weights = [0], weights.copy()
    for _ in range(len(weights) - 1):
        open_weights[:, order[-1]] = np.inf
        order.append(int(open_weights[order[-1]].argmin()))
    return np.array(order)


def patched(tours: list[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """Joins tours into one, each where two exchanged arcs cost least (Karp)."""
    order, *rest = sorted(tours, key=len, reverse=True)
    for tour in rest:
        after, later = np.roll(order, -1), np.roll(tour, -1)
        more = weights[np.ix_(order, later)] + weights[np.ix_(tour, after)].T
        i, j = np.unravel_index(np.argmin(more - weights[order, after][:, None] - weights[tour, later]), more.shape)
        order = np.concatenate([order[: i + 1], np.roll(tour, -j - 1), order[i + 1 :]])
    return order


class Exchanges:
    """Swaps two neighbouring stretches of an order, which replaces three arcs and reverses none."""

    def __init__(
        self, cost: np.ndarray, time: np.ndarray, promise: np.ndarray, value: Value, seed: tuple[int, int]
    ) -> None:
        """Only the arcs of least `promise` are tried. All matrices are finite."""
        self.matrices, self.value, self.random = np.array([cost, time]), value, np.random.default_rng(seed)
        ties = self.random.random(promise.shape)
        self.near = np.lexsort((ties, promise + np.diag(np.full(len(cost), np.inf))))[:, :NEIGHBOURS]

    def descended(self, order: np.ndarray) -> tuple[float, np.ndarray]:
        count, matrices = len(order), self.matrices
        while True:
            place, after = np.argsort(order), np.roll(order, -1)
            own = matrices[:, order, after]
            now = float(self.value(*own.sum(axis=1)))
            i = np.arange(count)[:, None, None]
            j = (place[self.near[order]] - 1)[:, :, None] % count
            k = (place[self.near[order[j[..., 0]]]] - 1) % count
            in_turn = ((j - i) % count > 0) & ((j - i) % count < (k - i) % count)
            i, j, k = (places[in_turn] for places in np.broadcast_arrays(i, j, k))
            added = sum(matrices[:, order[a], after[b]] - own[:, a] for a, b in ((i, j), (j, k), (k, i)))
            values = self.value(*own.sum(axis=1)[:, None] + added)
            if not len(values) or values.min() >= now * (1 - 1e-11):
                return now, order
            best = values.argmin()
            order = _swapped(np.roll(order, -i[best] - 1), (j - i)[best] % count, (k - i)[best] % count)

    def improved(self, order: np.ndarray, kicks: int, keep_going: Callable[[], bool]) -> np.ndarray:
        value, order = self.descended(order)
        for _ in range(kicks if len(order) > 4 else 0):
            if not keep_going():
                break
            ends = np.sort(self.random.choice(min(len(order), 30) - 1, 3, replace=False) + 1)
            parts = np.split(np.roll(order, self.random.integers(len(order))), ends)
            found, other = self.descended(np.concatenate([parts[2], parts[1], parts[0], parts[3]]))
            if found <= value:
                value, order = found, other
        return order


def _swapped(order: np.ndarray, first: int, second: int) -> np.ndarray:
    return np.concatenate([order[first:second], order[:first], order[second:]])
