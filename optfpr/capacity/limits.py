"""The limits on T: the machine's time, the size of a shipment, and the options."""

import math
from functools import cached_property

import numpy as np

from optfpr.capacity.risk import load_without_setups, relative_variance
from optfpr.cycle.geometry import Value, cycle_of
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.schedule import Schedule
from optfpr.domain.table_rules import ROUNDING


class Limits:
    """What the machine, the trucks and the options allow, when the shares `outsourced` are bought in."""

    def __init__(self, problem: Problem, outsourced: Value = 0.0, products: Products | None = None) -> None:
        self.problem, self.outsourced = problem, outsourced
        self.products = problem.products if products is None else products
        self.unit_cycle = cycle_of(self.products.rates(outsourced), 1.0)
        self.loads: np.ndarray = self.unit_cycle.busy_time  # u
        self.setup_times = self.products["setup_time"]
        timetable = problem.delivery.timetable(self.unit_cycle, 1)
        with np.errstate(divide="ignore"):
            # A product's own cycle may be at most n·reach, and at most early_reach, or a shipment is too big.
            self.reach = self.products["max_shipment"] / np.maximum(timetable.shipment_size, 0)
            self.early_reach = self.products["max_shipment"] / timetable.early_shipment_size

    @cached_property
    def margin(self) -> float:
        """The load to keep free beyond the mean so that a cycle fits as reliably as asked."""
        if self.problem.reliability is None:
            return 0.0
        load = load_without_setups(self.products, self.outsourced)
        return max(0.0, load.quantile(self.problem.reliability) - load.mean)

    def margin_parts(self) -> np.ndarray:
        """The margin, shared among the products as their loads' variances are."""
        variances = relative_variance(self.products) * self.unit_cycle.rework_time**2
        return self.margin * variances / (variances.sum() or 1)

    def room(self, schedule: Schedule | None = None) -> tuple[np.ndarray, np.ndarray]:
        """For each cycle of the pattern: its setup time, and the share of it that is left for setups."""
        if schedule is None or schedule.pattern_length == 1:
            setups, loads = self.setup_times.sum(keepdims=True), self.loads.sum(keepdims=True)
        else:
            setups, loads = schedule.per_cycle(self.setup_times), schedule.per_cycle(self.loads * schedule.multiples)
        return setups, self.problem.max_load - self.margin - loads

    def machine_floor(self, schedule: Schedule | None = None) -> float:
        """The shortest cycle that holds the runs and setups: ΣS/(max_load − Σu), or infinity if none does."""
        if not self.problem.capacity:
            return 0.0
        setups, free = self.room(schedule)
        if np.any(np.where(setups > 0, free <= ROUNDING, free < -ROUNDING)):
            return math.inf
        return float(np.max(setups / np.maximum(free, ROUNDING)))

    def truck_ceilings(self, n: Value) -> np.ndarray:
        """Each product's longest own cycle at which no shipment is above `max_shipment`."""
        return np.minimum(n * self.reach, self.early_reach)

    def truck_fills(self, n: int) -> list[np.ndarray]:
        """For each kind of shipment, the share of `max_shipment` that it takes when the cycle is 1."""
        return [1 / (n * self.reach), 1 / self.early_reach]

    def window(self, schedule: Schedule) -> tuple[float, float]:
        """The shortest and longest T for this schedule's other decisions."""
        shortest, longest = self.problem.cycle_range
        trucks = float(np.min(self.truck_ceilings(schedule.shipments) / schedule.multiples))
        return max(shortest, self.machine_floor(schedule)), min(longest, trucks)

    def common_window(self, n: int | None = None) -> tuple[float, float]:
        """The window of a common cycle with n shipments; by default the widest, with the most."""
        return self.window(self.uniform(n or self.problem.shipment_range[1]))

    def uniform(self, n: int) -> Schedule:
        """A common cycle with n shipments of every product, and T still to be chosen."""
        return Schedule.common(math.nan, np.full(len(self.loads), n), self.outsourced)


def is_open(shortest: Value, longest: Value) -> Value:
    """Whether a window holds any T, give or take rounding."""
    return (shortest < math.inf) & (shortest <= longest * (1 + 1e-10))
