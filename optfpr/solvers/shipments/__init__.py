"""Each product's best n as a function of its own cycle, and from that the best n for all the products at once."""

import numpy as np

from optfpr.costs.terms import SmoothTerms, Terms
from optfpr.solvers.shipments.envelope import Envelope
from optfpr.solvers.shipments.staircase import Staircase


def best_shipments(terms: Terms) -> Staircase | Envelope:
    return Staircase(terms) if isinstance(terms, SmoothTerms) else Envelope(terms)


def cheapest_shipments(terms: Terms, cycles: np.ndarray, longest: np.ndarray | None = None) -> np.ndarray:
    """The n that the problem allows for these own cycles, with trucks that carry the `longest` lots if any do."""
    (least, most), longest = terms.problem.shipment_range, cycles if longest is None else longest
    if terms.problem.shipments == "each":
        return best_shipments(terms).within(cycles, longest, least, most).astype(int)
    n = np.arange(least, most + 1)[:, None]
    fits = (terms.limits.trucks.ceilings(n) >= longest * (1 - 1e-9)).all(axis=1)
    costs = np.where(fits, (terms.z2(n) / cycles + terms.z3(n) * cycles).sum(axis=1), np.inf)
    return np.full(len(cycles), least + costs.argmin() if fits.any() else most)
