"""Draws a product's stock over the repeating pattern: the paper's Figure 1, from the events of the replay."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from optfpr.domain.result import Result
from optfpr.domain.runs import Runs
from optfpr.domain.wording import printable
from optfpr.reports.charts.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, add_legend, label_axes, plain_ticks
from optfpr.reports.summary import marked_if_outdated
from optfpr.reports.time_scale import TimeScale
from optfpr.simulation.events import StockPath, trace
from optfpr.simulation.lots import lot_batches

_BUYER_COLOURS = (GREEN, PURPLE, SKY, RED, GREY)
_REPEATS = 3  # of the pattern: the one drawn, and two before it, whose lots may still be in stock


class _Events:
    """The events of all one product's lots, in order of time, over `_REPEATS` repeats of the pattern.

    Each array has an entry for each event. The last repeat begins at time 0.
    """

    def __init__(self, plan: Result, runs: Runs) -> None:
        traces = []
        for run in range(len(runs)):
            for _, cycle, shipments in lot_batches(plan, runs.take(np.array([run]))):
                traces.append(trace(cycle, shipments))

        run_starts = runs.start + runs.setup_time
        times = np.concatenate([lot.time[:, 0] + start for lot, start in zip(traces, run_starts, strict=True)])
        self.time = _repeated(times, runs)
        event_counts = [len(lot.time) for lot in traces]
        self.idle_stock = np.tile(np.repeat(runs.lift, event_counts), _REPEATS)
        self.shipped = _joined([lot.shipped for lot in traces])
        self.buyer = _joined_stock([lot.buyer for lot in traces])
        self.by_buyer = []  # each buyer's times and stock
        for own in zip(*(lot.by_buyer for lot in traces), strict=True):
            times = np.concatenate([lot.time[:, 0] + start for lot, start in zip(own, run_starts, strict=True)])
            idle_stock = np.tile(np.repeat(runs.lift, [len(lot.time) for lot in own]), _REPEATS)
            self.by_buyer.append((_repeated(times, runs), _joined_stock([lot.stock for lot in own]), idle_stock))
        self.good = _joined_stock([lot.good for lot in traces])
        self.defective = _joined_stock([lot.defective for lot in traces])


def _repeated(times: np.ndarray, runs: Runs) -> np.ndarray:
    return np.concatenate([times - repeat * runs.length for repeat in reversed(range(_REPEATS))])


def _joined(by_lot: list[np.ndarray]) -> np.ndarray:
    """Put the single columns of the lots' traces end to end, once for each repeat."""
    return np.tile(np.concatenate(by_lot)[:, 0], _REPEATS)


def _joined_stock(by_lot: list[StockPath]) -> StockPath:
    before = _joined([stock.before for stock in by_lot])
    after = _joined([stock.after for stock in by_lot])
    return StockPath(before, after)


