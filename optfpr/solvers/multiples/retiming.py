"""Turns the multiples and offsets that a heuristic or the MILP has found into a plan."""

from dataclasses import replace

from optfpr.costs.terms import Terms
from optfpr.domain.schedule import Schedule
from optfpr.solvers.multiples.options import OptionTables


def retimed(options: OptionTables, schedule: Schedule) -> Schedule | None:
    """Return the schedule with its best T and, if n is per product, the best n for that T; None if no T fits."""
    terms = options.terms
    timed = terms.timed(_with_cycles_merged(terms, schedule))
    if timed is None or terms.problem.shipments != "each":
        return timed
    shipments = options.shipment_rule.best_for(timed.own_cycles).astype(int)
    return terms.timed(replace(timed, shipments=shipments)) or timed


def _with_cycles_merged(terms: Terms, schedule: Schedule) -> Schedule:
    """While no product runs in every cycle, merge pairs of cycles, unless that breaks a limit or costs more."""
    while schedule.multiples.min() > 1:
        merged = terms.timed(replace(schedule, multiples=schedule.multiples // 2, offsets=schedule.offsets // 2))
        if merged is None:
            break
        unmerged = terms.timed(schedule)
        if unmerged is not None and terms.above_z1(unmerged) < terms.above_z1(merged) * (1 - 1e-12):
            break
        schedule = merged
    return schedule
