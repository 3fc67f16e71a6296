"""The way into this stage: a situation and a budget in, an unchecked schedule out."""

from optfpr.domain.dated_schedule import DatedSchedule
from optfpr.domain.plant_result import PlantResult
from optfpr.domain.problem import Problem
from optfpr.domain.result import Result
from optfpr.domain.situation import Situation
from optfpr.scheduling.booking import bookings_of
from optfpr.scheduling.changes import changes_from
from optfpr.scheduling.proof import overloads_a_machine
from optfpr.scheduling.remedies import tried_remedies
from optfpr.scheduling.search import Search
from optfpr.scheduling.shop import Shop
from optfpr.scheduling.tables import Tables
from optfpr.solvers.task import Budget

SEARCH_SHARE = 0.8  # of the time; the rest is for the tables, and for trying what would help
REMEDY_SHARE = 0.8  # of what is then left


def scheduled(
    problem: Problem, wheel: Result | PlantResult | None, situation: Situation, budget: Budget, remedies: bool = True
) -> DatedSchedule:
    """Search for the best schedule, and write it out. Trying `remedies` for any shortages takes more searches."""
    shop = Shop(situation)
    draft, was_hurried = Search(shop, budget.share(SEARCH_SHARE)).best()
    tables = Tables(shop, bookings_of(shop, draft))
    calendar = tables.calendar()
    shortages = tables.shortages()
    is_short = len(shortages) > 0
    previous = situation.previous
    stopped = "The time limit cut the search short. With a higher --time-limit it may find a better schedule."
    return DatedSchedule(
        problem=problem,
        situation=situation,
        wheel=wheel,
        calendar=calendar,
        shipment_calendar=tables.shipment_calendar(),
        shortages=shortages,
        below_safety_stock=tables.below_safety_stock(),
        stock=tables.stock(),
        costs=tables.costs(),
        machines=tables.machines(draft.wheel_offsets),
        changes=None if previous is None else changes_from(previous, situation, calendar),
        stock_curves=tuple((curve.times, curve.units) for curve in tables.curves),
        is_unavoidable=is_short and bool(shortages["unavoidable"].any() or overloads_a_machine(shop)),
        remedies=tried_remedies(shop, draft, shortages, budget.share(REMEDY_SHARE)) if is_short and remedies else (),
        notes=tuple(_notes(shop)),
        stopped=stopped if was_hurried else None,
    )


def _notes(shop: Shop) -> list[str]:
    """Return a note if some dated demand lies beyond what the search has looked at."""
    situation = shop.situation
    beyond = sum(order.units for demand in situation.demands for order in demand.orders if order.due > shop.look_ahead)
    beyond += sum(
        each.units for demand in situation.demands for each in demand.periods if each.start >= shop.look_ahead
    )
    if not beyond:
        return []
    last_day = situation.timeline.dates([shop.look_ahead - 1])[0]
    return [
        f"The search looks ahead to {last_day:%Y-%m-%d}. The {beyond:,.0f} units that are forecast or ordered for "
        "later are not provided for yet; a later --until takes them in."
    ]
