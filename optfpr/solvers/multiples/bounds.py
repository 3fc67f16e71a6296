"""Bounds the cost over a range of T from below, which says where the MILP need not look.

This is a Lagrangian relaxation. Capacity is not enforced cycle by cycle: its average, Σ S/(kT) ≤ max_load − Σu, gets a
multiplier, called the price of setup time. Across a range, 1/T is replaced by its tangent. Each option's cost is then
linear in T, so the sum of the products' cheapest options is concave, and least at an end.
"""

import math

import numpy as np

from optfpr.costs.bound import any_schedule_bound
from optfpr.domain.schedule import CandidateOptions
from optfpr.solvers.multiples.node import CycleNode
from optfpr.solvers.multiples.options import LinearisedOptions, OptionTables

PRICE_TRIALS = 16  # for each node


def root_nodes(options: OptionTables, cutoff: float) -> list[CycleNode]:
    """Return nodes that hold every plan cheaper than `cutoff`: one, or one for each common n."""
    least, most = options.problem.shipment_range
    if options.problem.shipments == "each":
        nodes = [_root_node(options, least, most, cutoff)]
    else:
        nodes = [_root_node(options, n, n, cutoff) for n in range(least, most + 1)]
    return [node for node in nodes if node.shortest <= node.longest and node.bound <= cutoff]


def _root_node(options: OptionTables, least: int, most: int, cutoff: float) -> CycleNode:
    """Return the node for these n. Outside its range, a limit is broken, or setups or stock alone exceed `cutoff`."""
    terms = options.terms
    limits = terms.limits
    max_multiple = options.problem.max_multiple
    min_cycle, max_cycle = limits.cycle_range
    z2, z3 = terms.least_terms(least, most)

    shortest_pattern = max(limits.machine_floor(), float(limits.lots.lowest_floors(least, most).max()))
    shortest = max(min_cycle, shortest_pattern / max_multiple, z2 / (max_multiple * cutoff))
    lot_ceiling = float(limits.lots.highest_ceilings(least, most).min())
    cost_ceiling = cutoff / z3 if z3 > 0 else math.inf
    longest = min(max_cycle, lot_ceiling, cost_ceiling) * (1 + 1e-12)

    bound = any_schedule_bound(terms).cost if least < most else float(terms.own_best_costs(least).sum())
    return CycleNode(bound, shortest, longest, least, most)


def bounded_halves(options: OptionTables, node: CycleNode) -> list[CycleNode]:
    """Split a node at the geometric middle of its range, and give each half a bound of its own."""
    middle = math.sqrt(node.shortest * node.longest)
    halves = [
        CycleNode(node.bound, node.shortest, middle, node.least, node.most),
        CycleNode(node.bound, middle, node.longest, node.least, node.most),
    ]
    for half in halves:
        raise_bound(options, half)
    return halves


def raise_bound(options: OptionTables, node: CycleNode) -> None:
    """Bisect for the price of setup time that gives the best bound, and record both in the node."""
    linearised = options.linearised(node)
    cheapest = linearised.costs[0].min(axis=0)
    if not np.isfinite(cheapest).all():  # some product has no option at all
        node.bound = math.inf
        return

    too_low = 0.0
    high_enough = math.inf
    price = 0.0
    for _ in range(PRICE_TRIALS):
        bound, overload = _lagrangian(options, node, linearised, price)
        if bound >= node.bound:
            node.bound = bound
        if overload > 0:
            too_low = price
        else:
            high_enough = price
        if high_enough == 0 or bound == math.inf or options.problem.max_multiple == 1:
            break
        if high_enough < math.inf:
            price = (too_low + high_enough) / 2
        elif price:
            price *= 4
        else:
            price = float(cheapest.sum())
    node.setup_price = high_enough if high_enough < math.inf else too_low


def _lagrangian(
    options: OptionTables, node: CycleNode, linearised: LinearisedOptions, price: float
) -> tuple[float, float]:
    """Return the bound at one price, and its subgradient: by how much the products' choices overfill the machine."""
    priced = linearised.costs + price * linearised.setup_loads  # end, multiple, product
    cheapest = priced.min(axis=1)
    bounds = cheapest.sum(axis=1) - price * options.setup_room
    if _one_must_run_in_every_cycle(options, node):
        regrets_of_every_cycle = priced[:, 0] - cheapest
        bounds += regrets_of_every_cycle.min(axis=1)

    end = int(np.argmin(bounds))
    chosen_levels = priced[end].argmin(axis=0)
    setup_loads = np.take_along_axis(linearised.setup_loads[end], chosen_levels[None], 0)
    return float(bounds[end]), float(setup_loads.sum() - options.setup_room)


def _one_must_run_in_every_cycle(options: OptionTables, node: CycleNode) -> bool:
    """Tell whether plans without a multiple of 1 can be left out, as in the MILP, since each is found again at 2T."""
    return 2 * node.longest <= options.terms.limits.cycle_range[1]


def candidate_options(options: OptionTables, node: CycleNode, cutoff: float) -> CandidateOptions | None:
    """Return the options that could be part of a plan in the node that is cheaper than `cutoff`; None if no plan can.

    This is reduced-cost fixing: an option goes if the bound, with its product forced to take it, exceeds the cut-off.
    """
    linearised = options.linearised(node)
    priced = linearised.costs + node.setup_price * linearised.setup_loads  # end, multiple, product
    cheapest = priced.min(axis=1, keepdims=True)
    bounds = cheapest.sum(axis=2, keepdims=True) - node.setup_price * options.setup_room
    bounds_if_taken = bounds + (priced - cheapest)
    is_useful = np.isfinite(linearised.costs[0]) & (bounds_if_taken.min(axis=0) <= cutoff)  # multiple, product
    if not is_useful.any(axis=0).all():
        return None
    if _one_must_run_in_every_cycle(options, node) and not is_useful[0].any():
        return None

    k = options.multiples
    levels, products = np.nonzero(is_useful)
    entries, n = options.shipment_rule.candidates(k * node.shortest, k * node.longest, node.least, node.most, is_useful)
    return CandidateOptions(node.shortest, node.longest, products[entries], k[levels, 0][entries], n)
