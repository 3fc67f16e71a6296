"""An order matters only through its total setup cost K and setup time S. This finds the best plan for given totals."""

import math
from typing import NamedTuple

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.domain.changeovers import Changeovers
from optfpr.domain.schedule import Schedule
from optfpr.limits.ranges import is_open
from optfpr.solvers.methods.enumeration import exact_optimum
from optfpr.solvers.task import NoPlan

Window = tuple[float, float]  # the shortest and the longest T


class CostedCycle(NamedTuple):
    """This is the best T and shipments for some K and S. It costs (K + z2)/T + z3·T above z1."""

    cost: float
    schedule: Schedule
    z2: float  # without K
    z3: float

    @property
    def cycle(self) -> float:
        return self.schedule.cycle_time


class Tangent(NamedTuple):
    """The line slope·T + constant is below z2 + z3·T² in a whole window, whatever the shipments."""

    slope: float
    constant: float
    touches_at: float


def setup_totals(changeovers: Changeovers, order: np.ndarray) -> tuple[float, float]:
    """Return an order's K and S."""
    costs, times = changeovers.along(order)
    return float(costs.sum()), float(times.sum())


class Costing:
    """Costs the totals K and S as a problem without changeovers, in which the first product has all the setups."""

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._problem = terms.problem
        self._first_product = np.eye(1, len(terms))[0]
        _, room_by_cycle = terms.limits.room()
        # The setups fit if S ≤ room·T.
        self.room = float(room_by_cycle[0]) if self._problem.capacity else math.inf

    def terms_for(self, setup_cost: float, setup_time: float, window: Window | None = None) -> Terms:
        """Return the costs and limits of the problem with this K and S, and with T kept to the window, if given."""
        shortest, longest = window or self._terms.limits.cycle_range
        problem = self._problem.between(shortest, longest, self._problem.step)
        more_z2 = setup_cost * self._first_product - self._terms.limits.products["setup_cost"]
        return self._terms.revised(problem, more_z2, setup_time * self._first_product)

    def best(self, setup_cost: float, setup_time: float = 0.0, window: Window | None = None) -> CostedCycle | None:
        """Return the best T and shipments for this K and S, or None if nothing fits or a pair is forbidden."""
        if not math.isfinite(setup_cost):
            return None
        terms = self.terms_for(setup_cost, setup_time, window)
        if not is_open(*terms.limits.common_window()):
            return None
        schedule = exact_optimum(terms)
        z2, z3 = terms.totals(schedule)
        return CostedCycle(terms.above_z1(schedule), schedule, z2 - setup_cost, z3)

    def best_at(self, cycle: float) -> CostedCycle | None:
        """Return the best shipments for one T, costed without any setups, or None if none fit."""
        return self.best(0.0, 0.0, (cycle, cycle))

    def window(self, changeovers: Changeovers) -> Window:
        """Return a window that holds the best T of every order, or raise `NoPlan` if no order can fit.

        The best T only rises with K and with S, so the least and the most that those can be give the two ends.
        """
        most_cost = np.nan_to_num(changeovers.cost, posinf=0).max(axis=0).sum()
        most_time = np.nan_to_num(changeovers.time, posinf=0).max(axis=0).sum()
        least_costs, least_times = changeovers.by_product()
        self.terms_for(most_cost, most_time).require_an_optimum()
        room = max(self.room, 1e-12)
        shortest, longest = self.terms_for(0, 0).limits.common_window()

        highest_floor = max(shortest, min(most_time / room, longest))
        with_most = self.best(most_cost, 0, (highest_floor, longest))
        if with_most is None:
            raise NoPlan
        lowest_floor = max(shortest, least_times.sum() / room, with_most.cycle * 1e-6)
        with_least = self.best(least_costs.sum(), 0, (lowest_floor, longest))
        if with_least is None:
            raise NoPlan
        return min(with_least.cycle, with_most.cycle), max(with_least.cycle, with_most.cycle)

    def bound(self, least: float, price: float, window: Window) -> float:
        """Return a lower bound on the cost, within the window, of every order that has K + price·S ≥ least.

        S is at most room·T, so K/T is at least least/T − price·room.
        """
        relaxed = self.best(least, 0.0, window)
        if relaxed is None:
            return math.inf
        if not price:  # the room may be infinite
            return relaxed.cost
        return relaxed.cost - price * self.room

    def narrowed(self, least: float, price: float, window: Window, cutoff: float) -> Window:
        """Return the part of a window in which `bound` is below the cut-off, by bisection from its best T outward."""
        relaxed = self.best(least, 0.0, window)
        assert relaxed is not None
        new_ends = []
        for end in window:
            inside = relaxed.cycle
            outside = end
            for _ in range(10):
                middle = math.sqrt(inside * outside)
                outer_part = min(end, middle), max(end, middle)
                if self.bound(least, price, outer_part) >= cutoff:
                    outside = middle
                else:
                    inside = middle
            new_ends.append(outside)
        return self._problem.on_steps(*new_ends)

    def tangent(self, reference: CostedCycle, cycle: float, window: Window) -> Tangent:
        """Return a tangent that touches at `cycle`, unless other shipments than the reference's are cheaper somewhere.

        If the least cost with some K is c, then z2 + z3·T² ≥ c·T − K in the whole window. The K that is taken, which
        may be negative, is the one that makes `cycle` the best T for the reference's shipments.
        """
        setup_cost = reference.z3 * cycle**2 - reference.z2
        cheapest = self.best(setup_cost, 0.0, window)
        assert cheapest is not None
        return Tangent(cheapest.cost, -setup_cost, cheapest.cycle)

    def shipment_breakpoint(self, start: CostedCycle, towards: float) -> Window:
        """Bisect for a change in the best shipments between the T of `start` and another, and return its two sides."""
        same = start.cycle
        different = towards
        for _ in range(45):
            halfway = (same + different) / 2
            middle = self._problem.on_steps(halfway, halfway)[0]
            if not min(same, different) < middle < max(same, different):
                break
            trial = self.best_at(middle)
            if trial is not None and np.array_equal(trial.schedule.shipments, start.schedule.shipments):
                same = middle
            else:
                different = middle
        return min(same, different), max(same, different)
