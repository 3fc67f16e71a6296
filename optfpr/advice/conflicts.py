"""Puts into words why the limits leave no common cycle: whose floor lies above whose ceiling."""

import math
from dataclasses import replace

import numpy as np

from optfpr.advice.trials import roomy_load, wanted_cycle
from optfpr.domain.problem import Problem
from optfpr.domain.wording import figure, listing, printable
from optfpr.limits.limit import Conflict, LotLimit, duration
from optfpr.limits.ranges import is_open
from optfpr.limits.registry import CYCLE_LIMITS
from optfpr.limits.windows import Limits

FAR = 2.5  # how much longer than the wanted cycle one may be that is worth suggesting


def without_cycle_bounds(problem: Problem) -> Problem:
    """Return the problem with T neither fixed nor bounded."""
    return replace(problem, cycle=None, min_cycle=None, max_cycle=None)


def conflict_of(limits: Limits, for_remedies: bool = False) -> Conflict:
    """Gather the floors and ceilings. Those that only remedies need take longer, and are left out unless asked for."""
    problem = limits.problem
    lots_shortest = float(limits.lots.lowest_floors().max())
    lots_longest = float(limits.lots.highest_ceilings().min())
    conflict = Conflict(problem, *limits.widest_window(), lots_shortest, lots_longest, roomy=0.0, sensible=math.inf)
    if not for_remedies:
        return conflict
    slack = 1 - roomy_load(limits) - float(limits.spread.mean.sum())
    roomy = max(limits.machine_floor(), limits.catching_up_floor(None, slack))
    sensible = FAR * wanted_cycle(without_cycle_bounds(problem))
    return conflict._replace(roomy=problem.on_steps(roomy, roomy)[0], sensible=sensible)


def own_conflict(limits: Limits) -> str | None:
    """Explain the first product whose own limits allow no lot at all, if there is one."""
    products = limits.products
    floors = limits.lots.lowest_floors()
    ceilings = limits.lots.highest_ceilings()
    stuck = np.flatnonzero(~is_open(floors, ceilings))
    if not len(stuck):
        return None
    product = int(stuck[0])
    name = printable(products.names[product], 40)
    ceiling = _tightest(limits, product, is_floor=False).stated(products, product)
    if not ceilings[product] > 0:
        text = f"{name}'s {ceiling} leaves no room for any lot"
    else:
        floor = _tightest(limits, product, is_floor=True).stated(products, product)
        lasts, may_last = (duration(ends[product], products) for ends in (floors, ceilings))
        text = f"{name}'s {floor} makes a lot last {lasts} or more, but its {ceiling} lets one last only {may_last}"
    others = products.names[stuck[1:]].tolist()
    return f"{text}. Nor do the limits of {listing(others)} allow any lot" if others else text


def floor_against_ceiling(limits: Limits) -> str:
    """Explain the highest floor on a common cycle and the lowest ceiling."""
    conflict = conflict_of(limits)
    if is_open(conflict.shortest, conflict.longest):
        columns = listing([limit.column for limit in limits.lots.limits]) or "what the policy makes possible"
        return (
            f"for every cycle from {figure(conflict.shortest)} to {figure(conflict.longest)}, no allowed number of "
            f"shipments keeps all the products within {columns}"
        )
    return f"{_floor(limits, conflict)}, but {_ceiling(limits, conflict)}"


def _floor(limits: Limits, conflict: Conflict) -> str:
    problem = limits.problem
    if conflict.shortest == limits.machine_floor():
        reliably = f" with --reliability {problem.reliability:g}" if limits.margin else ""
        shortest = figure(conflict.shortest, 6)
        return f"the setup times need a cycle of at least {shortest} to fit the machine's capacity{reliably}"
    if conflict.shortest == limits.cycle_range[0]:
        return max(CYCLE_LIMITS, key=lambda limit: limit.cycle_range(problem)[0]).explain_floor(problem)
    product = int(limits.lots.lowest_floors().argmax())
    limit = _tightest(limits, product, is_floor=True)
    return limit.explain(conflict, limits.lots.only(limit), product)


def _ceiling(limits: Limits, conflict: Conflict) -> str:
    problem = limits.problem
    if conflict.longest == limits.cycle_range[1]:
        return min(CYCLE_LIMITS, key=lambda limit: limit.cycle_range(problem)[1]).explain_ceiling(problem)
    product = int(limits.lots.highest_ceilings().argmin())
    limit = _tightest(limits, product, is_floor=False)
    return limit.explain(conflict, limits.lots.only(limit), product)


def _tightest(limits: Limits, product: int, is_floor: bool) -> LotLimit:
    """Return the limit that sets a product's floor, or its ceiling."""
    of_that_kind = [limit for limit in limits.lots.limits if limit.is_floor == is_floor]
    if is_floor:
        return max(of_that_kind, key=lambda limit: limits.lots.only(limit).lowest_floors()[product])
    return min(of_that_kind, key=lambda limit: limits.lots.only(limit).highest_ceilings()[product])
