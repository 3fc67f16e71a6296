"""Rewrites the parts of a formula that have a kink or a jump: abs, Max, Min and Piecewise."""

from collections.abc import Callable, Sequence

import sympy
from sympy import Expr

from optfpr.studies.derivation.factoring import factored

KINKS = (sympy.Abs, sympy.Max, sympy.Min)
COMPARISONS = (sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge)
# It says whether an expression is to count as at least 0, or answers None to leave that open.
Side = Callable[[Expr], bool | None]


def resolved(expression: Expr, side: Side) -> Expr:
    """Put in the place of each abs, Max and Min the argument that applies, wherever `side` says which that is."""
    if not expression.has(*KINKS):
        return expression
    return expression.replace(lambda part: isinstance(part, KINKS), lambda kink: _resolved_kink(kink, side))


def _resolved_kink(kink: Expr, side: Side) -> Expr:
    if isinstance(kink, sympy.Abs):
        (argument,) = kink.args
        is_not_negative = side(argument)
        if is_not_negative is None:
            return kink
        return argument if is_not_negative else -argument

    direction = 1 if isinstance(kink, sympy.Max) else -1
    contenders: list[Expr] = []
    for argument in kink.args:
        wins = [side(direction * (argument - rival)) for rival in contenders]
        if False not in wins:
            contenders = [rival for rival, is_beaten in zip(contenders, wins, strict=True) if not is_beaten]
            contenders.append(argument)
    return kink.func(*contenders)


def with_scale_outside(expression: Expr, scale: sympy.Symbol) -> Expr:
    """Write Max(a·T, b·T) as T·Max(a, b), and likewise for the other kinks, for comparisons and for roots.

    The `scale` is then left inside only those whose case really depends on it.
    """

    def has_scale_inside(part: sympy.Basic) -> bool:
        is_root = part.is_Pow and not part.exp.is_Integer
        return bool((is_root or isinstance(part, (*KINKS, *COMPARISONS, sympy.Piecewise))) and part.has(scale))

    return expression.replace(has_scale_inside, lambda part: _scale_taken_out(part, scale))


def _scale_taken_out(part: Expr, scale: sympy.Symbol) -> Expr:
    if part.is_Pow:
        return sympy.factor_terms(part.base) ** part.exp
    if isinstance(part, sympy.Piecewise):
        values, conditions = zip(*part.args, strict=True)
        shares = _divided(values, scale)
        return part if shares is None else scale * sympy.Piecewise(*zip(shares, conditions, strict=True))
    shares = _divided(part.args, scale)
    if shares is None:
        return part
    return part.func(*shares) if isinstance(part, COMPARISONS) else scale * part.func(*shares)


def _divided(values: Sequence[Expr], scale: sympy.Symbol) -> list[Expr] | None:
    """Return each value over the scale, or None unless all of them are in proportion to it."""
    shares = [factored(value / scale) for value in values]
    return None if any(share.has(scale) for share in shares) else shares
