"""What a planner should be told about a schedule from stock, beyond its runs and shortages."""

from collections.abc import Iterator

import numpy as np

from optfpr.advice.plant_notes import plant_input_warnings
from optfpr.domain.dated_demand import DatedUnits
from optfpr.domain.dated_schedule import DatedSchedule
from optfpr.domain.situation import WEEK, Situation
from optfpr.domain.unused_by_variant import input_warnings
from optfpr.domain.wording import listing

FAR_BELOW = 0.5  # of the steady demand; dated demand below this may be an order book that is not yet full


def schedule_notes(schedule: DatedSchedule, forecast: DatedUnits | None, orders: DatedUnits | None) -> Iterator[str]:
    """Yield the notes on how the inputs were read, and on what the schedule has made of them."""
    situation = schedule.situation
    yield from filter(None, [schedule.stopped])
    yield from schedule.problem.products.notes
    for file in filter(None, [forecast, orders]):
        yield from file.notes
        yield _replaces(file, situation)
    if orders is not None and (backlog := _before_start(orders, situation)).any():
        yield (
            f"{orders.source}: {orders.units[backlog].sum():,.0f} units were due by --start, and count as a backlog: "
            f"{listing(list(dict.fromkeys(orders.product[backlog])))}."
        )
    if forecast is not None and (past := situation.timeline.seconds(forecast.start) < 0).any():
        whole = _before_start(forecast, situation)
        yield (
            f"{forecast.source}: what was forecast for before --start is past, and does not count. That is "
            f"{forecast.units[whole].sum():,.0f} units in whole periods, and the share of {(past & ~whole).sum():,} "
            "more quantities that has gone by."
        )
    yield from schedule.notes
    yield from situation.lines[0].working.notes(situation.days[-1].date())
    if schedule.wheel is not None and (shares := schedule.wheel.products["outsourced_share"]).any():
        bought = [
            f"{share:.0%} of {name}"
            for name, share in zip(schedule.wheel.products["product"], shares, strict=True)
            if share
        ]
        yield f"The wheel buys in {listing(bought)}. The stock and the shortages are those of the rest of the demand."
    if situation.ships:
        yield "Lots are shipped, so on_hand, the safety stock, the stock by day and any shortages are the buyer's."


def schedule_warnings(schedule: DatedSchedule, forecast: DatedUnits | None, orders: DatedUnits | None) -> Iterator[str]:
    """Yield the warnings about the inputs."""
    situation = schedule.situation
    problem = schedule.problem
    products = problem.products
    yield from plant_input_warnings(problem) if problem.all_machines else input_warnings(problem)
    yield from situation.lines[0].working.warnings()
    for file in filter(None, [forecast, orders]):
        yield from file.warnings
    if not products.has_column("on_hand"):
        yield f"{products.source} has no column on_hand, so the schedule starts from an empty store."
    elif (blank := np.isnan(products.given["on_hand"])).any():
        yield f"{products.source} gives no on_hand for {listing(products.names[blank].tolist())}, which counts as 0."
    if schedule.wheel is None and problem.has_targets:
        yield "Without a wheel there is no safety stock for the service targets. Only the table's safety_stock is kept."
    has_no_buyer = not (products["buyer_holding_cost"].any() or products["shipment_cost"].any())
    if situation.ships and has_no_buyer and problem.description.is_built_in:
        yield (
            f"Under policy {problem.policy_name} each lot goes to a buyer, whose stock costs nothing here. If you hold "
            "the stock yourself, give --policy continuous."
        )
    if forecast is not None:
        first = situation.timeline.seconds([forecast.extent[0]])[0]
        if situation.demand_hours.windows(8)[0, 0] < first:
            yield (
                f"{forecast.source} begins on {np.datetime_as_string(forecast.extent[0], 'D')}, after --start. Its "
                "products have no forecast until then. Add those days, if they have any demand."
            )
    yield from _thin_order_book(situation, orders)
    yield from _overtime_outside(situation)
    yield from _about_previous(schedule)


def _before_start(file: DatedUnits, situation: Situation) -> np.ndarray:
    return np.asarray((situation.timeline.seconds(file.end) <= 0) & (file.units > 0))


def _replaces(file: DatedUnits, situation: Situation) -> str:
    """Say whose steady demand a file replaces, and for how long."""
    unlisted = [name for name in situation.names.tolist() if name not in set(file.product.tolist())]
    last_day = np.datetime_as_string(file.extent[1] - np.timedelta64(1, "s"), "D")
    text = f"{file.source} replaces the steady demand up to {last_day}"
    return f"{text}, except for {listing(unlisted)}, which it does not list." if unlisted else f"{text}."


def _thin_order_book(situation: Situation, orders: DatedUnits | None) -> Iterator[str]:
    """Warn of each product whose orders alone stand for far less than its steady demand."""
    if orders is None:
        return
    listed = set(orders.product.tolist())
    thin = []
    for name, demand in zip(situation.names.tolist(), situation.demands, strict=True):
        ordered = sum(order.units for order in demand.orders if order.due > 0)
        steady = demand.per_week * demand.steady_from / WEEK
        if name in listed and not demand.periods and ordered < FAR_BELOW * steady:
            thin.append(f"{name} ({ordered / steady:.0%})")
    if thin:
        yield (
            f"{orders.source} has only a small share of the steady demand that it replaces for {listing(thin)}. If "
            "more orders are still to come for those weeks, give a --forecast too."
        )


def _overtime_outside(situation: Situation) -> Iterator[str]:
    """Warn of dated overtime that is over by the start, or that begins after the end."""
    start = situation.timeline.start
    days = set()
    for line in situation.lines:
        for extra in line.overtime:
            if extra.day is not None and (extra.on_its_day(start)[1] <= 0 or extra.day > situation.days[-1].date()):
                days.add(extra.day.isoformat())
    if days:
        yield (
            f"--overtime on {listing(sorted(days))} adds no hours from {start:%Y-%m-%d} to "
            f"{situation.days[-1]:%Y-%m-%d}, which the schedule covers. Check the date."
        )


def _about_previous(schedule: DatedSchedule) -> Iterator[str]:
    situation = schedule.situation
    previous = situation.previous
    if previous is None:
        return
    if situation.timeline.seconds([previous.until])[0] <= 0:
        yield f"{previous.source} ended before --start, so it has no runs to keep."
    if unknown := [
        name or "its only machine" for name in previous.lines if all(name != each.name for each in situation.lines)
    ]:
        yield f"{previous.source} has runs on {listing(unknown)}, which is not planned now. They are not kept."
    if gone := [name for name in dict.fromkeys(previous.calendar["product"]) if name not in situation.positions]:
        yield f"{previous.source} has runs of {listing(gone)}, which the table no longer has. They are not kept."
    most = situation.column("max_stock")
    fixed = set(schedule.calendar["product"][schedule.calendar["is_fixed"]])
    overfull = [
        name
        for name, limit, (_, units) in zip(situation.names.tolist(), most, schedule.stock_curves, strict=True)
        if name in fixed and not situation.ships and units.max() > max(limit, units[0]) + 1
    ]
    if overfull:
        yield f"Runs that are frozen or under way take {listing(overfull)} above max_stock. Cut them short."
