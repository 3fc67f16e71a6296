"""Puts formulas and inequalities into forms that a reader would write."""

import random
import re
from collections.abc import Callable
from fractions import Fraction

import sympy
from sympy import Expr

from optfpr.studies.derivation.notation import SHARES, N, symbol


def fraction(number: sympy.Float) -> sympy.Rational:
    """The simple fraction that a decimal stands for, or else its own digits."""
    simple = Fraction(float(number)).limit_denominator(10**6)
    return sympy.Rational(simple if abs(simple - float(number)) <= 1e-14 * abs(float(number)) else repr(float(number)))


def tidy(expression: Expr) -> Expr:
    """The shortest of a few forms: in factors, or with the common factor in front of terms grouped by n or by phase."""
    whole = sympy.factor(expression)
    factors = sympy.Mul.make_args(whole)
    longest = max(factors, key=lambda factor: sympy.count_ops(factor) * factor.is_Add)
    if not longest.is_Add:
        return _upright(whole)
    below = [
        factor
        for factor in factors
        if factor.as_base_exp()[1].is_negative and (factor.has(N) or not factor.as_base_exp()[0].is_Atom)
    ]
    outside = sympy.Mul(*(factor for factor in factors if factor is not longest and factor not in below))
    shares = sorted((s for s in longest.free_symbols if re.fullmatch(r"u\d*", s.name)), key=str)
    forms = [whole]
    for inside in (longest, -longest):
        sign = 1 if inside is longest else -1
        for variables in ([N], [N, *shares]):
            parts = _grouped(inside, sympy.Mul(*below), variables)
            forms.append(sympy.Mul(sign * outside, parts, evaluate=not parts.is_Add or outside.is_number))
    return min((_upright(form) for form in forms), key=_length)


def _grouped(top: Expr, below: Expr, variables: list[sympy.Symbol]) -> Expr:
    if not variables or not top.is_polynomial(variables[0]):
        return sympy.factor(top * below)
    powers = sympy.collect(sympy.expand(top), variables[0], evaluate=False)
    grouped = sympy.Add(*(_grouped(part, below * power, variables[1:]) for power, part in powers.items()))
    return min(grouped, sympy.factor(top * below), key=_length)


def _length(expression: Expr) -> int:
    return int(sympy.count_ops(expression))


def _upright(expression: Expr) -> Expr:
    """With 1 − x in place of −(x − 1), wherever that is plainly what is meant."""
    if expression.is_Add:
        return sympy.Add(*map(_upright, expression.args))
    if not expression.is_Mul and not expression.is_Pow:
        return expression
    sign, factors = 1, []
    for base, power in (factor.as_base_exp() for factor in sympy.Mul.make_args(expression)):
        flips = base.is_Add and power.is_integer and base.as_coeff_Add()[0] < 0 and not base.has(N)
        sign *= (-1) ** power if flips else 1
        factors.append(sympy.Pow(_upright(-base if flips else base) if base.is_Add else base, power))
    return sympy.Mul(sign, *factors)


def _surely_not_negative(expression: Expr) -> bool:
    """Given that shares are from 0 to 1, n is at least 1, and all else is above 0."""
    odds = {symbol(name): symbol(name) / (1 + symbol(name)) for name in SHARES} | {N: 1 + N}
    positive, draws = sympy.sympify(expression.xreplace(odds)), random.Random(0)
    for _ in range(12):  # a counter-example is far quicker to find than a proof is to fail
        point = {name: sympy.Rational(3) ** draws.randint(-5, 5) for name in sorted(positive.free_symbols, key=str)}
        if sympy.sympify(positive.xreplace(point)).is_negative:
            return False
    parts = sympy.fraction(sympy.cancel(sympy.together(positive)))
    return bool((sympy.expand(parts[0]) * sympy.expand(parts[1])).is_nonnegative)


def core_of(margin: Expr, written_out: Callable[[Expr], Expr]) -> Expr | None:
    """The factors of `margin ≥ 0` whose sign is in doubt, or None if it always holds."""
    if _surely_not_negative(written_out(margin)):
        return None
    core = sympy.Integer(1)
    for factor in sympy.Mul.make_args(sympy.factor(margin)):
        base, power = factor.as_base_exp()
        if power.is_even or _surely_not_negative(written_out(base)):
            continue
        core *= -1 if _surely_not_negative(written_out(-base)) else base
    return sympy.expand(core)


def without_implied(cores: list[Expr], written_out: Callable[[Expr], Expr]) -> list[Expr]:
    """Without those that are plainly at least as large as another."""
    kept: list[Expr] = []
    for core in cores:
        if not any(_surely_not_negative(written_out(core - other)) for other in kept):
            kept = [other for other in kept if not _surely_not_negative(written_out(other - core))] + [core]
    return kept


def sides(core: Expr) -> tuple[Expr, Expr]:
    """`core ≥ 0` as (smaller, larger), with no minus signs."""
    terms = sympy.Add.make_args(core)
    smaller = -sympy.Add(*(term for term in terms if term.could_extract_minus_sign()))
    return sympy.factor_terms(smaller), sympy.factor_terms(core + smaller)
