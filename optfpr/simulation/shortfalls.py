"""Runs a plan's pattern again and again, and finds by how much each product's output falls behind its shipments.

A cycle starts on time or when the one before ends, its runs follow each other at once, and each goes on until it covers
its cycle. Shipments keep their planned times and sizes. After planned idle time, a run too starts on time or later,
and so does every run of a dated plan.

Products are handled in batches. A batch is an array of positions in the pattern, with a row for each of its products,
which all run equally often. Figures of its lots have the axes product, repeat of the pattern, and run in the pattern.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import is_exactly
from optfpr.domain.defects import defect_quantile
from optfpr.domain.result import Result
from optfpr.domain.runs import Runs, delays
from optfpr.simulation.lots import departures, lot_batches, within_one_cycle
from optfpr.simulation.low_points import low_points

LOTS_PER_BATCH = 30_000
MOST_KEPT = 2_000_000  # lots that stay in memory between the two passes; more than this are drawn a second time
MOST_LOTS = 20_000_000  # in one simulation
EXACTLY_FULL = 1e-7  # work that differs from its time by less than this share of the cycle just fits
_AT_ONCE = 1e-9  # times closer than this share of the cycle count as one moment
NEGLIGIBLE = 1e-6  # a shortfall below this share of a lot counts as none

CumulativeOutput = Callable[[np.ndarray], np.ndarray]  # all the good units that have been made by each given time


class _Sample(NamedTuple):
    """Random lots for many repeats of a pattern, and the delays that they cause."""

    batches: list[np.ndarray]
    lots_of_batch: Callable[[int], Cycle]  # gives the same lots each time that it is called with a batch's number
    lateness: np.ndarray  # of each run's start, with a row for each run and a column for each repeat


class _Demand(NamedTuple):
    """What each lot of a batch is to supply. Every array has an entry for each lot."""

    start: np.ndarray  # the planned start of its run, on the batch's time line
    duration: np.ndarray  # the time that it covers
    amount: np.ndarray  # in mean lots of its product
    earlier: np.ndarray  # the amount of all the lots before it on the time line


def shortfalls(plan: Result, repeats: int, seed: tuple[int, int]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each batch's products, and for each of those a row with its shortfall in every one of its cycles."""
    sample = _draw_sample(plan, repeats, seed)
    opening = np.zeros(0) if plan.problem.description.ships else low_points(plan).opening
    for number, batch in enumerate(sample.batches):
        products = plan.pattern.product[batch[:, 0]]
        lateness = sample.lateness[batch].mT
        yield products, _shortfalls_of_batch(plan, batch, sample.lots_of_batch(number), lateness, opening)


