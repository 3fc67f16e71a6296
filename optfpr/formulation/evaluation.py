"""Evaluates Pyomo expressions and constraints at their variables' current values."""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.core import expr as nodes

# Ipopt may end 1e-8 beyond a bound, in proportion where that is above 1. Such a point must still count as feasible.
TOLERANCE = 2e-8


def value_of(expression: Any) -> float:
    """Evaluate an expression as `pyo.value` does, but let the branch of an `Expr_if` that is not taken be undefined."""
    try:
        value = pyo.value(expression, exception=False)
    except ArithmeticError:
        value = None
    if value is not None and not isinstance(value, complex):
        return float(value)

    # Some part is undefined. Go down the tree, and leave out the branches that are not taken.
    if isinstance(expression, nodes.Expr_ifExpression):
        condition, if_true, if_false = expression.args
        return value_of(if_true if value_of(condition) else if_false)
    if not expression.is_expression_type():
        raise ValueError(f"{expression.name} has no value")
    return float(expression._apply_operation([value_of(argument) for argument in expression.args]))


def size_of(expression: Any) -> float:
    """Return the sum of the absolute values of an expression's terms. Its rounding error is in proportion to that."""
    is_named = hasattr(expression, "args") and expression.is_named_expression_type()
    if is_named or isinstance(expression, nodes.SumExpression | nodes.NegationExpression):
        return sum(map(size_of, expression.args))
    try:
        return abs(value_of(expression))
    except (ArithmeticError, ValueError):  # a variable that cancels need have no value
        return 0.0


def within(lower: float | None, value: float, upper: float | None, size: float = 0.0) -> bool:
    """Return whether a value lies between two bounds, up to a tolerance that grows with it and with `size`."""
    magnitude = abs(value) if math.isfinite(value) else 0.0
    slack = TOLERANCE * max(1.0, size, magnitude)
    keeps_lower = lower is None or value >= lower - slack
    keeps_upper = upper is None or value <= upper + slack
    return keeps_lower and keeps_upper


def holds(row: Any, body: float) -> bool:
    """Return whether a constraint is met, up to rounding, when its body has this value."""
    if within(row.lb, body, row.ub):  # this usual case needs no walk through the expression
        return True
    return within(row.lb, body, row.ub, size_of(row.body))
