"""Turns a plan's runs into lots, and lists their shipments one by one.

Many lots are handled at once. An array has a row for each shipment, and a column for each lot.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Shipment
from optfpr.cycle.shared_out import BuyerShipment
from optfpr.domain.backlog import backlog_of
from optfpr.domain.result import Result
from optfpr.domain.runs import Runs

CELLS_PER_BATCH = 100_000  # small enough to stay in the processor's cache
_OTHER_EVENTS = 5  # about so many events of a lot are not among its n shipments


def lot_batches(
    plan: Result, runs: Runs, defects: np.ndarray | None = None
) -> Iterator[tuple[np.ndarray, Cycle, Sequence[Shipment]]]:
    """Yield the runs in batches: their positions, their lots, and the shipments of those.

    At the mean defect rates they are the plan's own lots. With other rates, each run goes on until it covers its cycle.
    Either way, the backlog is the plan's.
    """
    description = plan.problem.description
    backlog = backlog_of(plan)
    trips = None if plan.inputs.buyers is None else plan.products.get("trips")
    most_trips = 0 if trips is None else int(trips.max())
    for positions, most_shipments in _batches(runs, description.is_smooth, most_trips):
        data = plan.inputs.data(plan.schedule.outsourced, index=runs.product[positions])
        if backlog is not None:
            data = data.with_backlog(backlog[runs.product[positions]])
        if defects is None:
            cycle = description.cycle(data, runs.covers[positions], runs.lot_size[positions])
        else:
            cycle = description.cycle(data.but(defect_rate=defects[positions]), runs.covers[positions])
        n = runs.shipments[positions] if description.is_smooth and description.ships else most_shipments
        yield positions, cycle, description.stock(cycle, n).listed if description.ships else ()


def _batches(runs: Runs, may_mix_counts: bool, most_trips: int) -> Iterator[tuple[np.ndarray, int]]:
    """Yield the positions of runs that can be followed together, and a bound on their n.

    A user's policy takes one n at a time. Otherwise n is rounded up to a power of two, so that few rows are wasted.
    With buyers, a lot has up to `most_trips` shipments, whatever its n.
    """
    counts = runs.shipments
    if may_mix_counts:
        counts = 2 ** np.ceil(np.log2(np.maximum(counts, 4))).astype(int)
    for count in np.unique(counts).tolist():
        positions = np.flatnonzero(counts == count)
        batch_size = max(1, CELLS_PER_BATCH // (max(count, most_trips) + _OTHER_EVENTS))
        for first in range(0, len(positions), batch_size):
            yield positions[first : first + batch_size], count


def departures(cycle: Cycle, shipments: Sequence[Shipment]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a row for each single shipment: its time, its units, and whether the lot really has it.

    A lot whose series is shorter than the others' is padded with shipments of no units, at the time of its last.
    """
    no_rows = np.empty((0, len(cycle.length)))
    time_rows = [no_rows]
    unit_rows = [no_rows]
    real_rows = [no_rows.astype(bool)]
    for series in shipments:
        number = np.arange(np.max(series.count))[:, None]
        shape = (len(number), len(cycle.length))
        is_real = number < series.count
        if isinstance(series, BuyerShipment):
            is_real = is_real & (series.is_present > 0)
        time = series.time + np.minimum(number, np.maximum(series.count - 1, 0)) * series.every
        time_rows.append(np.broadcast_to(time, shape))
        unit_rows.append(np.broadcast_to(is_real * series.units, shape))
        real_rows.append(np.broadcast_to(is_real, shape))
    return np.vstack(time_rows), np.vstack(unit_rows), np.vstack(real_rows)


def buyer_places(shipments: Sequence[Shipment]) -> np.ndarray:
    """Return the place of the buyer for each row of `departures`. It is 0 where the problem lists no buyers."""
    places = [series.place if isinstance(series, BuyerShipment) else 0 for series in shipments]
    return np.repeat(np.array(places, int), [np.max(series.count) for series in shipments])


def within_one_cycle(cycle: Cycle, times: np.ndarray, units: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return when shipments are seen in any one cycle, and the units of earlier lots that wait for them as it opens."""
    cycles_late = np.maximum(np.ceil(times / cycle.length - 1e-9) - 1, 0)
    return times - cycles_late * cycle.length, (cycles_late * units).sum(axis=0)


class Departures(NamedTuple):
    """Single shipments, by run and then by time."""

    run: np.ndarray
    time: np.ndarray  # from the start of that run
    units: np.ndarray
    place: np.ndarray  # of the buyer


def departures_of(plan: Result, runs: Runs) -> Departures:
    """Return every shipment of these runs."""
    batches = [(np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0, int))]  # in case there are no runs
    for positions, cycle, shipments in lot_batches(plan, runs):
        time, units, is_real = departures(cycle, shipments)
        row, column = np.nonzero(is_real)
        batches.append((positions[column], time[is_real], units[is_real], buyer_places(shipments)[row]))
    unsorted = Departures(*map(np.concatenate, zip(*batches, strict=True)))
    order = np.lexsort((unsorted.time, unsorted.run))
    return Departures(*(values[order] for values in unsorted))
