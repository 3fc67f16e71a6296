"""Lays a plan on the calendar, with whole units or packs in each lot.

Plan time is working time. A lot that is rounded up takes longer and may hold up the next run. Shipments follow their
lot, and the opening stock grows by the demand of the longest such delay.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from optfpr.domain.errors import InputError
from optfpr.domain.result import Result
from optfpr.domain.runs import Runs
from optfpr.domain.wording import printable
from optfpr.domain.working_time import DAY, MOST_YEARS, WorkingTime
from optfpr.simulation.events import departures_of, lots

MOST_ENTRIES = 50_000  # runs and shipments together
USUAL_DAYS = 91


def dated(plan: Result) -> Result:
    working, pattern = plan.inputs.working_time, plan.pattern
    second = 1 / (working.count("second", plan.inputs.time_unit) or math.nan)  # in the plan's time unit
    if working.until is None or working.start is None:
        horizon = max(2 * pattern.length, np.diff(working.windows(USUAL_DAYS)).sum() * second)
    else:
        last = (working.until - working.start).total_seconds()
        horizon = np.diff(working.windows(math.ceil(last / DAY)).clip(0, last)).sum() * second
    _refuse_if_too_long(plan, horizon)
    repeats = np.arange(-1, math.ceil(horizon / pattern.length))  # the repeat before the start has lots still to ship
    runs = pattern.take(np.tile(np.arange(len(pattern)), len(repeats)))
    runs = replace(runs, start=runs.start + np.repeat(repeats, len(pattern)) * pattern.length)
    runs = runs.take(np.flatnonzero(runs.start < horizon - second / 2))
    made, late = _rounded(plan, runs.take(np.arange(len(pattern), len(runs))))
    made, late = (
        made.take(np.flatnonzero(made.start < horizon - second / 2)),
        np.append(np.zeros(len(pattern)), late + second),
    )

    run, time, units = departures_of(plan, runs)
    leaves = (runs.start + runs.setup_time + late)[run] + time
    due = np.flatnonzero((leaves > second / 2) & (leaves < horizon))
    due = due[np.argsort(leaves[due], kind="stable")]
    product, units = runs.product[run[due]], _whole(units[due], runs.product[run[due]], 1.0)

    names, clock = plan.inputs.names, _Clock(working, second, max(horizon, made.end.max(initial=0)))
    start, run_start = clock.at(made.start), clock.at(made.start + made.setup_time)
    times = {"start": start, "run_start": run_start, "end": np.maximum(clock.at(made.end, ending=True), run_start)}
    shipments = {"product": names[product], "time": clock.at(leaves[due]), "units": units}
    delay = np.zeros(len(names))
    np.maximum.at(delay, runs.product, late)
    more = plan.inputs.data(plan.schedule.outsourced)["demand"] * (delay + second) + plan.problem.description.ships
    return replace(
        plan,
        calendar=pd.DataFrame({"product": names[made.product], **times, "units": made.lot_size}, index=made.product),
        shipment_calendar=pd.DataFrame(shipments, index=product)[units > 0],
        products=plan.products.assign(opening_stock=plan.products["opening_stock"] + more),
    )


def _refuse_if_too_long(plan: Result, horizon: float) -> None:
    table, pattern = plan.products, plan.pattern
    trips = (
        table["trips"] if "trips" in table else table["shipments"] + plan.problem.description.ships_early
    ).to_numpy()
    entries = (1 + trips[pattern.product]) @ np.ceil((horizon - pattern.start) / pattern.length)
    if entries > MOST_ENTRIES:
        raise InputError(
            f"The calendar would have about {entries:,.0f} runs and shipments, and {MOST_ENTRIES:,} is the limit. Give "
            "an earlier --until, or drop --start."
        )
    if not horizon:
        raise InputError("There is no working time from --start to --until. Give a later --until.")


def _whole(units: np.ndarray, product: np.ndarray, pack: np.ndarray | float) -> np.ndarray:
    """In whole packs, so that each product's sum so far is rounded up."""
    packs = np.ceil(pd.Series(units / pack).groupby(product).cumsum() * (1 - 1e-12))
    return np.asarray(packs - packs.groupby(product).shift(fill_value=0)) * pack


def _rounded(plan: Result, runs: Runs) -> tuple[Runs, np.ndarray]:
    """The runs that still have a lot, one after the other; and by how much each planned one's units may be late."""
    pack = plan.inputs["pack_size"][runs.product]
    scale = _whole(runs.lot_size, runs.product, np.where(pack > 0, pack, 1)) / runs.lot_size
    kept, lasts = np.flatnonzero(scale > 0), np.zeros(len(runs))
    for index, cycle, _ in lots(plan, runs):
        lasts[index] = cycle.end
    made = runs.take(kept)
    made = replace(made, production_time=made.production_time * scale[kept], rework_time=made.rework_time * scale[kept])
    made = replace(made, lot_size=(made.lot_size * scale[kept]).round(9))
    if (changeovers := plan.inputs.changeovers) is not None and 1 < len(kept) < len(runs):
        before = np.append(plan.pattern.product[-1], made.product[:-1])
        made = replace(made, setup_time=np.where(before == made.product, 0, changeovers.time[before, made.product]))
        if len(barred := np.flatnonzero(np.isinf(made.setup_time))):
            pair = (printable(plan.inputs.names[end[barred[0]]], 40) for end in (before, made.product))
            raise InputError(
                "A pack_size is larger than its lot, so a run is left out and {} would be followed by {}, which is "
                "forbidden. Give a smaller pack_size, or a longer cycle with --min-cycle.".format(*pair)
            )
    busy = np.append(0, made.busy.cumsum()[:-1])[: len(kept)]
    made = replace(made, start=busy + np.maximum.accumulate(made.start - busy))
    late = np.zeros(len(runs))
    late[kept] = made.start + made.setup_time - (runs.start + runs.setup_time)[kept]
    late = np.maximum(late, 0) + lasts * np.maximum(scale - 1, 0)
    # A run that is left out draws on an earlier lot, which may not be there yet.
    ready = pd.Series(np.where(scale > 0, runs.start + runs.setup_time + late + lasts, -np.inf))
    earlier = ready.groupby(runs.product).cummax().groupby(runs.product).shift(fill_value=-np.inf).to_numpy()
    return made, np.maximum(late, earlier - runs.start - runs.setup_time)


class _Clock:
    """Turns plan times into dates, to the second."""

    def __init__(self, working: WorkingTime, second: float, horizon: float) -> None:
        days, self._second, self._start = USUAL_DAYS, second, np.datetime64(working.start, "s")
        while np.diff(windows := working.windows(days)).sum() <= horizon / second + 1:
            if days > 366 * MOST_YEARS:
                raise InputError(
                    f"The calendar would run for more than {MOST_YEARS} years, which is the limit. Give --until or "
                    "--max-cycle."
                )
            days = min(4 * days, 367 * MOST_YEARS)
        self._opens, self._worked = windows[:, 0], np.append(0, np.diff(windows).cumsum())

    def at(self, times: np.ndarray, ending: bool = False) -> np.ndarray:
        """What ends with a shift ends then; what begins then waits for the next."""
        seconds = np.floor(times / self._second + 0.501).astype(int)
        window = np.maximum(np.searchsorted(self._worked, seconds, "left" if ending else "right") - 1, 0)
        return self._start + (self._opens[window] + seconds - self._worked[window]).astype("timedelta64[s]")
