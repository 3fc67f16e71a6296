"""Estimates the changeovers of a changing set of products, by keeping them in a good order."""

import numpy as np

from optfpr.assigning.costs import MachineCosts, lone_setups
from optfpr.solvers.ordering.heuristic import SegmentSwaps


class Tour:
    """The products on one machine in their order, as positions among its candidates.

    Setups are arrays whose first axis has the cost and the time. They count beyond the least that `MachineCosts` has.
    """

    def __init__(self, costs: MachineCosts, price: float) -> None:
        """`price` is what one unit of changeover time is taken to be worth, when orders are compared."""
        changeovers = costs.problem.products.changeovers
        assert changeovers is not None
        matrices = np.array([changeovers.cost, changeovers.time])
        is_allowed = np.isfinite(matrices[0])
        dearest = np.where(is_allowed, matrices, 0).max(axis=(1, 2), keepdims=True)
        self._matrices = np.where(is_allowed, matrices, 10 * dearest)
        self._least = np.array([costs.setup_costs, costs.setup_times])
        own = np.arange(len(costs))
        self._matrices[:, own, own] = lone_setups(costs.problem.products)
        self._price = price
        self._weights = self._matrices[0] + price * self._matrices[1]
        self._order = np.zeros(0, int)

    def follow(self, members: np.ndarray) -> None:
        """Take out the products that have left, and put each newcomer where it adds the least."""
        is_member = np.zeros(len(self._weights), bool)
        is_member[members] = True
        order = self._order[is_member[self._order]]
        is_member[order] = False
        for newcomer in np.flatnonzero(is_member).tolist():
            after = np.roll(order, -1)
            added = self._weights[order, newcomer] + self._weights[newcomer, after] - self._weights[order, after]
            order = np.insert(order, added.argmin() + 1 if len(order) else 0, newcomer)
        self._order = order

    def improve(self) -> None:
        """Descend to an order that no swap of two segments improves."""
        if len(self._order) > 3:
            pairs = np.ix_(self._order, self._order)
            cost, time = (matrix[pairs] for matrix in self._matrices)
            swaps = SegmentSwaps(cost, time, self._weights[pairs], lambda cost, time: cost + self._price * time, (0, 0))
            self._order = self._order[swaps.improved(np.arange(len(self._order)), 0, lambda: True)]

    def nearest(self, candidate: int) -> np.ndarray:
        """Return the candidates by how light the changeovers to and from this one are, itself first."""
        both_ways = self._weights[candidate] + self._weights[:, candidate]
        both_ways[candidate] = -1
        return np.argsort(both_ways, kind="stable")

    def total(self) -> np.ndarray:
        """Return the setups of the whole order."""
        order = self._order
        return (self._matrices[:, np.roll(order, 1), order] - self._least[:, order]).sum(axis=1)

    def margins(self) -> np.ndarray:
        """Return by candidate what it would save by leaving the order, or what it would add by joining it."""
        order = self._order
        matrices = self._matrices
        if not len(order):
            return matrices.diagonal(axis1=1, axis2=2) - self._least
        before = np.roll(order, 1)
        after = np.roll(order, -1)
        added = self._weights[order] + self._weights[:, after].T - self._weights[order, after][:, None]
        place = added.argmin(axis=0)
        own = np.arange(len(self._weights))
        margins = matrices[:, order[place], own] + matrices[:, own, after[place]]
        margins -= matrices[:, order[place], after[place]]
        if len(order) == 1:
            margins[:, order] = matrices[:, order, order]
        else:
            margins[:, order] = matrices[:, before, order] + matrices[:, order, after] - matrices[:, before, after]
        return margins - self._least
