"""A product's stock over the repeating pattern: the paper's Figure 1, drawn from the replay."""

import numpy as np
from matplotlib.axes import Axes

from optfpr.domain.plan import Plan
from optfpr.domain.wording import printable
from optfpr.io.charts.style import BLUE, GREEN, ORANGE, dress, key, plain_numbers
from optfpr.io.summary import Units
from optfpr.simulation.events import trace
from optfpr.simulation.replay import planned_lots


def costliest(plan: Plan, most: int) -> list[int]:
    """The positions of the products to draw, in the table's order."""
    return sorted(np.argsort(-plan.products["cost"].to_numpy(), kind="stable")[:most].tolist())


def stock_curve(axes: Axes, plan: Plan, position: int) -> None:
    row, policy = plan.products.iloc[position], plan.problem.delivery
    events = trace(planned_lots(plan, np.array([position])), policy)
    span = plan.schedule.pattern_length * plan.cycle_time
    first_run = row["offset"] * plan.cycle_time + row["start"] + row["setup_time"]
    own_cycle = row["multiple"] * plan.cycle_time
    run_starts = first_run % own_cycle + own_cycle * np.arange(-1, plan.schedule.pattern_length // row["multiple"])
    time = (run_starts[:, None] + events.time[:, 0]).ravel()
    shipped, good, defective, buyer = (
        np.tile(values[:, 0], len(run_starts))
        for values in (events.shipped, events.good, events.defective, events.buyer)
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
    dress(axes, f"Stock of {printable(row['product'], 26)}", Units.of(plan).axis("time"), "units")
    key(axes)
