"""Constructs schedules quickly: it chooses multiples by cost, and then spreads the runs evenly over the cycles."""

import math
from collections.abc import Iterator

import numpy as np

from optfpr.domain.schedule import Schedule
from optfpr.solvers.multiples.node import CycleNode
from optfpr.solvers.multiples.options import OptionTables
from optfpr.solvers.multiples.retiming import retimed

ATTEMPTS = 8


def constructed(options: OptionTables, node: CycleNode) -> Iterator[Schedule]:
    """Yield schedules for the middle of the node's range of T.

    Big runs are the hard ones to fit, so each attempt puts a smaller cap on the size of a single run.
    """
    k = options.multiples
    cycle = math.sqrt(node.shortest * node.longest)
    shipments, costs, sizes = options.at_cycle(node, cycle)
    costs += node.setup_price * options.terms.limits.setup_times / (k * cycle)
    products = np.arange(len(options.terms))
    lowest_levels = np.isfinite(costs).argmax(axis=0)  # of each product's least multiple that the limits allow
    is_lowest = np.arange(len(k))[:, None] == lowest_levels

    size_cap = 1.0
    for _ in range(ATTEMPTS):
        levels = np.where((sizes <= size_cap) | is_lowest, costs, np.inf).argmin(axis=0)
        offsets, loads = _balanced_offsets(k[levels, 0], sizes[levels, products], int(k.max()))
        fits = loads.max() <= 1
        if fits:
            _move_to_cheaper_multiples(levels, offsets, loads, costs, sizes)
        n = shipments[levels, products].astype(int)
        schedule = retimed(options, Schedule(cycle, n, k[levels, 0], offsets, np.zeros(len(products))))
        if schedule is not None:
            yield schedule

        if (fits and size_cap == 1) or np.array_equal(levels, lowest_levels):
            return
        reducible_sizes = sizes[levels, products][levels > lowest_levels]
        size_cap = 0.8 * min(size_cap, float(reducible_sizes.max()))


def _balanced_offsets(multiples: np.ndarray, sizes: np.ndarray, pattern_length: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each product's offset and each cycle's load, from the better of two greedy passes."""
    movable = np.flatnonzero(multiples > 1)
    biggest_first = movable[np.argsort(-sizes[movable])]
    most_frequent_first = movable[np.lexsort((-sizes[movable], multiples[movable]))]
    offsets, loads = _greedy_offsets(biggest_first, multiples, sizes, pattern_length)
    other_offsets, other_loads = _greedy_offsets(most_frequent_first, multiples, sizes, pattern_length)
    if other_loads.max() < loads.max():
        return other_offsets, other_loads
    return offsets, loads


def _greedy_offsets(
    order: np.ndarray, multiples: np.ndarray, sizes: np.ndarray, pattern_length: int
) -> tuple[np.ndarray, np.ndarray]:
    """Put each product of `order` at the offset whose fullest cycle is emptiest. Return the offsets and the loads."""
    offsets = np.zeros(len(sizes), int)
    loads = np.full(pattern_length, sizes[multiples == 1].sum())
    for product in order.tolist():
        by_offset = loads.reshape(-1, multiples[product])  # a view, with a column for each offset
        offsets[product] = by_offset.max(axis=0).argmin()
        by_offset[:, offsets[product]] += sizes[product]
    return offsets, loads


def _move_to_cheaper_multiples(
    levels: np.ndarray, offsets: np.ndarray, loads: np.ndarray, costs: np.ndarray, sizes: np.ndarray
) -> None:
    """Move products, those with most to gain first, to a cheaper multiple where there is room.

    The first three arrays are changed in place. The last two are by multiple and product.
    """
    gains = np.nan_to_num(costs[levels, np.arange(len(levels))] - costs.min(axis=0))
    gainers = np.argsort(-gains)[: np.count_nonzero(gains)]
    for product in gainers.tolist():
        loads[offsets[product] :: 2 ** levels[product]] -= sizes[levels[product], product]
        for level in np.argsort(costs[:, product]).tolist():
            if level == levels[product]:
                break
            fullest_by_offset = loads.reshape(-1, 2**level).max(axis=0)
            if fullest_by_offset.min() + sizes[level, product] <= 1:
                levels[product] = level
                offsets[product] = fullest_by_offset.argmin()
                break
        loads[offsets[product] :: 2 ** levels[product]] += sizes[levels[product], product]
