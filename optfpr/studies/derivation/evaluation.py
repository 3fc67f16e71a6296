"""Puts arrays of numbers into a formula. For one that is used once, this is far quicker than `sympy.lambdify`."""

import math
from collections.abc import Callable
from functools import cache, reduce

import numpy as np
import sympy
from sympy import Expr

from optfpr.cycle.parts import Value

_FUNCTIONS = {sympy.exp: np.exp, sympy.log: np.log, sympy.Abs: np.abs}
_EXTREMES = {sympy.Max: np.maximum, sympy.Min: np.minimum}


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
        if part.func in _FUNCTIONS:
            return _FUNCTIONS[part.func](value(part.args[0]))
        if part.func in _EXTREMES:
            return reduce(_EXTREMES[part.func], map(value, part.args))
        symbols = list(part.free_symbols)
        return sympy.lambdify(symbols, part, dummify=True)(*np.broadcast_arrays(*map(value, symbols)))

    return value(expression)
