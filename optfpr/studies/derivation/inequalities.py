"""Reduces the inequalities that a derivation rests on to the few that a reader needs.

An inequality is held as its margin: the expression that must not be negative. Margins may use abbreviations, so the
functions here take `written_out`, which restates an expression in the columns.
"""

from collections.abc import Callable, Iterable
from functools import cache

import numpy as np
import sympy
from sympy import Expr

from optfpr.studies.derivation.evaluation import value_of
from optfpr.studies.derivation.factoring import factored
from optfpr.studies.derivation.notation import SHARES, N, symbol

_TRIAL_POINTS = 500
_ROUNDING = 1e-6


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
    for factor in sympy.Mul.make_args(factored(margin)):
        base, exponent = factor.as_base_exp()
        if exponent.is_even or _surely_not_negative(written_out(base)):
            continue
        if _surely_not_negative(written_out(-base)):
            product *= -1
        else:
            product *= base
    return sympy.expand(product)


def _without_implied(margins: Iterable[Expr], written_out: Callable[[Expr], Expr]) -> list[Expr]:
    """Drop each margin that is plainly at least as large as another, or as a multiple of another."""

    def implies(tighter: Expr, looser: Expr) -> bool:
        multiples = dict.fromkeys([sympy.Integer(1), _ratio_of_constants(looser, tighter)])
        return any(_surely_not_negative(written_out(looser - multiple * tighter)) for multiple in multiples)

    kept: list[Expr] = []
    for margin in margins:
        if not any(implies(other, margin) for other in kept):
            kept = [other for other in kept if not implies(margin, other)]
            kept.append(margin)
    return kept


def _ratio_of_constants(first: Expr, second: Expr) -> Expr:
    """Return the positive factor that gives the second margin the constant term of the first, or else 1."""
    first_constant, _ = first.as_coeff_Add()
    second_constant, _ = second.as_coeff_Add()
    return first_constant / second_constant if first_constant * second_constant > 0 else sympy.Integer(1)


def _surely_not_negative(expression: Expr) -> bool:
    """Try to prove expression ≥ 0, given that shares are from 0 to 1, n is at least 1, and all else is above 0.

    With each share written as s/(1 + s) and n as 1 + m, every symbol may be any positive number. The proof is then
    that the factors whose sign is in doubt, multiplied out, have no minus sign. False means only "not proved".
    """
    if has_counter_example(expression):  # that is far quicker to find than a proof is to fail
        return False
    substitutions = {symbol(name): symbol(name) / (1 + symbol(name)) for name in SHARES} | {N: 1 + N}
    in_doubt = []
    for factor in sympy.Mul.make_args(factored(sympy.sympify(expression.xreplace(substitutions)))):
        base, exponent = factor.as_base_exp()
        if not exponent.is_even and not factor.is_positive:
            in_doubt.append(base if exponent.is_odd else factor)
    return bool(sympy.expand(sympy.Mul(*in_doubt)).is_nonnegative)


def has_counter_example(expression: Expr) -> bool:
    """Return whether an expression is negative, by more than rounding, at any of some seeded points."""
    with np.errstate(all="ignore"):
        terms = [value_of(term, _trial_values) for term in sympy.Add.make_args(expression)]
        return bool(np.any(sum(terms) < -_ROUNDING * (1 + sum(map(abs, terms)))))


@cache
def _trial_values(name: sympy.Symbol) -> np.ndarray:
    """Return a symbol's value at each trial point. They are spread over several orders of magnitude."""
    draws = np.random.default_rng(list(name.name.encode()))
    positive = 3 ** draws.uniform(-4, 4, _TRIAL_POINTS)
    if name.name in SHARES:
        return positive / (1 + positive)
    return 1 + positive if name == N else positive
