"""Replays a dated schedule from its dates and quantities alone."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from optfpr.domain.result import Result
from optfpr.domain.working_time import DAY
from optfpr.simulation.events import lots


def calendar_faults(plan: Result) -> Iterator[str]:
    runs, shipments, working = plan.calendar, plan.shipment_calendar, plan.inputs.working_time
    assert runs is not None and shipments is not None  # noqa: PT018
    dates = [runs["start"], runs["run_start"], runs["end"], shipments["time"]]
    seconds = [(column.to_numpy() - np.datetime64(working.start)) / np.timedelta64(1, "s") for column in dates]
    windows = working.windows(int(np.concatenate(seconds).max(initial=0)) // DAY + 2)
    edges, worked = windows.ravel(), np.repeat(np.append(0, np.diff(windows).cumsum()), 2)[1:-1]
    if any(np.any((np.searchsorted(edges, own, "left") % 2 == 0) & ~np.isin(own, edges)) for own in seconds):
        yield "work falls outside the shifts"
    start, run_start, end, leaves = (np.interp(own, edges, worked) for own in seconds)
    if np.any(start[1:] < end[:-1]) or np.any(run_start < start):
        yield "runs overlap"

    product, units = runs.index.to_numpy(), runs["units"].to_numpy()
    per_unit = working.count("second", plan.inputs.time_unit) or np.nan
    owners, first = np.unique(plan.pattern.product, return_index=True)
    typical = plan.pattern.take(first)
    if np.any(
        end - run_start
        < ((typical.production_time + typical.rework_time) / typical.lot_size)[product] * units * per_unit - 1.001
    ):
        yield "a run is too short for its lot"
    packs = units / np.where(plan.inputs["pack_size"] > 0, plan.inputs["pack_size"], 1)[product]
    if np.any(np.abs(packs - packs.round()) > 1e-6):
        yield "a lot is not whole packs"

    # The corners of each product's output, for a lot of one unit.
    corners: dict[int, np.ndarray] = {}
    for index, cycle, _ in lots(plan, typical):
        both = np.array(np.broadcast_arrays(*cycle.starts, *cycle.made, cycle.lot_size)[:-1]) / cycle.lot_size
        corners |= dict(zip(owners[index].tolist(), both.T.reshape(len(index), 2, -1), strict=True))
    demand = plan.inputs.data(plan.schedule.outsourced)["demand"] / per_unit
    spare = (plan.products["opening_stock"] - plan.products["safety_stock"] + plan.products["max_backlog"]).to_numpy()
    lots_of, sent_of = (
        pd.Series(np.arange(len(frame))).groupby(frame.index.to_numpy()).indices for frame in (runs, shipments)
    )
    none, horizon = np.zeros(0, int), max(start.max(initial=0), leaves.max(initial=0))
    for i, (times, made) in corners.items():
        own, sent = lots_of.get(i, none), sent_of.get(i, none)
        when, amounts = run_start[own, None] + units[own, None] * times * per_unit, units[own, None] * made
        if plan.problem.description.ships:
            cargo = shipments["units"].to_numpy()[sent].cumsum()
            at_plant = np.max(cargo - _output(when, amounts, leaves[sent] + 1e-3), initial=0)
            needed = at_plant + np.max(demand[i] * np.append(leaves[sent], horizon) - np.append(0, cargo))
        else:
            moments = np.append(when[when <= horizon], horizon) - 1e-3
            needed = np.max(demand[i] * moments - _output(when, amounts, moments))
        if needed > spare[i] + 1e-6 * typical.lot_size[i]:
            yield "a product runs out"
            return


def _output(when: np.ndarray, amounts: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """The good units made by each moment, from a row of corners for each lot."""
    total = np.zeros(len(moments))
    for phase in range(when.shape[1] - 1):
        gained = amounts[:, phase + 1] - amounts[:, phase]
        begun = np.searchsorted(np.maximum.accumulate(when[:, phase]), moments, "right")
        total += np.append(0, gained.cumsum())[begun]
        for back in range(1, min(4, len(gained) + 1)):  # the latest lots may still be in this phase
            lot = np.maximum(begun - back, 0)
            left = np.clip((when[lot, phase + 1] - moments) / (when[lot, phase + 1] - when[lot, phase] + 1e-9), 0, 1)
            total -= (begun >= back) * gained[lot] * left
    return total
