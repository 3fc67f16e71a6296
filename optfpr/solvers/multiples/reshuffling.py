"""Tightens a schedule by trying every way to share a few products among three slots. It proves nothing.

On a full machine the fullest cycle sets T, so the cycles must be filled almost exactly alike. Moving one product at a
time rarely achieves that.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from optfpr.costs.terms import clamped_optimum
from optfpr.domain.schedule import Schedule
from optfpr.solvers.multiples.packing import retimed, slots_of
from optfpr.solvers.multiples.ranges import Range, Screen

MOVED = 9  # products in a step, which makes 3⁹ arrangements
NEWCOMERS = 3  # at most this many of them come from other slots
HOT, COOL = 0.09, 0.03  # in units of an average product's cost


def reshuffled(
    screen: Screen, schedule: Schedule, steps: int, random: np.random.Generator, keep_going: Callable[[], bool]
) -> Iterator[Schedule]:
    """Walk from a feasible schedule, to a cheap arrangement at each step, and give each one that sets a record."""
    products, record = np.arange(len(schedule.multiples)), 1.0
    k, offset, occupies = slots_of(screen.multiples[screen.multiples <= 2 * schedule.pattern_length])
    slots = schedule.multiples - 1 + schedule.offsets
    n, sums, floors, ceilings = _options(screen, schedule, k, occupies)
    for heat in np.geomspace(HOT, COOL, steps) / len(products):
        if not keep_going():
            return
        moved, choices = _neighbourhood(random, slots, k, offset)
        staying = np.delete(products, moved)
        total = sums[:, staying, slots[staying]].sum(axis=1, keepdims=True)
        ceiling = ceilings[staying, slots[staying]].min(initial=np.inf, keepdims=True)
        floor = floors[staying, slots[staying]].max(initial=0, keepdims=True)
        for i, choice in zip(moved[::-1], choices[::-1], strict=True):
            total = (sums[:, i, choice, None] + total[:, None]).reshape(len(sums), -1)
            ceiling = np.minimum.outer(ceilings[i, choice], ceiling).ravel()
            if screen.terms.limits.lots.has_floors:
                floor = np.maximum.outer(floors[i, choice], floor).ravel()
        costs = _costs(total, np.maximum(floor, screen.terms.limits.cycle_range[0] / schedule.cycle_time), ceiling)

        near = np.flatnonzero(costs <= costs.min() + 10 * heat)
        drawn = near[np.argmin(costs[near] - heat * random.gumbel(size=len(near)))]
        picks = np.array(np.unravel_index([costs.argmin(), drawn], [3] * len(moved)))
        best = slots.copy()
        best[moved], slots[moved] = np.take_along_axis(choices, picks, 1).T
        if costs.min() < record - 1e-6:
            found = replace(schedule, shipments=n[products, best], multiples=k[best], offsets=offset[best])
            if timed := retimed(screen, found):
                record = costs.min()
                yield timed


def _options(
    screen: Screen, schedule: Schedule, k: np.ndarray, occupies: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """By product and slot: n, what it adds to the sums that `_costs` takes, and the shortest and longest T for it.

    Times and costs are in units of the schedule's own, so that single precision serves.
    """
    terms, problem = screen.terms, screen.problem
    cycle, unit = schedule.cycle_time, terms.above_z1(schedule)
    least, most = problem.shipment_range if problem.shipments == "each" else [int(schedule.shipments[0])] * 2
    own, k = k[:, None] * cycle, k[:, None]
    n = screen.best_shipments(Range(0, cycle, cycle, least, most), own, own, own)
    share = occupies[..., None] * problem.capacity / problem.max_load  # cycle, slot, product
    setups, runs = share * terms.limits.setup_times / cycle, share * terms.limits.loads * k
    sums = np.vstack([[terms.z2(n) / own / unit, terms.z3(n) * own / unit], setups, runs])
    floors = terms.limits.lots.floors(n) / own
    ceilings = np.minimum(terms.limits.lots.ceilings(n) / k, terms.limits.cycle_range[1]) / cycle
    ends = (end.T.clip(max=1e9).astype(np.float32) for end in (floors, ceilings))
    return n.T.astype(int), sums.swapaxes(1, 2).astype(np.float32), *ends  # type: ignore[return-value]


def _neighbourhood(
    random: np.random.Generator, slots: np.ndarray, k: np.ndarray, offset: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The products to move, and three slots for each, of which the first is its own."""
    within = 2 * min(int(k[-1]), 2 * int(k[slots].max())) - 1
    if random.random() < 0.5:  # a slot and the two that split its cycles
        slot = random.integers(within // 2)
        chosen = np.array([slot, 2 * k[slot] - 1 + offset[slot], 3 * k[slot] - 1 + offset[slot]])
    else:
        chosen = random.choice(within, 3, replace=False)
    order = random.permutation(len(slots))
    inside = (slots[order, None] == chosen).any(axis=1)
    moved = np.concatenate([order[inside], order[~inside][:NEWCOMERS]])[:MOVED]
    return moved, np.array([[own, *random.permutation(chosen[chosen != own])[:2]] for own in slots[moved]])


def _costs(sums: np.ndarray, shortest: np.ndarray, longest: np.ndarray) -> np.ndarray:
    """Each arrangement's cost at its best T. `sums` has z2, z3, and each cycle's setups and then its runs."""
    z2, z3, (setups, runs) = sums[0], sums[1], np.split(sums[2:], 2)
    with np.errstate(all="ignore"):
        floor = np.fmax(1 / np.fmin.reduce((1 - runs) / setups).clip(0), shortest)
        cycle = clamped_optimum(z2, z3, floor, longest)
        return np.where(floor <= longest * (1 + 1e-6), z2 / cycle + z3 * cycle, np.inf)
