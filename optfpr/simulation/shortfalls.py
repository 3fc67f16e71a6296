"""Runs a plan's pattern again and again, and finds by how much each product's output falls behind its shipments.

A cycle starts on time or when the one before ends, its runs follow each other at once, and each goes on until it covers
its cycle. Shipments keep their planned times and sizes. After planned idle time, a run too starts on time or later.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import is_exactly
from optfpr.domain.defects import defect_quantile
from optfpr.domain.result import Result
from optfpr.domain.runs import Runs, delays
from optfpr.simulation.events import departures, lots

LOTS_PER_BATCH, MOST_KEPT, MOST_LOTS = 30_000, 2_000_000, 20_000_000
BLOCKS = 20  # long stretches of a run, whose shares are nearly independent
_AT_ONCE = 1e-9  # of the cycle
_NOTHING = 1e-6  # of a lot
Output = Callable[[np.ndarray], np.ndarray]


def shortfalls(plan: Result, repeats: int, seed: tuple[int, int]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batches of products, with a row for each: its shortfall in every one of its cycles, in order of time.

    Arrays here have the axes product, repeat of the pattern, and run within the pattern.
    """
    batches, cycle_of, late = _run(plan, repeats, seed)
    for number, own in enumerate(batches):
        yield plan.pattern.product[own[:, 0]], _behind(plan, own, cycle_of(number), late[own].mT)


