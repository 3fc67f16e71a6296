"""The way into this stage: a situation and a budget in, an unchecked schedule out."""

from collections.abc import Iterator

from optfpr.domain.dated_schedule import DatedSchedule
from optfpr.domain.plant_result import PlantResult
from optfpr.domain.problem import Problem
from optfpr.domain.result import Result
from optfpr.domain.schedule_options import MOST_WEEKS
from optfpr.domain.situation import WEEK, Situation
from optfpr.scheduling.booking import bookings_of
from optfpr.scheduling.changes import changes_from
from optfpr.scheduling.proof import overloads_a_machine
from optfpr.scheduling.remedies import tried_remedies
from optfpr.scheduling.search import Search
from optfpr.scheduling.shop import Shop
from optfpr.scheduling.shutdowns import outlasted_limits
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
        notes=(*outlasted_limits(shop, shortages), *_demand_beyond(shop)),
        stopped=stopped if was_hurried else None,
    )


def _demand_beyond(shop: Shop) -> Iterator[str]:
    """Yield the notes on dated demand that lies beyond what the search has looked at."""
    situation = shop.situation
    beyond: list[tuple[float, float]] = []
    for demand in situation.demands:
        beyond += [(order.due, order.units) for order in demand.orders if order.due > shop.look_ahead]
        beyond += [(period.start, period.units) for period in demand.periods if period.start >= shop.look_ahead]
    if within_reach := sum(units for time, units in beyond if time <= MOST_WEEKS * WEEK):
        last_day = situation.timeline.dates([shop.look_ahead - 1])[0]
        yield (
            f"The search looks ahead to {last_day:%Y-%m-%d}. The {within_reach:,.0f} units that are forecast or "
            "ordered for later are not provided for yet; a later --until takes them in."
        )
    if too_far := [(time, units) for time, units in beyond if time > MOST_WEEKS * WEEK and units]:
        first_day = situation.timeline.dates([min(too_far)[0] - 1])[0]
        yield (
            f"{sum(units for _, units in too_far):,.0f} units are forecast or ordered for {first_day:%Y-%m-%d} or "
            "later, beyond the three years that a schedule can cover. They are not provided for. Check their dates."
        )
