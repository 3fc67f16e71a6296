"""Turns the decimals that a variant's author writes into fractions, so that equal terms cancel exactly."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

import sympy
from sympy import Expr

from optfpr.cycle.data import Data
from optfpr.cycle.description import Description
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Phase, Shipment, Value

_Part = TypeVar("_Part", Phase, Shipment)


def fraction(number: sympy.Float | float) -> sympy.Rational:
    """Return the simple fraction that a decimal stands for, or else the fraction that has the decimal's own digits."""
    decimal = float(number)
    simple = Fraction(decimal).limit_denominator(10**6)
    if abs(simple - decimal) <= 1e-14 * abs(decimal):
        return sympy.Rational(simple)
    return sympy.Rational(repr(decimal))


def without_decimals(expression: Expr) -> Expr:
    """Return an expression with a fraction in the place of each decimal."""
    return expression.xreplace({decimal: fraction(decimal) for decimal in expression.atoms(sympy.Float)})


def in_fractions(description: Description) -> Description:
    """Return a description for symbols, whose phases and shipments lose their decimals before any are added up."""

    def process(data: Data, lot: Value) -> Sequence[Phase]:
        return [_exact_part(phase) for phase in description.process(data, lot)]

    def policy(data: Data, cycle: Cycle, n: Value) -> Sequence[Shipment]:
        return [_exact_part(series) for series in description.policy(data, cycle, n)]

    # A built-in policy has no decimals, and a description knows it by its identity.
    return replace(description, process=process, policy=description.policy if description.is_smooth else policy)


def _exact_part(part: _Part) -> _Part:
    """Return a phase or a series of shipments with fractions for the decimals in its formulas."""
    formulas = {name: value for name, value in vars(part).items() if isinstance(value, Expr)}
    return replace(part, **{name: without_decimals(value) for name, value in formulas.items()})
