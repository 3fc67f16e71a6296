"""The functions that a description may use besides arithmetic.

Each takes numbers, NumPy arrays, Pyomo expressions and SymPy expressions alike, and uses its arguments' own library.
"""

from functools import reduce
from importlib import import_module
from typing import Any

import numpy as np

from optfpr.cycle.parts import Value


def exp(value: Value) -> Value:
    """Return e to this power.

    >>> float(exp(0))
    1.0
    """
    return _library_of(value).exp(value)


def log(value: Value) -> Value:
    """Return the natural logarithm.

    >>> float(log(1))
    0.0
    """
    return _library_of(value).log(value)


def sqrt(value: Value) -> Value:
    """Return the square root.

    >>> float(sqrt(9))
    3.0
    """
    return _library_of(value).sqrt(value)


def maximum(first: Value, second: Value, *more: Value) -> Value:
    """Return the largest of the values, product by product.

    >>> maximum(np.array([400, 1500]) - 1000, 0).tolist()
    [0, 500]
    """
    values = first, second, *more
    library = _library_of(*values)
    if library is np:
        return reduce(np.maximum, values)
    if library.__name__ == "sympy":
        return library.Max(*values)
    return reduce(lambda a, b: (a + b + abs(a - b)) / 2, values)  # every solver has abs


def minimum(first: Value, second: Value, *more: Value) -> Value:
    """Return the smallest of the values, product by product.

    >>> minimum(np.array([400, 1500]), 1000).tolist()
    [400, 1000]
    """
    values = first, second, *more
    library = _library_of(*values)
    if library is np:
        return reduce(np.minimum, values)
    if library.__name__ == "sympy":
        return library.Min(*values)
    return reduce(lambda a, b: (a + b - abs(a - b)) / 2, values)


def where(condition: Value, if_true: Value, if_false: Value) -> Value:
    """Return one value where a comparison holds, and the other elsewhere. It takes the place of `if`.

    >>> where(np.array([400, 1500]) >= 1000, 2.7, 3.0).tolist()
    [3.0, 2.7]
    """
    if isinstance(condition, bool | np.bool_):
        return if_true if condition else if_false
    library = _library_of(condition, if_true, if_false)
    if library is np:
        return np.where(condition, if_true, if_false)
    if library.__name__ == "sympy":
        return library.Piecewise((if_true, condition), (if_false, True))
    return library.Expr_if(IF=condition, THEN=if_true, ELSE=if_false)


def _library_of(*values: Value) -> Any:
    """Return Pyomo or SymPy if any of the values is one of its expressions, and otherwise NumPy."""
    if any(hasattr(value, "is_expression_type") for value in values):
        return import_module("pyomo.environ")
    if any(hasattr(value, "free_symbols") for value in values):
        return import_module("sympy")
    return np
