"""Turns the best draft into the runs that are written down, each with an id that it keeps from week to week."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from optfpr.domain.situation import WEEK
from optfpr.scheduling.drafts import Draft
from optfpr.scheduling.fixed_runs import Booking
from optfpr.scheduling.sequences import TimedSequence
from optfpr.scheduling.shop import Shop
from optfpr.scheduling.stock import output_of

# A machine does not wait for less than so many seconds, which rounding leaves between runs.
SHORTEST_WAIT = 1800
SHORTEST_WAIT_WHEN_KEPT = 120  # for a run of the last schedule
FURTHEST_MATCH = 2 * WEEK  # a run that has moved further is another run, unless its lot lasts longer than that


def bookings_of(shop: Shop, draft: Draft) -> list[Booking]:
    """Return the fixed runs and those of a draft that begin before the schedule's end, in order of time."""
    found = [each for machine, timed in enumerate(draft.sequences) for each in _booked(shop, machine, timed)]
    found = [booking for booking in found if begins(shop, booking) < shop.situation.until]
    found.sort(key=lambda booking: (begins(shop, booking), booking.machine))
    bookings = [*shop.fixed.bookings, *_with_ids(shop, found)]
    bookings.sort(key=lambda booking: (begins(shop, booking), booking.machine))
    return _with_room_at_plant(shop, bookings) if shop.situation.ships else bookings


def begins(shop: Shop, booking: Booking) -> float:
    """Return the calendar time at which a run's setup begins, or -1 if that was before the start."""
    return shop.clocks[booking.machine].calendar.after(booking.start) if booking.start >= 0 else -1.0


def _booked(shop: Shop, machine: int, timed: TimedSequence) -> Iterator[Booking]:
    costs = shop.situation.lines[machine].setups.cost
    planned_end = end = timed.machine.free_from
    row = timed.machine.set_up_for
    for position, lot in enumerate(timed.lots):
        setup = timed.setup_before(position)
        run_start = timed.starts[position]
        is_as_before = lot.is_kept and shop.situation.previous is not None
        if run_start - setup - planned_end < (SHORTEST_WAIT_WHEN_KEPT if is_as_before else SHORTEST_WAIT):
            run_start = max(end + setup, lot.release)
        planned_end = timed.starts[position] + lot.duration
        end = run_start + lot.duration
        shipments = [(run_start + time, units) for time, units in lot.shipments]
        times = run_start - setup, run_start, end
        yield Booking(lot.product, machine, *times, lot.units, lot.good_units, float(costs[row, lot.row]), shipments)
        row = lot.row


def _with_ids(shop: Shop, bookings: Sequence[Booking]) -> list[Booking]:
    """Give each run the id of the last schedule's nearest run of its product, or else a new one."""
    situation = shop.situation
    ids: dict[int, str] = {}
    taken = set()
    if (previous := situation.previous) is not None:
        taken = {*previous.calendar["id"], *previous.shipment_calendar["run"]}
        runs = previous.calendar.assign(begins=situation.timeline.seconds(previous.calendar["start"]))
        is_open = (runs["begins"] >= 0) & ~runs["id"].isin({booking.id for booking in shop.fixed.bookings})
        by_name = defaultdict(list)
        for run in runs[is_open].itertuples():
            by_name[run.product].append((run.begins, run.id))
        pairs = []
        for number, booking in enumerate(bookings):
            item = shop.items[booking.product]
            furthest = max(FURTHEST_MATCH, booking.good_units / item.demanded.slope / 2)
            distances = [(abs(begins(shop, booking) - time), number, name) for time, name in by_name[item.name]]
            pairs += [pair for pair in distances if pair[0] <= furthest]
        matched = set()
        for _, number, run_id in sorted(pairs):
            if number not in ids and run_id not in matched:
                ids[number] = run_id
                matched.add(run_id)

    runs_so_far: Counter[int] = Counter()
    for number, booking in enumerate(bookings):
        while number not in ids:
            runs_so_far[booking.product] += 1
            name = shop.items[booking.product].name
            run_id = f"{situation.timeline.start:%Y%m%d}-{name}-{runs_so_far[booking.product]}"
            if run_id not in taken:
                ids[number] = run_id
    return [booking._replace(id=ids[number]) for number, booking in enumerate(bookings)]


def _with_room_at_plant(shop: Shop, bookings: list[Booking]) -> list[Booking]:
    """Send the rest of the earlier lots off as a run starts, if the plant would otherwise go over `max_stock`."""
    earlier: dict[int, list[int]] = defaultdict(list)
    for number, booking in enumerate(bookings):
        most = shop.items[booking.product].max_stock
        waiting = [each for other in earlier[booking.product] for each in bookings[other].shipments]
        waiting = [(time, units) for time, units in waiting if time > booking.run_start]
        if waiting and booking.units and booking.record is None and _peak(shop, booking, waiting) > most:
            for other in earlier[booking.product]:
                sooner = [(min(time, booking.run_start), units) for time, units in bookings[other].shipments]
                bookings[other] = bookings[other]._replace(shipments=sooner)
        if most < np.inf:
            earlier[booking.product].append(number)
    return bookings


def _peak(shop: Shop, booking: Booking, waiting: list[tuple[int, float]]) -> float:
    """Return the most units at the plant while a run's lot is there beside the `waiting` shipments of earlier ones."""
    times, sizes = np.array(sorted([*waiting, *booking.shipments])).T
    made = booking.good_units * output_of(shop, booking).made_by(times - booking.run_start, booking.units)
    return float(np.max(sum(units for _, units in waiting) + made - (sizes.cumsum() - sizes)))
