"""Chooses the numbers of shipments n, exactly and without a solver.

Given the time that its lot covers, a product can choose its n alone. That choice changes only at a few breakpoints.
Between two breakpoints every product's n is fixed, so the closed form gives the best T there, and a sweep over the
sorted breakpoints gives the best common cycle.

    formula.py   the best n and its breakpoints in closed form, for the built-in policies and limits
    envelope.py  the same from tables, for any policy and any limits
    lines.py     the walk along the lower envelope that this takes
    sweep.py     the sweep over the breakpoints, which both use
    ladder.py    turns the n of a product's several buyers into one choice
"""

import numpy as np

from optfpr.costs.terms import SmoothTerms, Terms
from optfpr.cycle.parts import Value
from optfpr.limits.ranges import RegularRanges
from optfpr.solvers.shipments.envelope import ShipmentEnvelope
from optfpr.solvers.shipments.formula import ShipmentFormula


def shipment_rule(terms: Terms) -> ShipmentFormula | ShipmentEnvelope:
    """Return the rule for each product's best n: a formula where costs and limits are regular, or else a table."""
    if isinstance(terms, SmoothTerms) and isinstance(terms.limits.lots, RegularRanges):
        return ShipmentFormula(terms)
    return ShipmentEnvelope(terms)


def cheapest_shipments(terms: Terms, cycles: np.ndarray, covers: tuple[Value, Value] | None = None) -> np.ndarray:
    """Return the n that the problem allows and that costs least for lots that cover these times.

    The limits must allow each product's lots from the shortest to the longest of `covers`, if any n does. By default
    those are the `cycles` too.
    """
    least, most = terms.problem.shipment_range
    shortest, longest = covers or (cycles, cycles)
    if terms.problem.shipments == "each":
        n = shipment_rule(terms).best_allowed(cycles, longest, shortest, least, most)
        return n.astype(int)

    counts = np.arange(least, most + 1)[:, None]
    lots = terms.limits.lots
    keeps_ceilings = (lots.ceilings(counts) >= longest * (1 - 1e-9)).all(axis=1)
    keeps_floors = (lots.floors(counts) <= shortest * (1 + 1e-9)).all(axis=1)
    costs = (terms.z2(counts) / cycles + terms.z3(counts) * cycles).sum(axis=1)
    for allowed in (keeps_ceilings & keeps_floors, keeps_ceilings):
        if allowed.any():
            common = least + np.where(allowed, costs, np.inf).argmin()
            return np.full(len(cycles), common)
    return np.full(len(cycles), most)
