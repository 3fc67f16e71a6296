"""Evaluates Pyomo expressions and constraints at their variables' current values."""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.core import expr as nodes

# Ipopt may end 1e-8 beyond a bound, in proportion where that is above 1. Such a point must still count as feasible.
TOLERANCE = 2e-8


def value_of(expression: Any) -> float:
    """`pyo.value`, except that the branch of an `Expr_if` that is not taken may be undefined."""
    try:
        value = pyo.value(expression, exception=False)
    except ArithmeticError:
        value = None
    if value is not None and not isinstance(value, complex):
        return float(value)
    if isinstance(expression, nodes.Expr_ifExpression):
        return value_of(expression.arg(1 if value_of(expression.arg(0)) else 2))
    if not expression.is_expression_type():
        raise ValueError(f"{expression.name} has no value")
    return float(expression._apply_operation([value_of(argument) for argument in expression.args]))


def size_of(expression: Any) -> float:
    """The sum of its terms' sizes, which is what a difference of them must be small against."""
    if isinstance(expression, nodes.SumExpression | nodes.NegationExpression) or (
        hasattr(expression, "args") and expression.is_named_expression_type()
    ):
        return sum(map(size_of, expression.args))
    try:
        return abs(value_of(expression))
    except (ArithmeticError, ValueError):  # a variable that cancels need have no value
        return 0.0


def within(lower: float | None, value: float, upper: float | None, size: float = 0.0) -> bool:
    slack = TOLERANCE * max(1.0, size, abs(value) if math.isfinite(value) else 0.0)
    return (lower is None or value >= lower - slack) and (upper is None or value <= upper + slack)


def holds(row: Any, body: float) -> bool:
    """Whether a constraint is met, up to rounding, when its body has this value."""
    return within(row.lb, body, row.ub) or within(row.lb, body, row.ub, size_of(row.body))
