"""Proves that a formula is 0 everywhere, on both sides of each kink that it has."""

import sympy
from sympy import Expr

from optfpr.studies.derivation.factoring import factored
from optfpr.studies.derivation.inequalities import has_counter_example
from optfpr.studies.derivation.kinks import COMPARISONS, KINKS, resolved

_MOST_KINKS = 8  # each doubles the cases


def with_like_arguments(expression: Expr) -> Expr:
    """Multiply out the arguments of functions, so that two spellings of one argument become the same."""
    functions = (sympy.exp, sympy.log, *KINKS)
    return expression.replace(
        lambda part: isinstance(part, functions),
        lambda call: call.func(*(sympy.expand(factored(argument)) for argument in call.args)),
    )


def is_always_zero(expression: Expr, kinks_left: int = _MOST_KINKS) -> bool:
    """Return whether an expression is proved to be 0. The very points at which it may jump are not looked at."""
    expression = factored(with_like_arguments(expression))
    if expression == 0:
        return True
    margin = _innermost_margin(expression)
    if margin is not None:
        sides = (_on_one_side(expression, sign * margin) for sign in (1, -1))
        return kinks_left > 0 and all(is_always_zero(side, kinks_left - 1) for side in sides)
    if expression.is_rational_function() or has_counter_example(expression) or has_counter_example(-expression):
        return False
    return bool(sympy.simplify(expression) == 0)  # with roots or logarithms, factoring alone may miss a 0


def _innermost_margin(expression: Expr) -> Expr | None:
    """Return what changes its sign at a kink that has no other inside it, or None if there is no kink."""
    for part in sympy.postorder_traversal(expression):
        if isinstance(part, sympy.Abs):
            return part.args[0]
        if isinstance(part, (*KINKS, *COMPARISONS)):
            return part.args[0] - part.args[1]
    return None


def _on_one_side(expression: Expr, margin: Expr) -> Expr:
    """Return the expression as it is wherever the margin is above 0."""
    is_never_positive = factored(margin) == 0

    def side(other: Expr) -> bool | None:
        if is_never_positive:
            return True if factored(other) == 0 else None
        ratio = factored(other / margin)
        if ratio.is_nonnegative:
            return True
        return False if ratio.is_nonpositive else None

    decided = {}
    for comparison in expression.atoms(*COMPARISONS):
        holds = side(comparison.gts - comparison.lts)
        if holds is not None:
            decided[comparison] = sympy.true if holds else sympy.false
    return resolved(expression.xreplace(decided), side)
