"""Turns the n of a product's several buyers into one choice, so that every method can make it.

Given the time that a lot covers, each buyer has a best n. As that time grows, one buyer after another changes its n.
Each such change leads to the next rung of the product's ladder, and the best plan is always on some rung. So the
solvers choose a rung where they would choose n, and stay exact.
"""

import numpy as np

from optfpr.costs.by_buyer import BuyerTerms
from optfpr.costs.terms import SmoothTerms
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.limits.ranges import RegularRanges, allowed_time
from optfpr.limits.trucks import Trucks, bounds_by_buyer
from optfpr.limits.windows import Limits
from optfpr.solvers.shipments.formula import ShipmentFormula
from optfpr.solvers.shipments.lines import NO_ROW, Lines

MOST_ENTRIES = 100_000_000  # of a ladder


def whole_ladder(problem: Problem) -> np.ndarray:
    """Return each buyer's n by rung, place and product. A product with fewer rungs than others repeats its last."""
    limits = Limits(problem)
    counts = np.array(problem.counts)
    places, product_count = problem.products.by_buyer("shipment_cost").shape
    if len(counts) * places**2 * product_count > MOST_ENTRIES:
        raise InputError(
            "With these options, the buyers have too many choices of n to hold in memory. Lower --max-shipments from "
            f"{problem.max_shipments}, or drop --shipments each."
        )

    # In these tables each pair of a product and a buyer has a column, as if it were a product.
    z2, z3 = (terms.reshape(len(counts), -1) for terms in BuyerTerms(limits).at(counts[:, None, None]))
    ceilings = np.array([_ceilings(limits, n).ravel() for n in problem.counts])
    first_rows = np.lexsort((z3, np.where(ceilings > 0, z2, np.inf)), axis=0)[0]
    changes = Lines(z2, z3, np.zeros(z2.shape), ceilings).breakpoints(first_rows, 0.0, np.inf)

    place, product = np.divmod(changes.product, product_count)
    order = np.lexsort((changes.cycle, product))
    order = order[changes.new_row[order] != NO_ROW]
    product = product[order]
    rung = 1 + np.arange(len(order)) - np.searchsorted(product, product)

    ladder = np.zeros((1 + rung.max(initial=0), places, product_count), np.int16)
    ladder[0] = counts[first_rows].reshape(places, product_count)
    ladder[rung, place[order], product] = counts[changes.new_row[order]]
    for above in range(1, len(ladder)):
        np.copyto(ladder[above], ladder[above - 1], where=ladder[above] == 0)
    return ladder


def _ceilings(limits: Limits, n: int, per_shipment_only: bool = False) -> np.ndarray:
    """Return by place and product the longest time that a lot may cover, for all that this buyer's n can change."""
    products = limits.products
    ceilings = np.full(products.by_buyer("max_shipment").shape, np.inf)
    for trucks in (limit for limit in limits.lots.limits if isinstance(limit, Trucks)):
        clearance = limits.clearances.get(trucks.column, 0.0)
        stock = limits.problem.description.stock(limits.unit_cycle, n)
        for place, bounds in enumerate(bounds_by_buyer(stock, products)):
            for bound in bounds:
                if bound.per_shipment or not per_shipment_only:
                    time = allowed_time(trucks, bound._replace(allowed=bound.allowed - clearance))
                    ceilings[place] = np.minimum(ceilings[place], time)
    return ceilings if limits.ruled_out is None else np.where(limits.ruled_out.by_buyer(n), 0, ceilings)


class _PairTerms(SmoothTerms):
    """The terms with an entry for each pair, in place of each product. A product's first buyer bears its setup too."""

    def __init__(self, terms: SmoothTerms) -> None:
        vars(self).update(vars(terms))
        pairs = BuyerTerms(terms.limits).coefficients
        is_first = (np.arange(len(pairs.b)) == 0)[:, None]
        self.fixed = (is_first * terms.fixed).ravel()
        self.a = (pairs.a + is_first * (terms.a - pairs.a.sum(axis=0))).ravel()
        self.per_shipment = pairs.per_shipment.ravel()
        self.b = pairs.b.ravel()

    def __len__(self) -> int:
        return len(self.b)


def best_rung(terms: SmoothTerms) -> np.ndarray:
    """Return a ladder of one rung: that of the best common cycle, which must exist. No other is worked out."""
    assert isinstance(terms.limits.lots, RegularRanges)
    ceilings = _ceilings(terms.limits, 1, per_shipment_only=True)
    counts = ShipmentFormula(_PairTerms(terms), ceilings.ravel()).in_best_common_cycle()
    return counts.reshape(1, *ceilings.shape).astype(np.int16)
