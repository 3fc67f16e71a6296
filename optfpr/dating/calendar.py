"""Lays a plan on the calendar, with whole units or packs in each lot.

Plan time is working time. A lot that is rounded up takes longer and may hold up the next run. Shipments follow their
lot, and the opening stock grows by the demand of the longest such delay.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from optfpr.dating.clock import USUAL_DAYS, Clock
from optfpr.dating.rounding import in_whole_packs, rounded_runs
from optfpr.domain.errors import InputError
from optfpr.domain.result import Result
from optfpr.domain.runs import Runs
from optfpr.domain.working_time import DAY
from optfpr.simulation.lots import departures_of

MOST_ENTRIES = 50_000  # runs and shipments together


def dated(plan: Result) -> Result:
    """Return the plan with its calendars of runs and of shipments, and with the opening stock that they need."""
    working = plan.inputs.working_time
    names = plan.inputs.names
    second = 1 / (working.count("second", plan.inputs.time_unit) or math.nan)  # in the plan's time unit
    horizon = _horizon(plan, second)
    _refuse_if_too_long(plan, horizon)

    # The repeats before the start are not made, but have lots still to ship.
    repeats_before = _repeats_still_shipping(plan)
    planned = _repeated(plan.pattern, repeats_before, horizon - second / 2)
    earlier = repeats_before * len(plan.pattern)
    made, good_units, lateness = rounded_runs(plan, planned.take(np.arange(earlier, len(planned))))
    lateness = np.append(np.zeros(earlier), lateness + second)
    in_time = np.flatnonzero(made.start < horizon - second / 2)
    made = made.take(in_time)
    clock = Clock(working, second, max(horizon, made.end.max(initial=0)))

    run_start = clock.at(made.start + made.setup_time)
    end = clock.at(made.end, ending=True)
    runs = {
        "product": names[made.product],
        "start": clock.at(made.start),
        "run_start": run_start,
        "end": end.where(end > run_start, run_start),
        "units": made.lot_size,
        "good_units": good_units[in_time],
    }
    if plan.demand_risk is not None:
        runs["order_up_to"] = np.ceil(plan.order_up_to(made) - 1e-6)

    run, since_run_start, units, place = departures_of(plan, planned)
    leaves = (planned.start + planned.setup_time + lateness)[run] + since_run_start
    due = np.flatnonzero((leaves > second / 2) & (leaves < horizon))
    due = due[np.argsort(leaves[due], kind="stable")]
    shipped_product = planned.product[run[due]]
    whole_units = in_whole_packs(units[due], place[due] * len(names) + shipped_product, 1.0)  # by product and buyer
    shipments = {"product": names[shipped_product], "time": clock.at(leaves[due]), "units": whole_units}
    if plan.inputs.buyers is not None:
        shipments["buyer"] = plan.inputs.buyers.names[place[due], shipped_product]

    longest_delay = np.zeros(len(names))
    np.maximum.at(longest_delay, planned.product, lateness)
    more_stock = plan.made_demand * (longest_delay + second)
    if plan.problem.description.ships:  # each buyer's shipments may be up to one unit ahead of the output
        more_stock = more_stock + (1 if plan.inputs.buyers is None else plan.inputs.buyers.is_present.sum(axis=0))
    return replace(
        plan,
        calendar=pd.DataFrame(runs, index=made.product),
        shipment_calendar=pd.DataFrame(shipments, index=shipped_product)[whole_units > 0],
        products=plan.products.assign(opening_stock=plan.products["opening_stock"] + more_stock),
    )


def _horizon(plan: Result, second: float) -> float:
    """Return the working time up to `--until`; by default two repeats of the pattern, or 13 weeks if that is more."""
    working = plan.inputs.working_time
    if working.until is None or working.start is None:
        return float(max(2 * plan.pattern.length, np.diff(working.windows(USUAL_DAYS)).sum() * second))
    last = working.timeline.seconds([working.until])[0]
    return float(np.diff(working.windows(math.ceil(last / DAY) + 1).clip(0, last)).sum() * second)


def _repeats_still_shipping(plan: Result) -> int:
    """Return how many repeats of the pattern before time 0 may have a shipment after it."""
    pattern = plan.pattern
    if plan.problem.description.is_smooth:
        return 1
    run, since_run_start, _, _ = departures_of(plan, pattern)
    last = np.max((pattern.start + pattern.setup_time)[run] + since_run_start, initial=0)
    return max(1, math.floor(last / pattern.length))


def _repeated(pattern: Runs, repeats_before: int, until: float) -> Runs:
    """Return the pattern's runs again and again, from some repeats before time 0, while they start before `until`."""
    repeats = np.arange(-repeats_before, math.ceil(until / pattern.length) + 1)
    runs = pattern.take(np.tile(np.arange(len(pattern)), len(repeats)))
    runs = replace(runs, start=runs.start + np.repeat(repeats, len(pattern)) * pattern.length)
    return runs.take(np.flatnonzero(runs.start < until))


def _refuse_if_too_long(plan: Result, horizon: float) -> None:
    table = plan.products
    pattern = plan.pattern
    trips = table["trips"] if "trips" in table else table["shipments"] + plan.problem.description.ships_early
    repeats = np.ceil((horizon - pattern.start) / pattern.length)
    entries = (1 + trips.to_numpy()[pattern.product]) @ repeats
    if entries > MOST_ENTRIES:
        raise InputError(
            f"The calendar would have about {entries:,.0f} runs and shipments, and {MOST_ENTRIES:,} is the limit. Give "
            "an earlier --until, or drop --start."
        )
    if not horizon:
        raise InputError("There is no working time from --start to --until. Give a later --until.")
