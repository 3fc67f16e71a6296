"""Quick constructive schedules: choose multiples by cost, then spread the runs evenly over the cycles."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from optfpr.domain.schedule import Schedule
from optfpr.solvers.multiples.ranges import Range, Screen


def slots_of(multiples: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A slot is a multiple k with an offset, numbered k − 1 + offset. Gives both, and a table of cycles by slots."""
    k = np.repeat(multiples, multiples)
    offset = np.arange(len(k)) + 1 - k
    return k, offset, (np.arange(k.max())[:, None] % k == offset).astype(float)


def retimed(screen: Screen, schedule: Schedule) -> Schedule | None:
    """The schedule with the best T for it and, if n is per product, the best n for that T."""
    terms = screen.terms
    while schedule.multiples.min() > 1:
        merged = terms.timed(replace(schedule, multiples=schedule.multiples // 2, offsets=schedule.offsets // 2))
        timed = terms.timed(schedule)
        if merged is None or (timed is not None and terms.above_z1(timed) < terms.above_z1(merged) * (1 - 1e-12)):
            break
        schedule = merged
    timed = terms.timed(schedule)
    if timed is not None and terms.problem.shipments == "each":
        return terms.timed(replace(timed, shipments=screen.stairs.best_for(timed.own_cycles).astype(int))) or timed
    return timed


def constructed(screen: Screen, part: Range) -> Iterator[Schedule]:
    """Schedules for a T in the range, with ever smaller caps on a single run, as big runs are the hard ones to fit."""
    k, cycle = screen.multiples, math.sqrt(part.shortest * part.longest)
    n, costs, sizes = screen.at(part, cycle)
    costs += part.setup_price * screen.terms.limits.setup_times / (k * cycle)
    products, cap = np.arange(sizes.shape[1]), 1.0
    lowest = np.isfinite(costs).argmax(axis=0)  # the level of each product's least multiple that the limits allow
    is_lowest = np.arange(len(k))[:, None] == lowest
    for _ in range(8):
        levels = np.where((sizes <= cap) | is_lowest, costs, np.inf).argmin(axis=0)
        offsets, loads = _spread(k[levels, 0], sizes[levels, products], int(k.max()))
        fits = loads.max() <= 1
        if fits:
            _upgrade(levels, offsets, loads, costs, sizes)
        schedule = Schedule(cycle, n[levels, products].astype(int), k[levels, 0], offsets, np.zeros(len(products)))
        if (timed := retimed(screen, schedule)) is not None:
            yield timed
        if (fits and cap == 1) or np.array_equal(levels, lowest):
            return
        cap = 0.8 * min(cap, float(sizes[levels, products][levels > lowest].max()))


def _spread(multiples: np.ndarray, sizes: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Biggest first, put each product at the offset whose fullest cycle is emptiest."""
    loads, offsets = np.full(length, sizes[multiples == 1].sum()), np.zeros(len(sizes), int)
    movable = np.flatnonzero(multiples > 1)
    best = None
    for order in (np.argsort(-sizes[movable]), np.lexsort((-sizes[movable], multiples[movable]))):
        trial_loads, trial_offsets = loads.copy(), offsets.copy()
        for i in movable[order].tolist():
            by_offset = trial_loads.reshape(-1, multiples[i])
            trial_offsets[i] = by_offset.max(axis=0).argmin()
            by_offset[:, trial_offsets[i]] += sizes[i]
        if best is None or trial_loads.max() < best[1].max():
            best = trial_offsets, trial_loads
    assert best is not None
    return best


def _upgrade(levels: np.ndarray, offsets: np.ndarray, loads: np.ndarray, costs: np.ndarray, sizes: np.ndarray) -> None:
    """Move products, those with most to gain first, to a cheaper multiple where there is room."""
    gains = np.nan_to_num(costs[levels, np.arange(len(levels))] - costs.min(axis=0))
    for i in np.argsort(-gains)[: np.count_nonzero(gains)].tolist():
        loads[offsets[i] :: 2 ** levels[i]] -= sizes[levels[i], i]
        for level in np.argsort(costs[:, i]).tolist():
            if level == levels[i]:
                break
            fullest = loads.reshape(-1, 2**level).max(axis=0)
            if fullest.min() + sizes[level, i] <= 1:
                levels[i], offsets[i] = level, fullest.argmin()
                break
        loads[offsets[i] :: 2 ** levels[i]] += sizes[levels[i], i]
