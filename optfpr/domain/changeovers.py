"""Setups that depend on the product before."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

MOST_ORDERED = 1_000  # products


@dataclass(frozen=True, eq=False)
class Changeovers:
    """The cost and the time of changing over from the product in each row to the product in each column.

    Both are infinite where a pair is forbidden. Only a lone product follows itself.
    """

    source: str
    cost: np.ndarray
    time: np.ndarray
    order: np.ndarray | None = None  # if it is held; otherwise it is for the plan to choose
    machine_cost: float = 0.0  # for each unit of changeover time; `cost` includes it
    stated_cost: np.ndarray | None = None  # `cost` without the machine's, if there is any

    def with_machine_cost(self, machine_cost: float) -> "Changeovers":
        """Return a copy in which each unit of changeover time costs this much, in place of what it cost before."""
        stated = self.cost if self.stated_cost is None else self.stated_cost
        if not machine_cost:
            return replace(self, cost=stated, machine_cost=0.0, stated_cost=None)
        return replace(self, cost=stated + machine_cost * self.time, machine_cost=machine_cost, stated_cost=stated)

    def along(self, sequence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each run's setup cost and time, in a sequence that repeats."""
        before = np.roll(sequence, 1, axis=-1)
        return self.cost[before, sequence], self.time[before, sequence]

    def by_product(self) -> tuple[np.ndarray, np.ndarray]:
        """Return a setup cost and a setup time for each product.

        They are those of the order that is held. Without one they are lower bounds: their sum over any sequence of runs
        is not above that sequence's own.
        """
        if self.order is None:
            return _lower_bounds(self.cost), _lower_bounds(self.time)
        cost, time = self.along(self.order)
        place_in_order = np.argsort(self.order)
        return cost[place_in_order], time[place_in_order]

    def among(self, index: np.ndarray, own_setups: Mapping[str, np.ndarray]) -> "Changeovers":
        """Return the changeovers between the products at these positions. They must be without the machine's cost.

        A product that is left alone has its setup from the columns `own_setups` or else its least changeover, for the
        machine still starts up for each run.
        """
        if len(index) > 1 or len(self.cost) == 1:
            pairs = np.ix_(index, index)
            return Changeovers(self.source, self.cost[pairs], self.time[pairs])

        def alone(column: str, matrix: np.ndarray) -> np.ndarray:
            own = own_setups[column][index[0]] if column in own_setups else np.nan
            least = np.nan_to_num(matrix[:, index[0]].min(), posinf=0)
            return np.array([[own if own > 0 else least]])

        return Changeovers(self.source, alone("setup_cost", self.cost), alone("setup_time", self.time))

    def scaled(self, column: str, factor: float) -> "Changeovers":
        """Return a copy with every `setup_cost` or every `setup_time` multiplied. Forbidden pairs stay forbidden."""
        stated = self.with_machine_cost(0.0)
        cost = stated.cost.copy()
        time = stated.time.copy()
        scaled = cost if column == "setup_cost" else time
        np.multiply(scaled, factor, out=scaled, where=np.isfinite(scaled))
        return replace(stated, cost=cost, time=time).with_machine_cost(self.machine_cost)

    def overridden(self, costs: np.ndarray, times: np.ndarray) -> "Changeovers":
        """Return a copy in which each product has this setup cost and time, in the order that is held."""
        assert self.order is not None
        pairs = np.roll(self.order, 1), self.order
        cost = self.cost.copy()
        time = self.time.copy()
        cost[pairs] = costs[self.order]
        time[pairs] = times[self.order]
        return replace(self, cost=cost, time=time)


def _lower_bounds(matrix: np.ndarray) -> np.ndarray:
    """Return the least that it takes to reach each product, plus the least that leaving it takes beyond that.

    This is the reduction of an assignment problem, first by columns and then by rows.
    """
    to_reach = np.nan_to_num(matrix.min(axis=0), posinf=0)
    to_leave = np.nan_to_num((matrix - to_reach).min(axis=1), posinf=0)
    return to_reach + to_leave
