"""Tabulates what each product costs with each multiple k, and how much of a cycle its run takes.

With the basic cycle T, a lot covers kT and costs z2/(kT) + z3·kT. Each entry of a table has the n that suits it best.
"""

from typing import NamedTuple

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.domain.option_rules import MULTIPLES
from optfpr.solvers.multiples.node import CycleNode
from optfpr.solvers.shipments import shipment_rule


class OptionsAtCycle(NamedTuple):
    """These are the options at one T. The axes are multiple and product."""

    shipments: np.ndarray
    costs: np.ndarray  # infinite where the limits on lots rule the multiple out
    sizes: np.ndarray  # the setup and the run, as a share of what one cycle may hold; 0 without a capacity


class LinearisedOptions(NamedTuple):
    """These are the options over a range of T, with 1/T replaced by its tangent, which makes them linear in T.

    The axes are the two ends of the range, multiple and product.
    """

    costs: np.ndarray  # infinite where the run or the lot fits nowhere in the range
    setup_loads: np.ndarray  # S/(kT), the share of the machine's time that the setups take on average


class OptionTables:
    """Works out a problem's tables of options, for the bounds and for the heuristics."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.problem = terms.problem
        self.shipment_rule = shipment_rule(terms)
        self.multiples = np.array([k for k in MULTIPLES if k <= self.problem.max_multiple])[:, None]  # a column
        _, room_by_cycle = terms.limits.room()
        self.setup_room = max(0.0, float(room_by_cycle[0]))  # the share of the machine's time that the runs leave

    def at_cycle(self, node: CycleNode, cycle: float) -> OptionsAtCycle:
        """Return the options at one T, with the numbers of shipments that the node allows."""
        limits = self.terms.limits
        k = self.multiples
        cover = k * cycle
        n = self.shipment_rule.best_allowed(cover, cover, cover, node.least, node.most)
        costs = self.terms.z2(n) / cover + self.terms.z3(n) * k * cycle

        # A product that no multiple suits at this T keeps the one that comes nearest, since T may yet move.
        with np.errstate(divide="ignore"):
            misfit = np.maximum(limits.lots.floors(n) / cover, cover / limits.lots.ceilings(n))
        tolerated_misfit = np.maximum(misfit.min(axis=0), 1 + 1e-10)
        costs[misfit > tolerated_misfit] = np.inf

        if self.problem.capacity:
            sizes = (limits.setup_times / cycle + k * limits.loads) / self.problem.max_load
        else:
            sizes = np.zeros(costs.shape)
        return OptionsAtCycle(n, costs, sizes)

    def linearised(self, node: CycleNode) -> LinearisedOptions:
        """Return the options at both ends of a node's range, with the tangent to 1/T taken at its middle."""
        limits = self.terms.limits
        k = self.multiples
        middle = (node.shortest + node.longest) / 2
        cycle = np.array([node.shortest, node.longest])[:, None, None]
        frequency = (2 - cycle / middle) / middle

        # z2·w/k + z3·k·T is least for the same n as the true cost of a lot that covers k·sqrt(T/w).
        equivalent_cover = k * np.sqrt(cycle / frequency)
        shortest_cover = k * node.shortest
        longest_cover = k * node.longest
        n = self.shipment_rule.best_allowed(equivalent_cover, shortest_cover, longest_cover, node.least, node.most)

        may_fit = limits.lots.meet(n, shortest_cover, longest_cover)
        if self.problem.capacity:
            setup_times = limits.setup_times
            may_fit &= setup_times / node.longest + k * limits.loads <= self.problem.max_load + 1e-10
        else:
            setup_times = np.zeros(len(self.terms))
        costs = self.terms.z2(n) * frequency / k + self.terms.z3(n) * k * cycle
        return LinearisedOptions(np.where(may_fit, costs, np.inf), setup_times * frequency / k)
