"""A product's stock over the repeating pattern: the paper's Figure 1, drawn from the replay."""

import numpy as np
from matplotlib.axes import Axes

from optfpr.domain.result import Result
from optfpr.domain.wording import printable
from optfpr.reports.charts.style import BLUE, GREEN, ORANGE, dress, key, plain_numbers
from optfpr.reports.summary import Units
from optfpr.simulation.events import trace
from optfpr.simulation.replay import planned_lots


def costliest(plan: Result, most: int) -> list[int]:
    """The positions of the products to draw, in the table's order."""
    return sorted(np.argsort(-plan.products["cost"].to_numpy(), kind="stable")[:most].tolist())


def stock_curve(axes: Axes, plan: Result, position: int) -> None:
    runs, policy = plan.pattern.take(np.flatnonzero(plan.pattern.product == position)), plan.problem.delivery
    events, span = trace(planned_lots(plan, runs), policy), runs.length
    since_start = (events.time + runs.start + runs.setup_time).T.ravel()
    time = np.concatenate([since_start - 2 * span, since_start - span, since_start])  # earlier lots are still in stock
    shipped, good, defective, buyer = (
        np.tile(values.T.ravel(), 3) for values in (events.shipped, events.good, events.defective, events.buyer)
    )

    def draw(before: np.ndarray, after: np.ndarray, **style: str | float) -> None:
        axes.plot(np.repeat(time, 2), np.column_stack([before, after]).ravel(), **style)  # type: ignore[arg-type]

    if policy.ships:
        draw(buyer - shipped, buyer, color=GREEN, linewidth=0.9, label="buyer")
    draw(good + shipped, good, color=BLUE, linewidth=1.5, label="plant")
    if defective.any():
        draw(defective, defective, color=ORANGE, linewidth=1.5, label="defective")
    if (leaves := shipped > 0).any():
        axes.plot(time[leaves], (good + shipped)[leaves], "v", color="black", markersize=3.5, label="shipment")
    axes.set(xlim=(0, span), ylim=(0, None))
    plain_numbers(axes.xaxis, 4)
    plain_numbers(axes.yaxis)
    dress(axes, f"Stock of {printable(plan.inputs.names[position], 26)}", Units.of(plan).axis("time"), "units")
    key(axes)
