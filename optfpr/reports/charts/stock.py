"""A product's stock over the repeating pattern: the paper's Figure 1, drawn from the replay."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from optfpr.domain.result import Result
from optfpr.domain.wording import printable
from optfpr.reports.charts.style import BLUE, GREEN, GREY, ORANGE, dress, key, plain_numbers
from optfpr.reports.summary import titled
from optfpr.reports.units import Units
from optfpr.simulation.events import Trace, lots, trace


def costliest(plan: Result, most: int) -> list[int]:
    """The positions of the products to draw, in the table's order."""
    return sorted(np.argsort(-plan.products["cost"].to_numpy(), kind="stable")[:most].tolist())


def stock_curve(axes: Axes, plan: Result, position: int) -> None:
    runs = plan.pattern.take(np.flatnonzero(plan.pattern.product == position))
    begins, span = runs.start + runs.setup_time, runs.length
    traces = [trace(*lot[1:]) for run in range(len(runs)) for lot in lots(plan, runs.take(np.array([run])))]
    since_start = np.concatenate([events.time[:, 0] + begin for begin, events in zip(begins, traces, strict=True)])
    time = np.concatenate([since_start - 2 * span, since_start - span, since_start])  # earlier lots are still in stock
    units = Units.for_times(plan, span)
    time, span = time * units.factor, span * units.factor
    lift = np.tile(np.repeat(runs.lift, [len(events.time) for events in traces]), 3)
    at_buyer = plan.problem.description.ships

    def whole(part: Callable[[Trace], np.ndarray]) -> np.ndarray:
        return np.tile(np.concatenate([part(events)[:, 0] for events in traces]), 3)

    def draw(name: str, base: float | np.ndarray = 0.0, **style: Any) -> np.ndarray:
        before, after = (
            whole(lambda events: getattr(events, name).before),
            whole(lambda events: getattr(events, name).after),
        )
        if before.any() or after.any():
            axes.plot(np.repeat(time, 2), np.column_stack([base + before, base + after]).ravel(), **style)
        return base + before

    if safety := plan.products["safety_stock"].iloc[position]:
        axes.axhspan(0, safety, color=BLUE, alpha=0.12, linewidth=0, label="safety stock")
    draw("buyer", lift * at_buyer, color=GREEN, linewidth=0.9, label="buyer")
    good = draw("good", safety + lift * (not at_buyer), color=BLUE, linewidth=1.5, label="plant")
    draw("defective", color=ORANGE, linewidth=1.5, label="defective")
    if (leaves := whole(lambda events: events.shipped) > 0).any():
        axes.plot(time[leaves], good[leaves], "v", color="black", markersize=3.5, label="shipment")
    if backlog := plan.products["max_backlog"].iloc[position]:
        axes.axhspan(-1.1 * backlog, 0, color=GREY, alpha=0.22, linewidth=0, label="backlog")
    axes.set(xlim=(0, span), ylim=(-1.1 * backlog, None))
    plain_numbers(axes.xaxis, 4)
    plain_numbers(axes.yaxis)
    dress(
        axes,
        titled(plan, "stock curves", f"Stock of {printable(plan.inputs.names[position], 26)}"),
        units.axis("time"),
        "units",
    )
    key(axes, 3 if safety or backlog else 4)
