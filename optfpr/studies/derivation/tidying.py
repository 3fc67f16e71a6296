"""Puts formulas into forms that a reader would write."""

import re
from collections import defaultdict
from functools import lru_cache

import sympy
from sympy import Expr

from optfpr.studies.derivation.factoring import factored
from optfpr.studies.derivation.notation import N

_SHARE_OF_THE_CYCLE = re.compile(r"u\d*")  # the abbreviations u, u1, u2, ...


def tidy(expression: Expr) -> Expr:
    """Return the shortest of a few forms of an expression.

    One form is in factors. The others have a common factor in front of a bracket, whose terms are grouped by powers of
    n, or by those and by the phases' shares of the cycle. Each is tried with either sign inside the bracket.
    """
    in_factors = factored(expression)
    factors = sympy.Mul.make_args(in_factors)
    sums = [factor for factor in factors if factor.is_Add]
    if not sums:
        return _with_positive_constants(in_factors)
    longest_sum = max(sums, key=_length)
    divisors = [factor for factor in factors if _divides_each_term(factor)]
    common_factor = sympy.Mul(*(factor for factor in factors if factor is not longest_sum and factor not in divisors))
    shares = sorted((name for name in longest_sum.free_symbols if _SHARE_OF_THE_CYCLE.fullmatch(name.name)), key=str)

    forms = [in_factors]
    for sign, numerator in ((1, longest_sum), (-1, -longest_sum)):
        for variables in ([N], [N, *shares]):
            bracket = _grouped(numerator, sympy.Mul(*divisors), variables)
            keep_bracket = bracket.is_Add and not common_factor.is_number
            forms.append(sympy.Mul(sign * common_factor, bracket, evaluate=not keep_bracket))
    return min((_with_positive_constants(form) for form in forms), key=_length)


def _divides_each_term(factor: Expr) -> bool:
    """Return whether a factor is a denominator that goes inside the bracket: one with n, or one such as 1 − x."""
    base, exponent = factor.as_base_exp()
    return bool(exponent.is_negative and (factor.has(N) or not base.is_Atom))


def _grouped(numerator: Expr, multiplier: Expr, variables: list[sympy.Symbol]) -> Expr:
    """Return numerator × multiplier as a sum over the powers of each variable in turn, where that is shorter."""
    in_factors = factored(numerator * multiplier)
    if not variables or not numerator.is_polynomial(variables[0]):
        return in_factors
    coefficients = _coefficients(numerator, variables[0])
    groups = [_grouped(coefficient, multiplier * power, variables[1:]) for power, coefficient in coefficients.items()]
    return min(sympy.Add(*groups), in_factors, key=_length)


def _coefficients(polynomial: Expr, variable: sympy.Symbol) -> dict[Expr, Expr]:
    """Return the coefficient of each power of a variable, in a polynomial that is multiplied out."""
    terms_by_power = defaultdict(list)
    for term in sympy.Add.make_args(polynomial):
        factors = sympy.Mul.make_args(term)
        power = sympy.Mul(*(factor for factor in factors if factor.has(variable)))
        terms_by_power[power].append(sympy.Mul(*(factor for factor in factors if not factor.has(variable))))
    return {power: sympy.Add(*terms) for power, terms in terms_by_power.items()}


@lru_cache(maxsize=4096)
def _length(expression: Expr) -> int:
    return int(sympy.count_ops(expression))


def _with_positive_constants(expression: Expr) -> Expr:
    """Write 1 − x in place of −(x − 1) in every factor. One with n is left alone, since n − 1 is what is meant."""
    if expression.is_Add:
        return sympy.Add(*map(_with_positive_constants, expression.args))
    if not expression.is_Mul and not expression.is_Pow:
        return expression
    sign = 1
    factors = []
    for factor in sympy.Mul.make_args(expression):
        base, exponent = factor.as_base_exp()
        if base.is_Add:
            constant, _ = base.as_coeff_Add()
            if exponent.is_integer and constant < 0 and not base.has(N):
                base = -base
                sign *= (-1) ** exponent
            base = _with_positive_constants(base)
        factors.append(sympy.Pow(base, exponent))
    return sympy.Mul(sign, *factors)
