"""How far a wheel must keep from its limits for the rounded lots and shipments of its calendar to keep them too."""

import numpy as np

from optfpr.checking.feasibility import broken_by_rounding
from optfpr.domain.problem import Problem
from optfpr.domain.result import Result
from optfpr.limits.registry import lot_limits
from optfpr.simulation.record import ReplayedRecord

GROWTH = 0.15  # each further attempt widens a clearance that fell short by so much more


def _by_formula(problem: Problem) -> dict[str, np.ndarray | None]:
    """Return each limit's clearance, or None where it has no formula for one."""
    limits = lot_limits(problem)
    if not limits:
        return {}
    cycle = problem.description.unit_cycle(problem.products.data())
    good_share = np.broadcast_to(cycle.good_units / cycle.lot_size, len(problem.products))
    return {limit.column: limit.clearance_for_packs(problem.products, good_share) for limit in limits}


def clearances_for_packs(problem: Problem) -> Problem:
    """Return the problem with the clearances that are known before any solve, if it is to be dated."""
    if problem.products.working_time.start is None:
        return problem
    known = {column: units for column, units in _by_formula(problem).items() if units is not None}
    return problem.with_clearances({**problem.products.clearances, **known}) if known else problem


def may_need_clearances(problem: Problem) -> bool:
    """Tell whether some limit's clearance can only be found by dating a plan, so that time must be kept for that."""
    return any(units is None for units in _by_formula(problem).values())


def wider_clearances(wheel: Result, dated: Result, attempt: int) -> dict[str, np.ndarray] | None:
    """Return the clearances for the next attempt, or None if the dated plan keeps every limit.

    A product's clearance becomes what rounding has added to its amount. That changes a little with each wheel, so it
    grows with the attempts.
    """
    from optfpr.simulation.dated_replay import CalendarReplay

    if not lot_limits(wheel.problem) or "stock curves" in wheel.outdated:
        return None
    replay = CalendarReplay(dated)
    broken = broken_by_rounding(wheel, replay)
    if not broken:
        return None
    planned = ReplayedRecord(wheel)
    clearances = dict(wheel.problem.products.clearances)
    for limit in broken:
        with np.errstate(invalid="ignore"):
            added = np.nan_to_num(limit.excess(replay) - limit.excess(planned), neginf=0, posinf=0)
        wanted = np.where(limit.breakers(replay), np.ceil(added * (1 + GROWTH * attempt)), added)
        clearances[limit.column] = np.maximum(clearances.get(limit.column, 0.0), wanted)
    return clearances
