"""The table of products that a planner reads: what to make, how much and when, and the stock to start with."""

from itertools import chain, count
from typing import Any

import numpy as np

from optfpr.domain.result import Result
from optfpr.domain.wording import figure
from optfpr.reports.formatting import aligned
from optfpr.reports.naming import name_columns
from optfpr.reports.time_scale import TimeScale
from optfpr.reports.timetable import first_runs, has_built_in_process, has_varying_lots, phases_of, shipments_of

_OWN_HEADINGS = (
    "Opening stock",
    "Safety stock",
    "Order up to",
    "Service",
    "Fill rate",
    "Bought in",
    "Setup cost",
    "Peak backlog",
    "Early shipment",
    "Buyer",
)


def cycle_scale(plan: Result) -> TimeScale:
    """Return the scale for moments in the cycle, and for the time between shipments."""
    return TimeScale.for_times(plan, plan.cycle_time)


def duration_scale(plan: Result) -> TimeScale:
    """Return the scale for how long setups and runs take."""
    return TimeScale.for_times(plan, float(np.median(plan.pattern.busy)))


def has_safety_stock(plan: Result) -> bool:
    """Whether the table shows safety stock: that of a --service, even if it is zero, or that of the input's column."""
    return plan.protection is not None or bool(plan.products["safety_stock"].any())


def shows_service(plan: Result) -> bool:
    """Whether the table shows the service that each product reaches."""
    if plan.demand_risk is not None:
        return True
    service, fill_rate = plan.problem.targets
    return plan.protection is not None and bool(np.ptp(service) or fill_rate.any())


def product_columns(plan: Result, most: int, units_in_headings: bool = False) -> dict[str, Any]:
    """Return the table by heading, for the first `most` products to run. Columns that the plan has no use for go."""
    table = _ProductTable(plan, most, units_in_headings)
    table.add_lots()
    table.add_decisions()
    table.add_stock()
    table.add_service()
    table.add_setups()
    table.add_phases()
    table.add("Peak backlog", "max_backlog")
    if plan.problem.description.ships:
        table.add_shipments()
    return table.columns


