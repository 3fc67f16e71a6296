"""The limits on T: the machine's time, the size of a shipment, and the options."""

import math
from collections.abc import Iterator
from copy import copy
from functools import cached_property

import numpy as np

from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Value, times, total
from optfpr.domain.defects import quadrature
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.schedule import Schedule
from optfpr.domain.table_rules import ROUNDING
from optfpr.limits.machine.risk import FITS_WITHIN, LoadDistribution
from optfpr.limits.machine.spread import LoadSpread
from optfpr.limits.trucks import SeriesTrucks, Trucks


class Limits:
    """What the machine, the trucks and the options allow, when the shares `outsourced` are bought in."""

    def __init__(self, problem: Problem, outsourced: Value = 0.0, products: Products | None = None) -> None:
        self.problem, self.outsourced = problem, outsourced
        self.products = problem.products if products is None else products
        description = problem.description
        self.unit_cycle = description.cycle(self.products.data(outsourced), 1)  # at the mean defect rate
        loads = total(times(weight, cycle.machine_time) for cycle, weight in self.unit_cycles())
        self.loads: np.ndarray = np.broadcast_to(loads, len(self.products))  # u
        self.setup_times = self.products["setup_time"]
        self.trucks = (SeriesTrucks if description.is_smooth else Trucks)(description, self.unit_cycle, self.products)

    def revised(self, problem: Problem, setup_times: np.ndarray | None = None) -> "Limits":
        """For a problem that differs only in its limits on T and its setups, without the work of a new start."""
        copied = copy(self)
        copied.problem, copied.setup_times = problem, self.setup_times if setup_times is None else setup_times
        return copied

    def unit_cycles(self) -> Iterator[tuple[Cycle, Value]]:
        """The cycles of length 1 that the problem's formula averages over, with their weights."""
        if self.problem.formula != "exact":
            yield self.unit_cycle, 1
            return
        for defects, weight in quadrature(self.products):
            yield self.problem.description.cycle(self.products.data(self.outsourced, defects), 1), weight

    @cached_property
    def spread(self) -> LoadSpread:
        return LoadSpread(self.problem.description, self.products, self.outsourced, self.loads)

    def load_without_setups(self) -> LoadDistribution:
        return LoadDistribution(self.spread, float(self.loads.sum()))

    def cycle_loads(self, schedule: Schedule) -> list[LoadDistribution]:
        """The load of each cycle of the pattern, setups included."""
        if schedule.sequence is not None:
            runs = Limits(self.problem, 0.0, self.products.by_run(schedule.sequence))
            planned_load = runs.setup_times.sum() / schedule.cycle_time + self.loads.sum()
            return [LoadDistribution(runs.spread, float(planned_load), schedule.shares)]
        planned = schedule.per_cycle(self.setup_times / schedule.cycle_time + self.loads * schedule.multiples)
        return [
            LoadDistribution(self.spread, float(load), schedule.multiples * schedule.runs_in(cycle))
            for cycle, load in enumerate(planned)
        ]

    @cached_property
    def margin(self) -> float:
        """The load to keep free beyond the planned one, so that a cycle fits as reliably as asked."""
        if self.problem.reliability is None:
            return 0.0
        return max(0.0, LoadDistribution(self.spread, 0.0).quantile(self.problem.reliability))

    def margin_parts(self) -> np.ndarray | float:
        """The margin, shared among the products as their loads' variances are."""
        return self.margin and self.margin * self.spread.variance / (self.spread.variance.sum() or 1)

    def room(self, schedule: Schedule | None = None) -> tuple[np.ndarray, np.ndarray]:
        """For each cycle of the pattern: its setup time, and the share of it that is left for setups.

        With varying lots, the same follows for the time from each run to the next.
        """
        if schedule is not None and schedule.sequence is not None and schedule.phases is not None:
            setups = np.roll(self.products.setups(schedule.sequence)[1], -1)
            gaps = np.diff(schedule.phases, append=1) - self.loads[schedule.sequence] * schedule.shares
            return np.append(setups.sum(), setups), np.append(self.problem.max_load - self.loads.sum(), gaps)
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

    def catching_up_floor(self, schedule: Schedule | None = None, slack: float = FITS_WITHIN) -> float:
        """The shortest cycle that leaves this share of the machine's time free on average; infinite if none does."""
        free = 1 - slack - float(self.loads.sum() + self.spread.mean.sum())
        setups = self.room(schedule)[0][: 1 if schedule is None else schedule.pattern_length]
        return float(setups.mean()) / free if free > 0 else math.inf

    def window(self, schedule: Schedule) -> tuple[float, float]:
        """The shortest and longest T for this schedule's other decisions."""
        shortest, longest = self.problem.cycle_range
        trucks = float(np.min(self.trucks.ceilings(schedule.shipments) / schedule.reach))
        return self.problem.on_steps(max(shortest, self.machine_floor(schedule)), min(longest, trucks))

    def common_window(self, n: int | None = None) -> tuple[float, float]:
        """The window of a common cycle with n shipments; by default the widest that any allowed n gives."""
        (shortest, longest), counts = self.problem.cycle_range, (n, n) if n else self.problem.shipment_range
        each = self.problem.shipments == "each"
        trucks = self.trucks.highest_ceilings(*counts).min() if each else self.trucks.common_ceilings(*counts).max()
        return self.problem.on_steps(max(shortest, self.machine_floor()), min(longest, float(trucks)))

    def uniform(self, n: int) -> Schedule:
        """A common cycle with n shipments of every product, and T still to be chosen."""
        return Schedule.common(math.nan, np.full(len(self.loads), n), self.outsourced)


def is_open(shortest: Value, longest: Value) -> Value:
    """Whether a window holds any T, give or take rounding."""
    return (shortest < math.inf) & (shortest <= longest * (1 + 1e-10))
