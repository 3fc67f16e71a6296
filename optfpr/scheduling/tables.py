"""Writes booked runs out as dated tables, with the stock, the shortages and the costs that follow from them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from optfpr.domain.dated_schedule import MachineUse
from optfpr.domain.situation import WEEK
from optfpr.scheduling.fixed_runs import Booking
from optfpr.scheduling.proof import is_short_whatever_is_done
from optfpr.scheduling.shop import Shop
from optfpr.scheduling.stock import StockCurve, output_of, stock_curve


class Tables:
    """The tables of one schedule. docs/schedule.md describes their columns."""

    def __init__(self, shop: Shop, bookings: Sequence[Booking]) -> None:
        self._shop = shop
        self._situation = shop.situation
        self._bookings = bookings
        self._runs = [booking for booking in bookings if booking.units]

    def _calendar_times(self, machines: Sequence[int], times: Sequence[int], ending: bool = False) -> np.ndarray:
        """Return the calendar time of each working time. What ends with a shift ends then; what begins waits."""
        clocks = [self._shop.clocks[machine].calendar for machine in machines]
        pairs = zip(clocks, times, strict=True)
        return np.array([clock.before(time) if ending else clock.after(time) for clock, time in pairs])

    def _named(self, bookings: Sequence[Booking]) -> dict[str, np.ndarray]:
        """Return the first columns of a table: the product, and the machine where there are several."""
        columns = {"product": self._situation.names[[booking.product for booking in bookings]]}
        if self._situation.lines[0].name:
            columns["machine"] = np.array([self._situation.lines[each.machine].name for each in bookings], object)
        return columns

    def calendar(self) -> pd.DataFrame:
        """Return the runs. One that began before the start keeps the dates that have passed."""
        runs = self._runs
        timeline = self._situation.timeline
        machines = [run.machine for run in runs]
        start = self._calendar_times(machines, [run.start for run in runs])
        run_start = self._calendar_times(machines, [run.run_start for run in runs])
        end = np.maximum(self._calendar_times(machines, [run.end for run in runs], ending=True), run_start)
        for number, run in enumerate(runs):
            for name, times in (("start", start), ("run_start", run_start), ("end", end)):
                if getattr(run, name) < (1 if name == "end" else 0):
                    times[number] = timeline.seconds([getattr(run.record, name)])[0]
        columns = {
            **self._named(runs),
            "start": timeline.dates(start),
            "run_start": timeline.dates(run_start),
            "end": timeline.dates(end),
            "units": np.array([run.units for run in runs], float),
            "good_units": np.array([run.good_units for run in runs], float),
            "id": np.array([run.id for run in runs], object),
        }
        if self._situation.previous is not None:
            shares_made = [output_of(self._shop, run).made_by(-run.run_start, run.units) for run in runs]
            columns["is_fixed"] = np.array([run.record is not None for run in runs], bool)
            columns["hours_done"] = np.array([max(-run.run_start, 0) / 3600 for run in runs], float)
            columns["made_before"] = columns["good_units"] * np.array(shares_made, float)
        return pd.DataFrame(columns).sort_values("start", kind="stable", ignore_index=True)

    def shipment_calendar(self) -> pd.DataFrame:
        """Return all the shipments of the runs, even those that leave after the schedule's end."""
        owners = [booking for booking in self._bookings for _ in booking.shipments]
        times = [time for booking in self._bookings for time, _ in booking.shipments]
        leaves = self._calendar_times([owner.machine for owner in owners], times, ending=True)
        columns = {
            **self._named(owners),
            "time": self._situation.timeline.dates(leaves),
            "units": np.array([units for booking in self._bookings for _, units in booking.shipments], float),
            "run": np.array([owner.id for owner in owners], object),
        }
        return pd.DataFrame(columns).sort_values("time", kind="stable", ignore_index=True)

    @cached_property
    def curves(self) -> list[StockCurve]:
        """Each product's stock."""
        by_product: list[list[Booking]] = [[] for _ in self._shop.items]
        for booking in self._bookings:
            by_product[booking.product].append(booking)
        ends = self._situation.day_ends
        return [stock_curve(self._shop, product, own, ends) for product, own in enumerate(by_product)]

    def stock(self) -> pd.DataFrame:
        """Return each product's stock at the end of each day."""
        situation = self._situation
        units = np.concatenate([curve.at(situation.day_ends) for curve in self.curves])
        columns = {
            "product": np.repeat(situation.names, len(situation.days)),
            "date": np.tile(situation.days.date, len(situation.names)),
            "units": units.round(6) + 0.0,  # without the sign of a negative zero
        }
        return pd.DataFrame(columns)

    def shortages(self) -> pd.DataFrame:
        """Return the times without stock, by their start."""
        frame, products = self._times_below(np.zeros(len(self.curves)))
        weights = self._situation.lateness_weights[products]
        spans = zip(products, *(self._situation.timeline.seconds(frame[end]) for end in ("start", "end")), strict=True)
        is_proved = np.array([is_short_whatever_is_done(self._shop, *span) for span in spans], bool)
        return frame.assign(lateness=weights * frame["unit_weeks"], unavoidable=is_proved)

    def below_safety_stock(self) -> pd.DataFrame:
        """Return the times in which a product that has a safety stock has less than that."""
        safety_stock = self._situation.safety_stock
        return self._times_below(np.where(safety_stock > 0, safety_stock, -np.inf))[0]

    def _times_below(self, levels: np.ndarray) -> tuple[pd.DataFrame, np.ndarray]:
        """Return the times in which a stock is below its product's level, and the position of each one's product."""
        situation = self._situation
        rows = [
            (*shortage, product)
            for product, curve in enumerate(self.curves)
            if levels[product] > -np.inf
            for shortage in curve.shortages(levels[product], situation.negligible[product])
        ]
        start, end, most_units, area, products = np.array(sorted(rows)).reshape(-1, 5).T
        columns = {
            "product": situation.names[products.astype(int)],
            "start": situation.timeline.dates(np.floor(start)),
            "end": situation.timeline.dates(np.ceil(end)),
            "most_units": most_units.round(6),
            "unit_weeks": area / WEEK,
        }
        return pd.DataFrame(columns), products.astype(int)

    def costs(self) -> dict[str, float]:
        """Return the costs by kind. Stock costs for every second of the calendar on which it is there."""
        costs = dict.fromkeys(("setup", "holding", "shipments", "dearer_machines"), 0.0)
        for item, curve in zip(self._shop.items, self.curves, strict=True):
            at_plant = float(np.trapezoid(curve.at_plant, curve.times))
            costs["holding"] += item.holding * curve.area_above() + item.plant_holding * at_plant
        for booking in self._bookings:
            route = self._shop.route(booking.product, booking.machine) or self._shop.routes[booking.product][0]
            end = self._shop.clocks[booking.machine].worked.after(self._situation.until)
            costs["shipments"] += route.shipment_cost * sum(time <= end for time, _ in booking.shipments)
            if booking.start >= 0:
                costs["setup"] += booking.setup_cost
                costs["holding"] += route.output.defective_holding(booking.units)
                costs["dearer_machines"] += route.premium * booking.good_units
        return costs

    def machines(self, wheel_offsets: Sequence[float | None]) -> tuple[MachineUse, ...]:
        """Return how each machine is used, and what the next schedule needs to know of it."""
        situation = self._situation
        uses = []
        for machine, (line, clock) in enumerate(zip(situation.lines, self._shop.clocks, strict=True)):
            runs = [run for run in self._runs if run.machine == machine]
            available = clock.worked.after(situation.until)
            busy = sum(np.clip(run.end, 0, available) - np.clip(run.start, 0, available) for run in runs)
            shipments = [time for each in self._bookings if each.machine == machine for time, _ in each.shipments]
            last = max(situation.until, clock.calendar.after(max([0, *shipments, *(run.end for run in runs)])))
            windows = clock.windows[clock.windows[:, 0] <= last]
            hours = {"from": situation.timeline.dates(windows[:, 0]), "to": situation.timeline.dates(windows[:, 1])}
            offset = wheel_offsets[machine] if wheel_offsets else None
            use = MachineUse(
                machine=line.name,
                runs=len(runs),
                setup_hours=sum(run.run_start - run.start for run in runs if run.start >= 0) / 3600,
                load=float(busy / max(available, 1)),
                working_time=pd.DataFrame(hours),
                set_up_for=self._shop.fixed.set_up_at_start[machine],
                wheel_offset=None if offset is None else offset / 3600,
            )
            uses.append(use)
        return tuple(uses)
