"""The machine's capacity: the runs and the setups of a cycle must fit into it."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Value, times, total
from optfpr.domain.backlog import backlog_ahead
from optfpr.domain.defects import quadrature
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.schedule import Schedule
from optfpr.domain.table_rules import ROUNDING
from optfpr.limits.machine.risk import FITS_WITHIN, LoadDistribution
from optfpr.limits.machine.spread import LoadSpread


class Capacity:
    """What the machine allows when the shares `outsourced` are bought in.

    A product's load u is the share of the machine's time that its runs take, and S is its setup time.
    """

    def __init__(self, problem: Problem, outsourced: Value = 0.0, products: Products | None = None) -> None:
        """`products` stand in for the problem's own, as when an extension has changed the inputs."""
        self.problem = problem
        self.outsourced = outsourced
        self.products = problem.products if products is None else products
        self._backlog = backlog_ahead(problem, self.products, outsourced)
        self.unit_cycle = self._unit_cycle_at(None)  # at the mean defect rate
        loads = total(times(weight, cycle.machine_time) for cycle, weight in self.unit_cycles())
        self.loads: np.ndarray = np.broadcast_to(loads, len(self.products))
        self.setup_times = self.products["setup_time"]

    def unit_cycles(self) -> Iterator[tuple[Cycle, Value]]:
        """Yield the cycles of length 1 that the problem's formula averages over, with their weights."""
        if self.problem.formula != "exact":
            yield self.unit_cycle, 1
            return
        for defects, weight in quadrature(self.products):
            yield self._unit_cycle_at(defects), weight

    def _unit_cycle_at(self, defects: Value) -> Cycle:
        data = self.products.data(self.outsourced, defects).with_backlog(self._backlog)
        return self.problem.description.unit_cycle(data)

    @cached_property
    def spread(self) -> LoadSpread:
        """How each product's load varies with its defect rate."""
        return LoadSpread(self.problem.description, self.products, self.outsourced, self.loads)

    def load_without_setups(self) -> LoadDistribution:
        """Return the distribution of the load that the runs alone put on the machine."""
        return LoadDistribution(self.spread, float(self.loads.sum()))

    def cycle_loads(self, schedule: Schedule) -> list[LoadDistribution]:
        """Return the distribution of the load in each cycle of the pattern, setups included."""
        if schedule.sequence is not None:
            runs = Capacity(self.problem, 0.0, self.products.by_run(schedule.sequence))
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
        """Return the margin, shared among the products as their loads' variances are."""
        if not self.margin:
            return 0.0
        return self.margin * self.spread.variance / (self.spread.variance.sum() or 1)

    def room(self, schedule: Schedule | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return, for each cycle of the pattern, its setup time and the share of it that is left for setups.

        With varying lots, the same two figures follow for the time from each run to the next.
        """
        if schedule is not None and schedule.sequence is not None and schedule.phases is not None:
            setups_after = np.roll(self.products.setups(schedule.sequence)[1], -1)
            gaps = np.diff(schedule.phases, append=1) - self.loads[schedule.sequence] * schedule.shares
            free = self.problem.max_load - self.loads.sum()
            return np.append(setups_after.sum(), setups_after), np.append(free, gaps)
        if schedule is None or schedule.pattern_length == 1:
            setups = self.setup_times.sum(keepdims=True)
            loads = self.loads.sum(keepdims=True)
        else:
            setups = schedule.per_cycle(self.setup_times)
            loads = schedule.per_cycle(self.loads * schedule.multiples)
        return setups, self.problem.max_load - self.margin - loads

    def machine_floor(self, schedule: Schedule | None = None) -> float:
        """Return the shortest cycle that holds the runs and setups, ΣS/(max_load − Σu), or infinity if none does."""
        if not self.problem.capacity:
            return 0.0
        setups, free = self.room(schedule)
        if np.any(np.where(setups > 0, free <= ROUNDING, free < -ROUNDING)):
            return math.inf
        return float(np.max(setups / np.maximum(free, ROUNDING)))

    def catching_up_floor(self, schedule: Schedule | None = None, slack: float = FITS_WITHIN) -> float:
        """Return the shortest cycle that leaves this share of the time free on average, or infinity if none does."""
        free = 1 - slack - float(self.loads.sum() + self.spread.mean.sum())
        cycles = 1 if schedule is None else schedule.pattern_length
        setups = self.room(schedule)[0][:cycles]
        return float(setups.mean()) / free if free > 0 else math.inf
