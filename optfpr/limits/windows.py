"""The window of T: what the machine, the limits on the cycle and the limits on lots allow together."""

import math
from collections.abc import Mapping
from copy import copy

import numpy as np

from optfpr.cycle.parts import Value
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.schedule import Schedule
from optfpr.limits.machine.capacity import Capacity
from optfpr.limits.ranges import is_open, lot_ranges
from optfpr.limits.registry import cycle_range, lot_limits


class Limits(Capacity):
    """All the limits of a problem, when the shares `outsourced` are bought in."""

    def __init__(self, problem: Problem, outsourced: Value = 0.0, products: Products | None = None) -> None:
        super().__init__(problem, outsourced, products)
        self.cycle_range = cycle_range(problem)
        limits = lot_limits(problem, self.products)
        # A process that has nothing to choose was checked when the problem was made.
        description = problem.description
        may_be_impossible = not description.is_smooth or description.decisions or not problem.scales
        self.ruled_out = problem.ruled_out(self.products, outsourced) if may_be_impossible else None
        self.lots = lot_ranges(problem, self.products, self.unit_cycle, limits, self.clearances, self.ruled_out)

    @property
    def clearances(self) -> Mapping[str, np.ndarray]:
        """The problem's clearances. A table with other rows than the problem's brings its own."""
        own_rows = len(self.products) != len(self.problem.products)
        return self.products.clearances if own_rows else self.problem.products.clearances

    def revised(self, problem: Problem, setup_times: np.ndarray | None = None) -> "Limits":
        """Return the limits of a problem that differs only in its limits on T and its setups, without a new start."""
        copied = copy(self)
        copied.problem = problem
        copied.cycle_range = cycle_range(problem)
        if setup_times is not None:
            copied.setup_times = setup_times
        return copied

    @property
    def most_bought_is_roomiest(self) -> bool:
        """Whether a problem has a plan only if it has one with the most bought in. A floor on lots spoils that."""
        return not self.problem.outsource or all(limit.eased_by_buying_in for limit in self.lots.limits)

    def window(self, schedule: Schedule) -> tuple[float, float]:
        """Return the shortest and the longest T for this schedule's other decisions."""
        shortest = max(self.machine_floor(schedule), self.other_floor(schedule))
        longest = self.cycle_range[1]
        if self.lots.has_ceilings:
            longest = min(longest, float(np.min(self.lots.ceilings(schedule.shipments) / schedule.longest_cover)))
        return self.problem.on_steps(shortest, longest)

    def other_floor(self, schedule: Schedule) -> float:
        """Return the shortest T that the limits other than the machine allow this schedule."""
        if not self.lots.has_floors:
            return self.cycle_range[0]
        return max(self.cycle_range[0], float(np.max(self.lots.floors(schedule.shipments) / schedule.shortest_cover)))

    def window_without_lots(self) -> tuple[float, float]:
        """Return the window of a common cycle if lots could have any size."""
        shortest, longest = self.cycle_range
        return self.problem.on_steps(max(shortest, self.machine_floor()), longest)

    def common_window(self) -> tuple[float, float]:
        """Return the shortest and the longest common cycle with any allowed n. It is open only if some cycle fits.

        Where floors depend on n, some T between the two may not fit.
        """
        shortest, longest = self.window_without_lots()
        windows = (
            self.problem.on_steps(max(shortest, floor), min(longest, ceiling))
            for floor, ceiling in self.lots.common_windows
        )
        open_windows = [window for window in windows if is_open(*window)]
        if open_windows:
            return open_windows[0][0], open_windows[-1][1]
        shortest, longest = self.widest_window()
        return shortest, 0.0 if is_open(shortest, longest) else longest

    def possible_window(self) -> tuple[float, float]:
        """Return a window that holds every common cycle which fits, whatever shares are bought in."""
        return self.common_window() if self.most_bought_is_roomiest else self.window_without_lots()

    def widest_window(self) -> tuple[float, float]:
        """Return the highest floor and the lowest ceiling on a common cycle, each at the n that suits it best."""
        shortest, longest = self.window_without_lots()
        floor = float(self.lots.lowest_floors().max())
        ceiling = float(self.lots.highest_ceilings().min())
        return self.problem.on_steps(max(shortest, floor), min(longest, ceiling))

    def uniform(self, n: int) -> Schedule:
        """Return a common cycle with n shipments of every product, and T still to be chosen."""
        return Schedule.common(math.nan, np.full(len(self.loads), n), self.outsourced)

    def windows_by_count(self) -> tuple[np.ndarray, np.ndarray]:
        """Return, for each allowed n, the shortest and the longest common cycle if all the products have that n."""
        least, most = self.problem.shipment_range
        shortest, longest = self.window_without_lots()
        floors = np.maximum(shortest, self.lots.common_floors(least, most))
        ceilings = np.minimum(longest, self.lots.common_ceilings(least, most))
        if self.problem.step is not None:
            floors, ceilings = np.array(list(map(self.problem.on_steps, floors, ceilings))).T
        return floors, ceilings