def stock_curve(axes: Axes, plan: Result, position: int) -> None:
    """Draw the good, the defective and the buyer's stock of the product at this position in the table."""
    runs = plan.pattern.take(np.flatnonzero(plan.pattern.product == position))
    events = _Events(plan, runs)
    scale = TimeScale.for_times(plan, runs.length)
    time = events.time * scale.factor
    safety_stock = plan.products["safety_stock"].iloc[position]
    backlog = plan.products["max_backlog"].iloc[position]

    # The stock that lies idle between varying lots is at the buyer, if there is one.
    if plan.problem.description.ships:
        buyer_base = events.idle_stock
        plant_base = np.full(len(time), safety_stock)
    else:
        buyer_base = np.zeros(len(time))
        plant_base = safety_stock + events.idle_stock

    if safety_stock:
        axes.axhspan(0, safety_stock, color=BLUE, alpha=0.12, linewidth=0, label="safety stock")
    buyer_count = _draw_buyers(axes, plan, position, events, scale)
    if not buyer_count:
        label = "buyer" if plan.buyers is None else "all buyers"
        _draw_stock(axes, time, events.buyer, buyer_base, color=GREEN, linewidth=0.9, label=label)
    _draw_stock(axes, time, events.good, plant_base, color=BLUE, linewidth=1.5, label="plant")
    _draw_stock(axes, time, events.defective, np.zeros(len(time)), color=ORANGE, linewidth=1.5, label="defective")
    ships = events.shipped > 0
    if ships.any():
        before_shipping = plant_base + events.good.before
        axes.plot(time[ships], before_shipping[ships], "v", color="black", markersize=3.5, label="shipment")
    lowest = -backlog
    if plan.demand_risk is not None:
        good = StockPath(plant_base + events.good.before, plant_base + events.good.after)
        lowest = min(lowest, _draw_band(axes, runs, events.time, good, plan.demand_risk.shortfalls[:, position], scale))
    if lowest < 0:
        axes.axhspan(1.1 * lowest, 0, color=GREY, alpha=0.22, linewidth=0, label="backlog")

    axes.set(xlim=(0, runs.length * scale.factor), ylim=(1.1 * lowest, None))
    plain_ticks(axes.xaxis, 4)
    plain_ticks(axes.yaxis)
    title = marked_if_outdated(plan, "stock curves", f"Stock of {printable(plan.inputs.names[position], 26)}")
    label_axes(axes, title, scale.heading("time"), "units")
    add_legend(axes, 3 if safety_stock or lowest or buyer_count else 4)


def _draw_band(
    axes: Axes, runs: Runs, times: np.ndarray, stock: StockPath, shortfalls: np.ndarray, scale: TimeScale
) -> float:
    """Draw where the stock lies in 90% of cycles, timed from each run's own start, and return the band's lowest point.

    As a run starts, the band is the simulated `shortfalls`. The run makes those up, while the new ones grow as √t.
    """
    run_starts = _repeated(runs.start + runs.setup_time, runs)
    moments = np.union1d(np.linspace(0, runs.length, 400), times[(times > 0) & (times < runs.length)])
    planned = np.interp(moments, np.repeat(times, 2), np.column_stack([stock.before, stock.after]).ravel())
    last_run = np.searchsorted(run_starts, moments, side="right") - 1
    since_start = moments - run_starts[last_run]
    run_times = np.tile(runs.production_time + runs.rework_time, _REPEATS)[last_run]
    share_not_made_up = 1 - np.minimum(since_start / np.maximum(run_times, 1e-300), 1)
    covers_before = np.tile(np.roll(runs.covers, 1), _REPEATS)[last_run]
    widths = np.sqrt((share_not_made_up**2 * covers_before + since_start) / runs.covers.mean())
    highest, lowest = planned - shortfalls[:, None] * widths
    axes.fill_between(moments * scale.factor, lowest, highest, color=SKY, alpha=0.4, linewidth=0, label="90% of cycles")
    return float(lowest.min())


def _draw_buyers(axes: Axes, plan: Result, position: int, events: _Events, scale: TimeScale) -> int:
    """Draw each listed buyer's stock, unless there are too many to tell apart. Return how many were drawn."""
    buyers = plan.inputs.buyers
    if buyers is None or not events.by_buyer or buyers.is_present[:, position].sum() > len(_BUYER_COLOURS):
        return 0
    places = np.flatnonzero(buyers.is_present[:, position]).tolist()
    for place, colour in zip(places, _BUYER_COLOURS, strict=False):
        time, stock, idle_stock = events.by_buyer[place]
        label = f"at {printable(buyers.names[place, position], 12) or 'the buyer'}"
        base = idle_stock * buyers.share[place, position]
        _draw_stock(axes, time * scale.factor, stock, base, color=colour, linewidth=0.9, label=label)
    return len(places)


def _draw_stock(axes: Axes, time: np.ndarray, stock: StockPath, base: np.ndarray, **style: Any) -> None:
    """Draw a stock on top of a base level, with its jump at each event. One that is always zero is left out."""
    if stock.before.any() or stock.after.any():
        levels = np.column_stack([base + stock.before, base + stock.after])
        axes.plot(np.repeat(time, 2), levels.ravel(), **style)
