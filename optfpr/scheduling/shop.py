"""Turns a situation into what the search works with: clocks, demand curves, routes, and each machine's state."""

import math
from dataclasses import replace
from datetime import timedelta

import numpy as np

from optfpr.domain.errors import InfeasibleError
from optfpr.domain.shifts import DAY
from optfpr.domain.situation import WEEK, Line, Situation
from optfpr.domain.wording import printable
from optfpr.scheduling.clocks import MachineClock, regular_time, seconds_per_week
from optfpr.scheduling.curves import Curve, time_within
from optfpr.scheduling.demand import demand_so_far
from optfpr.scheduling.fixed_runs import FixedRuns
from optfpr.scheduling.routes import Item, Route
from optfpr.scheduling.sequences import Machine

# The search looks beyond the schedule's end for a turn of the wheel, within these weeks. A forecast, orders or closed
# days take it further, up to the last number.
FEWEST_WEEKS_AHEAD = 2
MOST_WEEKS_AHEAD = 4
FURTHEST_WEEKS_AHEAD = 13
LATER_WEIGHT = 5  # a lot that is late beyond the schedule's end costs so many times what holding it would
LEAST_SETUP_SHARE = (
    0.1  # of the median setup cost; the search charges any run this, so that free setups make no slivers
)


class Shop:
    """The situation as the search sees it.

    Attributes:
        horizon: the calendar time up to which lateness counts.
        look_ahead: the calendar time up to which demand is provided for.
        routes: by product, one for each machine that can make it.
        totals: by product, the packs that last until `look_ahead`.
    """

    def __init__(self, situation: Situation) -> None:
        self.situation = situation
        lines = situation.lines
        is_due_at_end = any(order.due == situation.until for demand in situation.demands for order in demand.orders)
        self.horizon = situation.until + (DAY if is_due_at_end else 0)  # or such an order could be late for nothing
        self.look_ahead = _look_ahead(situation)
        longest_turn = max(map(wheel_length, lines))
        self.days = 7 * math.ceil((self.look_ahead + min(2 * longest_turn, 520 * WEEK)) / WEEK + 4)
        self.clocks = [MachineClock(line, self.days, self.horizon) for line in lines]
        self.fixed = FixedRuns(situation, self.clocks)
        self.items = self._items()
        self.routes = [self._routes(item) for item in self.items]
        self.machines = [self._machine(number, line) for number, line in enumerate(lines)]
        self.totals = [item.packs_until(self.look_ahead + 1) for item in self.items]

    @property
    def is_driven_by_orders(self) -> bool:
        """Whether a good part of the products have orders, so that demand comes in lumps."""
        return bool(np.mean([bool(demand.orders) for demand in self.situation.demands]) > 0.3)

    def route(self, product: int, machine: int) -> Route | None:
        """Return a product's route on a machine, if it has one."""
        for route in self.routes[product]:
            if route.machine == machine:
                return route
        return None

    def _items(self) -> list[Item]:
        situation = self.situation
        hours = regular_time(situation.demand_hours, self.days)
        hours_before = _hours_before_start(situation)
        demand_week = seconds_per_week(situation.demand_hours)
        plant_holding = situation.per_week("holding_cost") / WEEK
        buyer_holding = situation.per_week("buyer_holding_cost") / WEEK
        holding = buyer_holding if situation.ships else plant_holding
        any_holding = np.maximum(holding, plant_holding)
        any_holding = np.maximum(any_holding, 0.01 * any_holding.mean() or 1 / WEEK)
        packs = situation.column("pack_size")
        max_stock = situation.column("max_stock")
        life_in_weeks = situation.column("shelf_life") * situation.lines[0].weeks_per_unit

        items = []
        for position, (name, demand) in enumerate(zip(situation.names.tolist(), situation.demands, strict=True)):
            most_held = math.inf if situation.ships else max_stock[position]
            if not demand.steady_from and not demand.orders:  # the wheel's own rule for a shelf life holds too
                most_held = min(most_held, demand.per_week * life_in_weeks[position])
            item = Item(
                position=position,
                name=name,
                demanded=demand_so_far(demand, hours, hours_before, demand_week),
                covered=float(situation.on_hand[position] + self.fixed.receipts[position]),
                per_week=demand.per_week,
                pack=float(packs[position] or 1),
                safety_stock=float(situation.safety_stock[position]),
                max_stock=float(max_stock[position]),
                most_held=float(most_held),
                shelf_life=float(life_in_weeks[position] * WEEK),
                holding=float(holding[position]),
                plant_holding=float(plant_holding[position]),
                shipments=_shipments_of(name, situation),
                lateness_weight=float(situation.lateness_weights[position]),
                later_weight=float(LATER_WEIGHT * any_holding[position]),
            )
            items.append(item)
        return items

    def _routes(self, item: Item) -> list[Route]:
        """Return the routes on which some lot of a product keeps its limits, or raise if there is none."""
        lines = self.situation.lines
        able = [machine for machine, line in enumerate(lines) if item.name in line.rows]
        if self.situation.ships and item.max_stock < math.inf:  # two runs at once could overfill the plant
            able = [machine for machine in able if item.name in lines[machine].wheel_rows] or able[:1]
        routes = [Route(item, machine, lines[machine], self.clocks[machine], self.horizon) for machine in able]
        routes = [route for route in routes if route.lot(0, route.fewest) is not None]
        if not routes:
            raise InfeasibleError(
                f"No schedule fits: no lot of {printable(item.name, 40)} in whole packs keeps all of min_lot, max_lot, "
                "max_stock and max_shipment. Ease one of them, or give a smaller pack_size."
            )
        cheapest = min(route.output.unit_cost for route in routes)
        for route in routes:
            route.premium = route.output.unit_cost - cheapest
        return routes

    def _machine(self, number: int, line: Line) -> Machine:
        costs, seconds = line.setups
        is_allowed = np.isfinite(seconds)
        paid = costs[is_allowed & (costs > 0)]
        day_held_for_a_day = np.median([item.later_weight * item.per_week / 7 * DAY for item in self.items])
        least_cost = LEAST_SETUP_SHARE * (np.median(paid) if len(paid) else day_held_for_a_day)
        charged = np.where(is_allowed, np.where(costs > 0, costs, min(least_cost, paid.min(initial=np.inf))), -1.0)
        set_up_for = self.fixed.set_up_for[number]
        return Machine(
            setup_seconds=np.where(is_allowed, seconds, 0).astype(int).tolist(),
            setup_costs=charged.tolist(),
            free_from=self.fixed.free_from[number],
            set_up_for=line.rows.get(set_up_for or "", len(line.table)),
        )


