"""Each product's best n as a function of its own cycle, and from that the best n for all the products at once."""

import numpy as np

from optfpr.costs.terms import SmoothTerms, Terms
from optfpr.cycle.parts import Value
from optfpr.limits.ranges import RegularRanges
from optfpr.solvers.shipments.envelope import Envelope
from optfpr.solvers.shipments.staircase import Staircase


def best_shipments(terms: Terms) -> Staircase | Envelope:
    """Return what knows each product's best n: a formula where costs and limits are regular, or else a table."""
    is_regular = isinstance(terms, SmoothTerms) and isinstance(terms.limits.lots, RegularRanges)
    return Staircase(terms) if is_regular else Envelope(terms)  # type: ignore[arg-type]


def cheapest_shipments(terms: Terms, cycles: np.ndarray, covers: tuple[Value, Value] | None = None) -> np.ndarray:
    """Return the n that the problem allows and that costs least for lots that cover these times.

    The limits must allow each product's lots from the shortest to the longest of `covers`, if any n does. By default
    those are the `cycles` too.
    """
    least, most = terms.problem.shipment_range
    shortest, longest = covers or (cycles, cycles)
    if terms.problem.shipments == "each":
        return best_shipments(terms).within(cycles, longest, shortest, least, most).astype(int)
    n = np.arange(least, most + 1)[:, None]
    lots = terms.limits.lots
    long_enough = (lots.ceilings(n) >= longest * (1 - 1e-9)).all(axis=1)
    short_enough = (lots.floors(n) <= shortest * (1 + 1e-9)).all(axis=1)
    costs = (terms.z2(n) / cycles + terms.z3(n) * cycles).sum(axis=1)
    for fits in (long_enough & short_enough, long_enough):
        if fits.any():
            return np.full(len(cycles), least + np.where(fits, costs, np.inf).argmin())
    return np.full(len(cycles), most)