class _ProductTable:
    """Collects the table's columns from left to right."""

    def __init__(self, plan: Result, most: int, units_in_headings: bool) -> None:
        order = np.arange(len(plan.products)) if plan.inputs.order is None else plan.inputs.order
        self.plan = plan
        self.units_in_headings = units_in_headings
        self.positions = order[:most]
        self.shown = plan.products.iloc[self.positions]
        self.cycle_scale = cycle_scale(plan)
        self.duration_scale = duration_scale(plan)
        self.columns: dict[str, Any] = name_columns(plan, self.shown["product"])
        self._time_headings: set[str] = set()

    def add(self, heading: str, key: str, scale: TimeScale | None = None, always: bool = False) -> None:
        """Add a column of `plan.products`, unless it is zero for every product. Times come with their scale."""
        if not (always or self.plan.products[key].any()):
            return
        values = self.shown[key].to_numpy()
        if scale is None:
            self.columns[heading] = values
        else:
            self.add_times(heading, values, scale)

    def add_times(self, heading: str, times: np.ndarray, scale: TimeScale) -> None:
        """Add a column of times. A variant's phase may repeat a heading, which then gains a number."""
        numbered = (f"{heading} {number}" for number in count(2))
        heading = next(other for other in chain([heading], numbered) if other not in self._time_headings)
        self._time_headings.add(heading)
        if self.units_in_headings:
            heading = scale.heading(heading)
        self.columns[heading] = times * scale.factor

    def add_lots(self) -> None:
        """Add how much of each product is made, how often, and when."""
        if has_varying_lots(self.plan):
            self.add("Mean lot size", "lot_size")
            self.add("Runs per cycle", "run_count")
        else:
            self.add("Lot size", "lot_size")
            if self.plan.problem.max_multiple > 1:
                self.columns["Interval (cycles)"] = self.shown["multiple"].to_numpy()
                self.columns["First cycle"] = self.shown["offset"].to_numpy() + 1
        self.add("Start time", "start", self.cycle_scale, always=True)

    def add_decisions(self) -> None:
        """Add a variant's decisions. One whose name repeats a heading gains a prime."""
        for decision in self.plan.problem.description.decisions:
            words = decision.name.replace("_", " ")
            heading = words.capitalize() if len(words) > 2 else words  # a symbol keeps its case
            values = np.array([chosen[decision.name] for chosen in self.shown["decisions"]])
            is_taken = heading in _OWN_HEADINGS or heading in self.columns
            heading += "'" if is_taken else ""
            self.columns[heading] = values
            self._time_headings.add(heading)

    def add_stock(self) -> None:
        """Add the stock to start with, and what is bought in or scrapped."""
        plan = self.plan
        self.add("Opening stock", "opening_stock")
        if plan.calendar is not None:  # a dated plan is in whole units
            self.columns["Opening stock"] = np.ceil(self.columns["Opening stock"])
        self.add("Safety stock", "safety_stock", always=has_safety_stock(plan))
        if plan.products["outsourced_share"].any():
            self.columns["Bought in"] = [f"{share:.1%}" for share in self.shown["outsourced_share"]]
        if "stock curves" not in plan.outdated:
            self.add("Scrap per lot", "scrapped_units")

    def add_service(self) -> None:
        """Add the order-up-to levels, and what each product reaches unless one --service for defects says it all."""
        plan = self.plan
        if plan.demand_risk is not None:
            levels = self.shown["order_up_to"].to_numpy()
            self.columns["Order up to"] = levels if plan.calendar is None else np.ceil(levels - 1e-6)
        if shows_service(plan):
            for key, heading in (("service", "Service"), ("fill_rate", "Fill rate")):
                if key in self.shown:
                    self.columns[heading] = [f"{share:.1%}" for share in self.shown[key]]

    def add_setups(self) -> None:
        """Add each setup's time, and its cost too where that follows from the order of the products."""
        if self.plan.inputs.order is not None:
            self.columns["Setup cost"] = self.plan.inputs["setup_cost"][self.positions]
        self.add("Setup time", "setup_time", self.duration_scale)

    def add_phases(self) -> None:
        """Add how long the work on a lot takes: phase by phase, where a variant's own phases describe it."""
        plan = self.plan
        if has_built_in_process(plan):
            self.add("Run time", "production_time", self.duration_scale)
            self.add("Rework time", "rework_time", self.duration_scale)
        elif "overrun risk" in plan.outdated or has_varying_lots(plan):
            self.add("Run time", "production_time", self.duration_scale)
            self.add("Later phases", "rework_time", self.duration_scale)
        else:
            phases = phases_of(plan, first_runs(plan).take(self.positions))
            for (_, name, on_machine), phase in phases.groupby(["number", "phase", "on_machine"]):
                if phase["time"].any():
                    heading = _phase_heading(name, on_machine)
                    times = phase["time"].reindex(range(len(self.positions)), fill_value=0.0)
                    self.add_times(heading, times.to_numpy(), self.duration_scale)

    def add_shipments(self) -> None:
        """Add the number of shipments, with their sizes where one lot of a product stands for all its lots."""
        plan = self.plan
        counts = self.shown["shipments"].to_numpy()
        if plan.buyers is not None:  # which have a table of their own
            self.add("Shipments to all buyers", "trips")
        elif "shipments" in plan.outdated or has_varying_lots(plan):
            self.columns["Shipments (n)"] = counts
        elif plan.problem.description.is_smooth:
            sizes = aligned(self.shown["shipment_size"].to_numpy())
            self.add("Early shipment", "early_shipment_size")
            series = [f"{n} x {size}" for n, size in zip(counts, sizes, strict=True)]
            self.columns["Shipments (n x size)"] = series
            if plan.products["shipments"].max() > 1:
                self.add("Shipment interval", "shipment_interval", self.cycle_scale)
        else:
            shipments = shipments_of(plan, first_runs(plan).take(self.positions))
            by_lot = shipments["units"].groupby(level=0)
            self.columns["Shipment sizes"] = [_shipment_sizes(units.to_numpy()) for _, units in by_lot]


def _phase_heading(name: str, on_machine: bool) -> str:
    """Return the heading for the time of a variant's phase. A star marks one that leaves the machine free."""
    heading = name[:1].upper() + name[1:].removesuffix(" time") + " time"
    return heading if on_machine else f"{heading}*"


def _shipment_sizes(units: np.ndarray) -> str:
    """Write one lot's shipments as "3 x 50.00" if they are equal, and otherwise as a sum of at most five terms."""
    if np.ptp(units) <= 1e-9 * units.max():
        return f"{len(units)} x {figure(units[0])}"
    sizes = [figure(size, 3) for size in units.tolist()]
    if len(sizes) > 5:
        sizes = [*sizes[:2], f"({len(sizes) - 3} more)", sizes[-1]]
    return " + ".join(sizes)
