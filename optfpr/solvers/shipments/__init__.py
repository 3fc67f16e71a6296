"""Each product's best n as a function of its own cycle, and from that the best n for all the products at once."""

from optfpr.costs.terms import SmoothTerms, Terms
from optfpr.solvers.shipments.envelope import Envelope
from optfpr.solvers.shipments.staircase import Staircase


def best_shipments(terms: Terms) -> Staircase | Envelope:
    return Staircase(terms) if isinstance(terms, SmoothTerms) else Envelope(terms)
