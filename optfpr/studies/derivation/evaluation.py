"""Puts arrays of numbers into a formula. For one that is used once, this is far quicker than `sympy.lambdify`."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import sympy
from sympy import Expr

from optfpr.cycle.parts import Value


def value_of(expression: Expr, value_of_symbol: Callable[[sympy.Symbol], Value]) -> Value:
    """Return an expression's value in floating point. A part that occurs several times is worked out once."""

    @cache
    def value(part: Expr) -> Value:
        if part.is_Symbol:
            return value_of_symbol(part)
        if part.is_Atom:
            return float(part) if part.is_extended_real else math.nan
        if part.is_Add:
            return sum(map(value, part.args))
        if part.is_Mul:
            return math.prod(map(value, part.args))
        if part.is_Pow:
            return np.float_power(value(part.base), value(part.exp))
        symbols = list(part.free_symbols)
        return sympy.lambdify(symbols, part, dummify=True)(*map(value, symbols))

    return value(expression)
