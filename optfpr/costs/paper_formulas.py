"""The paper's Eq. (16), errors included. It is here for comparison only; docs/paper.md explains it."""

from collections.abc import Mapping

from optfpr.cycle.parts import Value


def paper_holding(data: Mapping[str, Value], n: Value, slipped_bracket: bool) -> Value:
    """Return the factor of T in Eq. (16), less its term in h1. E1, E2 and E3 are the paper's abbreviations.

    E3 is 2λ/(P1·(1 − x)). With `slipped_bracket`, it is multiplied by 1 − x instead of being divided by it.
    """
    demand = data["demand"]
    p1 = data["production_rate"]
    p2 = data["rework_rate"]
    x = data["defect_rate"]

    e1 = 1 / p1 + x / p2
    e2 = 1 / demand - 2 / p1 - x / p2
    e3 = 2 * demand / p1 * (1 - x) if slipped_bracket else 2 * demand / (p1 * (1 - x))
    braces = demand * e1**2 * (e3 - 1) - x / p2 * (1 / p1 - (1 - x)) + 1 / p1 + e2 - (e2 + demand * e1**2) / n
    return data["holding_cost"] * demand**2 / 2 * braces
