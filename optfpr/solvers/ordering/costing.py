"""An order matters only through its total setup cost K and setup time S. This is the best plan for given totals."""

import math
from typing import NamedTuple

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.domain.changeovers import Changeovers
from optfpr.domain.schedule import Schedule
from optfpr.limits.ranges import is_open
from optfpr.solvers.methods.enumeration import exact_optimum
from optfpr.solvers.task import NoPlan

Window = tuple[float, float]


class Point(NamedTuple):
    cost: float  # above z1
    schedule: Schedule
    z2: float  # without K
    z3: float

    @property
    def cycle(self) -> float:
        return self.schedule.cycle_time


class Costing:
    def __init__(self, terms: Terms) -> None:
        self.terms, self.problem = terms, terms.problem
        self.room = float(terms.limits.room()[1][0]) if self.problem.capacity else math.inf
        self._first = np.eye(1, len(terms))[0]

    def terms_for(self, setup_cost: float, setup_time: float, window: Window | None = None) -> Terms:
        problem = self.problem.between(*window or self.terms.limits.cycle_range, self.problem.step)
        more = setup_cost * self._first - self.terms.limits.products["setup_cost"]
        return self.terms.revised(problem, more, setup_time * self._first)

    def best(self, setup_cost: float, setup_time: float = 0.0, window: Window | None = None) -> Point | None:
        if not math.isfinite(setup_cost):
            return None
        terms = self.terms_for(setup_cost, setup_time, window)
        if not is_open(*terms.limits.common_window()):
            return None
        schedule = exact_optimum(terms)
        z2, z3 = terms.totals(schedule)
        return Point(terms.above_z1(schedule), schedule, z2 - setup_cost, z3)

    def window(self, changeovers: Changeovers) -> Window:
        """It holds the best T of every order, since that only rises with K and with S. It may raise `NoPlan`."""
        most_cost, most_time = (
            np.nan_to_num(m, posinf=0).max(axis=0).sum() for m in (changeovers.cost, changeovers.time)
        )
        least_cost, least_time = (values.sum() for values in changeovers.by_product())
        self.terms_for(most_cost, most_time).require_an_optimum()
        floor, top = (total / max(self.room, 1e-12) for total in (least_time, most_time))
        shortest, longest = self.terms_for(0, 0).limits.common_window()
        far = self.best(most_cost, 0, (max(shortest, min(top, longest)), longest))
        near = far and self.best(least_cost, 0, (max(shortest, floor, far.cycle * 1e-6), longest))
        if far is None or near is None:
            raise NoPlan
        return min(near.cycle, far.cycle), max(near.cycle, far.cycle)

    def bound(self, least: float, price: float, window: Window) -> float:
        """For every order with K + price·S ≥ least, since S is at most room·T."""
        point = self.best(least, 0.0, window)
        return math.inf if point is None else point.cost - (price and price * self.room)

    def narrowed(self, least: float, price: float, window: Window, cutoff: float) -> Window:
        """The part of a window in which that bound is below the cutoff."""
        point, ends = self.best(least, 0.0, window), []
        assert point is not None
        for end in window:
            inside, outside = point.cycle, end
            for _ in range(10):
                middle = math.sqrt(inside * outside)
                if self.bound(least, price, (min(end, middle), max(end, middle))) >= cutoff:
                    outside = middle
                else:
                    inside = middle
            ends.append(outside)
        return self.problem.on_steps(*ends)

    def tangent(self, near: Point, cycle: float, window: Window) -> tuple[float, float, float]:
        """A line below z2 + z3·T² in the whole window: its slope, its constant, and where it touches.

        That is at `cycle`, unless other shipments are cheaper elsewhere.
        """
        setup_cost = near.z3 * cycle**2 - near.z2
        point = self.best(setup_cost, 0.0, window)
        assert point is not None
        return point.cost, -setup_cost, point.cycle

    def next_change(self, start: Point, end: float) -> Window:
        """On the way from a point to another T: the two sides of where the best shipments change."""
        near, far = start.cycle, end
        for _ in range(45):
            middle = self.problem.on_steps(*[(near + far) / 2] * 2)[0]
            if not min(near, far) < middle < max(near, far):
                break
            point = self.best(0.0, 0.0, (middle, middle))
            same = point is not None and np.array_equal(point.schedule.shipments, start.schedule.shipments)
            near, far = (middle, far) if same else (near, middle)
        return min(near, far), max(near, far)