def simulated_delay(plan: Result) -> float:
    """The mean lateness of the pattern's start."""
    return float(_run(plan, max(200, 400_000 // len(plan.pattern)), (0, 0))[2][0].mean())


def _run(
    plan: Result, repeats: int, seed: tuple[int, int]
) -> tuple[list[np.ndarray], Callable[[int], Cycle], np.ndarray]:
    """The batches, each one's lots, and how late each run starts in each repeat."""
    runs, batches = plan.pattern, _batches(plan.pattern, repeats)

    def drawn(number: int) -> Cycle:
        own = batches[number][:, None]
        product = runs.product[own[..., :1]]
        chance = np.random.default_rng([*seed, number]).random((len(own), repeats, own.shape[2]))
        data = plan.inputs.data(plan.schedule.outsourced, index=product)
        defects = defect_quantile(plan.inputs, product, chance)
        return plan.problem.description.cycle(data.but(defect_rate=defects), runs.covers[own])

    cycle_of = cache(drawn) if len(runs) * repeats <= MOST_KEPT else drawn
    over = np.empty((len(runs), repeats))
    for number, own in enumerate(batches):
        over[own] = (cycle_of(number).machine_time - (runs.production_time + runs.rework_time)[own][:, None]).mT
    return batches, cycle_of, _lateness(runs, over)


def covered(plan: Result, products: np.ndarray, short: np.ndarray, stock: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For one batch: the share of cycles that this stock covers, and the half width of its 95% interval."""
    enough = short <= (stock + _NOTHING * plan.products["lot_size"].to_numpy()[products])[:, None]
    blocks = enough[:, : enough.shape[1] // BLOCKS * BLOCKS].reshape(len(enough), BLOCKS, -1).mean(axis=2)
    return enough.mean(axis=1), 2.09 * blocks.std(axis=1, ddof=1) / BLOCKS**0.5


def _batches(runs: Runs, repeats: int) -> list[np.ndarray]:
    """Each has a row for each of some products that run equally often, with its runs."""
    counts, order, batches = np.bincount(runs.product), np.argsort(runs.product, kind="stable"), []
    for count in np.unique(counts).tolist():
        rows, step = order[counts[runs.product[order]] == count].reshape(-1, count), LOTS_PER_BATCH // (count * repeats)
        batches += np.split(rows, range(max(step, 1), len(rows), max(step, 1)))
    return batches


def _lateness(runs: Runs, over: np.ndarray) -> np.ndarray:
    """From how much longer than planned each run takes, how much later it starts. This reuses `over`."""
    stretch, lengths = runs.stretches()
    slack = lengths - np.bincount(stretch, runs.busy, len(lengths))
    cycles = np.split(over, np.searchsorted(stretch, np.arange(1, len(lengths))))
    excess = np.array([own.sum(axis=0) - free for own, free in zip(cycles, slack, strict=True)])
    excess[np.abs(excess) < 1e-7 * runs.cycle_time] = 0  # a cycle that is exactly full fits
    for own, delay in zip(cycles, delays(excess.T.ravel()).reshape(-1, len(lengths)).T, strict=True):
        own[:] = own.cumsum(axis=0) - own + delay
    return over


def _behind(plan: Result, own: np.ndarray, cycle: Cycle, late: np.ndarray) -> np.ndarray:
    """The batch's products lie one after another on one time line, with stock counted in lots of their own."""
    runs, shape, moment = plan.pattern, late.shape, _AT_ONCE * plan.cycle_time
    unit = cycle.demanded.mean(axis=2, keepdims=True)
    good, reach = np.broadcast_to(cycle.demanded / unit, shape), float(np.max(late + cycle.end))
    lane = np.arange(shape[0])[:, None, None] * ((shape[1] + 4) * runs.length + max(reach, 0))
    planned = lane + np.arange(shape[1])[:, None] * runs.length + (runs.start + runs.setup_time)[own][:, None]
    corners = [0, *(i for i, p in enumerate(cycle.phases, 1) if not (is_exactly(p.time, 0) and is_exactly(p.good, 0)))]
    times = np.stack([planned + late + cycle.starts[i] for i in corners], axis=-1).reshape(-1, len(corners))
    made = np.stack([0 * late + cycle.made[i] / unit for i in corners], axis=-1).reshape(times.shape)
    output, before = _output(times, made, moment), (good.cumsum() - good.ravel()).reshape(shape)
    if plan.problem.description.ships:
        short = np.zeros(shape)
        for time, sent in zip(*_planned_shipments(plan, own), strict=True):
            if time.min() < reach:  # or else every lot is complete by then
                np.maximum(short, before + sent / unit - output(planned + time + moment), out=short)
    else:
        short = _below_demand(output, times.ravel() - moment, planned, cycle.length, before, good)
        short -= _planned_opening(plan, own) / unit
    return (np.where(short > _NOTHING, short, 0) * unit).reshape(len(own), -1)


def _output(times: np.ndarray, made: np.ndarray, moment: float) -> Output:
    """All the good units made by any time. Lots that overlap, off the machine, are counted in separate lines."""
    lines = 1
    while np.any(times[lines:, 0] < times[:-lines, -1] - moment / 10):
        lines += 1
    curves: list[Callable[[np.ndarray], Any]] = []
    for line in range(lines):
        own = made[line::lines]
        earlier = own[:, -1].cumsum() - own[:, -1]
        curves.append(partial(np.interp, xp=times[line::lines].ravel(), fp=(own + earlier[:, None]).ravel()))
    return lambda when: sum((curve(when) for curve in curves[1:]), curves[0](when))


def _planned_shipments(plan: Result, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By shipment, in order of time: when it leaves, and the lot's units that have then left."""
    found = [(index, *departures(*lot)[:2]) for index, *lot in lots(plan, plan.pattern.take(own.ravel()))]  # type: ignore[arg-type]
    time, units = np.zeros((2, max(len(times) for _, times, _ in found), own.size))
    for index, times, sizes in found:
        time[:, index] = times.max(axis=0)
        time[: len(times), index], units[: len(times), index] = times, sizes
    order, shape = np.argsort(time, axis=0, kind="stable"), (-1, len(own), 1, own.shape[1])
    time, units = (np.take_along_axis(values, order, 0) for values in (time, units))
    return time.reshape(shape), units.cumsum(axis=0).reshape(shape)


def _planned_opening(plan: Result, own: np.ndarray) -> np.ndarray:
    """How far demand is ahead of output even in the plan, until the first good units come."""
    ahead = np.zeros(own.size)
    for index, cycle, _ in lots(plan, plan.pattern.take(own.ravel())):
        for start, made in zip(cycle.starts[1:], cycle.made[1:], strict=True):
            ahead[index] = np.maximum(ahead[index], cycle.data["demand"] * start - made)
    return ahead.reshape(own.shape).max(axis=1)[:, None, None]


def _below_demand(
    output: Output, corners: np.ndarray, planned: np.ndarray, covers: np.ndarray, before: np.ndarray, good: np.ndarray
) -> np.ndarray:
    """The most by which demand is ahead in each lot's cycle. That is at an end, or at a corner of the output."""
    short = np.maximum(before - output(planned), before + good - output(planned + covers)).ravel()
    lot = np.maximum(np.searchsorted(planned.ravel(), corners) - 1, 0)
    share = (corners - planned.ravel()[lot]) / np.broadcast_to(covers, planned.shape).ravel()[lot]
    np.maximum.at(short, lot, before.ravel()[lot] + share.clip(0, 1) * good.ravel()[lot] - output(corners))
    return short.reshape(planned.shape)
