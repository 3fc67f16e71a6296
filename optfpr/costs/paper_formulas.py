"""The paper's Eq. (16), errors included. It is here for comparison only; docs/paper.md explains it."""

from optfpr.cycle.geometry import Rates, Value


def holding_slope(rates: Rates, n: Value, slipped_bracket: bool) -> Value:
    """The factor of h·T in Eq. (16). `slipped_bracket` multiplies E3 by 1 − x where the paper divides by it."""
    demand, p1, p2, x = rates
    e1 = 1 / p1 + x / p2
    e2 = 1 / demand - 2 / p1 - x / p2
    e3 = 2 * demand / p1 * (1 - x) if slipped_bracket else 2 * demand / (p1 * (1 - x))
    braces = demand * e1**2 * (e3 - 1) - x / p2 * (1 / p1 - (1 - x)) + 1 / p1 + e2 - (e2 + demand * e1**2) / n
    return demand**2 / 2 * braces
