"""Reduces the inequalities that a derivation rests on to the few that a reader needs.

An inequality is held as its margin: the expression that must not be negative. Margins may use abbreviations, so the
functions here take `written_out`, which restates an expression in the columns.
"""

import random
from collections.abc import Callable, Iterable

import sympy
from sympy import Expr

from optfpr.studies.derivation.notation import SHARES, N, symbol

_TRIAL_POINTS = 12


def essential_margins(margins: Iterable[Expr], written_out: Callable[[Expr], Expr]) -> list[Expr]:
    """Simplify each margin, and drop those that always hold, that repeat, or that another one implies."""
    in_doubt = [margin for margin in margins if not _surely_not_negative(written_out(margin))]
    simplified = [_doubtful_factors(margin, written_out) for margin in in_doubt]
    return _without_implied(dict.fromkeys(simplified), written_out)


def sides(margin: Expr) -> tuple[Expr, Expr]:
    """Write margin ≥ 0 as (smaller, larger), with no minus signs on either side."""
    negative_terms = [term for term in sympy.Add.make_args(margin) if term.could_extract_minus_sign()]
    smaller = -sympy.Add(*negative_terms)
    larger = margin + smaller
    return sympy.factor_terms(smaller), sympy.factor_terms(larger)


def _doubtful_factors(margin: Expr, written_out: Callable[[Expr], Expr]) -> Expr:
    """Return a margin with the same sign, made only of the factors whose sign is in doubt."""
    product = sympy.Integer(1)
    for factor in sympy.Mul.make_args(sympy.factor(margin)):
        base, exponent = factor.as_base_exp()
        if exponent.is_even or _surely_not_negative(written_out(base)):
            continue
        if _surely_not_negative(written_out(-base)):
            product *= -1
        else:
            product *= base
    return sympy.expand(product)


def _without_implied(margins: Iterable[Expr], written_out: Callable[[Expr], Expr]) -> list[Expr]:
    """Drop each margin that is plainly at least as large as another."""

    def implies(tighter: Expr, looser: Expr) -> bool:
        return _surely_not_negative(written_out(looser - tighter))

    kept: list[Expr] = []
    for margin in margins:
        if not any(implies(other, margin) for other in kept):
            kept = [other for other in kept if not implies(margin, other)]
            kept.append(margin)
    return kept


def _surely_not_negative(expression: Expr) -> bool:
    """Try to prove expression ≥ 0, given that shares are from 0 to 1, n is at least 1, and all else is above 0.

    With each share written as s/(1 + s) and n as 1 + m, every symbol may be any positive number. The proof is then
    that the numerator and the denominator, multiplied out, plainly have the same sign. False means only "not proved".
    """
    substitutions = {symbol(name): symbol(name) / (1 + symbol(name)) for name in SHARES} | {N: 1 + N}
    in_positive_symbols = sympy.sympify(expression.xreplace(substitutions))
    if _has_counter_example(in_positive_symbols):  # that is far quicker to find than a proof is to fail
        return False
    numerator, denominator = sympy.fraction(sympy.cancel(sympy.together(in_positive_symbols)))
    return bool((sympy.expand(numerator) * sympy.expand(denominator)).is_nonnegative)


def _has_counter_example(expression: Expr) -> bool:
    """Return whether an expression is negative at any of a few seeded points, whose coordinates are powers of 3."""
    draws = random.Random(0)
    names = sorted(expression.free_symbols, key=str)
    for _ in range(_TRIAL_POINTS):
        point = {name: sympy.Rational(3) ** draws.randint(-5, 5) for name in names}
        if sympy.sympify(expression.xreplace(point)).is_negative:
            return True
    return False
