"""Puts listed sets together, one for each machine, so that each product is in exactly one.

A dynamic program goes through the machines, and keeps the least value at which they can cover each mask of products.
Those values lead the way back through the assignments from the lowest bound up, and `solve_wheel` costs each.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from optfpr.assigning.listing import Sets, TooMany, cheapest_of_each
from optfpr.solvers.task import Budget

MOST_PAIRS = 600_000_000  # of sets, that are tested for an overlap
_NONE = np.uint64(0)
_PAIRS_AT_ONCE = 500_000


class Partitions:
    """The ways to cover all the products, with a total value up to `highest`."""

    def __init__(self, sets: Sequence[Sets], product_count: int, highest: float, budget: Budget) -> None:
        self._everything = np.uint64((1 << product_count) - 1)
        self._order = sorted(range(len(sets)), key=lambda machine: len(sets[machine].masks))
        self._sets = [sets[machine] for machine in self._order]
        self._budget = budget
        self._pairs_left = MOST_PAIRS
        self._layers = [Sets(np.zeros(1, np.uint64), np.zeros(1))]  # what the first 0, 1, 2... machines can cover
        for place, own in enumerate(self._sets[:-1]):
            later = self._sets[place + 1 :]
            least_later = sum(sets.values.min(initial=math.inf) for sets in later)
            coverable = np.bitwise_or.reduce(np.concatenate([sets.masks for sets in later]))
            needed = self._everything & ~coverable
            self._layers.append(self._joined(self._layers[-1], own, needed, highest - least_later))

    def _joined(self, layer: Sets, sets: Sets, needed: np.uint64, highest: float) -> Sets:
        """Return the unions of a mask from each that do not overlap, hold the `needed` products and are cheap."""
        by_value = np.argsort(sets.values)
        masks = [np.zeros(0, np.uint64)]
        values = [np.zeros(0)]
        waiting = np.argsort(layer.values)
        while len(waiting):
            partners = by_value[: np.searchsorted(sets.values[by_value], highest - layer.values[waiting[0]], "right")]
            if not len(partners):
                break
            some, waiting = np.split(waiting, [max(1, _PAIRS_AT_ONCE // len(partners))])
            left, right = np.nonzero((layer.masks[some, None] & sets.masks[partners]) == _NONE)
            self._pairs_left -= len(some) * len(partners) + 30 * len(left)
            if self._pairs_left < 0 or not self._budget.seconds_left:
                raise TooMany
            union = layer.masks[some[left]] | sets.masks[partners[right]]
            value = layer.values[some[left]] + sets.values[partners[right]]
            kept = ((union & needed) == needed) & (value <= highest)
            masks.append(union[kept])
            values.append(value[kept])
        return cheapest_of_each(np.concatenate(masks), np.concatenate(values))

    def search(
        self, true_value: Callable[[int, int], float], cutoff: Callable[[], float], offer: Callable[[list[int]], None]
    ) -> None:
        """Offer each partition, as a mask for each machine, unless its value is shown to be `cutoff()` or more.

        `true_value` takes a machine and a mask. It is asked only for the sets that the bounds do not rule out.
        """
        chosen = [0] * len(self._sets)

        def complete(place: int, uncovered: np.uint64, spent: float) -> None:
            if place < 0:
                offer(chosen)
                return
            sets = self._sets[place]
            layer = self._layers[place]
            inside = np.flatnonzero((sets.masks & ~uncovered) == _NONE)
            rests = uncovered ^ sets.masks[inside]
            at = np.minimum(np.searchsorted(layer.masks, rests), len(layer.masks) - 1)
            of_rest = np.where(layer.masks[at] == rests, layer.values[at], np.inf)
            bounds = spent + sets.values[inside] + of_rest
            for i in np.argsort(bounds).tolist():
                if not bounds[i] < cutoff():
                    break
                mask = int(sets.masks[inside[i]])
                value = true_value(self._order[place], mask)
                if spent + value + of_rest[i] < cutoff():
                    chosen[self._order[place]] = mask
                    complete(place - 1, rests[i], spent + value)

        if all(len(layer.masks) for layer in self._layers):
            complete(len(self._sets) - 1, self._everything, 0.0)