def wheel_length(line: Line) -> float:
    """Return the calendar seconds after which a machine's wheel repeats, or 0 if it has none."""
    return 0.0 if line.wheel is None else line.wheel.pattern.length * line.weeks_per_unit * WEEK


def _look_ahead(situation: Situation) -> float:
    """Return the calendar time up to which the search provides for demand."""
    turn = max(map(wheel_length, situation.lines)) or math.inf
    margin = min(max(turn, FEWEST_WEEKS_AHEAD * WEEK), MOST_WEEKS_AHEAD * WEEK)
    ends = [situation.until + margin, *(demand.steady_from for demand in situation.demands)]
    timeline = situation.timeline
    for first, last in situation.lines[0].working.closed:
        begins, reopens = timeline.seconds([first, last + timedelta(days=1)])
        if begins < situation.until + 2 * margin:
            ends.append(reopens + margin)
    return float(min(max(ends), situation.until + FURTHEST_WEEKS_AHEAD * WEEK))


def _hours_before_start(situation: Situation) -> Curve:
    """Return the demand's seconds from the start back to each earlier time, as far as any period reaches."""
    earliest = min((period.start for demand in situation.demands for period in demand.periods), default=0.0)
    days = math.ceil(max(-earliest, 0) / DAY) + 1
    hours = situation.demand_hours
    earlier = replace(hours, start=situation.timeline.start - timedelta(days=days))
    backwards = earlier.timeline.seconds([hours.start])[0] - earlier.windows(days)[::-1, ::-1]
    return time_within(backwards, 0.0)


def _shipments_of(name: str, situation: Situation) -> int:
    """Return the n that the wheel gives a product, or the least that is allowed."""
    for line in situation.lines:
        if line.wheel is not None and name in line.wheel_rows:
            return int(line.wheel.schedule.shipments[line.wheel_rows[name]])
    return situation.lines[0].problem.counts[0]
