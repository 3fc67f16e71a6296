"""Gathers the conditions under which a product's formulas hold, each as a margin that must not be negative."""

from collections.abc import Iterator
from functools import partial

import sympy
from sympy import Expr

from optfpr.cycle.conditions import conditions_of
from optfpr.cycle.description import Description, Stock
from optfpr.cycle.parts import Value
from optfpr.cycle.process import process as built_in_process
from optfpr.cycle.rules import process_rules
from optfpr.cycle.shipped import Shipped
from optfpr.studies.derivation.decimals import fraction
from optfpr.studies.derivation.inequalities import essential_margins, has_counter_example
from optfpr.studies.derivation.notation import N, T, symbol
from optfpr.studies.derivation.symbolic_product import SymbolicProduct


def margins_of(product: SymbolicProduct, description: Description, stock: Stock, scales: bool) -> list[Expr]:
    """Return what must not be negative for the cycle to be possible, and for its cases to be the ones taken.

    If the cycle `scales`, so does every margin, and each is given at T = 1.
    """
    within_ranges = partial(_within_ranges, product)
    margins = [1 - condition.strain(stock.cycle) for condition in conditions_of(description)]
    for slack in map(product.exact, _slacks_of_users_parts(description, stock)):
        # The table has passed these rules, so only another T, n or decision can break them.
        may_change = slack.has(N) or product.depends_on_choices(slack)
        if may_change and has_counter_example(within_ranges(slack)):
            margins.append(slack)
    if isinstance(stock, Shipped) and not description.is_smooth:
        margins += _margins_of_policy(product, stock)
    # A shipment may be late, so it is no condition that all of them leave within the cycle.
    margins += [larger - smaller for key, larger, smaller in product.algebra.assumed if key[0] != "within"]

    exact_margins = [product.exact(margin) for margin in margins]
    if scales:
        exact_margins = [margin.xreplace({T: sympy.Integer(1)}) for margin in exact_margins]
    essential = essential_margins(exact_margins, within_ranges)
    # That a phase's share or the yield is positive goes without saying, unless a plan can change it.
    return [margin for margin in essential if not margin.is_positive or product.depends_on_choices(margin)]


def range_conditions(product: SymbolicProduct) -> Iterator[tuple[Expr, Expr]]:
    """Yield the two ends of each continuous decision's range, as (smaller, larger)."""
    for name, decision in product.open_decisions.items():
        yield fraction(decision.low), name
        yield name, fraction(decision.high)


def _slacks_of_users_parts(description: Description, stock: Stock) -> Iterator[Value]:
    """Yield the times and the amounts of a user's phases and shipments, as shares of the cycle or of the lot."""
    cycle = stock.cycle
    if description.process is not built_in_process:
        yield from (rule.slack for rule in process_rules(cycle))
    if not description.is_smooth:
        for series in stock.listed:
            yield from (series.units / cycle.demanded, series.time / T, series.every / T)


def _margins_of_policy(product: SymbolicProduct, stock: Shipped) -> Iterator[Value]:
    """Yield that a user's policy ships only what is made, and that a lot is gone before the next begins to leave."""
    for stock_before, shipment in zip(stock.before_early, stock.early, strict=True):
        yield stock_before - shipment.units
    takes_turns_with_next_lot = any(key[0] == "cycles late" for key, _, _ in product.algebra.assumed)
    if not takes_turns_with_next_lot:
        yield stock.shipments[0].time + T - stock.shipments[-1].last_time


def _within_ranges(product: SymbolicProduct, expression: Expr) -> Expr:
    """Write an expression in the columns, with each decision as a mean of its range's ends under a positive weight."""
    means = {}
    for name, decision in product.open_decisions.items():
        weight = symbol(f"weight of {decision.name}")
        means[name] = (fraction(decision.low) + fraction(decision.high) * weight) / (1 + weight)
    return sympy.sympify(product.in_columns(expression).xreplace(means))