def simulated_delay(plan: Result) -> float:
    """Return the mean lateness of the pattern's first run, from a seeded simulation."""
    repeats = max(200, 400_000 // len(plan.pattern))
    return float(_draw_sample(plan, repeats, (0, 0)).lateness[0].mean())


def _draw_sample(plan: Result, repeats: int, seed: tuple[int, int]) -> _Sample:
    """Make the first pass over the lots. A run's lateness depends on every product, so it needs all the batches."""
    runs = plan.pattern
    batches = _batches(runs, repeats)

    def draw_lots(number: int) -> Cycle:
        product_count, runs_per_product = batches[number].shape
        positions = batches[number][:, None]  # with an axis for the repeats
        products = runs.product[positions[..., :1]]
        chance = np.random.default_rng([*seed, number]).random((product_count, repeats, runs_per_product))
        data = plan.inputs.data(plan.schedule.outsourced, index=products)
        defect_rates = defect_quantile(plan.inputs, products, chance)
        return plan.problem.description.cycle(data.but(defect_rate=defect_rates), runs.covers[positions])

    lots_of_batch = cache(draw_lots) if len(runs) * repeats <= MOST_KEPT else draw_lots
    planned_machine_time = runs.production_time + runs.rework_time
    extra_time = np.empty((len(runs), repeats))
    for number, batch in enumerate(batches):
        extra_time[batch] = (lots_of_batch(number).machine_time - planned_machine_time[batch][:, None]).mT
    return _Sample(batches, lots_of_batch, _lateness(runs, extra_time, plan.is_dated))


def _batches(runs: Runs, repeats: int) -> list[np.ndarray]:
    """Group the products by how often they run, and split each group into batches of about `LOTS_PER_BATCH` lots."""
    run_counts = np.bincount(runs.product)
    by_product = np.argsort(runs.product, kind="stable")
    batches = []
    for count in np.unique(run_counts).tolist():
        in_group = run_counts[runs.product[by_product]] == count
        group = by_product[in_group].reshape(-1, count)
        products_per_batch = max(1, LOTS_PER_BATCH // (count * repeats))
        batches += np.split(group, range(products_per_batch, len(group), products_per_batch))
    return batches


def _lateness(runs: Runs, extra_time: np.ndarray, is_dated: bool) -> np.ndarray:
    """Turn how much longer than planned each run takes into how much later it starts. This overwrites `extra_time`.

    A run is late by the delay of its stretch, plus the extra time of the runs before it in that stretch.
    """
    stretch_of_run, stretch_lengths = runs.stretches(is_dated)
    stretch_count = len(stretch_lengths)
    idle_times = stretch_lengths - np.bincount(stretch_of_run, runs.busy, stretch_count)
    first_runs = np.searchsorted(stretch_of_run, np.arange(1, stretch_count))
    by_stretch = np.split(extra_time, first_runs)  # these are views

    excess_work = np.array([extra.sum(axis=0) - idle for extra, idle in zip(by_stretch, idle_times, strict=True)])
    excess_work[np.abs(excess_work) < EXACTLY_FULL * runs.cycle_time] = 0
    in_order_of_time = excess_work.T.ravel()
    stretch_delays = delays(in_order_of_time).reshape(-1, stretch_count).T
    for extra, delay in zip(by_stretch, stretch_delays, strict=True):
        extra[:] = extra.cumsum(axis=0) - extra + delay
    return extra_time


def _shortfalls_of_batch(
    plan: Result, batch: np.ndarray, cycle: Cycle, lateness: np.ndarray, opening: np.ndarray
) -> np.ndarray:
    """Return the most by which each product's cumulative output is behind in each of its cycles, in units.

    The batch's products lie one after another on one time line, so that a single curve holds the output of them all.
    On it, each product's stock is counted in its own mean lots. `opening` is by product, as its runs start.
    """
    moment = _AT_ONCE * plan.cycle_time
    mean_lot = cycle.demanded.mean(axis=2, keepdims=True)
    latest_finish = float(np.max(lateness + cycle.end))  # of any lot, from the planned start of its run

    amount = np.broadcast_to(cycle.demanded / mean_lot, lateness.shape)
    demand = _Demand(
        start=_planned_starts(plan.pattern, batch, lateness.shape[1], latest_finish),
        duration=cycle.length,
        amount=amount,
        earlier=(amount.cumsum() - amount.ravel()).reshape(amount.shape),
    )
    corner_times, corner_amounts = _output_corners(cycle, demand.start + lateness, mean_lot)
    output = _cumulative_output(corner_times, corner_amounts, moment)

    if plan.problem.description.ships:
        shortfall = np.zeros(lateness.shape)
        for departure, shipped in zip(*_planned_shipments(plan, batch), strict=True):
            if departure.min() < latest_finish:  # or else every lot is complete by then
                due = demand.earlier + shipped / mean_lot
                np.maximum(shortfall, due - output(demand.start + departure + moment), out=shortfall)
    else:
        shortfall = _behind_steady_demand(output, corner_times.ravel() - moment, demand)
        shortfall -= opening[plan.pattern.product[batch[:, :1, None]]] / mean_lot
    in_units = np.where(shortfall > NEGLIGIBLE, shortfall, 0) * mean_lot
    return in_units.reshape(len(batch), -1)


def _planned_starts(runs: Runs, batch: np.ndarray, repeats: int, latest_finish: float) -> np.ndarray:
    """Return when each run is planned to begin, after its setup, on the batch's time line."""
    time_per_product = (repeats + 4) * runs.length + max(latest_finish, 0)  # with a gap before the next product
    product_starts = np.arange(len(batch))[:, None, None] * time_per_product
    repeat_starts = np.arange(repeats)[:, None] * runs.length
    within_pattern = (runs.start + runs.setup_time)[batch][:, None]
    return product_starts + repeat_starts + within_pattern


def _output_corners(cycle: Cycle, run_starts: np.ndarray, mean_lot: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the corners of each lot's output curve: their times, and the good stock made by then. A row is a lot."""
    corners = [0]
    for number, phase in enumerate(cycle.phases, 1):
        if not (is_exactly(phase.time, 0) and is_exactly(phase.good, 0)):
            corners.append(number)
    times = np.stack([run_starts + cycle.starts[i] for i in corners], axis=-1)
    amounts = np.stack([np.broadcast_to(cycle.made[i] / mean_lot, run_starts.shape) for i in corners], axis=-1)
    return times.reshape(-1, len(corners)), amounts.reshape(-1, len(corners))


def _cumulative_output(times: np.ndarray, amounts: np.ndarray, moment: float) -> CumulativeOutput:
    """Join the lots' output curves into one function of time.

    Interpolation needs rising times, but lots may overlap in phases off the machine. So they are dealt out in turn to
    as many curves as it takes for none to overlap within a curve, and those curves are added up.
    """
    curve_count = 1
    while np.any(times[curve_count:, 0] < times[:-curve_count, -1] - moment / 10):
        curve_count += 1
    curves: list[Callable[[np.ndarray], Any]] = []
    for first_lot in range(curve_count):
        dealt = slice(first_lot, None, curve_count)
        lot_totals = amounts[dealt, -1]
        earlier = lot_totals.cumsum() - lot_totals
        curves.append(partial(np.interp, xp=times[dealt].ravel(), fp=(amounts[dealt] + earlier[:, None]).ravel()))

    def output(when: np.ndarray) -> np.ndarray:
        made = curves[0](when)
        for curve in curves[1:]:
            made = made + curve(when)
        return made

    return output


def _planned_shipments(plan: Result, batch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return when each shipment leaves, from the start of its run, and the lot's units that have left with it.

    The first axis is the shipment, in order of time. A lot with fewer shipments than others gets empty ones at the end.
    The units that earlier lots have left for their late shipments go first.
    """
    groups = []
    carried_over = np.zeros(batch.size)
    for index, cycle, shipments in lot_batches(plan, plan.pattern.take(batch.ravel())):
        group_times, group_units, _ = departures(cycle, shipments)
        group_times, carried_over[index] = within_one_cycle(cycle, group_times, group_units)
        groups.append((index, group_times, group_units))

    most_shipments = max(len(group_times) for _, group_times, _ in groups)
    times = np.zeros((most_shipments, batch.size))
    units = np.zeros((most_shipments, batch.size))
    for index, group_times, group_units in groups:
        times[:, index] = group_times.max(axis=0)
        times[: len(group_times), index] = group_times
        units[: len(group_units), index] = group_units

    order = np.argsort(times, axis=0, kind="stable")
    times = np.take_along_axis(times, order, 0)
    shipped = np.take_along_axis(units, order, 0).cumsum(axis=0) - carried_over
    shape = (most_shipments, len(batch), 1, batch.shape[1])
    return times.reshape(shape), shipped.reshape(shape)


def _behind_steady_demand(output: CumulativeOutput, corner_times: np.ndarray, demand: _Demand) -> np.ndarray:
    """Return the most by which cumulative demand is ahead of output in each lot's cycle.

    Both curves are piecewise linear, so that is at an end of the cycle, or at a corner of the output.
    """
    at_start = demand.earlier - output(demand.start)
    at_end = demand.earlier + demand.amount - output(demand.start + demand.duration)
    shortfall = np.maximum(at_start, at_end).ravel()

    starts = demand.start.ravel()
    durations = np.broadcast_to(demand.duration, demand.start.shape).ravel()
    lot = np.maximum(np.searchsorted(starts, corner_times) - 1, 0)  # in whose cycle each corner lies
    share_elapsed = ((corner_times - starts[lot]) / durations[lot]).clip(0, 1)
    demanded = demand.earlier.ravel()[lot] + share_elapsed * demand.amount.ravel()[lot]
    np.maximum.at(shortfall, lot, demanded - output(corner_times))
    return shortfall.reshape(demand.start.shape)
