"""Solves for the lot Q where the share of it that comes out good depends on its size."""

import sympy
from sympy import Expr

from optfpr.studies.derivation.factoring import factored
from optfpr.studies.derivation.kinks import KINKS
from optfpr.studies.derivation.notation import Q


def easy_solutions(good_units: Expr, demanded: Expr) -> list[Expr]:
    """Return each Q whose good units are those demanded, if the equation is at most quadratic or has Q only once.

    The list is empty for any other equation. SymPy might take an age over that, or answer with special functions.
    """
    if any(kink.has(Q) for kink in good_units.atoms(*KINKS, sympy.Piecewise)):
        return []
    numerator, _ = factored(good_units - demanded).as_numer_denom()
    if numerator.is_polynomial(Q):
        polynomial = sympy.Poly(numerator, Q)
        return list(sympy.roots(polynomial)) if polynomial.degree() <= 2 else []
    if good_units.count(Q) > 1:
        return []
    try:
        return list(sympy.solve(good_units - demanded, Q, check=False, simplify=False, rational=False))
    except NotImplementedError:
        return []
