"""Factors formulas as `sympy.factor` does, in a small part of its time.

That function multiplies a whole formula out as an expression tree, and factors it as a dense polynomial. A cycle's
formulas have many symbols, low powers and repeated parts. So here each part is factored once, from the inside out, as a
sparse polynomial, and most polynomials are proved irreducible without any search for factors.
"""

import math
import random
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache

import sympy
from sympy import Expr
from sympy.polys.rings import PolyElement, PolyRing

# A product, as the power of each irreducible polynomial in it. A denominator has a negative power.
_Powers = Counter[PolyElement]
_Product = tuple[sympy.Rational, _Powers]  # with its coefficient


@lru_cache(maxsize=4096)
def factored(expression: Expr) -> Expr:
    """Return an expression as a number times powers of irreducible polynomials.

    Raises:
        ZeroDivisionError: if a denominator comes to 0.
    """
    variables = set(_variables_of(expression))
    in_factors = _in_factors(expression, variables)
    if all(variable.is_Symbol for variable in variables):
        return in_factors
    # Roots were taken for variables of their own. Those that have met again, as in √x·√x, may show more factors.
    return _in_factors(in_factors, set(_variables_of(in_factors)))


def _is_arithmetic(expression: Expr) -> bool:
    return bool(expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer))


def _variables_of(expression: Expr) -> Iterator[Expr]:
    """Yield what an expression is a ratio of polynomials in: its symbols, and any roots and functions."""
    seen = set()
    pending = [expression]
    while pending:
        part = pending.pop()
        if part in seen or part.is_Rational:
            continue
        seen.add(part)
        if _is_arithmetic(part):
            pending += part.args
        else:
            yield part


def _in_factors(expression: Expr, variables: set[Expr]) -> Expr:
    """Factor an expression that is a ratio of polynomials in these variables."""
    if not variables:
        return expression
    coefficient, powers = _Factoriser(_ring_of(frozenset(variables))).product_of(expression)
    product = sympy.Mul(*(factor.as_expr() ** power for factor, power in powers.items()))
    if product.is_Add and abs(coefficient) != 1 and coefficient != 0:
        return sympy.Mul(coefficient, product, evaluate=False)  # SymPy would multiply 2·(a + b) out
    return coefficient * product


@lru_cache(maxsize=256)
def _ring_of(variables: frozenset[Expr]) -> PolyRing:
    """Return the polynomials in these variables. SymPy's order of the symbols gives each factor its usual sign."""
    symbols = [variable for variable in variables if variable.is_Symbol]
    in_order = sympy.Poly(sympy.Add(*symbols)).gens if symbols else ()
    others = sorted(variables.difference(symbols), key=sympy.default_sort_key)
    return PolyRing([*in_order, *others], sympy.ZZ)


class _Factoriser:
    """Factors the parts of one expression, and remembers each."""

    def __init__(self, ring: PolyRing) -> None:
        self._ring = ring
        self._products: dict[Expr, _Product] = {
            variable: (sympy.Integer(1), Counter([polynomial]))
            for variable, polynomial in zip(ring.symbols, ring.gens, strict=True)
        }

    def product_of(self, part: Expr) -> _Product:
        """Return a part of the expression as a product."""
        if part.is_Rational:
            return part, Counter()
        if part not in self._products:
            self._products[part] = self._sum(part) if part.is_Add else self._multiplied(part)
        return self._products[part]

    def _multiplied(self, part: Expr) -> _Product:
        """Factor a product or a power, by factoring each base in it."""
        coefficient = sympy.Integer(1)
        powers: _Powers = Counter()
        for factor in sympy.Mul.make_args(part):
            base, exponent = factor.args if factor.is_Pow and _is_arithmetic(factor) else (factor, 1)
            number, powers_in_base = self.product_of(base)
            if number == 0 and exponent < 0:
                raise ZeroDivisionError(f"{base} is 0")
            coefficient *= number**exponent
            powers.update({polynomial: power * int(exponent) for polynomial, power in powers_in_base.items()})
        return coefficient, powers

    def _sum(self, part: Expr) -> _Product:
        """Factor a sum. What its terms have in common is set aside, so that only the rest is multiplied out."""
        terms = [(number, powers) for number, powers in map(self.product_of, part.args) if number != 0]
        polynomials = {polynomial for _, powers in terms for polynomial in powers}
        common = Counter({polynomial: min(powers[polynomial] for _, powers in terms) for polynomial in polynomials})
        denominator = sympy.ilcm(1, 1, *(number.q for number, _ in terms))

        rest = self._ring.zero
        for number, powers in terms:
            term = self._ring(int(number * denominator))
            for polynomial, common_power in common.items():
                if powers[polynomial] > common_power:
                    term *= polynomial ** (powers[polynomial] - common_power)
            rest += term
        if not rest:
            return sympy.Integer(0), Counter()

        content = rest.content() if rest.LC > 0 else -rest.content()
        common.update(_irreducible_factors(rest))
        return sympy.Rational(int(content), denominator), common


@lru_cache(maxsize=4096)
def _irreducible_factors(polynomial: PolyElement) -> tuple[PolyElement, ...]:
    """Return a polynomial's factors other than numbers, each as often as it occurs and with a positive first term."""
    if polynomial.is_ground:
        return ()
    _, polynomial = polynomial.primitive()
    if polynomial.LC < 0:
        polynomial = -polynomial
    ring = polynomial.ring

    least_powers = tuple(map(min, zip(*polynomial.itermonoms(), strict=True)))
    if any(least_powers):
        in_each_term = [variable for variable, power in zip(ring.gens, least_powers, strict=True) for _ in range(power)]
        return (*in_each_term, *_irreducible_factors(polynomial.quo_term((least_powers, 1))))

    for degree, position in sorted((degree, i) for i, degree in enumerate(polynomial.degrees()) if degree):
        # A factor either lacks this variable, and then divides the coefficient of each of its powers, or else has it.
        coefficients = [polynomial.coeff_wrt(position, power) for power in range(degree + 1)]
        shortest, *others = sorted(filter(None, coefficients), key=len)
        for factor in dict.fromkeys(_irreducible_factors(shortest)):
            if not any(coefficient.rem(factor) for coefficient in others):
                return (factor, *_irreducible_factors(polynomial.exquo(factor)))
        if degree == 1 or _is_irreducible_at_a_point(coefficients):
            return (polynomial,)

    _, factors = polynomial.factor_list()
    return tuple(factor if factor.LC > 0 else -factor for factor, power in factors for _ in range(power))


def _is_irreducible_at_a_point(coefficients: list[PolyElement]) -> bool:
    """Put numbers into the coefficients of one variable's powers, and return whether what is left is irreducible.

    Two factors that both have that variable would still be factors then, so True proves that there are none.
    """
    draws = random.Random(0)
    point = [draws.randint(2, 1000) for _ in coefficients[0].ring.gens]
    values = [_value_at(coefficient, point) for coefficient in reversed(coefficients)]
    return values[0] != 0 and bool(sympy.Poly(values, sympy.Dummy()).is_irreducible)


def _value_at(polynomial: PolyElement, point: list[int]) -> int:
    return sum(int(number) * math.prod(map(pow, point, powers)) for powers, number in polynomial.items())
