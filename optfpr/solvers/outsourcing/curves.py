"""Reads the polynomials in the share bought in off the cost function, by interpolating it at a few shares."""

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.domain.problem import Problem
from optfpr.limits.ranges import RegularRanges
from optfpr.solvers.outsourcing.bernstein import SAMPLE_PLACES, interpolated
from optfpr.solvers.outsourcing.pieces import Pieces

_TEST_PLACES = 0.03, 0.31, 0.67, 0.97  # between the samples


class ShareCurves:
    """Gives the quantities of pieces.py across each product's whole range of shares, from place 0 to place 1."""

    def __init__(self, problem: Problem, extra_loads: np.ndarray | float = 0.0) -> None:
        """`extra_loads` are added to the loads with nothing bought in, and shrink with what is made."""
        self._problem = problem
        self._extra_loads = extra_loads
        self._least_shares = problem.least_outsourced
        self._samples = [self._terms_at(place) for place in SAMPLE_PLACES]
        least, most = problem.shipment_range
        lots = self._samples[0].limits.lots
        counts = [least] if isinstance(lots, RegularRanges) else range(least, most + 1)
        self._bound_count = max(len(lots.bounds(n)) for n in counts)
        by_count = {n: np.any([terms.limits.lots.is_impossible(n) for terms in self._samples], axis=0) for n in counts}
        self._is_impossible = by_count if np.any(list(by_count.values())) else {}
        self._depends_on_shares = any(
            np.any(terms.limits.lots.is_impossible(n) != impossible)
            for n, impossible in self._is_impossible.items()
            for terms in self._samples
        )

    def pieces(self, n: int) -> Pieces:
        """Return one piece for each product, with this n and its whole range of shares."""
        samples = np.stack([self._quantities(terms, n) for terms in self._samples], axis=1)
        count = len(self._problem.products)
        return Pieces(np.arange(count), np.full(count, n), self._samples[0].z2(n), interpolated(samples))

    def are_exact(self) -> bool:
        """Tell whether the polynomials are the cost function itself, so that their bounds are proofs."""
        if self._depends_on_shares:  # an n is left out that some shares would allow
            return False
        least, most = self._problem.shipment_range
        tests = {place: self._terms_at(place) for place in _TEST_PLACES}
        for n in range(least, most + 1):
            pieces = self.pieces(n)
            scale = np.abs(pieces.points).max(axis=1)
            for place, terms in tests.items():
                errors = pieces.at(np.full(len(pieces), place)) - self._quantities(terms, n)
                if np.any(np.abs(errors) > 1e-10 * scale):
                    return False
        return True

    def _terms_at(self, place: float) -> Terms:
        shares = self._least_shares * (1 - place) + self._problem.most_outsourced * place
        return Terms.of(self._problem, shares)

    def _quantities(self, terms: Terms, n: int) -> np.ndarray:
        """Return the true values at the shares of `terms`. The axes are quantity and product."""
        limits = terms.limits
        loads = limits.loads + self._extra_loads * (1 - limits.outsourced)
        z3 = terms.z3(n)
        if self._is_impossible:
            z3 = np.where(self._is_impossible[n], self._samples[0].z3(n), z3)
        return np.array([limits.outsourced, terms.unit_costs, loads, z3, *self._rates_and_rooms(terms, n)])

    def _rates_and_rooms(self, terms: Terms, n: int) -> list[np.ndarray]:
        """Return a rate and a room for each bound on the lots, in units that keep them near 1.

        Where a bound does not apply, they say 0·T ≤ 1. Such bounds also pad the list, so that every n has as many.
        """
        rows = []
        first_bounds = self._samples[0].limits.lots.bounds(n)
        for (limit, bound), (_, first_bound) in zip(terms.limits.lots.bounds(n), first_bounds, strict=True):
            applies = limit.holds_for(self._problem, self._problem.products)
            unit = np.where(applies & (first_bound.allowed != 0), np.abs(first_bound.allowed), 1)
            if limit.is_floor:
                unit = -unit
            rows.append(np.where(applies, bound.amount / unit, 0))
            rows.append(np.where(applies, bound.allowed / unit, 1))
        for _ in range(self._bound_count - len(first_bounds)):
            rows += [np.zeros(len(terms)), np.ones(len(terms))]
        if self._is_impossible:  # there the bound says 1·T ≤ 0
            rows += [1.0 * self._is_impossible[n], 1.0 * ~self._is_impossible[n]]
        return rows
