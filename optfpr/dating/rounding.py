"""Rounds lots to whole packs of good units, and works out how much later that makes the runs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from optfpr.domain.errors import InputError
from optfpr.domain.packs import pack_sizes, units_to_start
from optfpr.domain.result import Result
from optfpr.domain.runs import Runs
from optfpr.domain.wording import printable
from optfpr.simulation.lots import lot_batches

SOLVER_ERROR = 2e-8  # an amount this close to whole packs, as a share of it, is whole packs


class RoundedRuns(NamedTuple):
    """Planned runs after rounding. One whose lot is rounded to nothing is left out of the first two."""

    runs: Runs  # one after the other; their lots are the units to start
    good_units: np.ndarray
    lateness: np.ndarray  # for each planned run, by how much its units may be late


def in_whole_packs(units: np.ndarray, product: np.ndarray, pack: np.ndarray | float) -> np.ndarray:
    """Round each amount up or down to whole packs, so that each product's sum so far is the exact sum rounded up."""
    packs = units / pack
    is_whole = np.abs(packs - packs.round()) <= np.minimum(SOLVER_ERROR * packs, 1e-3)
    packs = np.where(is_whole, packs.round(), packs)
    full = np.floor(packs)
    fractions_so_far = pd.Series(packs - full).groupby(product).cumsum()
    extra_so_far = np.ceil(fractions_so_far * (1 - 1e-10))
    extra = extra_so_far - extra_so_far.groupby(product).shift(fill_value=0)
    return (full + np.asarray(extra)) * pack


def rounded_runs(plan: Result, planned: Runs) -> RoundedRuns:
    """Round the lots of these runs, which are in order of time."""
    good_share = np.ones(len(planned))
    duration = np.zeros(len(planned))  # of all the lot's phases, on the machine or off it
    for index, cycle, _ in lot_batches(plan, planned):
        good_share[index] = cycle.good_units / cycle.lot_size
        duration[index] = cycle.end
    packs = pack_sizes(plan.inputs)[planned.product]
    good_units = in_whole_packs(planned.lot_size * good_share, planned.product, packs).round(9)
    if not plan.problem.description.has_fixed_yield:
        good_share = _good_shares(plan, planned, np.where(good_units > 0, good_units, planned.lot_size * good_share))
    units = units_to_start(good_units, good_share, plan.inputs.built_in("min_lot")[planned.product])
    scale = units / planned.lot_size

    kept = np.flatnonzero(good_units > 0)
    production_time, rework_time, rounded_duration = _times_of_lots(plan, planned, units, duration * scale)
    stretched = replace(planned, lot_size=units, production_time=production_time, rework_time=rework_time)
    made = stretched.take(kept)
    if 1 < len(kept) < len(planned):
        made = _with_new_changeovers(plan, made)
    busy_before = np.append(0, made.busy.cumsum()[:-1])[: len(kept)]
    made = replace(made, start=busy_before + np.maximum.accumulate(made.start - busy_before))

    planned_run_start = planned.start + planned.setup_time
    lateness = np.zeros(len(planned))
    lateness[kept] = np.maximum(made.start + made.setup_time - planned_run_start[kept], 0)
    lateness += np.maximum(rounded_duration - duration, 0)
    # A run that is left out draws on an earlier lot, which may not be there yet.
    ready = pd.Series(np.where(good_units > 0, planned_run_start + lateness + duration, -np.inf))
    earlier_ready = ready.groupby(planned.product).cummax().groupby(planned.product).shift(fill_value=-np.inf)
    return RoundedRuns(made, good_units[kept], np.maximum(lateness, earlier_ready.to_numpy() - planned_run_start))


def _good_shares(plan: Result, planned: Runs, good_units: np.ndarray) -> np.ndarray:
    """Return the share of each lot that comes out good, if it is made to give so many good units."""
    data = plan.inputs.data(plan.schedule.outsourced, index=planned.product)
    return good_units / plan.problem.description.cycle(data, good_units / data["demand"]).lot_size


def _times_of_lots(plan: Result, planned: Runs, units: np.ndarray, durations: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the run time, the later machine time and the time of all phases, when runs start so many units.

    `durations` are the last of these if the cycle scales.
    """
    scale = units / planned.lot_size
    times = np.array([planned.production_time * scale, planned.rework_time * scale, durations])
    if not plan.problem.scales:
        made = np.flatnonzero(units > 0)
        for index, cycle, _ in lot_batches(plan, replace(planned, lot_size=units).take(made)):
            run_time = cycle.phases[0].time
            times[:, made[index]] = np.broadcast_arrays(run_time, cycle.machine_time - run_time, cycle.end, index)[:-1]
    return tuple(times)


def _with_new_changeovers(plan: Result, runs: Runs) -> Runs:
    """Where runs are left out, the next one follows another product than planned."""
    changeovers = plan.inputs.changeovers
    if changeovers is None:
        return runs
    before = np.append(plan.pattern.product[-1], runs.product[:-1])
    setup_time = np.where(before == runs.product, 0, changeovers.time[before, runs.product])
    if len(forbidden := np.flatnonzero(np.isinf(setup_time))):
        first, second = (printable(plan.inputs.names[side[forbidden[0]]], 40) for side in (before, runs.product))
        raise InputError(
            f"A pack_size is larger than its lot, so a run is left out and {first} would be followed by {second}, "
            "which is forbidden. Give a smaller pack_size, or a longer cycle with --min-cycle."
        )
    return replace(runs, setup_time=setup_time)
